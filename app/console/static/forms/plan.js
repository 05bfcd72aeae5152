// Which plan a job starts from, and which outages it must survive.

import { get } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { amount, moment } from "../lib/format.js";
import { setOptions } from "../lib/parts.js";
import { field } from "./faults.js";

const FROM_FILES = "files";
const OUTAGES = [
  ["", "None"],
  ["all", "Any one line (N-1)"],
];

/** Gives the form's `fields`, and the part of the request that they stand for as `values()`. */
export function planChooser() {
  const [plan, outages] = [h("select"), h("select")];
  let files = {};
  let earlier = [];

  function offerPlans(value) {
    const given = files.plan ? [[FROM_FILES, "The plan in the uploaded files"]] : [];
    setOptions(plan, [["", "Compute a new plan"], ...given, ...earlier], value);
  }

  /** Takes the plan and security that uploaded files hold. They suit those files' grid alone. */
  function adopt(settings) {
    files = settings;
    offerPlans(FROM_FILES);
    const given = files.security ? [[FROM_FILES, "As in the uploaded files"]] : [];
    setOptions(outages, [...OUTAGES, ...given], files.security ? FROM_FILES : outages.value);
  }

  async function followGrid(gridId, planId) {
    const jobs = gridId
      ? (await get("v1/jobs", { grid_id: gridId, status: "succeeded" })).items
      : [];
    earlier = jobs.filter((job) => job.plan_id).map((job) => [job.plan_id, planName(job)]);
    // A plan that is asked for by its id may be older than those listed.
    if (planId && !earlier.some(([id]) => id === planId)) earlier.push([planId, planId]);
    offerPlans(planId ?? plan.value);
  }

  function values() {
    const security = outages.value === FROM_FILES ? files.security : { line_outages: "all" };
    return {
      ...(plan.value === FROM_FILES ? { plan: files.plan } : plan.value && { plan_id: plan.value }),
      ...(outages.value && { security }),
    };
  }

  adopt({});
  const fields = [
    field("Plan", plan, "/plan /plan_id"),
    field("Line outages to survive", outages, "/security"),
  ];
  return { fields, adopt, followGrid, values };
}

function planName({ kind, delivery_day: day, summary, created_at: at }) {
  return `${day}, cost ${amount(summary.cost)} (${kind} of ${moment(at)})`;
}
