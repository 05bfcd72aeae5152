// Expected cost against the limit on lost load.

import { xyChart } from "../charts/xy-chart.js";
import { h } from "../lib/dom.js";
import { amount, count, mw, percent, sentence } from "../lib/format.js";
import { card, jobLink, table, verdict } from "../lib/parts.js";

export function frontierView(view) {
  const { points } = view.result;
  const met = points.filter((point) => point.limit_met);
  const curves = [...new Set(met.map(({ confidence }) => confidence))].map((confidence) => ({
    name: `Confidence ${percent(confidence)}`,
    points: met
      .filter((point) => point.confidence === confidence)
      .map((point) => [point.cvar_limit_mw, point.expected_cost]),
  }));
  const axes = { xTitle: "Limit on CVaR of lost load (MW)", yTitle: "Expected cost (currency)" };
  const isWhole = met.length === points.length;
  const words = "A tighter limit on lost load costs more. Only the limits that were met are drawn.";
  return [
    verdict(
      isWhole ? "good" : "warn",
      `${met.length} of ${count(points.length, "limit")} can be met`,
      h("p", {}, words),
    ),
    met.length > 0 && card("The frontier", xyChart({ label: "The frontier", ...axes, curves })),
    pointsCard(view),
  ];
}

function pointsCard(view) {
  const header = ["Limit", "Confidence", "Met", "Expected cost", "Worst CVaR (MW)", "Shed (MWh)"];
  const rows = view.result.points.map((point) => [
    jobLink(view, point.job_id, mw(point.cvar_limit_mw)),
    percent(point.confidence),
    point.error ? sentence(point.error) : point.limit_met ? "Yes" : "No",
    ...[point.expected_cost, point.cvar_mw, point.expected_shed_mwh].map(amount),
  ]);
  return card("Every point", table("Every point", header, rows));
}
