// Curves of one quantity against another, and bars by name.

import { h } from "../lib/dom.js";
import { amount } from "../lib/format.js";
import { indices } from "../lib/series.js";
import { legend } from "./legend.js";
import { BLUE, styleOf } from "./palette.js";
import { axis, plain, plot } from "./plot.js";

const TICK_WIDTH = 100;

/** With room for figures that are written out in full. */
function valueAxis(title, width) {
  return axis(title, { nticks: Math.max(3, Math.floor(width / TICK_WIDTH)), tickangle: 0 });
}

/** A curve has a name and `points` as [x, y, remark], and may set its own style. */
export function xyChart({ label, xTitle, yTitle, curves, shape = "linear", yAxis = {} }) {
  const styled = curves.map((curve, index) => ({ ...styleOf(index), ...curve }));
  const traces = styled.map(({ name, points, type, color, dash, symbol, size = 8 }) => ({
    x: points.map(([x]) => x),
    y: points.map(([, y]) => y),
    text: points.map(([x, y, remark]) =>
      [remark ?? name, `${xTitle}: ${amount(x)}`, `${yTitle}: ${amount(y)}`]
        .map(plain)
        .join("<br>"),
    ),
    hoverinfo: "text",
    mode: type === "points" ? "markers" : "lines+markers",
    line: { color, dash, shape },
    marker: { color, symbol, size },
    cliponaxis: false,
  }));
  const build = (width) => ({
    traces,
    layout: { xaxis: valueAxis(xTitle, width), yaxis: axis(yTitle, yAxis) },
  });
  return h("div", { class: "chart" }, legend(styled), plot(label, 280, build));
}

/** `bars` are [name, value] pairs. */
export function barChart({ label, title, bars }) {
  const places = indices(bars.length);
  const trace = {
    type: "bar",
    orientation: "h",
    x: bars.map(([, value]) => value),
    y: places,
    hoverinfo: "none",
    marker: { color: BLUE },
  };
  // The figure goes with the name, since a bar of no length has no room for it.
  const ticktext = bars.map(([name, value]) => `${plain(name)}<br><b>${plain(amount(value))}</b>`);
  const names = { tickvals: places, ticktext, autorange: "reversed", showgrid: false };
  const build = (width) => ({
    traces: [trace],
    layout: { xaxis: valueAxis(title, width - 80), yaxis: axis("", { ...names, zeroline: false }) },
  });
  const spoken = bars.map(([name, value]) => `${name} ${amount(value)}`).join(", ");
  return h("div", { class: "chart" }, plot(`${label}: ${spoken}`, 70 + 38 * bars.length, build));
}
