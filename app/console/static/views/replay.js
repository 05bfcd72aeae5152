// A band followed through actual or sampled wind.

import { timeChart } from "../charts/time-chart.js";
import { h } from "../lib/dom.js";
import { amount, count, number, titled } from "../lib/format.js";
import { card, jobLink, note, table } from "../lib/parts.js";
import { bandSeries, WIND_AXIS } from "./band.js";
import { farmChoice, firstShown } from "./farms.js";
import { operationCards, POWER_AXIS } from "./operation.js";
import { costCard, liveWords, outcomeFigures, outcomeVerdict, remediesCard } from "./outcome.js";

export function replayView(view) {
  const { result, timeline } = view;
  const isActual = result.seed === null;
  const wind = isActual ? "the actual wind" : count(result.scenarios, "sampled day");
  const interval = (name) => {
    const { low, high } = result.confidence_intervals[name] ?? {};
    return low !== undefined && `mean; 95%: ${amount(low)} to ${amount(high)}`;
  };
  const title = isActual ? "Remedies needed" : "Remedies needed, on average";
  const assessment = jobLink(view, result.job_id, "The assessment's band");
  return [
    outcomeVerdict(result, assessment, ` was replayed on ${wind}.`, liveWords(result)),
    outcomeFigures(result, interval),
    result.failures.length > 0 && failuresCard(view),
    h(
      "div",
      { class: "pair" },
      remediesCard(title, timeline, POWER_AXIS, (name) => result.by_period[`${name}_mw`]),
      costCard("Parts of the cost", result.cost),
    ),
    view.farms.length > 0 && windCard(view, isActual),
    !isActual && note("The next charts are of the costliest sampled day too."),
    h("div", { class: "pair" }, operationCards(view, result.day)),
    result.scenarios > 1 && tailCard(result),
  ];
}

function windCard({ result, farms, timeline }, isActual) {
  const seen = farms.map((farm) => ({ ...farm, actual_mw: result.day.available_mw[farm.id] }));
  const names = { Schedule: "Taken", Actual: isActual ? "Actual" : "Sampled" };
  const seriesOf = (shown) =>
    bandSeries(seen, shown, result.limits, result.day.wind_mw).map((series) => ({
      ...series,
      name: names[series.name] ?? series.name,
    }));
  const label = isActual ? "The wind against the band" : "The wind on the costliest sampled day";
  const chart = timeChart({
    label,
    timeline,
    unit: WIND_AXIS,
    series: seriesOf(firstShown(farms)),
  });
  return card(
    label,
    farmChoice(farms, (shown) => chart.update({ series: seriesOf(shown) })),
    chart,
  );
}

function tailCard({ tail }) {
  const header = ["On one day", "Median", "P95", "P99", "Mean of worst 5%", "Worst"];
  const rows = Object.entries(tail).map(([name, { p50, p95, p99, cvar95, max }]) => [
    titled(name),
    ...[p50, p95, p99, cvar95, max].map(amount),
  ]);
  return card("Bad days", table("Bad days", header, rows));
}

function failuresCard({ result, timeline }) {
  const rows = result.failures.map((failed) => [
    timeline.span(failed.period),
    number(failed.scenario + 1),
    amount(failed.shed_mw),
    amount(failed.curtailed_mw),
  ]);
  const header = [timeline.title, "Day", "Not served (MW)", "Not taken (MW)"];
  return card("The largest failures inside the band", table("Failures", header, rows));
}
