// A legend in HTML, which wraps on a phone where Plotly's would cover the chart.

import { h } from "../lib/dom.js";

export function legend(series) {
  return h("ul", { class: "legend" }, series.map(item));
}

function item({ name, type = "line", color, dash = "solid" }) {
  const swatch = h("span", { class: `swatch ${type} ${dash}` });
  swatch.style.color = color;
  return h("li", {}, swatch, name);
}
