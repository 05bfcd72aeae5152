// In plain words: what a result guarantees, and how close to the best it is.

import { h } from "../lib/dom.js";
import { amount, percent } from "../lib/format.js";

const STOPS = {
  time_limit: " The solve stopped at its time limit; a longer one may do better.",
  stalled: " The solve could improve neither bound any further.",
  first_band: " The solve stopped at its first band.",
};

/** [tone, headline, explanation]. Only a proof for a causal band is called proven. */
export function bandAssurance({ verification, guarantee, dynamic, provisional }) {
  if (!verification.passed) {
    return ["bad", "Not verified: do not use this band", verification.violations.join("; ")];
  }
  const isProof = verification.kind === "proof";
  const sampled = isProof ? "" : " It was checked on a sample of wind days, not on all.";
  if (guarantee === "foresight") {
    const words = "It holds only if the whole day's wind is known in advance.";
    return ["warn", "Not safe to operate: this band needs foresight", words + sampled];
  }
  if (guarantee === "budgeted") {
    const words = "Wind inside it may still be spilled, and load shed, up to the day's budgets.";
    return ["warn", "This band holds only within budgets", words + sampled];
  }
  if (!isProof) return ["warn", "This band is not proven", sampled];
  if (dynamic?.change_limits) {
    const words =
      "Wind inside it can be followed as long as it changes no faster than was assumed.";
    return ["warn", "This band is proven only for limited changes of wind", words];
  }
  const words = "Any wind inside it can be followed, period by period, with no load shed.";
  return ["good", provisional ? "This provisional band is proven" : "This band is proven", words];
}

export function gapInWords({ risk, objective, stop_reason: stop }) {
  const why = STOPS[stop] ?? "";
  if (objective) {
    const gap = objective.gap === null ? "no bound" : `a gap of ${percent(objective.gap)}`;
    return `This method does not minimise risk. On its own objective it has ${gap}.${why}`;
  }
  if (risk.gap <= 1e-9) return "The gap is 0%: no band with this guarantee has less risk.";
  if (risk.lower_bound <= 0) return `The gap is unknown: a band with less risk may exist.${why}`;
  const least = `no band with this guarantee has a risk below ${amount(risk.lower_bound)}`;
  return `The gap is ${percent(risk.gap)}: ${least}.${why}`;
}

export function costGapInWords(cost, lowerBound, stop) {
  const gap = Math.abs(cost) > 1e-9 ? Math.max(0, cost - lowerBound) / Math.abs(cost) : 0;
  return `The cost is within ${percent(gap)} of the least possible.${STOPS[stop] ?? ""}`;
}

export function violations({ verification }) {
  const items = verification.violations.map((words) => h("li", {}, words));
  return items.length > 0 && h("ul", {}, items);
}
