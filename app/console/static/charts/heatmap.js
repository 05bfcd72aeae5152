// A value for each period of each farm or unit.

import { h } from "../lib/dom.js";
import { disclosure, table } from "../lib/parts.js";
import { indices } from "../lib/series.js";
import { legend } from "./legend.js";
import { HEAT } from "./palette.js";
import { axis, plain, plot } from "./plot.js";
import { timeAxis } from "./time-chart.js";

/**
 * `rows` are [name, values] pairs, and `describe` words one value. Values are either amounts in
 * `unit`, or positions in `states`, a list of {name, color}.
 */
export function heatmap({ label, timeline, noun, rows, describe, unit, states, onPick }) {
  const periods = indices(timeline.length);
  const text = rows.map(([name, values]) =>
    periods.map((t) => plain(`${name}, ${timeline.span(t)}: ${describe(values[t])}`)),
  );
  const trace = {
    type: "heatmap",
    x0: 0.5,
    dx: 1,
    z: rows.map(([, values]) => values),
    text,
    hoverinfo: "text",
    xgap: timeline.length > 48 ? 0 : 1,
    ygap: 1,
    zmin: 0,
    ...(states ? stateColours(states) : amountColours(unit, rows)),
  };
  const build = (width) => ({
    traces: [trace],
    layout: {
      xaxis: { ...timeAxis(timeline, width - 120), showgrid: false },
      yaxis: nameAxis(noun, rows, width < 500 ? 12 : 24),
    },
  });
  const height = Math.max(
    rows.length > 2 ? 230 : 170,
    70 + rows.length * (rows.length > 12 ? 15 : 26),
  );
  const pick = onPick && (({ x, y }) => onPick(y, Math.floor(x)));
  const header = [timeline.title, ...rows.map(([name]) => name)];
  const row = (t) => [timeline.span(t), ...rows.map(([, values]) => describe(values[t]))];
  return h(
    "div",
    { class: "chart" },
    states && legend(states.map((state) => ({ ...state, type: "bar" }))),
    plot(label, height, build, pick),
    disclosure("Numbers", () => table(label, header, periods.map(row))),
  );
}

function nameAxis(noun, rows, longest) {
  const short = (name) => (name.length > longest ? `${name.slice(0, longest - 1)}…` : name);
  return axis(noun, {
    tickvals: indices(rows.length),
    ticktext: rows.map(([name]) => plain(short(name))),
    range: [rows.length - 0.5, -0.5],
    showgrid: false,
    zeroline: false,
  });
}

function stateColours(states) {
  const colorscale = states.map(({ color }, index) => [index / (states.length - 1), color]);
  return { colorscale, zmax: states.length - 1, showscale: false };
}

function amountColours(unit, rows) {
  const title = { text: unit, side: "right", font: { size: 12 } };
  const zmax = Math.max(0.01, ...rows.map(([, values]) => Math.max(...values)));
  return { colorscale: HEAT, zmax, colorbar: { title, thickness: 10, outlinewidth: 0, ypad: 0 } };
}
