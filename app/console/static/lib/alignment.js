// One timeline for jobs whose periods differ in start, length or number.

import { indices } from "./series.js";
import { parseTime, timeline } from "./timeline.js";

const DAY_MS = 86_400_000;

/**
 * Returns the timeline, and for each view the function that moves its series onto it. A job that
 * shares no time with the first is moved by whole days to the first's date; `isShifted` says so.
 */
export function aligned(views) {
  const spans = views.map(spanOf);
  const placed = spans.map((span) => (overlap(span, spans[0]) ? span : shifted(span, spans[0])));
  const step = Math.min(...placed.map((span) => span.step));
  const from = Math.min(...placed.map((span) => span.from));
  const to = Math.max(...placed.map((span) => span.to));
  const instants = indices(Math.ceil((to - from) / step)).map((period) => from + period * step);
  const periodIn = (span, instant) => Math.floor((instant + step / 2 - span.from) / span.step);
  const clock = placed[0].starts;
  const offsetAt = (instant) =>
    clock[Math.max(0, Math.min(clock.length - 1, periodIn(placed[0], instant)))].offset;
  const starts = instants.map((instant) => ({ instant, offset: offsetAt(instant) }));
  return {
    timeline: timeline(starts, step / 60_000, views[0].time_zone),
    aligners: placed.map(
      (span) => (values) => instants.map((at) => values[periodIn(span, at)] ?? null),
    ),
    isShifted: placed.some((span, index) => span !== spans[index]),
  };
}

function spanOf(view) {
  const starts = view.period_starts.map(parseTime);
  const step = view.step_minutes * 60_000;
  return { starts, step, from: starts[0].instant, to: starts.at(-1).instant + step };
}

function overlap(a, b) {
  return a.from < b.to && b.from < a.to;
}

function shifted(span, onto) {
  const midnight = ({ from, starts: [{ offset }] }) =>
    Math.floor((from + offset) / DAY_MS) * DAY_MS - offset;
  const shift = midnight(onto) - midnight(span);
  return shift === 0 ? span : { ...span, from: span.from + shift, to: span.to + shift };
}
