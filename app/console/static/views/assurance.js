// In plain words: how close to the best a result is.

import { h } from "../lib/dom.js";
import { amount, percent } from "../lib/format.js";

const STOPS = {
  time_limit: " The solve stopped at its time limit; a longer one may do better.",
  stalled: " The solve could improve neither bound any further.",
  first_band: " The solve stopped at its first band.",
};

export function gapInWords({ risk, objective, reissue, stop_reason: stop }) {
  if (reissue) return "A reissue seeks safe limits at once, and works out no gap.";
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
