// The only door to Plotly: loads it, draws one chart at a time, and redraws on a change of width.

import { fill, h } from "../lib/dom.js";
import { failure } from "../lib/parts.js";
import { INK } from "./palette.js";

const CONFIG = { displayModeBar: false, doubleClick: false, showTips: false };
const LAYOUT = {
  font: { family: "system-ui, sans-serif", size: 12, color: INK },
  margin: { l: 8, r: 20, t: 8, b: 8 },
  showlegend: false,
  // Dragging would keep a phone from scrolling.
  dragmode: false,
  hoverlabel: { bgcolor: "white", namelength: 40, font: { color: INK } },
};
const AXIS = {
  type: "linear",
  automargin: true,
  fixedrange: true,
  gridcolor: "#e6eaee",
  zerolinecolor: "#b9c2cb",
  separatethousands: true,
  exponentformat: "none",
  ticklabelstandoff: 4,
};

let library;
let queue = Promise.resolve();
/** By element, the function that draws it. */
const undrawn = new Map();

/** A report already holds Plotly. The console fetches it only once there is a chart. */
function loadPlotly() {
  library ??= new Promise((resolve, reject) => {
    if (globalThis.Plotly) return resolve();
    const onerror = () => {
      library = undefined;
      reject(new Error("the charting library did not load"));
    };
    document.head.append(h("script", { src: "console/plotly.js", onload: resolve, onerror }));
  });
  return library;
}

/** Plotly reads tags and links in every label, so a user's text must pass through this. */
export function plain(text) {
  return text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

export function axis(title, more = {}) {
  const text = { text: plain(title), standoff: 8, font: { size: 12 } };
  return { ...AXIS, title: text, ...more };
}

/** A chart that is on the screen goes first, however many others wait. */
async function drawNext() {
  // Lets the browser paint and take input between two charts.
  await new Promise((resolve) => setTimeout(resolve));
  const hosts = [...undrawn.keys()];
  const host = hosts.find(isOnScreen) ?? hosts[0];
  const draw = undrawn.get(host);
  undrawn.delete(host);
  try {
    await loadPlotly();
    await draw();
  } catch (error) {
    const retry = () => location.reload();
    fill(host, failure(error, retry)).role = null;
  }
  host.ariaBusy = String(undrawn.has(host));
}

function isOnScreen(element) {
  const { top, bottom } = element.getBoundingClientRect();
  return bottom > 0 && top < innerHeight;
}

/** `build(width)` gives {traces, layout}. The element's `redraw` calls it again. */
export function plot(label, height, build, onPick) {
  const host = h("div", { class: "plot", role: "img", "aria-label": label, "aria-busy": "true" });
  host.style.height = `${height}px`;
  let drawnWidth = 0;

  async function draw() {
    drawnWidth = host.clientWidth;
    if (!drawnWidth) return;
    const isFirst = !host.data;
    const { traces, layout } = build(drawnWidth);
    await Plotly.react(host, traces, { ...LAYOUT, ...layout, width: drawnWidth, height }, CONFIG);
    if (isFirst && onPick) host.on("plotly_click", ({ points }) => onPick(points[0]));
  }

  function redraw() {
    if (undrawn.has(host)) return;
    undrawn.set(host, draw);
    host.ariaBusy = "true";
    queue = queue.then(drawNext);
  }

  const observer = new ResizeObserver(() => {
    if (!host.isConnected) {
      observer.disconnect();
      globalThis.Plotly?.purge(host);
    } else if (host.clientWidth !== drawnWidth) redraw();
  });
  observer.observe(host);
  return Object.assign(host, { redraw });
}
