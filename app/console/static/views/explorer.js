// The band of one farm or of all, beside the reasons for its limits in one period.

import { timeChart } from "../charts/time-chart.js";
import { fill, h } from "../lib/dom.js";
import { card, choice, note } from "../lib/parts.js";
import { indices } from "../lib/series.js";
import { worstSpot } from "./attention.js";
import { bandSeries, scheduleOf, WIND_AXIS } from "./band.js";
import { farmChoice, firstShown, TOTAL } from "./farms.js";
import { reasons } from "./reasons.js";

/** The element's `reveal(farm, period)` selects a limit and brings it into view. */
export function bandExplorer(view, onPeriod) {
  const { farms, result, timeline } = view;
  const periods = indices(timeline.length);
  const seriesOf = (farm) => bandSeries(farms, farm, result.limits, scheduleOf(result));
  let shown = firstShown(farms);
  let period = worstSpot(view, periods).period;

  const chart = timeChart({
    label: "The band over the day",
    timeline,
    unit: WIND_AXIS,
    height: 380,
    series: seriesOf(shown),
    onPick: (picked) => select(shown, picked),
  });
  const farmList = farmChoice(farms, (farm) => select(farm, period));
  const spans = periods.map((t) => [t, timeline.span(t)]);
  const periodList = choice("Period", spans, (picked) => select(shown, Number(picked)));
  const totalNote = note("A total is for orientation: each farm must stay inside its own band.");
  const answer = h("div", { "aria-live": "polite" });
  const band = card("The band", h("div", { class: "row" }, farmList, periodList), chart, totalNote);
  const whole = h("div", { class: "explorer" }, band, card("Why is this limit here?", answer));

  function select(farm, picked) {
    chart.update({ marked: picked, ...(farm !== shown && { series: seriesOf(farm) }) });
    [shown, period] = [farm, picked];
    [farmList.select.value, periodList.select.value] = [shown, period];
    onPeriod(period);
    totalNote.hidden = shown !== TOTAL;
    const explained = farms[shown === TOTAL ? worstSpot(view, [period]).farm : shown];
    fill(
      answer,
      h("h3", {}, `${explained.id}, ${timeline.span(period)}`),
      shown === TOTAL && note("The farm with the most risk in this period."),
      reasons(view, explained, period),
    );
  }

  function reveal(farm, picked) {
    select(farm, picked);
    periodList.select.focus({ preventScroll: true });
    whole.scrollIntoView();
  }

  select(shown, period);
  return Object.assign(whole, { reveal });
}
