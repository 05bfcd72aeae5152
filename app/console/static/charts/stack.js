// Units' outputs as stacked bars.

import { added, sum } from "../lib/series.js";
import { BLUE, GREEN, GREY, ORANGE, PINK, RED, YELLOW } from "./palette.js";

const COLOURS = [BLUE, ORANGE, GREEN, PINK, YELLOW, RED];

/**
 * Returns a function from series by unit to bars: the largest units by name, and the rest as one.
 * From call to call a unit keeps its colour, unless a larger one in the same chart has that too.
 */
export function stacker() {
  const known = new Map();

  function coloursOf(names) {
    const kept = names.map((name) => known.get(name));
    const given = new Set(known.values());
    const free = COLOURS.filter((colour) => !kept.includes(colour));
    free.sort((a, b) => given.has(a) - given.has(b));
    return names.map((name, index) => {
      const keeps = kept[index] && kept.indexOf(kept[index]) === index;
      if (!keeps) known.set(name, free.shift());
      return known.get(name);
    });
  }

  return (byUnit) => {
    const size = (values) => sum(values.map(Math.abs));
    const units = Object.entries(byUnit)
      .filter(([, values]) => size(values) > 1e-6)
      .sort(([, a], [, b]) => size(b) - size(a));
    const [named, rest] = [units.slice(0, COLOURS.length), units.slice(COLOURS.length)];
    const colours = coloursOf(named.map(([name]) => name));
    const bar = (name, values, color) => ({ name, values, color, type: "bar" });
    const restName = rest.length === 1 ? rest[0][0] : `${rest.length} other units`;
    return [
      ...named.map(([name, values], index) => bar(name, values, colours[index])),
      ...(rest.length > 0 ? [bar(restName, added(rest.map(([, values]) => values)), GREY)] : []),
    ];
  };
}
