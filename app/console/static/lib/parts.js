// The pieces that pages and views are made of.

import { fill, h, uniqueId } from "./dom.js";
import { sentence } from "./format.js";

export function loading(words = "Loading…") {
  return h("p", { class: "loading", role: "status" }, words);
}

export function failure(error, retry) {
  const faults = (error.faults ?? []).map(({ pointer, detail }) =>
    h("li", {}, pointer ? [h("code", {}, pointer), " "] : null, detail),
  );
  return h(
    "div",
    { class: "notice bad", role: "alert" },
    h("p", {}, sentence(error.message)),
    faults.length > 0 && h("ul", {}, faults),
    error.status === 401 && h("a", { href: "#/key" }, "Enter a key"),
    retry && h("button", { type: "button", onclick: retry }, "Try again"),
  );
}

/** A button that ignores clicks while its work is under way, and shows any error in `alerts`. */
export function action(label, work, alerts, attributes = {}) {
  const button = h("button", { type: "button", ...attributes }, label);
  button.addEventListener("click", () =>
    whileBusy(button, async () => {
      fill(alerts);
      await work().catch((error) => fill(alerts, failure(error)));
    }),
  );
  return button;
}

/** The button is not disabled, since that would take the keyboard's focus from it. */
export async function whileBusy(button, work) {
  if (button.ariaDisabled) return;
  button.ariaDisabled = "true";
  try {
    await work();
  } finally {
    button.ariaDisabled = null;
  }
}

export function card(title, ...content) {
  const id = uniqueId();
  return h("section", { class: "card", "aria-labelledby": id }, h("h2", { id }, title), content);
}

export function note(...words) {
  return h("p", { class: "note" }, words);
}

/** `tone` is good, warn or bad. The headline says the same as the colour. */
export function verdict(tone, headline, ...content) {
  const attributes = { class: `verdict ${tone}`, "aria-label": "Verdict" };
  return h("section", attributes, h("h2", {}, headline), content);
}

export function warnings(texts = []) {
  const items = texts.map((text) => h("li", {}, sentence(text)));
  return items.length > 0 && h("div", { class: "notice warn" }, "Warnings", h("ul", {}, items));
}

/** Headline figures, each as [name, value, remark]. */
export function figures(...items) {
  const tiles = items
    .filter(Boolean)
    .map(([name, value, remark]) =>
      h("div", {}, h("dt", {}, name), h("dd", {}, value), remark && h("dd", {}, remark)),
    );
  return h("dl", { class: "figures" }, tiles);
}

/** The first cell of each row is its header. A wide table scrolls, by keyboard too. */
export function table(label, header, rows) {
  const row = ([first, ...rest]) =>
    h(
      "tr",
      {},
      h("th", { scope: "row" }, first),
      rest.map((cell) => h("td", {}, cell)),
    );
  const head = h(
    "tr",
    {},
    header.map((name) => h("th", { scope: "col" }, name)),
  );
  return h(
    "div",
    { class: "scroll", tabindex: 0, role: "group", "aria-label": label },
    h("table", { class: "numbers" }, h("thead", {}, head), h("tbody", {}, rows.map(row))),
  );
}

/** Its content is built each time that it is opened. */
export function disclosure(title, build, open = false) {
  const body = h("div");
  const details = h("details", { open }, h("summary", {}, title), body);
  details.refresh = () => fill(body, details.open && build());
  details.addEventListener("toggle", details.refresh);
  return details;
}

/** `options` are [value, label] pairs. The element has the list itself as `select`. */
export function choice(label, options, onChange, value) {
  const id = uniqueId();
  const select = h("select", { id, onchange: () => onChange(select.value) });
  setOptions(select, options, value);
  const whole = h("div", { class: "choice" }, h("label", { for: id }, label), select);
  return Object.assign(whole, { select });
}

/** Selects `value` if it is among the options, or else the first. */
export function setOptions(select, options, value) {
  const chosen = (own) => String(own) === String(value);
  fill(
    select,
    options.map(([own, label]) => new Option(label, own, false, chosen(own))),
  );
}

/** A report stands alone, so there a job's name is not a link. */
export function jobLink(view, id, text) {
  return id && view.inConsole ? h("a", { href: `#/jobs/${id}` }, text) : text;
}
