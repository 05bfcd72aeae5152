// A group of options, built from the service's description of them (app/console/forms.py).

import { h } from "../lib/dom.js";
import { titled } from "../lib/format.js";
import { setOptions } from "../lib/parts.js";
import { field } from "./faults.js";

const SWITCH = { true: "Yes", false: "No" };

/**
 * The element's `values()` gives the options that were filled in. What cannot be read is passed on
 * as text, for the service to refuse along with every other fault.
 */
export function optionFields(fields, pointer, given = {}) {
  const controls = fields.map((option) => control(option, given[option.name]));
  const parts = fields.map(({ name, about }, index) =>
    field(titled(name), controls[index], `${pointer}/${name}`, about),
  );

  function values() {
    const typed = fields.map((option, index) => [option, controls[index].value.trim()]);
    const filled = typed.filter(([, text]) => text !== "");
    return Object.fromEntries(filled.map(([option, text]) => [option.name, read(option, text)]));
  }

  return Object.assign(h("div", { class: "fields" }, parts), { values });
}

function control({ type, format, choices, default: usual }, value) {
  const text = typeof value === "object" && value !== null ? JSON.stringify(value) : (value ?? "");
  if (choices || type === "boolean") {
    const name = (own) => SWITCH[own] ?? String(own);
    const options = (choices ?? [true, false]).map((own) => [own, name(own)]);
    const select = h("select");
    setOptions(
      select,
      [["", usual === null ? "Default" : `Default: ${name(usual)}`], ...options],
      text,
    );
    return select;
  }
  if (type === "lines") return h("textarea", { rows: 2, placeholder: "One to a line" }, text);
  if (type === "array" || type === "object") {
    return h("textarea", { rows: 2, placeholder: `A JSON ${type}`, spellcheck: "false" }, text);
  }
  return h("input", { type: format === "date" ? "date" : "text", value: text, placeholder: usual });
}

function read({ type }, text) {
  if (type === "string") return text;
  if (type === "lines") return text.split("\n").map((line) => line.trim());
  if (type === "numbers") return text.split(/\s*[,;]\s+|[\s;]+/).map(parsed);
  return parsed(text);
}

function parsed(text) {
  if (Number.isFinite(Number(text))) return Number(text);
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}
