// Replays a band or a real-time schedule on sampled wind, or on the wind that came.

import { refusal, submit } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { count, listed } from "../lib/format.js";
import { card, whileBusy } from "../lib/parts.js";
import { field, showFaults } from "./faults.js";
import { optionFields } from "./options.js";

const SAMPLING = [
  { name: "scenarios", type: "integer", default: 1000, about: "How many paths of wind to sample." },
  { name: "seed", type: "integer", default: 0 },
];
// A comma before exactly three digits could also separate thousands, so that is refused.
const NUMBER = /^\d+(\.\d*|,(\d{1,2}|\d{4,}))?$/;

export function replayCard({ job, farms, period_starts: starts }) {
  const sampling = optionFields(SAMPLING, "");
  const pasted = h("textarea", { rows: 3, spellcheck: "false" });
  const columns = listed(
    farms.map(({ id }) => id),
    8,
  );
  const hint =
    `Paste ${count(starts.length, "row")} from a spreadsheet, with a column for each farm. ` +
    `Put the farms' ids above them, or keep this order: ${columns}.`;
  const actual = field("Actual wind (MW)", pasted, "/actual_mw", hint);
  const whole = card(
    "Replay",
    h(
      "div",
      { class: "pair" },
      replayForm(job, "Replay sampled wind", sampling, sampling.values),
      replayForm(job, "Replay the actual wind", actual, () => ({
        actual_mw: byFarm(pasted.value, farms),
      })),
    ),
  );
  whole.classList.add("unprinted");
  return whole;
}

function replayForm(job, label, fields, read) {
  const [alerts, button] = [h("div"), h("button", {}, label)];
  const send = async () => submit("replays", { job_id: job.id, ...read() });

  function onsubmit(event) {
    event.preventDefault();
    whileBusy(button, () => send().catch((error) => showFaults(form, alerts, error)));
  }

  const form = h("form", { onsubmit }, fields, alerts, button);
  return form;
}

/** The first row may name the farms, in any order. */
function byFarm(text, farms) {
  const lines = text.trim().split("\n");
  const ids = farms.map(({ id }) => id);
  const names = lines[0].split(/[\t;]/).map((name) => name.trim());
  const hasHeader = names.length === ids.length && ids.every((id) => names.includes(id));
  const rows = lines.slice(hasHeader ? 1 : 0).map((line) => line.trim().split(/\s*;\s*|\s+/));
  const faults = rows.flatMap((cells, index) => {
    const fault = rowFault(cells, ids.length);
    const detail = `row ${index + 1 + hasHeader}: ${fault}`;
    return fault ? [{ pointer: "/actual_mw", detail }] : [];
  });
  if (faults.length > 0) throw refusal("", 422, faults);
  const column = (index) => rows.map((cells) => Number(cells[index].replace(",", ".")));
  return Object.fromEntries((hasHeader ? names : ids).map((id, index) => [id, column(index)]));
}

function rowFault(cells, farms) {
  const unread = cells.find((cell) => !NUMBER.test(cell));
  if (unread === "") return "a value is missing";
  if (unread !== undefined) return `"${unread}" is not a plain number of MW`;
  return cells.length !== farms && `${count(cells.length, "value")} for ${count(farms, "farm")}`;
}
