// Several bands on one chart.

import { styleOf } from "../charts/palette.js";
import { timeChart } from "../charts/time-chart.js";
import { card } from "../lib/parts.js";
import { limitsOf, WIND_AXIS } from "./band.js";
import { farmChoice, firstShown } from "./farms.js";

/**
 * Each of `bands` has a name, `limits` by farm, and the `index` that gives it its style. One whose
 * periods are not the timeline's has `align`, which moves a series onto them.
 */
export function overlayCard(timeline, bands) {
  const ids = new Set(bands.flatMap(({ limits }) => Object.keys(limits)));
  const farms = [...ids].map((id) => ({ id }));
  if (farms.length === 0) return null;

  function seriesOf(shown) {
    return bands.flatMap(({ name, limits, index, align = (values) => values }) => {
      const own = shown in farms ? farms : Object.keys(limits).map((id) => ({ id }));
      const { low, high } = limitsOf(own, shown, limits);
      const style = { type: "band", opacity: 0.05, ...styleOf(index) };
      return low ? [{ name, ...style, low: align(low), high: align(high) }] : [];
    });
  }

  const series = seriesOf(firstShown(farms));
  const chart = timeChart({ label: "The bands", timeline, unit: WIND_AXIS, height: 360, series });
  const list = farmChoice(farms, (shown) => chart.update({ series: seriesOf(shown) }));
  return card("The bands", list, chart);
}
