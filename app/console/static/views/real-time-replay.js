// A real-time schedule followed through actual or sampled wind.

import { h } from "../lib/dom.js";
import { amount, count, mw, mwh, number, percent } from "../lib/format.js";
import { card, figures, jobLink, table, verdict } from "../lib/parts.js";
import { violations } from "./assurance.js";
import { dispatchCard } from "./operation.js";
import { costCard } from "./outcome.js";

export function realTimeReplayView(view) {
  const { result } = view;
  const { inside_set: inside, as_drawn: drawn, actual } = result;
  return [
    headline(view),
    figures(
      ["Expected cost", amount(result.expected_cost), "as the schedule estimated it"],
      ["Cost in the replay", amount(inside.cost), "with errors held to the set"],
      result.estimate_error !== null && [
        "Error of the estimate",
        percent(Math.abs(result.estimate_error)),
      ],
    ),
    h(
      "div",
      { class: "pair" },
      outcomesCard(inside, drawn),
      costCard("Parts of the cost, errors as they came", drawn.costs),
      actual && dispatchCard(view, "Dispatch", actual.dispatch_mw, actual.wind_mw),
    ),
  ];
}

function headline(view) {
  const { result } = view;
  const wind =
    result.seed === null ? "the actual wind" : count(result.scenarios, "sampled scenario");
  const replayed = [jobLink(view, result.job_id, "The schedule"), ` was replayed on ${wind}.`];
  if (!result.verification.passed) {
    const title = "The schedule broke a limit inside its error set";
    return verdict("bad", title, h("p", {}, replayed), violations(result));
  }
  const broken = result.as_drawn.broken_scenarios;
  const beyond = ` Errors beyond the set broke a limit in ${count(broken, "scenario")}.`;
  const words = h("p", {}, replayed, broken > 0 && beyond);
  return verdict(broken > 0 ? "warn" : "good", "The schedule held inside its error set", words);
}

function outcomesCard(...outcomes) {
  const rows = [
    ["Mean cost", (outcome) => amount(outcome.cost)],
    ["Curtailed wind", (outcome) => mwh(outcome.curtailed_mwh)],
    ["CO₂", (outcome) => `${number(outcome.co2_t)} t`],
    ["Broken scenarios", (outcome) => number(outcome.broken_scenarios)],
    ["Worst violation", (outcome) => mw(outcome.max_violation_mw)],
  ].map(([name, read]) => [name, ...outcomes.map(read)]);
  return card("Outcomes", table("Outcomes", ["Errors", "Held to the set", "As they came"], rows));
}
