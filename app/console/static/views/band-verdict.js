// The verdict on a band. Its words come from app/band_verdict.py, as the command line's do.

import { timeChart } from "../charts/time-chart.js";
import { BLUE, ORANGE, RED } from "../charts/palette.js";
import { h } from "../lib/dom.js";
import { card, note, verdict } from "../lib/parts.js";
import { gapInWords } from "./assurance.js";

/** In the console, the view's `presetButton` takes the remedy. A report can only name it. */
export function bandVerdict({ verdict: said, result, presetButton }, ...more) {
  const line = (name, ...words) => [h("dt", {}, name), h("dd", {}, words)];
  const step = presetButton ?? ["Assess again with ", h("code", {}, "--preset recommended"), "."];
  const lines = h(
    "dl",
    { class: "findings" },
    line("Proof", `${said.proof} ${gapInWords(result)}`),
    said.now && line("Now", said.now),
    line("Chance", said.chance),
    line("Cost", said.cost, note(said.risk)),
    said.narrow && line("Narrow", said.narrow),
    said.remedy && line("Remedy", said.remedy, " ", said.offers_preset && step),
  );
  return verdict(said.tone, said.headline, lines, more);
}

export function outlookCard({ result: { outlook }, timeline }) {
  if (!outlook) return null;
  const { by_period: byPeriod, scenarios } = outlook;
  const percents = (name) => byPeriod[name].map((chance) => 100 * chance);
  const chances = [
    { name: "A fast-start unit runs", color: BLUE, values: percents("fast_start_probability") },
    { name: "Load is shed", color: RED, dash: "dash", values: percents("shed_probability") },
  ];
  const curtailed = { name: "Curtailed", type: "bar", color: ORANGE, values: byPeriod.curtailed_mw };
  const chart = (label, unit, series) => timeChart({ label, timeline, unit, height: 200, series });
  return card(
    "Outlook",
    h(
      "div",
      { class: "pair" },
      chart("Expected curtailment", "Expected (MW)", [curtailed]),
      chart("Chance of each remedy", "Chance (%)", chances),
    ),
    note(`From ${scenarios} sampled days, each operated on these limits without foresight.`),
  );
}
