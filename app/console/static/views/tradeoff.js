// What a plan chosen for cost and risk gains over the least-cost plan.

import { BLUE, GREY, RED } from "../charts/palette.js";
import { xyChart } from "../charts/xy-chart.js";
import { h } from "../lib/dom.js";
import { amount } from "../lib/format.js";
import { card, table } from "../lib/parts.js";

export function tradeoffCard({ result: { tradeoff }, timeline }) {
  const points = (...plans) => plans.map(({ cost, risk }) => [cost, risk]);
  const marked = { type: "points", size: 14 };
  const curves = [
    { name: "Frontier", color: GREY, points: points(...tradeoff.frontier) },
    { name: "Least-cost plan", color: RED, ...marked, points: points(tradeoff.least_cost) },
    { name: "Chosen plan", color: BLUE, ...marked, points: points(tradeoff.chosen) },
  ];
  const axes = { xTitle: "Plan cost (currency)", yTitle: "Risk (currency)" };
  const rows = tradeoff.units.map((change) => [
    change.unit,
    timeline.spans(change.added_periods) || "–",
    timeline.spans(change.removed_periods) || "–",
    amount(change.added_cost),
  ]);
  const gain =
    `The chosen plan costs ${amount(tradeoff.added_cost)} more than the least-cost plan, ` +
    `and removes ${amount(tradeoff.risk_removed)} of risk.`;
  return card(
    "Cost against risk",
    h("p", {}, rows.length > 0 ? gain : "The chosen plan is the least-cost plan."),
    h(
      "div",
      { class: "pair" },
      xyChart({ label: "Cost against risk", ...axes, curves }),
      rows.length > 0 && table("Changed units", ["Unit", "Now on", "Now off", "Added cost"], rows),
    ),
  );
}
