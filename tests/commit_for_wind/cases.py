"""Small cases, as plain data."""

import copy

import numpy as np

import windband
from windband.case.parsing import parse


def unit(name, low, high, price, ramp, bus="1", no_load=0.0, **more):
    curve = [{"mw": mw, "cost_per_h": no_load + price * mw} for mw in (low, high)]
    ramps = {"ramp_up_mw_per_h": ramp, "ramp_down_mw_per_h": ramp}
    return (
        {"id": name, "bus": bus, "min_mw": low, "max_mw": high, "cost_curve": curve} | ramps | more
    )


def day(units, load, winds, spread=8.0, **parts):
    """One bus. `winds` is by farm."""
    error = {"kind": "normal", "std_mw": [spread] * len(load)}
    return {
        "grid": {
            "buses": [{"id": "1"}],
            "thermal_units": units,
            "wind_farms": [{"id": farm, "bus": "1", "capacity_mw": 100} for farm in winds],
        },
        "forecast": {
            "start": "2026-01-15T00:00:00Z",
            "step_minutes": 60,
            "load_mw": {"1": load},
            "wind": {farm: {"mw": mw, "error": error} for farm, mw in winds.items()},
        },
        **parts,
    }


def on_triangle(case, limit_mw, emergency_mw=None):
    """The same with the farms at buses 2 and 3; an emergency rating also asks for N-1."""
    case = copy.deepcopy(case)
    grid = case["grid"]
    grid["buses"] = [{"id": bus} for bus in "123"]
    ratings = {"limit_mw": limit_mw, "emergency_limit_mw": emergency_mw}
    grid["lines"] = [
        {"id": a + b, "from_bus": a, "to_bus": b, "reactance_pu": x} | ratings
        for a, b, x in (("1", "2", 0.1), ("1", "3", 0.15), ("2", "3", 0.1))
    ]
    for farm, bus in zip(grid["wind_farms"], "23", strict=False):
        farm["bus"] = bus
    if emergency_mw is not None:
        case["security"] = {"line_outages": "all"}
    return case


def with_hydro(case, budget_mwh):
    case = copy.deepcopy(case)
    ramps = {"ramp_up_mw_per_h": 30, "ramp_down_mw_per_h": 30}
    hydro = {"id": "H", "bus": "1", "min_mw": 0, "max_mw": 20, "water_m3_per_mwh": 100}
    case["grid"]["hydro_units"] = [hydro | ramps | {"cost_per_mwh": 25}]
    case["forecast"]["water_budget_m3"] = {"H": 100 * budget_mwh}
    return case


def with_battery(case, efficiency):
    case = copy.deepcopy(case)
    sizes = {"charge_mw": 10, "discharge_mw": 10, "capacity_mwh": 12}
    losses = {"charge_efficiency": efficiency, "discharge_efficiency": efficiency}
    case["grid"]["storage_units"] = [{"id": "S", "bus": "1"} | sizes | losses]
    return case


def random_day(seed, periods=2, farms=1):
    """A slow unit that must run, and two dearer ones that may."""
    draw = np.random.default_rng(seed)

    def number(low, high):
        return float(draw.integers(low, high))

    units = [
        unit("A", 20, number(90, 130), 10, number(10, 30), must_run=True),
        unit("B", 5, number(25, 50), 30, number(5, 20), no_load=60.0, startup_cost=number(0, 90)),
        unit("C", 5, number(15, 40), 50, number(5, 20), no_load=number(20, 200), fast_start=True),
    ]
    winds = {f"W{n}": [number(40, 60) / farms for _ in range(periods)] for n in range(farms)}
    net = number(70, 90) + np.cumsum([number(-9, 10) for _ in range(periods)])
    return day(units, (net + np.sum(list(winds.values()), axis=0)).tolist(), winds, 10 / farms)


def three_units(**options):
    """The worked example of Pourahmadi and others (2020), Tables I and II."""
    units = [
        unit("G1", 15, 50, 10, 20, ramp_down_mw_per_h=15),
        unit("G2", 10, 80, 30, 10, startup_cost=50),
        unit("G3", 10, 90, 35, 10, startup_cost=10),
    ]
    for own in units:
        own["startup_limit_mw"] = own["shutdown_limit_mw"] = own["min_mw"]
    prices = {"curtailment_cost": 10, "shedding_cost": 1000}
    method = {"name": "dynamic", "range_fraction": 0.5} | prices | options
    return day(units, [50, 100], {"W": [10, 50]}, method=method)


def changed(case, **parts):
    return case | {name: case.get(name, {}) | part for name, part in parts.items()}


def read(case, **parts):
    return parse(windband.Case, changed(case, **parts))


def assess(case, **parts):
    return windband.assess(read(case, **parts))


def tampered(case, result, path, change):
    """What `verify` says once the value at this path of the result's JSON has been changed."""
    data = holder = result.model_dump(mode="json")
    for step in path[:-1]:
        holder = holder[step]
    holder[path[-1]] = change(holder[path[-1]])
    return " | ".join(windband.verify(read(case), data).violations)
