// A real-time schedule: baselines, reserves and the wind that is allowed.

import { BLUE, GREEN, GREY, INK, styleOf } from "../charts/palette.js";
import { timeChart } from "../charts/time-chart.js";
import { h } from "../lib/dom.js";
import { amount, mwh, number, percent, sentence } from "../lib/format.js";
import { card, figures, note, verdict } from "../lib/parts.js";
import { added, entry, negated } from "../lib/series.js";
import { violations } from "./assurance.js";
import { WIND_AXIS } from "./band.js";
import { dispatchCard } from "./operation.js";
import { costCard } from "./outcome.js";

export function realTimeView(view) {
  const { result } = view;
  return [
    headline(result),
    figures(
      ["Expected cost", amount(result.expected_cost), `baseline: ${amount(result.baseline_cost)}`],
      ["Expected curtailment", mwh(result.expected_curtailment_mwh)],
      ["Expected CO₂", `${number(result.co2_t)} t`, `quota: ${number(result.carbon_quota_t)} t`],
    ),
    h(
      "div",
      { class: "pair" },
      windCard(view),
      dispatchCard(view, "Baselines", result.baseline_mw, result.baseline_wind_mw),
      regulationCard(view, "Reserves", "Reserve (MW)", result.reserves_mw, 1),
      regulationCard(view, "Regulation factors", "Share of the imbalance (%)", result.factors, 100),
      Object.keys(result.energy).length > 0 && energyCard(view),
      costCard("Parts of the expected cost", result.costs),
    ),
  ];
}

function headline(result) {
  if (!result.verification.passed) {
    return verdict("bad", "This schedule failed its check", violations(result));
  }
  const rest = result.rest_of_day;
  const set = `the central ${percent(result.method.confidence)} of wind and load errors`;
  const holds = `Every limit holds for ${set}, with wind above the allowed level curtailed.`;
  const reasons = rest?.reasons.map((reason) => h("li", {}, sentence(reason))) ?? [];
  const list = reasons.length > 0 && h("ul", {}, reasons);
  if (rest && !rest.safe) {
    const title = "This schedule holds, but the rest of the day is not proven";
    return verdict("warn", title, h("p", {}, holds), list);
  }
  const later = rest
    ? "The day-ahead band still holds after it."
    : "It is tied to no day-ahead band.";
  return verdict("good", "This schedule is proven", h("p", {}, `${holds} ${later}`), list);
}

function windCard({ result, farms, timeline }) {
  const total = (series) => added(series, timeline.length);
  const forecast = total(farms.map((farm) => farm.forecast_mw));
  const baseline = total(Object.values(result.baseline_wind_mw));
  const { total_lower_mw: lower, total_upper_mw: upper } = result.error_set.wind;
  const possible = { low: added([forecast, lower]), high: added([forecast, upper]) };
  const allowed = added([baseline, result.allowed_total_upper_mw]);
  const series = [
    { name: "Possible wind", type: "range", color: GREY, ...possible },
    { name: "Allowed", color: BLUE, isUpperLimit: true, values: allowed },
    { name: "Baseline", color: GREEN, width: 3, values: baseline },
    { name: "Forecast", color: INK, dash: "dot", values: forecast },
  ];
  const label = "Allowed wind, all farms";
  return card(label, timeChart({ label, timeline, unit: WIND_AXIS, series }));
}

/** Each unit keeps its colour on both sides of zero. */
function regulationCard({ timeline, stacked }, label, unit, { up, down }, scale) {
  const none = added([], timeline.length);
  const both = (id) => [...(entry(up, id) ?? none), ...negated(entry(down, id) ?? none)];
  const joined = Object.keys({ ...up, ...down }).map((id) => [id, both(id).map((x) => scale * x)]);
  const series = stacked(Object.fromEntries(joined)).map(({ values, ...style }) => ({
    ...style,
    type: "bars",
    high: values.slice(0, timeline.length),
    low: values.slice(timeline.length),
  }));
  return card(
    label,
    timeChart({ label, timeline, unit, series }),
    note("Above zero: upward, for less wind or more load. Below zero: downward."),
  );
}

function energyCard({ result, timeline }) {
  const series = Object.entries(result.energy).flatMap(([name, energy], index) => [
    { name, ...styleOf(index), values: energy.baseline_mwh },
    {
      name: `${name}, range`,
      type: "range",
      color: styleOf(index).color,
      low: energy.least_mwh,
      high: energy.most_mwh,
    },
  ]);
  return card(
    "Stored energy",
    timeChart({ label: "Stored energy", timeline, unit: "Energy (MWh)", series }),
    note("At the end of each period. The range covers every error in the set."),
  );
}
