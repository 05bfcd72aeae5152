// Which units run, what they give, and what is stored.

import { heatmap } from "../charts/heatmap.js";
import { BLUE, INK, SKY, styleOf } from "../charts/palette.js";
import { timeChart } from "../charts/time-chart.js";
import { count, mwh } from "../lib/format.js";
import { card, note } from "../lib/parts.js";
import { added, sum } from "../lib/series.js";

export const POWER_AXIS = "Power (MW)";
export const OFF = { name: "Off", color: "#eef1f4" };
export const ON = { name: "On", color: BLUE };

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

/** `outputs` may hold links too. They only move power, so they are left out. */
export function dispatchCard(view, title, outputs, byFarm) {
  const { timeline, load_mw: load, storage, links, stacked } = view;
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
  const each = storage.map(({ id, initial_mwh: start }) => ({
    name: id,
    start,
    values: stored[id],
  }));
  const total = {
    name: `All ${storage.length} units`,
    start: sum(each.map(({ start }) => start)),
    values: added(each.map(({ values }) => values)),
  };
  const lines = storage.length > MOST_STORES ? [total] : each;
  const series = lines.map((line, index) => ({ ...line, ...styleOf(index) }));
  const inAll = (field) => mwh(sum(storage.map((unit) => unit[field])));
  const start = `The day starts with ${inAll("initial_mwh")} of ${inAll("capacity_mwh")}.`;
  return card(
    "Stored energy",
    timeChart({ label: "Stored energy", timeline, unit: "Energy (MWh)", series }),
    note(`${start} The numbers are for the end of each period.`),
  );
}
