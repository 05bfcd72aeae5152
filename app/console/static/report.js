// Draws the view that a report carries.

import { h } from "./lib/dom.js";
import { heading, resultView } from "./views/result.js";

const view = JSON.parse(document.getElementById("view").textContent);
const versions = Object.entries(view.result.versions ?? {}).map((pair) => pair.join(" "));
const origin = ["Windband report", view.job?.id, ...versions].filter(Boolean).join(" · ");

document.querySelector("main").append(heading(view), resultView(view), h("footer", {}, origin));
