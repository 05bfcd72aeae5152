// Sums over lists of numbers.

export function sum(values) {
  return values.reduce((total, value) => total + value, 0);
}

export function indices(length) {
  return Array.from({ length }, (_, index) => index);
}

/** Period by period. `length` serves when there may be no series at all. */
export function added(series, length = series[0].length) {
  return indices(length).map((period) => sum(series.map((values) => values[period])));
}

export function negated(values) {
  return values.map((value) => -value);
}

/** The item with the highest score; the first of equals. */
export function greatest(items, score) {
  return items.reduce((best, item) => (score(item) > score(best) ? item : best));
}

/** Rising periods as [first, last] runs. */
export function runs(periods) {
  const found = [];
  for (const period of periods) {
    if (found.at(-1)?.[1] === period - 1) found.at(-1)[1] = period;
    else found.push([period, period]);
  }
  return found;
}

/** A map's entry for an id, even for an id such as "constructor". */
export function entry(map, id) {
  return map && Object.hasOwn(map, id) ? map[id] : undefined;
}
