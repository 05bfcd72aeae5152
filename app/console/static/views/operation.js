// Which units run, what they give, and what is stored.

import { heatmap } from "../charts/heatmap.js";
import {
  BLUE,
  GREEN,
  GREY,
  INK,
  ORANGE,
  PINK,
  RED,
  SKY,
  styleOf,
  YELLOW,
} from "../charts/palette.js";
import { timeChart } from "../charts/time-chart.js";
import { count, mwh } from "../lib/format.js";
import { card, note } from "../lib/parts.js";
import { added, sum } from "../lib/series.js";

export const POWER_AXIS = "Power (MW)";
export const OFF = { name: "Off", color: "#eef1f4" };
export const ON = { name: "On", color: BLUE };

const STACK_COLOURS = [BLUE, ORANGE, GREEN, PINK, YELLOW, RED];
const MOST_STEADY_ROWS = 20;
const MOST_STORES = 5;

/** `day` has commitment, dispatch_mw, wind_mw and storage_mwh, as a plan and a replayed day do. */
export function operationCards(view, day) {
  return [
    commitmentCard(view, day.commitment),
    dispatchCard(view, "Dispatch", day.dispatch_mw, day.wind_mw),
    storageCard(view, day.storage_mwh),
  ];
}

export function commitmentCard({ timeline }, commitment) {
  const units = Object.entries(commitment);
  if (units.length === 0) return null;
  const always = (state) => units.filter(([, status]) => status.every((on) => on === state)).length;
  const isLong = units.length > MOST_STEADY_ROWS;
  const rows = units.filter(([, status]) => !isLong || new Set(status).size > 1);
  const states = [OFF, ON];
  const describe = (on) => states[on].name;
  const steady = `${count(always(1), "unit")} on and ${always(0)} off throughout`;
  return card(
    "Commitment",
    isLong && note(`Only units that start or stop are drawn. Not drawn: ${steady}.`),
    rows.length > 0 &&
      heatmap({ label: "Commitment", timeline, noun: "Unit", rows, states, describe }),
  );
}

/** The largest units by name, and the rest as one. */
export function stacked(byUnit) {
  const size = (values) => sum(values.map(Math.abs));
  const units = Object.entries(byUnit)
    .filter(([, values]) => size(values) > 1e-6)
    .sort(([, a], [, b]) => size(b) - size(a));
  const bar = (name, values, color) => ({ name, values, color, type: "bar" });
  const named = units.slice(0, STACK_COLOURS.length);
  const rest = units.slice(STACK_COLOURS.length);
  const restName = rest.length === 1 ? rest[0][0] : `${rest.length} other units`;
  return [
    ...named.map(([name, values], index) => bar(name, values, STACK_COLOURS[index])),
    ...(rest.length > 0 ? [bar(restName, added(rest.map(([, values]) => values)), GREY)] : []),
  ];
}

/** `outputs` may hold links too. They only move power, so they are left out. */
export function dispatchCard({ timeline, load_mw: load, storage, links }, title, outputs, byFarm) {
  const byUnit = Object.fromEntries(Object.entries(outputs).filter(([id]) => !links.includes(id)));
  const wind = added(Object.values(byFarm), timeline.length);
  const series = [
    ...stacked(byUnit),
    { name: "Wind", type: "bar", color: SKY, values: wind },
    { name: "Load", color: INK, values: load },
  ];
  return card(
    title,
    timeChart({ label: title, timeline, unit: POWER_AXIS, series }),
    storage.length > 0 && note("Storage is below zero while it charges."),
  );
}

function storageCard({ timeline, storage }, stored) {
  if (storage.length === 0) return null;
  const each = storage.map(({ id }) => [id, stored[id]]);
  const total = [[`All ${storage.length} units`, added(each.map(([, values]) => values))]];
  const lines = storage.length > MOST_STORES ? total : each;
  const series = lines.map(([name, values], index) => ({ name, values, ...styleOf(index) }));
  const inAll = (field) => mwh(sum(storage.map((unit) => unit[field])));
  const start = `The day starts with ${inAll("initial_mwh")} of ${inAll("capacity_mwh")}.`;
  return card(
    "Stored energy",
    timeChart({ label: "Stored energy", timeline, unit: "Energy (MWh)", series }),
    note(`At the end of each period. ${start}`),
  );
}
