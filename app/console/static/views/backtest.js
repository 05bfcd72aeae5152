// Day after day: the risk that was stated against the risk that came true.

import { INK, RED } from "../charts/palette.js";
import { timeChart } from "../charts/time-chart.js";
import { fill, h } from "../lib/dom.js";
import { amount, count, percent, sentence } from "../lib/format.js";
import { card, choice, table, verdict } from "../lib/parts.js";
import { greatest } from "../lib/series.js";
import { dayline, timelineOf } from "../lib/timeline.js";
import { RISK_AXIS } from "./assessment.js";
import { bandSeries, WIND_AXIS } from "./band.js";
import { farmChoice, firstShown } from "./farms.js";
import { liveWords, outcomeFigures, outcomeVerdict, remediesCard } from "./outcome.js";

export function backtestView(view) {
  const { result } = view;
  if (result.days_run === 0) return [verdict("bad", "No day could be run"), daysCard(result)];
  const timeline = dayline(
    result.days.map(({ day }) => day),
    view.time_zone ?? view.timeline.zone,
  );
  const daily = (name) => result.days.map(({ outcome }) => outcome?.[name] ?? null);
  const risks = [
    { name: "Realised", type: "bar", color: RED, values: daily("realised_risk") },
    { name: "Stated", color: INK, values: daily("stated_risk") },
  ];
  const label = "Stated and realised risk";
  return [
    outcomeVerdict(result.total, summary(result), liveWords(result)),
    outcomeFigures(result.total, () => `over ${count(result.days_run, "day")}`),
    h(
      "div",
      { class: "pair" },
      card(label, timeChart({ label, timeline, unit: RISK_AXIS, series: risks })),
      remediesCard("Remedies needed", timeline, "Energy (MWh)", (name) => daily(`${name}_mwh`)),
    ),
    view.farms.length > 0 && oneDayCard(view),
    daysCard(result),
  ];
}

function summary({ days, days_run: run, realised_risk_interval: interval }) {
  const ran = `${run} of ${count(days.length, "day")} ran.`;
  if (!interval) return ran;
  const range = `${amount(interval.low)} to ${amount(interval.high)}`;
  return `${ran} The realised risk has a 95% interval of ${range}.`;
}

function oneDayCard(view) {
  const days = view.result.days.filter(({ outcome }) => outcome);
  let day = greatest(days, ({ outcome }) => outcome.realised_risk);
  let shown = firstShown(view.farms);
  const place = h("div");

  function draw() {
    const farms = view.farms.map(({ id }) => ({
      id,
      forecast_mw: day.forecast_mw[id],
      actual_mw: day.actual_mw[id],
    }));
    const timeline = timelineOf({ ...view, period_starts: day.period_starts });
    const series = bandSeries(farms, shown, day.limits);
    fill(place, timeChart({ label: `The band on ${day.day}`, timeline, unit: WIND_AXIS, series }));
  }

  function pickDay(index) {
    day = days[index];
    draw();
  }

  function pickFarm(farm) {
    shown = farm;
    draw();
  }

  draw();
  const dates = choice(
    "Day",
    days.map((own, index) => [index, own.day]),
    pickDay,
    days.indexOf(day),
  );
  return card(
    "One day",
    h("div", { class: "row" }, dates, farmChoice(view.farms, pickFarm)),
    place,
  );
}

function daysCard({ days }) {
  const columns = [
    ["Stated risk", (outcome) => amount(outcome.stated_risk)],
    ["Realised risk", (outcome) => amount(outcome.realised_risk)],
    ["Curtailed (MWh)", (outcome) => amount(outcome.curtailed_mwh)],
    ["Shed (MWh)", (outcome) => amount(outcome.shed_mwh)],
    ["Inside the band", (outcome) => percent(outcome.inside_band_share)],
    ["Failures", (outcome) => amount(outcome.failures_inside_band)],
    ["Cost", (outcome) => amount(outcome.cost.total)],
  ];
  const rows = days.map(({ day, outcome }) => [
    day,
    ...columns.map(([, read]) => (outcome ? read(outcome) : "–")),
  ]);
  const skipped = days
    .filter(({ error }) => error)
    .map(({ day, error }) => h("li", {}, `${day} was passed over. ${sentence(error)}`));
  return card(
    "Every day",
    table("Every day", ["Day", ...columns.map(([name]) => name)], rows),
    skipped.length > 0 && h("ul", {}, skipped),
  );
}
