// A risk-limiting schedule: trades by stage, and the risk of lost load.

import { BLUE, INK, ORANGE, RED, styleOf } from "../charts/palette.js";
import { timeChart } from "../charts/time-chart.js";
import { xyChart } from "../charts/xy-chart.js";
import { h } from "../lib/dom.js";
import { amount, count, mw, mwh, percent } from "../lib/format.js";
import { card, choice, figures, note, table, verdict } from "../lib/parts.js";
import { added, entry, greatest, indices, negated } from "../lib/series.js";
import { costGapInWords, violations } from "./assurance.js";
import { commitmentCard, POWER_AXIS } from "./operation.js";
import { COST_AXIS, costCard } from "./outcome.js";

export function riskLimitingView(view) {
  const { result } = view;
  const confidence = `at ${percent(result.method.confidence)}, in the worst period`;
  return [
    headline(view),
    figures(
      [
        "Expected cost",
        amount(result.expected_cost),
        `over ${count(result.scenarios.length, "scenario")}`,
      ],
      ["CVaR of lost load", mw(Math.max(...result.cvar_mw)), confidence],
      ["Expected lost load", mwh(result.expected_shed_mwh)],
      [
        "Expected spill",
        mwh(result.expected_spill_mwh),
        `${percent(result.spill_share)} of the wind`,
      ],
    ),
    h(
      "div",
      { class: "pair" },
      tradesCard(view),
      riskCard(view),
      commitmentCard(view, result.commitment),
      costCard("Parts of the expected cost", result.costs),
      scenariosCard(result),
      result.line_loading.length > 0 && linesCard(result),
    ),
    Object.keys(result.clusters).length > 0 && clustersCard(view),
  ];
}

function headline({ result, timeline }) {
  if (!result.verification.passed) {
    return verdict("bad", "This schedule failed its check", violations(result));
  }
  const worst = greatest(indices(timeline.length), (t) => result.cvar_mw[t]);
  const words = h(
    "p",
    {},
    `Stage ${result.stage} of ${result.method.stages.length} is decided. `,
    "It holds for its scenarios, not for every wind. ",
    costGapInWords(result.expected_cost, result.cost_lower_bound, result.stop_reason),
    result.cvar_mw[worst] > 0.005 && ` Lost load is most at risk in ${timeline.span(worst)}.`,
  );
  if (!result.limit_met) return verdict("warn", "The limit on lost load cannot be met", words);
  if (result.cvar_limit_mw) return verdict("good", "The limit on lost load is met", words);
  return verdict("plain", "Lost load is priced, with no limit for the whole grid", words);
}

function tradesCard({ result, timeline, stacked }) {
  const total = (byUnit) => added(Object.values(byUnit), timeline.length);
  const stageName = ({ stage, firm }) => `Stage ${stage} (${firm ? "firm" : "expected"})`;
  const byStage = result.trades.map((trades, index) => ({
    name: stageName(trades),
    type: "bar",
    color: styleOf(index).color,
    values: added([total(trades.buy_mw), negated(total(trades.sell_mw))]),
  }));
  const byUnit = ({ buy_mw: bought, sell_mw: sold }) => {
    const none = total({});
    const net = (id) => added([entry(bought, id) ?? none, negated(entry(sold, id) ?? none)]);
    return stacked(
      Object.fromEntries(Object.keys({ ...bought, ...sold }).map((id) => [id, net(id)])),
    );
  };
  const chart = timeChart({ label: "Trades", timeline, unit: "Bought, net (MW)", series: byStage });
  const stages = result.trades.map((trades, index) => [index, `${stageName(trades)}, by unit`]);
  const show = (index) => chart.update({ series: index ? byUnit(result.trades[index]) : byStage });
  return card("Trades", choice("Show", [["", "All stages"], ...stages], show), chart);
}

function riskCard({ result, timeline }) {
  const weighted = result.scenarios.map(({ probability, shed_mw: shed }) =>
    shed.map((value) => probability * value),
  );
  const series = [
    { name: "CVaR", type: "bar", color: ORANGE, values: result.cvar_mw },
    { name: "Expected", color: BLUE, values: added(weighted) },
    { name: "Limit held", color: INK, dash: "dash", values: result.cvar_limit_mw },
  ].filter(({ values }) => values);
  const tail = percent(1 - result.method.confidence);
  return card(
    "Lost load",
    timeChart({ label: "Lost load", timeline, unit: POWER_AXIS, series }),
    note(`CVaR is the mean lost load in the worst ${tail} of outcomes.`),
  );
}

function scenariosCard({ scenarios }) {
  let chance = 0;
  const points = scenarios
    .toSorted((a, b) => a.cost - b.cost)
    .map(({ cost, probability }) => {
      chance += probability;
      return [cost, 100 * chance];
    });
  const curves = [{ name: "Scenarios", color: RED, size: 5, points }];
  const axes = { xTitle: COST_AXIS, yTitle: "Chance of no more (%)", yAxis: { range: [0, 102] } };
  return card(
    "Spread of the cost",
    xyChart({ label: "Spread of the cost", ...axes, curves, shape: "hv" }),
  );
}

function linesCard({ line_loading: lines }) {
  const rows = lines.map((own) => [
    own.line,
    percent(own.peak_share),
    own.loading,
    percent(own.probability),
  ]);
  const header = ["Line", "Peak loading", "Class", "Chance of that class"];
  return card("Loaded lines", table("Loaded lines", header, rows));
}

function clustersCard({ result, timeline }) {
  const clusters = Object.entries(result.clusters);
  const rows = clusters.map(([name, own]) => [
    name,
    amount(own.expected_cost),
    amount(own.interchange_cost),
    amount(entry(result.without_interchange?.clusters, name)?.expected_cost),
    amount(Math.max(...own.cvar_mw)),
  ]);
  const header = [
    "Cluster",
    "Expected cost",
    "Paid to neighbours",
    "Cost if alone",
    "Worst CVaR (MW)",
  ];
  const series = clusters.map(([name, own], index) => ({
    name,
    ...styleOf(index),
    values: added(Object.values(own.interchange_mw), timeline.length),
  }));
  const chart = timeChart({ label: "Interchange", timeline, unit: "Import, net (MW)", series });
  return card("Clusters", table("Clusters", header, rows), chart);
}
