"""The papers' problems with every corner written out, from plain data and SciPy alone."""

import itertools
import math
from collections import defaultdict

import numpy as np
from scipy.optimize import linprog


class Lp:
    """A linear form is a dictionary of coefficients by variable; the key None is its constant."""

    def __init__(self):
        self.bounds, self.rows = [], []

    def new(self, low=None, high=None):
        self.bounds.append((low, high))
        return {len(self.bounds) - 1: 1.0}

    def within(self, low, form, high):
        for sign, limit in ((1, high), (-1, -low)):
            if math.isfinite(limit):
                self.rows.append(mix((sign, form), (-1, limit)))

    def minimum(self, form):
        """None if there is no solution."""
        matrix = np.zeros((len(self.rows) + 1, len(self.bounds) + 1))
        for row, own in zip(matrix, [form, *self.rows], strict=True):
            for column, weight in own.items():
                row[-1 if column is None else column] = weight
        found = linprog(matrix[0, :-1], matrix[1:, :-1], -matrix[1:, -1], bounds=self.bounds)
        return found.fun + matrix[0, -1] if found.status == 0 else None


def mix(*parts):
    total = defaultdict(float)
    for weight, form in parts:
        for column, value in (form if isinstance(form, dict) else {None: form}).items():
            total[column] += weight * value
    return total


def add(forms):
    return mix(*((1, form) for form in forms))


def commitments(case):
    units, periods = case["grid"]["thermal_units"], len(case["forecast"]["load_mw"]["1"])
    free = list(itertools.product((0, 1), repeat=periods))
    for rows in itertools.product(*(free[-1:] if u.get("must_run") else free for u in units)):
        yield {u["id"]: list(row) for u, row in zip(units, rows, strict=True)}


def hold_range(lp, unit, on, period, output):
    """Hourly periods with no initial state, as the case format defines them."""
    high = unit["max_mw"]
    if period and not on[period - 1]:
        high = min(high, unit.get("startup_limit_mw", max(unit["min_mw"], ramps(unit)[1])))
    if period + 1 < len(on) and not on[period + 1]:
        high = min(high, unit.get("shutdown_limit_mw", max(unit["min_mw"], -ramps(unit)[0])))
    lp.within(unit["min_mw"] * on[period], output, high * on[period])


def ramps(unit):
    return -unit["ramp_down_mw_per_h"], unit["ramp_up_mw_per_h"]


def hold_ramp(lp, unit, before, now):
    lp.within(ramps(unit)[0], mix((1, now), (-1, before)), ramps(unit)[1])


def hold_network(lp, case, injections):
    """`injections` are (bus, form). An outage is solved as a network without that line."""
    lp.within(0, add(form for _, form in injections), 0)
    lines, buses = case["grid"].get("lines", []), [bus["id"] for bus in case["grid"]["buses"]]
    for lost in [None, *(lines if "security" in case else ())] if lines else ():
        kept = [line for line in lines if line is not lost]
        ends = np.array([[(b == x["from_bus"]) - (b == x["to_bus"]) for b in buses] for x in kept])
        weighted = ends / np.array([[line["reactance_pu"]] for line in kept])
        for line, row in zip(kept, weighted @ np.linalg.pinv(ends.T @ weighted), strict=True):
            limit = line["emergency_limit_mw" if lost else "limit_mw"]
            lp.within(-limit, mix(*((row[buses.index(b)], form) for b, form in injections)), limit)


def best_envelope(case, plan, half_mw=None):
    """(10) to (20) of Tian and others, with a re-dispatch for every corner of the day.

    Given the half-widths [farm, period], it scores that envelope: None if it is unsafe.
    """
    lp, farms = Lp(), case["grid"]["wind_farms"]
    centre = np.array([plan.wind_mw[farm["id"]] for farm in farms])
    half = {at: lp.new(0, min(mw, 100 - mw)) for at, mw in np.ndenumerate(centre)}
    half = half if half_mw is None else dict(np.ndenumerate(half_mw))
    worst = lp.new(0)
    for signs in itertools.product((-1, 1), repeat=centre.size):
        pairs = zip(half, signs, strict=True)
        wind = {at: mix((1, centre[at]), (sign, half[at])) for at, sign in pairs}
        lp.within(0, mix((1, worst), (-1, _redispatch(lp, case, plan, wind))), math.inf)
    return lp.minimum(mix((1, worst), (-2, add(half.values()))))


