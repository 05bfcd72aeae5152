// A job's state in words, for the list and for its own page.

import { post } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { amount, capitalised, count, percent } from "../lib/format.js";
import { action } from "../lib/parts.js";

export const STATUSES = ["queued", "running", "succeeded", "failed", "cancelled"];

export function hasEnded(job) {
  return job.status !== "queued" && job.status !== "running";
}

export function badge({ status }) {
  return h("span", { class: `badge ${status}` }, capitalised(status));
}

export function progressOf({ status, kind, progress }) {
  if (status === "queued") return "Waiting for a worker";
  const { stage, children, children_ended: ended, checkpoints, gap } = progress;
  if (children > 0) {
    const bar = h("progress", { max: children, value: ended, "aria-hidden": "true" });
    return [bar, ` ${ended} of ${count(children, "part")} done`];
  }
  const bounds = `${amount(progress.lower_bound)} to ${amount(progress.upper_bound)}`;
  const parts = [
    capitalised(stage),
    kind === "backtest" && `${count(checkpoints, "day")} done`,
    gap !== null && gap < 1 && `bounds ${bounds}, gap ${percent(gap)}`,
  ];
  return parts.filter(Boolean).join(" · ");
}

export function cancelButton(job, alerts, onCancelled) {
  const cancel = async () => onCancelled(await post(`v1/jobs/${job.id}/cancel`));
  return action("Cancel", cancel, alerts);
}
