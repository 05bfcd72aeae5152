// Two or more jobs on the same charts.

import { heatmap } from "../charts/heatmap.js";
import { ORANGE, styleOf } from "../charts/palette.js";
import { timeChart } from "../charts/time-chart.js";
import { aligned } from "../lib/alignment.js";
import { jobView } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { amount, moment, percent } from "../lib/format.js";
import { card, note, table } from "../lib/parts.js";
import { added, entry } from "../lib/series.js";
import { timelineOf } from "../lib/timeline.js";
import { RISK_AXIS } from "../views/assessment.js";
import { riskByPeriod } from "../views/attention.js";
import { WIND_AXIS } from "../views/band.js";
import { OFF, ON } from "../views/operation.js";
import { overlayCard } from "../views/overlay.js";
import { GUARANTEES } from "../views/study.js";

export async function comparePage({ query, show }) {
  const ids = [...new Set((query.get("jobs") ?? "").split(",").filter(Boolean))];
  const views = await Promise.all(ids.map(jobView));
  const title = h("h1", {}, "Compare");
  if (views.length < 2 || !views.every(({ result }) => result?.limits ?? result?.plan)) {
    const help = [
      "Tick two or more finished assessments or plans among the ",
      h("a", { href: "#/jobs" }, "jobs"),
      ".",
    ];
    return show("Compare", title, card("Nothing to compare", h("p", {}, help)));
  }
  const { timeline, aligners, isShifted } = aligned(views);
  const jobs = views.map((view, index) => ({
    ...view,
    index,
    name: `${index + 1}. ${shortName(view)}`,
    timeline: timelineOf(view),
    align: aligners[index],
  }));
  const bands = jobs
    .filter(({ result }) => result.limits)
    .map((job) => ({ ...job, limits: job.result.limits }));
  const content = h(
    "div",
    { class: "stack" },
    isShifted &&
      h(
        "p",
        { class: "notice warn" },
        "The days differ, so they are drawn by time of day, on the first job's clock.",
      ),
    figuresCard(jobs),
    overlayCard(timeline, bands),
    h(
      "div",
      { class: "pair" },
      lineCards(timeline, jobs),
      jobs.slice(1).map((job) => switchesCard(timeline, jobs[0], job)),
    ),
  );
  show("Compare", title, content);
}

function shortName({ job, result }) {
  const name = job.label ?? (job.kind === "plan" ? "plan" : job.method);
  return result.tradeoff ? `${name}, for cost and risk` : name;
}

function figuresCard(jobs) {
  const guarantee = ({ verdict, result }) =>
    verdict?.headline ?? GUARANTEES[result.guarantee] ?? "No band";
  const both = ({ cost, risk }) => (risk === undefined ? null : cost + risk);
  const rows = [
    ["Grid", (job) => job.grid_name ?? "unnamed"],
    ["Delivery", (job) => job.timeline.days],
    ["Submitted", ({ job }) => moment(job.created_at)],
    [
      "Plan chosen for",
      ({ result }) => (result.tradeoff ? "Cost and risk" : result.plan ? "Cost, or given" : "–"),
    ],
    ["Guarantee", guarantee],
    ["Risk", ({ job }) => amount(job.summary.risk)],
    ["Plan cost", ({ job }) => amount(job.summary.cost)],
    ["Cost plus risk", ({ job }) => amount(both(job.summary))],
    [
      "Gap",
      ({ job, result: { objective, reissue } }) =>
        percent(reissue ? null : objective ? objective.gap : job.summary.gap),
    ],
  ].map(([name, read]) => [name, ...jobs.map(read)]);
  const links = jobs.map(({ job, name }) => h("a", { href: `#/jobs/${job.id}` }, name));
  return card("The jobs", table("The jobs", ["Job", ...links], rows));
}

function lineCards(timeline, jobs) {
  const total = (job, series) => added(series, job.timeline.length);
  const perHour = (job) => riskByPeriod(job).map((risk) => risk / job.timeline.hours);
  const charts = [
    [
      "Risk by hour",
      RISK_AXIS.replace(")", " per hour)"),
      (job) => job.result.risk && perHour(job),
    ],
    [
      "Forecast wind",
      WIND_AXIS,
      (job) =>
        total(
          job,
          job.farms.map((farm) => farm.forecast_mw),
        ),
    ],
    [
      "Units running",
      "Units",
      (job) => job.result.plan && total(job, Object.values(job.result.plan.commitment)),
    ],
  ];
  return charts.map(([label, unit, read]) => {
    const series = jobs.flatMap((job) => {
      const values = read(job);
      return values ? [{ name: job.name, ...styleOf(job.index), values: job.align(values) }] : [];
    });
    return series.length > 0 && card(label, timeChart({ label, timeline, unit, series }));
  });
}

/** The units that two plans run differently. */
function switchesCard(timeline, first, other) {
  const [before, after] = [first, other].map(({ result }) => result.plan?.commitment);
  const shared = Object.keys(before ?? {}).filter((unit) => entry(after, unit));
  if (shared.length === 0) return null;
  const states = [
    { ...OFF, name: "Off in both" },
    { color: ORANGE, name: `On only in ${first.name}` },
    { ...ON, name: `On only in ${other.name}` },
    { color: "#b9c2cb", name: "On in both" },
  ];
  const stateOf = (was, is) => (was === null || is === null ? null : was + 2 * is);
  const rows = shared
    .map((unit) => {
      const theirs = other.align(after[unit]);
      return [unit, first.align(before[unit]).map((was, t) => stateOf(was, theirs[t]))];
    })
    .filter(([, values]) => values.includes(1) || values.includes(2));
  const label = `Commitment: ${first.name} against ${other.name}`;
  const describe = (state) => states[state]?.name ?? "–";
  return card(
    label,
    rows.length > 0
      ? heatmap({ label, timeline, noun: "Unit", rows, states, describe })
      : note("Both run the same units."),
  );
}
