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
  const hint = `Paste ${count(starts.length, "row")} from a spreadsheet, with a column for each of: ${columns}.`;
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

function byFarm(text, farms) {
  const rows = text
    .trim()
    .split("\n")
    .map((line) => line.trim().split(/\s*;\s*|\s+/));
  const faults = rows.flatMap((cells, index) => {
    const unread = cells.find((cell) => !NUMBER.test(cell));
    if (unread !== undefined) return [`row ${index + 1}: "${unread}" is not a plain number of MW`];
    if (cells.length === farms.length) return [];
    return [
      `row ${index + 1} has ${count(cells.length, "value")} for ${count(farms.length, "farm")}`,
    ];
  });
  if (faults.length > 0) {
    throw refusal(
      "",
      422,
      faults.map((detail) => ({ pointer: "/actual_mw", detail })),
    );
  }
  const column = (index) => rows.map((cells) => Number(cells[index].replace(",", ".")));
  return Object.fromEntries(farms.map(({ id }, index) => [id, column(index)]));
}
