// What replays and backtests both report.

import { BLUE, GREEN, ORANGE } from "../charts/palette.js";
import { barChart } from "../charts/xy-chart.js";
import { h } from "../lib/dom.js";
import { amount, count, mwh, percent, titled } from "../lib/format.js";
import { card, figures, verdict } from "../lib/parts.js";

export const COST_AXIS = "Cost (currency)";

export function outcomeVerdict(outcome, ...words) {
  const failures = outcome.failures_inside_band;
  const inside = `All farms were inside the band in ${percent(outcome.inside_band_share)} of periods.`;
  const text = h("p", {}, words, ` ${inside}`);
  if (failures === 0)
    return verdict("good", "The band held: all wind inside it was followed", text);
  return verdict(
    "bad",
    `Wind inside the band was not followed in ${count(failures, "period")}`,
    text,
  );
}

/** `remark(name)` gives the small print under the figure of that name. */
export function outcomeFigures(outcome, remark) {
  return figures(
    ["Realised risk", amount(outcome.realised_risk), `stated: ${amount(outcome.stated_risk)}`],
    ["Curtailed wind", mwh(outcome.curtailed_mwh), remark("curtailed_mwh")],
    ["Shed load", mwh(outcome.shed_mwh), remark("shed_mwh")],
    ["Fast-start energy", mwh(outcome.fast_start_mwh), remark("fast_start_mwh")],
    ["Cost", amount(outcome.cost.total), remark("cost.total")],
  );
}

/** `read(name)` gives the values of curtailed, shed or fast_start. */
export function remedySeries(read) {
  return [
    { name: "Curtailed wind", type: "bar", color: ORANGE, values: read("curtailed") },
    { name: "Fast-start units", type: "bar", color: GREEN, values: read("fast_start") },
    { name: "Shed load", type: "bar", color: BLUE, values: read("shed") },
  ];
}

export function costCard(title, costs) {
  const bars = Object.entries(costs)
    .filter(([name]) => name !== "total")
    .map(([name, cost]) => [titled(name), cost]);
  return card(title, barChart({ label: title, title: COST_AXIS, bars }));
}
