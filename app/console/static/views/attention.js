// The hours that need attention: the fewest periods that hold half of the risk, and any in which
// the forecast or the actual wind lies outside the band.

import { h } from "../lib/dom.js";
import { count, listed, percent } from "../lib/format.js";
import { note } from "../lib/parts.js";
import { added, greatest, indices, runs, sum } from "../lib/series.js";

const NEGLIGIBLE_RISK = 0.005;
const OUTSIDE_MW = 0.05;
const MOST_RUNS = 3;
const DANGERS = {
  curtailment: { chance: "chance_above", words: "may have to be curtailed" },
  shedding: { chance: "chance_below", words: "may fall below its band" },
};

export function riskByPeriod({ result, timeline }, part) {
  const farms = Object.values(result.risk.by_farm);
  const parts = part ? [part] : Object.keys(DANGERS);
  return added(
    farms.flatMap((farm) => parts.map((name) => farm[name])),
    timeline.length,
  );
}

/** The farm (by position), period and part of the risk that weigh most among these periods. */
export function worstSpot({ result, farms }, periods) {
  const spots = periods.flatMap((period) =>
    indices(farms.length).flatMap((farm) =>
      Object.keys(DANGERS).map((part) => ({ farm, period, part })),
    ),
  );
  return greatest(spots, (at) => result.risk.by_farm[farms[at.farm].id][at.part][at.period]);
}

/** `onPick(farm, period)` is called when the user asks why. */
export function attention(view, onPick) {
  const risk = riskByPeriod(view);
  const share = ([first, last]) => sum(risk.slice(first, last + 1)) / sum(risk);
  const ranked = runs(halfOfTheRisk(risk)).sort((a, b) => share(b) - share(a));
  const forecast = view.verdict?.now ? "The measured or forecast wind lies" : "The forecast lies";
  const items = [
    ...ranked.slice(0, MOST_RUNS).map((run) => riskItem(view, run, share(run), onPick)),
    outsideItem(view, forecast, "forecast_mw"),
    outsideItem(view, "The actual wind was", "actual_mw"),
  ].filter(Boolean);
  const rest = ranked.slice(MOST_RUNS);
  const restSpans = listed(rest.map((run) => view.timeline.span(...run)));
  return h(
    "div",
    { class: "attention" },
    h("h3", {}, "Hours that need attention"),
    items.length > 0 ? h("ul", {}, items) : h("p", {}, "None: the band leaves almost no risk."),
    rest.length > 0 && note(`Next come ${restSpans}.`),
  );
}

function halfOfTheRisk(risk) {
  const total = sum(risk);
  if (total < NEGLIGIBLE_RISK) return [];
  const chosen = [];
  let held = 0;
  for (const period of indices(risk.length).sort((a, b) => risk[b] - risk[a])) {
    // Periods as risky as the last one chosen deserve the same attention.
    if (held >= total / 2 && risk[period] < 0.999 * risk[chosen.at(-1)]) break;
    chosen.push(period);
    held += risk[period];
  }
  return chosen.sort((a, b) => a - b);
}

function riskItem(view, [first, last], share, onPick) {
  const { farm, period, part } = worstSpot(view, indices(last + 1).slice(first));
  const { chance, words } = DANGERS[part];
  const worst = view.farms[farm];
  const span = view.timeline.span(first, last);
  const why = { type: "button", class: "link", "aria-label": `Why, in ${span}?` };
  return h(
    "li",
    {},
    h("strong", {}, span),
    ` holds ${percent(share)} of the risk. `,
    `Worst: ${worst.id} ${words} (chance ${percent(worst[chance][period])}). `,
    h("button", { ...why, onclick: () => onPick(farm, period) }, "Why?"),
  );
}

function outsideItem({ result, farms, timeline }, subject, field) {
  const isOutside = (farm, t) => {
    const { lower_mw: lower, upper_mw: upper } = result.limits[farm.id];
    return farm[field][t] < lower[t] - OUTSIDE_MW || farm[field][t] > upper[t] + OUTSIDE_MW;
  };
  const known = farms.filter((farm) => farm[field]);
  const periods = indices(timeline.length).filter((t) => known.some((farm) => isOutside(farm, t)));
  if (periods.length === 0) return null;
  const names = known.filter((farm) => periods.some((t) => isOutside(farm, t))).map(({ id }) => id);
  const when = `${count(periods.length, "period")} (${timeline.spans(periods)})`;
  return h("li", {}, `${subject} outside the band in ${when}, at ${listed(names)}.`);
}
