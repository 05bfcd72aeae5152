// What replays and backtests both report.

import { BLUE, GREEN, ORANGE } from "../charts/palette.js";
import { timeChart } from "../charts/time-chart.js";
import { barChart } from "../charts/xy-chart.js";
import { h } from "../lib/dom.js";
import { amount, count, mwh, percent, titled } from "../lib/format.js";
import { card, figures, note, verdict } from "../lib/parts.js";
import { violations } from "./assurance.js";

export const COST_AXIS = "Cost (currency)";

/** A band that held is still a warning if load was shed, or if it needs foresight. */
export function outcomeVerdict(outcome, ...words) {
  const { failures_inside_band: failures, inside_band_share: share, shed_mwh: shed } = outcome;
  const inside = ` All farms were inside the band in ${percent(share)} of periods.`;
  const text = h("p", {}, words, inside);
  if (failures > 0) {
    const title = `Wind inside the band was not followed in ${count(failures, "period")}`;
    return verdict("bad", title, text);
  }
  if (outcome.verification?.passed === false) {
    return verdict("bad", "This replay failed its check", text, violations(outcome));
  }
  if (outcome.guarantee === "foresight") {
    return verdict("warn", "The band held here, but it needs foresight: not safe to operate", text);
  }
  if (shed > 1e-6) return verdict("warn", "The band held, but wind outside it shed load", text);
  return verdict("good", "The band held: all wind inside it was followed", text);
}

/** `remark(name)` gives the small print under the figure of that name. */
export function liveWords({ operator }) {
  const words = " The limits were reissued in every period.";
  return operator === "live" && `${words} The band and risks are the day-ahead ones.`;
}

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
export function remediesCard(label, timeline, unit, read) {
  const series = [
    { name: "Curtailed wind", type: "bar", color: ORANGE, values: read("curtailed") },
    { name: "Fast-start units", type: "bar", color: GREEN, values: read("fast_start") },
    { name: "Shed load", type: "bar", color: BLUE, values: read("shed") },
  ];
  return card(
    label,
    series.some(({ values }) => values.some((value) => value > 1e-6))
      ? timeChart({ label, timeline, unit, series })
      : note("None: no wind was curtailed, no fast-start unit was called, and no load was shed."),
  );
}

export function costCard(title, costs) {
  const bars = Object.entries(costs)
    .filter(([name]) => name !== "total")
    .map(([name, cost]) => [titled(name), cost]);
  return card(title, barChart({ label: title, title: COST_AXIS, bars }));
}
