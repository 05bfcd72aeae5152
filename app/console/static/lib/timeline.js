// Names periods by the grid's own clock, whatever the reader's, and through clock changes.

import { listed } from "./format.js";
import { indices, runs } from "./series.js";

const MINUTE_MS = 60_000;
const TICK_MINUTES = [1, 5, 10, 15, 30, 60, 120, 180, 240, 360, 720, 1440];
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");

/** An ISO 8601 time as its instant, and its offset from UTC; both in milliseconds. */
export function parseTime(text) {
  const instant = Date.parse(text);
  const wall = Date.parse(text.replace(/(Z|[+-]\d\d:\d\d)$/, "Z"));
  return { instant, offset: wall - instant };
}

function wallClock({ instant, offset }) {
  return new Date(instant + offset);
}

function dayName(date) {
  return `${date.getUTCDate()} ${MONTHS[date.getUTCMonth()]}`;
}

function offsetName(offset) {
  const size = new Date(Math.abs(offset)).toISOString().slice(11, 16);
  return offset === 0 ? "UTC" : `UTC${offset < 0 ? "−" : "+"}${size}`;
}

export function timelineOf(view) {
  return timeline(view.period_starts.map(parseTime), view.step_minutes, view.time_zone);
}

/** On a chart, period t runs from x = t to x = t + 1. */
export function timeline(starts, stepMinutes, zoneName) {
  const last = starts.at(-1);
  const edges = [...starts, { ...last, instant: last.instant + stepMinutes * MINUTE_MS }];
  const offsets = [...new Set(starts.map((start) => start.offset))];
  const inWords = offsets.map(offsetName).join(" then ");
  const zone = zoneName && zoneName !== inWords ? `${zoneName}, ${inWords}` : inWords;
  const walls = edges.map(wallClock);
  const [firstDay, lastDay] = [walls[0], wallClock(last)].map(dayName);
  const oneDay = firstDay === lastDay;
  const timeOfDay = (wall) => wall.toISOString().slice(11, stepMinutes % 1 ? 19 : 16);
  const clock = (edge) => timeOfDay(walls[edge]);

  function span(first, final = first) {
    const day = oneDay ? "" : `${dayName(walls[first])} `;
    const offset = offsets.length > 1 ? ` ${offsetName(edges[first].offset)}` : "";
    // Both ends are on the clock of the start, which is the one that the label names.
    const end = wallClock({ ...edges[final + 1], offset: edges[first].offset });
    return `${day}${clock(first)}–${timeOfDay(end)}${offset}`;
  }

  function ticks(most) {
    const every = indices(edges.length);
    const minutes = walls.map((wall) => 60 * wall.getUTCHours() + wall.getUTCMinutes());
    const round = TICK_MINUTES.map((size) => every.filter((edge) => minutes[edge] % size === 0));
    const spaced = every.filter((edge) => edge % Math.ceil(every.length / most) === 0);
    const chosen = round.find((some) => some.length >= 2 && some.length <= most) ?? spaced;
    const isNewDay = (edge) => !oneDay && clock(edge) === "00:00";
    return chosen.map((edge) => [edge, isNewDay(edge) ? dayName(walls[edge]) : clock(edge)]);
  }

  return {
    length: starts.length,
    hours: stepMinutes / 60,
    title: `Time (${zone})`,
    zone,
    days: `${oneDay ? firstDay : `${firstDay} to ${lastDay}`} ${wallClock(last).getUTCFullYear()}`,
    span,
    spans: (periods) => listed(runs(periods).map((run) => span(...run))),
    ticks,
  };
}

/** The same for a list of dates, each as one period. */
export function dayline(dates, zone) {
  const names = dates.map((date) => dayName(new Date(date)));
  return {
    length: dates.length,
    title: `Delivery day (${zone})`,
    span: (day) => dates[day],
    ticks: (most) =>
      indices(dates.length)
        .filter((day) => day % Math.ceil(dates.length / most) === 0)
        .map((day) => [day + 0.5, names[day]]),
  };
}
