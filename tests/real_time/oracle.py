"""The worst cases of a schedule, by listing the corners of its set. It uses no library code."""

from itertools import combinations, product

import numpy as np
from scipy.optimize import LinearConstraint, milp


def line_flows(grid, injections, without=None):
    """{line: flow [n]} from injections [bus, n], by a pseudo-inverse."""
    buses = [bus["id"] for bus in grid["buses"]]
    lines = [line for line in grid.get("lines", []) if line["id"] != without]
    ends = np.array([[(b == x["from_bus"]) - (b == x["to_bus"]) for b in buses] for x in lines])
    weighted = ends / np.array([[line["reactance_pu"]] for line in lines])
    flows = weighted @ np.linalg.pinv(ends.T @ weighted) @ injections
    return {line["id"]: flow for line, flow in zip(lines, flows, strict=True)}


def corners(case, result, t):
    """Every vertex of both halves of the set: wind taken [farm, n], load errors [bus, n]."""
    wind, load = result.error_set.wind, result.error_set.load
    offered = np.array(
        [
            case["forecast"]["wind"][f]["mw"][t] - result.withheld_wind_mw[f][t]
            for f in wind.lower_mw
        ]
    )
    baseline = sum(mw[t] for mw in result.baseline_wind_mw.values())
    farms, size = len(offered), len(offered) + len(load.lower_mw)
    low = np.array([mw[t] for part in (wind, load) for mw in part.lower_mw.values()])
    high = np.array([mw[t] for part in (wind, load) for mw in part.upper_mw.values()])
    is_wind = 1.0 * (np.arange(size) < farms)
    pivot = baseline - offered.sum()
    rows = np.vstack([np.eye(size), is_wind, 1 - is_wind])
    least = np.append(low, [wind.total_lower_mw[t], load.total_lower_mw[t]])
    most = np.append(high, [pivot + result.allowed_total_upper_mw[t], load.total_upper_mw[t]])
    planes = [(row, {a, b}) for row, a, b in zip(rows, least, most, strict=True)]
    planes.append((2 * is_wind - 1, {pivot}))
    found = []
    for chosen in combinations(planes, size):
        normals = np.array([row for row, _ in chosen])
        if abs(np.linalg.det(normals)) > 1e-9:
            found += list(
                np.linalg.solve(normals, np.array([*product(*(v for _, v in chosen))]).T).T
            )
    found = np.array(found)
    values = found @ rows.T
    inside = found[((values >= least - 1e-7) & (values <= most + 1e-7)).all(axis=1)].T
    return offered[:, None] + inside[:farms], inside[farms:]


def dispatches(case, result, t):
    """{unit: output [corner]}, and the injections [bus, corner]."""
    grid, forecast = case["grid"], case["forecast"]
    wind, errors = corners(case, result, t)
    short = errors.sum(0) - wind.sum(0) + sum(mw[t] for mw in result.baseline_wind_mw.values())
    up, down = result.factors.up, result.factors.down
    outputs = {
        unit: result.baseline_mw[unit][t] + short * np.where(short > 0, up[unit][t], down[unit][t])
        for unit in up
    }
    injected = {bus["id"]: 0 * short for bus in grid["buses"]}
    for unit in grid["thermal_units"] + grid["hydro_units"] + grid["storage_units"]:
        injected[unit["bus"]] += outputs[unit["id"]]
    for farm, mw in zip(grid["wind_farms"], wind, strict=True):
        injected[farm["bus"]] += mw
    for bus, mw in forecast["load_mw"].items():
        injected[bus] -= mw[t]
    for bus, mw in zip(result.error_set.load.lower_mw, errors, strict=True):
        injected[bus] -= mw
    return outputs, np.array(list(injected.values()))


