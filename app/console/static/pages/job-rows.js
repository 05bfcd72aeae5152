// The rows of the job list. They change in place, so that an update never takes the focus away.

import { fill, h } from "../lib/dom.js";
import { amount, moment, percent, sentence, titled } from "../lib/format.js";
import { badge, cancelButton, hasEnded, progressOf } from "./status.js";

const COLUMNS = [
  "Compare",
  "Job",
  "Delivery",
  "Method",
  "Status",
  "Progress or result",
  "Submitted",
  "",
];
const COMPARABLE = ["assessment", "plan", "trial"];
const LONGEST_ERROR = 140;

/** The element's `update` takes the jobs to show. `onTick(id, isTicked)` reports a checkbox. */
export function jobTable(alerts, ticked, onTick) {
  const body = h("tbody");
  const head = h(
    "tr",
    {},
    COLUMNS.map((name) => h(name ? "th" : "td", {}, name)),
  );
  let rows = new Map();

  function update(jobs) {
    const rowOf = (job) => rows.get(job.id) ?? jobRow(job, alerts, ticked.has(job.id), onTick);
    rows = new Map(jobs.map((job) => [job.id, rowOf(job)]));
    const kept = new Set(rows.values());
    for (const row of [...body.children]) if (!kept.has(row)) row.remove();
    jobs.forEach((job, index) => {
      const row = rows.get(job.id);
      row.update(job);
      if (body.children[index] !== row) body.insertBefore(row, body.children[index] ?? null);
    });
  }

  const whole = h("table", { class: "jobs", "aria-label": "Jobs" }, h("thead", {}, head), body);
  return Object.assign(whole, { update });
}

function jobRow(first, alerts, checked, onTick) {
  const name = `${titled(first.kind)}: ${first.label ?? first.grid_name ?? "unnamed grid"}`;
  const onchange = ({ target }) => onTick(first.id, target.checked);
  const tick = h("input", { type: "checkbox", "aria-label": `Compare ${name}`, checked, onchange });
  const [status, outcome] = [h("td"), h("td", { class: "wide" })];
  const cancel = cancelButton(first, alerts, update);
  let shown;

  function update(job) {
    if (shown === JSON.stringify(job)) return;
    shown = JSON.stringify(job);
    fill(status, badge(job));
    fill(outcome, hasEnded(job) ? outcomeOf(job) : progressOf(job));
    cancel.hidden = hasEnded(job);
    tick.hidden = job.status !== "succeeded" || !COMPARABLE.includes(job.kind);
  }

  const row = h(
    "tr",
    {},
    h("td", { class: "tick" }, tick),
    h("th", { scope: "row" }, h("a", { href: `#/jobs/${first.id}` }, name)),
    h("td", { class: "day" }, first.delivery_day),
    h("td", {}, first.method),
    status,
    outcome,
    h("td", { class: "when" }, moment(first.created_at)),
    h("td", {}, cancel),
  );
  return Object.assign(row, { update });
}

function outcomeOf({ error, summary }) {
  if (error) {
    const detail = error.code === "unservable" ? "the day cannot be served" : error.detail;
    return detail.length > LONGEST_ERROR ? `${detail.slice(0, LONGEST_ERROR)}…` : sentence(detail);
  }
  const written = ([name, value]) =>
    h("span", {}, `${titled(name)} ${(name === "gap" ? percent : amount)(value)}`);
  // A method that does not minimise risk has no bound on it, which makes its gap 1.
  const known = Object.entries(summary).filter(([name, value]) => name !== "gap" || value < 1);
  return h("div", { class: "summary" }, known.slice(0, 4).map(written));
}
