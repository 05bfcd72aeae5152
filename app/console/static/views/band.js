// The band over the day, with the wind that was forecast, scheduled and seen.

import { BLUE, GREEN, GREY, INK, RED } from "../charts/palette.js";
import { entry } from "../lib/series.js";
import { ofFarms, TOTAL } from "./farms.js";

export const WIND_AXIS = "Wind (MW)";

export function limitsOf(farms, shown, limits) {
  const side = (name) => ofFarms(farms, shown, (farm) => entry(limits, farm.id)?.[name]);
  return { low: side("lower_mw"), high: side("upper_mw") };
}

/** A reissue's plan is a path at its lower limits, which nobody means to follow. */
export function scheduleOf({ plan, reissue }) {
  return reissue ? {} : plan.wind_mw;
}

/** Whichever of these the farms have. `scheduled` maps farms to their series. */
export function bandSeries(farms, shown, limits, scheduled) {
  const of = (read) => ofFarms(farms, shown, read);
  const spread = { low: of((farm) => farm.p10_mw), high: of((farm) => farm.p90_mw) };
  const spreadName = shown === TOTAL ? "Spread (farms' P10–P90, added)" : "Spread (P10–P90)";
  const schedule = of((farm) => entry(scheduled, farm.id));
  return [
    { name: "Band", type: "band", color: BLUE, ...limitsOf(farms, shown, limits) },
    { name: spreadName, type: "range", color: GREY, ...spread },
    { name: "Schedule", color: GREEN, width: 3, values: schedule },
    { name: "Forecast", color: INK, dash: "dot", values: of((farm) => farm.forecast_mw) },
    { name: "Actual", type: "points", color: RED, values: of((farm) => farm.actual_mw) },
  ].filter((series) => series.values ?? series.low);
}
