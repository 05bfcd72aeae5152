// A comparison of methods, a sweep, or one row of either.

import { barChart, xyChart } from "../charts/xy-chart.js";
import { fill, h } from "../lib/dom.js";
import { amount, count, listed, percent, sentence, titled } from "../lib/format.js";
import { card, choice, jobLink, table, verdict } from "../lib/parts.js";
import { overlayCard } from "./overlay.js";

const MOST_BANDS = 7;

export const GUARANTEES = {
  causal: "Needs no foresight",
  foresight: "Needs foresight: not safe to operate",
  budgeted: "Only within budgets",
};

export function studyView(view) {
  const { rows, columns } = view.result;
  const solved = rows.filter(({ error }) => !error);
  const failures = rows
    .filter(({ error }) => error)
    .map(({ label, error }) => h("li", {}, `${label}: ${sentence(error)}`));
  const unsafe = solved.filter((row) => row.guarantee === "foresight").map((row) => row.label);
  const caution = `Not safe to operate, since they need foresight: ${listed(unsafe)}.`;
  return [
    verdict(
      failures.length > 0 ? "warn" : "plain",
      `${solved.length} of ${count(rows.length, "case")} solved`,
      unsafe.length > 0 && h("p", {}, caution),
      failures.length > 0 && h("ul", {}, failures),
    ),
    columns.length > 0 && figureCard(view.result, solved),
    solved.length <= MOST_BANDS && bandsCard(view, solved),
    figuresCard(view, solved, columns),
  ];
}

export function trialView(view) {
  const { result } = view;
  return [figuresCard(view, [result], Object.keys(result.figures)), bandsCard(view, [result])];
}

function bandsCard({ timeline }, rows) {
  return overlayCard(
    timeline,
    rows.map(({ label, limits }, index) => ({ name: label, limits, index })),
  );
}

function figureTitle(name) {
  const isCost = /cost|risk/.test(name) && !/gap|_mw/.test(name);
  return titled(name) + (isCost ? " (currency)" : "");
}

function figureCard({ columns, parameters }, rows) {
  const place = h("div");

  function draw(name) {
    const having = rows.filter(({ figures }) => name in figures);
    const title = figureTitle(name);
    const bars = having.map(({ label, figures }) => [label, figures[name]]);
    fill(
      place,
      parameters.length > 0
        ? sweepChart(having, parameters, name)
        : barChart({ label: title, title, bars }),
    );
  }

  const first =
    ["risk.total", "expected_cost"].find((name) => columns.includes(name)) ?? columns[0];
  draw(first);
  const options = columns.map((name) => [name, titled(name)]);
  return card("Side by side", choice("Figure", options, draw, first), place);
}

/** A curve for each method, and for each value of a second parameter. */
function sweepChart(rows, [swept, second], name) {
  const curveOf = ({ method, parameters }) =>
    second ? `${method}, ${second} ${parameters[second]}` : method;
  const curves = [...new Set(rows.map(curveOf))].map((curve) => ({
    name: curve,
    points: rows
      .filter((row) => curveOf(row) === curve)
      .map((row) => [row.parameters[swept], row.figures[name], row.label])
      .sort(([a], [b]) => a - b),
  }));
  return xyChart({ label: titled(name), xTitle: titled(swept), yTitle: figureTitle(name), curves });
}

/** A method with an objective of its own proves no bound on risk. */
function known(figures, name) {
  const isBound = name === "risk.lower_bound" || name === "risk.gap";
  return isBound && "objective.value" in figures ? null : figures[name];
}

function figuresCard(view, rows, columns) {
  const written = (name) => (/(gap|share)$/.test(name) ? percent : amount);
  const header = ["Figure", ...rows.map((row) => jobLink(view, row.job_id, row.label))];
  const lines = columns.map((name) => [
    titled(name),
    ...rows.map(({ figures }) => written(name)(known(figures, name))),
  ]);
  const guarantees = ["Guarantee", ...rows.map(({ guarantee }) => GUARANTEES[guarantee] ?? "–")];
  return card("All figures", table("All figures", header, [guarantees, ...lines]));
}
