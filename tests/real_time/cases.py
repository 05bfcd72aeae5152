"""Small real-time cases, as plain data."""

import numpy as np

import windband
from windband.case.parsing import parse


def thermal(name, price, bus="1", low=0.0, high=200.0, ramp=None, **more):
    curve = [{"mw": mw, "cost_per_h": price * mw} for mw in (low, high)]
    ramps = {"ramp_up_mw_per_h": ramp, "ramp_down_mw_per_h": ramp}
    return (
        {"id": name, "bus": bus, "min_mw": low, "max_mw": high, "cost_curve": curve} | ramps | more
    )


def battery(name="S", bus="1", mw=20.0, mwh=10.0, efficiency=0.9):
    losses = {"charge_efficiency": efficiency, "discharge_efficiency": efficiency}
    return {
        "id": name,
        "bus": bus,
        "charge_mw": mw,
        "discharge_mw": mw,
        "capacity_mwh": mwh,
    } | losses


def hydro(name="H", bus="1", high=60.0, **more):
    return {
        "id": name,
        "bus": bus,
        "min_mw": 0.0,
        "max_mw": high,
        "water_m3_per_mwh": 1000.0,
    } | more


def normal(mw, std, periods):
    return {"mw": [mw] * periods, "error": {"kind": "normal", "std_mw": [std] * periods}}


def one_bus(units, load=200.0, wind=80.0, std=10.0, periods=1, minutes=60, grid=None, **method):
    """With the default confidence, errors reach exactly two standard deviations."""
    return {
        "grid": {
            "buses": [{"id": "1"}],
            "thermal_units": units,
            "wind_farms": [{"id": "W", "bus": "1", "capacity_mw": 200.0}],
            **(grid or {}),
        },
        "forecast": {
            "start": "2026-01-15T18:00:00Z",
            "step_minutes": minutes,
            "load_mw": {"1": [load] * periods},
            "wind": {"W": normal(wind, std, periods)},
        },
        "plan": {"commitment": {unit["id"]: [1] * periods for unit in units}},
        "method": {"name": "real_time", "confidence": 0.9544997361036416, **method},
    }


def meshed(seed, periods=3, outages=False, **method):
    """Four buses in a ring with a chord: three thermal units, hydro, a battery and two farms."""
    draw = np.random.default_rng(seed).uniform
    ends = ["12", "23", "34", "41", "13"]
    lines = [
        {"id": f"L{a}{b}", "from_bus": a, "to_bus": b, "reactance_pu": draw(0.05, 0.2)}
        | {"limit_mw": draw(65, 110), "emergency_limit_mw": draw(125, 150)}
        for a, b in ends
    ]
    units = [
        thermal("COAL", 20, "1", 20, 260, draw(120, 300), co2_t_per_mwh=1.0),
        thermal("GAS", 35, "2", 10, 200, draw(150, 400), co2_t_per_mwh=0.4),
        thermal("OIL", 70, "3", 0, 150, 600, co2_t_per_mwh=0.7),
    ]
    units[1] |= {
        "cost_curve": [],
        "quadratic_cost": {"linear_per_mwh": 30, "quadratic_per_mw2h": 0.05},
    }
    grid = {
        "buses": [{"id": bus} for bus in "1234"],
        "lines": lines,
        "hydro_units": [hydro(bus="4", ramp_up_mw_per_h=240, ramp_down_mw_per_h=240)],
        "storage_units": [battery(bus="3", mwh=draw(2, 8))],
        "wind_farms": [{"id": f"W{bus}", "bus": bus, "capacity_mw": 120.0} for bus in "14"],
    }
    case = one_bus(units, periods=periods, minutes=5, grid=grid, confidence=0.997)
    case["forecast"] |= {
        "load_mw": {bus: list(draw(90, 140) + draw(-4, 4, periods)) for bus in "234"},
        "load_std_mw": {bus: list(draw(0.5, 2, periods)) for bus in "23"},
        "wind": {f"W{bus}": normal(draw(40, 90), draw(3, 7), periods) for bus in "14"},
        "water_budget_m3": {"H": draw(20, 50) * 1000 * periods / 12},
    }
    case["method"] |= method
    return case | {"security": {"line_outages": "all" if outages else []}}


def hydro_day(**method):
    """Four hours on one bus, in which ramps, stored energy and water all limit the band."""
    units = [thermal("SLOW", 20, low=20, ramp=15), thermal("QUICK", 60, high=25, ramp=120)]
    grid = {
        "storage_units": [battery(mw=15, mwh=20, efficiency=1)],
        "hydro_units": [hydro(high=20, ramp_up_mw_per_h=120, ramp_down_mw_per_h=120)],
    }
    case = one_bus(units, wind=70, std=18, periods=4, grid=grid)
    running = {"SLOW": 80, "QUICK": 10}
    case["forecast"] |= {
        "load_mw": {"1": [160, 175, 190, 185]},
        "water_budget_m3": {"H": 30_000},
        "initial_state": {
            "thermal_units": {u: {"on": True, "hours": 9, "mw": mw} for u, mw in running.items()},
            "hydro_mw": {"H": 5},
            "storage_mwh": {"S": 10},
        },
    }
    return case | {"method": {"contain_schedule": False, **method}}


def next_hour(day, start="18:00", steps=4, minutes=15, wind=70.0, **measured):
    """A schedule within `hydro_day`, without its grid or plan."""
    forecast = {
        "start": f"2026-01-15T{start}:00Z",
        "step_minutes": minutes,
        "load_mw": {"1": [day["forecast"]["load_mw"]["1"][(int(start[:2]) - 18) % 4]] * steps},
        "load_std_mw": {"1": [0.5] * steps},
        "wind": {"W": normal(wind, 1.5, steps)},
    }
    return {"forecast": day["forecast"] | forecast | measured, "method": {"name": "real_time"}}


def read(data):
    return parse(windband.Case, data)


def solve(data):
    return windband.schedule(read(data))
