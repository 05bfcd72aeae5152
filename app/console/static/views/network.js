// Where the band is held: the farms, and the lines and units that bind in one period.

import { legend } from "../charts/legend.js";
import { NETWORK_KEY, networkDiagram } from "../charts/network-diagram.js";
import { fill, h } from "../lib/dom.js";
import { listed, number } from "../lib/format.js";
import { laidOut, nearest, neighboursOf, projected } from "../lib/graph.js";
import { card, choice, note, setOptions } from "../lib/parts.js";
import { indices } from "../lib/series.js";

const MOST_BUSES_WHOLE = 130;
const NEIGHBOURHOOD = 50;
const MOST_LISTED = 8;
const NOT_A_PLACE = ["capacity", "zero", "schedule", "width", "range"];

/** The element's `show(period)` follows the band's chosen period. */
export function networkCard(view) {
  const { network, timeline } = view;
  const grid = indexed(network);
  const isWhole = network.buses.length <= MOST_BUSES_WHOLE;
  const whole = isWhole && part(grid, indices(network.buses.length));
  const diagram = networkDiagram("The network, with the farms and what binds");
  const [list, extent] = [h("div", { class: "binding" }), note()];
  const spans = indices(timeline.length).map((t) => [t, timeline.span(t)]);
  const periodList = choice("Binding in", spans, (picked) => show(Number(picked)));
  const around = choice("Around", [], draw);
  let [held, centres] = [[], []];

  function show(period) {
    periodList.select.value = period;
    held = holders(view, grid, period);
    const farms = network.farms.map(([id, bus]) => ({ words: `Farm ${id}`, buses: [bus] }));
    centres = [...held.filter(({ buses }) => buses.length > 0), ...farms];
    setOptions(
      around.select,
      centres.map(({ words }, place) => [place, words]),
    );
    // A unit at its limit holds farms wherever it stands, so a line says more about where.
    const line = centres.findIndex(({ binding }) => binding?.length > 0);
    around.select.value = Math.max(line, 0);
    fill(list, holderList(held, view.result.reissue));
    draw();
  }

  function draw() {
    const seeds = centres[around.select.value].buses.slice(0, NEIGHBOURHOOD);
    const shown = whole || part(grid, [...nearest(grid.next, seeds, NEIGHBOURHOOD).keys()]);
    const some = `The nearest ${shown.buses.length} of ${number(network.buses.length)} buses. `;
    const how = shown.toScale ? "Drawn from their coordinates." : "A diagram, not a map.";
    fill(extent, !isWhole && some, how);
    diagram.draw(marked(grid, shown, held));
  }

  around.hidden = isWhole;
  const picture = h("div", {}, diagram, legend(NETWORK_KEY), extent);
  const controls = h("div", { class: "row" }, periodList, around);
  const body = h("div", { class: "explorer" }, picture, list);
  return Object.assign(card("Where the band is held", controls, body), { show });
}

function indexed(network) {
  const branches = network.branches.map(([kind, name, from, to]) => ({ kind, name, from, to }));
  const byKey = new Map(branches.map((branch) => [`${branch.kind} ${branch.name}`, branch]));
  const find = (pairs = []) => pairs.map((pair) => byKey.get(pair.join(" "))).filter(Boolean);
  const pairs = branches.map(({ from, to }) => [from, to]);
  return {
    ...network,
    branches,
    find,
    next: neighboursOf(network.buses.length, pairs),
    units: new Map(network.units),
    constraints: new Map(network.constraints),
    contingencies: new Map(network.contingencies),
  };
}

/** What holds any farm's limits in this period, with what is worth most first. */
function holders({ result, farms, timeline }, grid, period) {
  const found = new Map();
  for (const { id } of farms) {
    const { lower, upper } = result.binding[id];
    for (const cause of [...lower[period].causes, ...upper[period].causes]) {
      if (NOT_A_PLACE.includes(cause.kind)) continue;
      const when = cause.period === period ? "" : ` in ${timeline.span(cause.period)}`;
      const words = cause.words + when;
      if (!found.has(words)) found.set(words, located(grid, { ...cause, words }));
      const holder = found.get(words);
      holder.farms.add(id);
      holder.worth = Math.max(holder.worth, cause.relief_worth_per_mw);
    }
  }
  return [...found.values()].sort((a, b) => b.worth - a.worth);
}

function located(grid, { kind, element, source, outage, words }) {
  const isBranch = kind === "line" || kind === "link";
  const terms = source === "constraints" ? grid.constraints.get(element) : [[kind, element]];
  const outages = source === "contingencies" ? grid.contingencies.get(outage) : [["line", outage]];
  const [binding, lost] = [grid.find(terms), outage ? grid.find(outages) : []];
  const unit = !isBranch && grid.units.has(element) && element;
  const ends = [...binding, ...lost].flatMap(({ from, to }) => [from, to]);
  const buses = unit ? [grid.units.get(unit)] : ends;
  return { words, binding, lost, unit, buses, farms: new Set(), worth: 0 };
}

/** These buses, the branches among them, and their places on the page. */
function part(grid, buses) {
  const place = new Map(buses.map((bus, index) => [bus, index]));
  const branches = grid.branches.filter(({ from, to }) => place.has(from) && place.has(to));
  const pairs = branches.map(({ from, to }) => [place.get(from), place.get(to)]);
  const degrees = buses.map((bus) => grid.buses[bus].slice(1));
  const toScale = degrees.every(([east]) => east !== null) && new Set(degrees.map(String)).size > 1;
  const at = toScale ? projected(degrees) : laidOut(neighboursOf(buses.length, pairs));
  return { buses, branches, pairs, at, toScale };
}

function marked(grid, { buses, branches, pairs, at, toScale }, held) {
  const [binding, lost] = ["binding", "lost"].map((key) => new Set(held.flatMap((x) => x[key])));
  const units = [...new Set(held.map(({ unit }) => unit).filter(Boolean))];
  return {
    toScale,
    buses: buses.map((bus, place) => ({
      name: grid.buses[bus][0],
      at: at[place],
      farms: grid.farms.filter(([, own]) => own === bus).map(([id]) => id),
      units: units.filter((unit) => grid.units.get(unit) === bus),
    })),
    branches: branches.map((branch, place) => ({
      name: branch.name,
      from: pairs[place][0],
      to: pairs[place][1],
      state: binding.has(branch) ? "binding" : lost.has(branch) ? "lost" : "plain",
    })),
  };
}

function holderList(held, reissue) {
  const none = reissue ? "This reissue names no line or unit" : "No line or unit holds the band";
  if (held.length === 0) return h("p", {}, `${none} in this period.`);
  const item = ({ words, farms }) => h("li", {}, words, note(`Holds ${listed([...farms])}`));
  const more = held.length - MOST_LISTED;
  return [h("ul", {}, held.slice(0, MOST_LISTED).map(item)), more > 0 && note(`And ${more} more.`)];
}