def _redispatch(lp, case, plan, wind):
    grid, options, loads = case["grid"], case["method"], case["forecast"]["load_mw"]["1"]
    injections = [[("1", -load)] for load in loads]
    for unit in grid["thermal_units"] + grid.get("hydro_units", []):
        on = plan.commitment.get(unit["id"], [1] * len(loads))
        down, up = np.array(ramps(unit)) * options.get("response_minutes", 10) / 60
        outputs = [lp.new(mw + down, mw + up) for mw in plan.dispatch_mw[unit["id"]]]
        for period, output in enumerate(outputs):
            hold_range(lp, unit, on, period, output)
            injections[period].append((unit["bus"], output))
            if period and on[period] and on[period - 1]:
                hold_ramp(lp, unit, outputs[period - 1], output)
        if "water_m3_per_mwh" in unit:
            water = case["forecast"]["water_budget_m3"][unit["id"]]
            lp.within(0, add(outputs), water / unit["water_m3_per_mwh"])
    for store in grid.get("storage_units", []):  # Lossless.
        outputs = [lp.new(-store["charge_mw"], store["discharge_mw"]) for _ in loads]
        for period, output in enumerate(outputs):
            injections[period].append((store["bus"], output))
            room = store["capacity_mwh"] / 2
            lp.within(-room, add(outputs[: period + 1]), room)
    spills, sheds = [lp.new(0) for _ in wind], [lp.new(0, load) for load in loads]
    for ((farm, period), blowing), spill in zip(wind.items(), spills, strict=True):
        taken = mix((1, blowing), (-1, spill))
        lp.within(0, taken, math.inf)
        injections[period].append((grid["wind_farms"][farm]["bus"], taken))
    for own, shed in zip(injections, sheds, strict=True):
        hold_network(lp, case, [*own, ("1", shed)])
    lp.within(0, mix((options["spill_ratio"], add(wind.values())), (-1, add(spills))), math.inf)
    lp.within(0, add(sheds), options["shed_ratio"] * sum(loads))
    return add(spills + sheds)


def follows(case, commitment, lower, upper, changes, cost_cap=math.inf, slack=0.0):
    """Whether some rule (2) of Pourahmadi and others follows one farm over two periods."""
    lp, units, loads = Lp(), case["grid"]["thermal_units"], case["forecast"]["load_mw"]["1"]
    bases = [[lp.new() for _ in loads] for _ in units]
    factors = [[lp.new(0, 1) for _ in loads] for _ in units]
    on = np.array([commitment[unit["id"]] for unit in units])
    prices = np.array([u["cost_curve"][-1]["cost_per_h"] / u["max_mw"] for u in units])
    if case["method"].get("participation") == "merit":
        factors = (on / prices[:, None]) / (on / prices[:, None]).sum(axis=0)
    starts = sum(u.get("startup_cost", 0) * (b > a) for u, (a, b) in zip(units, on, strict=True))
    for path in _vertices(np.add(lower, slack), np.subtract(upper, slack), changes):
        injections = [[("1", -load), (case["grid"]["wind_farms"][0]["bus"], mw)]
                      for load, mw in zip(loads, path, strict=True)]  # fmt: skip
        costs = [starts]
        for k, unit in enumerate(units):
            outputs = [mix((1, bases[k][t]), (-path[t], factors[k][t])) for t in (0, 1)]
            for t, output in enumerate(outputs):
                hold_range(lp, unit, on[k], t, output)
                injections[t].append((unit["bus"], output))
                (x0, y0), (x1, y1) = ((p["mw"], p["cost_per_h"]) for p in unit["cost_curve"])
                slope = (y1 - y0) / (x1 - x0)
                costs.append(mix((slope, output), (on[k, t], y0 - slope * x0)))
            if on[k].all():
                hold_ramp(lp, unit, *outputs)
        for own in injections:
            hold_network(lp, case, own)
        lp.within(-math.inf, add(costs), cost_cap)
    return lp.minimum({}) is not None


def _vertices(lower, upper, changes):
    """Of the box, cut by the limits on the change once these admit both of its edges."""
    edges = (lower[1] - lower[0], upper[1] - upper[0])
    least, most = min(changes[0], *edges), max(changes[1], *edges)
    points = list(itertools.product(*zip(lower, upper, strict=True)))
    for change, (first, second) in itertools.product((least, most), (lower, upper)):
        points += [(first, first + change), (second - change, second)]
    return {
        (round(a, 9), round(b, 9))
        for a, b in points
        if least - 1e-9 <= b - a <= most + 1e-9
        and np.all((np.array((a, b)) >= lower - 1e-9) & (np.array((a, b)) <= upper + 1e-9))
    }
