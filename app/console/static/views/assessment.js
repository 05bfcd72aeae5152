// An assessment: the verdict, the band and its reasons, the risk, and the plan behind them.

import { heatmap } from "../charts/heatmap.js";
import { BLUE, ORANGE } from "../charts/palette.js";
import { timeChart } from "../charts/time-chart.js";
import { xyChart } from "../charts/xy-chart.js";
import { h } from "../lib/dom.js";
import { amount, number, percent } from "../lib/format.js";
import { card, disclosure, figures, note } from "../lib/parts.js";
import { added } from "../lib/series.js";
import { attention, riskByPeriod } from "./attention.js";
import { bandSeries, scheduleOf, WIND_AXIS } from "./band.js";
import { bandVerdict, outlookCard } from "./band-verdict.js";
import { bandExplorer } from "./explorer.js";
import { dynamicCard, envelopeCard } from "./method-cards.js";
import { networkCard } from "./network.js";
import { operatingLimitsCard } from "./operating-limits.js";
import { operationCards } from "./operation.js";
import { tradeoffCard } from "./tradeoff.js";

export const RISK_AXIS = "Risk (currency)";

const MOST_FARMS_OPEN = 6;

export function assessmentView(view) {
  const { result } = view;
  const network = networkCard(view);
  const explorer = bandExplorer(view, network.show);
  return [
    bandVerdict(view, attention(view, explorer.reveal)),
    headlineFigures(result),
    explorer,
    network,
    outlookCard(view),
    farmsCard(view),
    riskCard(view, explorer.reveal),
    operatingLimitsCard(view),
    result.tradeoff && tradeoffCard(view),
    result.dynamic && dynamicCard(view),
    result.envelope && envelopeCard(view),
    h("div", { class: "pair" }, operationCards(view, result.plan), boundsCard(result)),
  ];
}

function headlineFigures({ risk, plan, outlook, objective, fairness, reissue, timing_s: timing }) {
  const gap = objective ? objective.gap : risk.gap < 1 ? risk.gap : null;
  return figures(
    ["Risk", amount(risk.total), "as if shortfall were shed"],
    ["Curtailment risk", amount(risk.curtailment), "wind above the band"],
    ["Shedding risk", amount(risk.shedding), "wind below the band"],
    reissue && ["Reissued in", `${number(timing.total)} s`, `from period ${reissue.period}`],
    !reissue && ["Gap", percent(gap), `after ${number(timing.total)} s`],
    !reissue && ["Plan cost", amount(plan.cost), "for the whole day"],
    outlook && ["Expected cost", amount(outlook.cost), `over ${outlook.scenarios} sampled days`],
    fairness && [
      "Price of fairness",
      amount(fairness.price),
      `the risk is ${amount(fairness.risk_without_groups)} without groups`,
    ],
  );
}

function farmsCard({ farms, result, timeline }) {
  if (farms.length === 1) return null;
  const chart = ({ id }, index) => {
    const series = bandSeries(farms, index, result.limits, scheduleOf(result));
    const label = `Band of ${id}`;
    const drawn = timeChart({ label, timeline, unit: WIND_AXIS, height: 200, series });
    return h("div", { class: "farm" }, h("h3", {}, id), drawn);
  };
  const charts = () => h("div", { class: "pair" }, farms.map(chart));
  const title = `The band of each of the ${farms.length} farms`;
  return card("Every farm", disclosure(title, charts, farms.length <= MOST_FARMS_OPEN));
}

function riskCard(view, onPick) {
  const { farms, result, timeline } = view;
  const series = [
    { name: "Curtailment", type: "bar", color: ORANGE, values: riskByPeriod(view, "curtailment") },
    { name: "Shedding", type: "bar", color: BLUE, values: riskByPeriod(view, "shedding") },
  ];
  const rows = farms.map(({ id }) => [id, added(Object.values(result.risk.by_farm[id]))]);
  const byFarm = { label: "Risk by farm and period", noun: "Farm", rows, describe: amount, onPick };
  return card(
    "Risk by hour and farm",
    h(
      "div",
      { class: farms.length > 12 ? null : "pair" },
      timeChart({ label: "Risk by period", timeline, unit: RISK_AXIS, height: 220, series }),
      heatmap({ ...byFarm, timeline, unit: RISK_AXIS }),
    ),
  );
}

function boundsCard({ bounds, objective, reissue }) {
  const curve = (name, field) => ({
    name,
    points: bounds.filter((at) => at[field] !== null).map((at) => [at.seconds, at[field], at.step]),
  });
  const curves = [curve("Best band found", "upper_bound"), curve("Proven bound", "lower_bound")];
  const unit = objective?.name.includes("MWh") ? "MWh" : "currency";
  const yTitle = objective ? `Objective (${unit})` : RISK_AXIS;
  const axes = { xTitle: "Solving time (s)", yTitle, yAxis: { rangemode: "tozero" } };
  if (bounds.length === 0 || reissue) return null;
  return card(
    "The bounds closing",
    xyChart({ label: "Bounds", ...axes, curves, shape: "hv" }),
    objective && note(`The objective is: ${objective.name}.`),
  );
}