def worst_excesses(case, result):
    """For each kind of limit, the most by which any errors in the set pass it."""
    grid, forecast = case["grid"], case["forecast"]
    hours, found, paths = forecast["step_minutes"] / 60, {}, {}

    def note(kind, excess):
        found[kind] = max(found.get(kind, -np.inf), float(np.max(excess)))

    lines = {line["id"]: line for line in grid["lines"]}
    for t in range(len(result.period_starts)):
        outputs, injections = dispatches(case, result, t)
        note("balance", np.abs(injections.sum(axis=0)))
        for lost in [None, *(lines if case["security"]["line_outages"] else ())]:
            kind, rating = ("outage", "emergency_limit_mw") if lost else ("line", "limit_mw")
            for line, flow in line_flows(grid, injections, lost).items():
                note(kind, np.abs(flow) - lines[line][rating])
        for unit, mw in outputs.items():
            paths.setdefault(unit, []).append((mw.min(), mw.max()))
    paths = {unit: np.array(path).T for unit, path in paths.items()}
    for unit in grid["thermal_units"] + grid["hydro_units"]:
        low, high = paths[unit["id"]]
        note("range", [unit["min_mw"] - low, high - unit["max_mw"]])
        note("ramp", high[1:] - low[:-1] - hours * unit["ramp_up_mw_per_h"])
        note("ramp", high[:-1] - low[1:] - hours * unit["ramp_down_mw_per_h"])
    for unit in grid["hydro_units"]:
        budget_mwh = forecast["water_budget_m3"][unit["id"]] / unit["water_m3_per_mwh"]
        note("water", hours * paths[unit["id"]][1].sum() - budget_mwh)
    for unit in grid["storage_units"]:
        mw = paths[unit["id"]]
        note("range", [-unit["charge_mw"] - mw[0], mw[1] - unit["discharge_mw"]])
        drawn = np.where(mw > 0, mw / unit["discharge_efficiency"], mw * unit["charge_efficiency"])
        most, least = unit["capacity_mwh"] / 2 - hours * np.cumsum(drawn, axis=1)
        note("energy", [-least, most - unit["capacity_mwh"]])
    return found


def can_follow(day, limits, first, state, water_m3):
    """Whether one bus, from a state, can follow every later corner of a band with no foresight.

    One linear program over the whole tree of corners. Batteries must be lossless.
    """
    grid, load = day["grid"], day["forecast"]["load_mw"]["1"]
    generators, stores = grid["thermal_units"] + grid["hydro_units"], grid["storage_units"]
    units = [unit["id"] for unit in generators + stores]
    nodes = [path for n in range(1, len(load) - first + 1) for path in product((0, 1), repeat=n)]
    column = {key: place for place, key in enumerate(product(nodes, units))}
    rows, ranges = [], []

    def hold(low, terms, high):
        rows.append(np.zeros(len(column)))
        rows[-1][[column[key] for key in terms]] = list(terms.values())
        ranges.append((low - 1e-5, high + 1e-5))

    before = {unit: own.mw for unit, own in state.thermal_units.items()} | state.hydro_mw
    for node in nodes:
        t = first + len(node) - 1
        net = load[t] - (limits.lower_mw, limits.upper_mw)[node[-1]][t]
        hold(net, {(node, unit): 1 for unit in units}, net)
        so_far = {u: {(node[: n + 1], u): 1 for n in range(len(node))} for u in units}
        for unit in generators:
            name, ramp = unit["id"], unit["ramp_up_mw_per_h"]
            hold(unit["min_mw"], {(node, name): 1}, unit["max_mw"])
            if len(node) > 1:
                hold(-ramp, {(node, name): 1, (node[:-1], name): -1}, ramp)
            elif name in before:
                hold(before[name] - ramp, {(node, name): 1}, before[name] + ramp)
        for unit in grid["hydro_units"]:
            hold(0, so_far[unit["id"]], water_m3[unit["id"]] / unit["water_m3_per_mwh"])
        for unit in stores:
            held = state.storage_mwh[unit["id"]]
            hold(-unit["charge_mw"], {(node, unit["id"]): 1}, unit["discharge_mw"])
            hold(held - unit["capacity_mwh"], so_far[unit["id"]], held)
    constraints = LinearConstraint(np.array(rows), *np.array(ranges).T)
    return milp(np.zeros(len(column)), constraints=constraints, bounds=(-np.inf, np.inf)).success
