"""Small cases as plain data: hand-sized ones, and seeded random ones."""

import copy
import random

import windband
from windband.case.parsing import parse


def unit(name, bus, least, most, price=20.0, ramp=None, **more):
    curve = [{"mw": mw, "cost_per_h": price * mw} for mw in dict.fromkeys((least, most))]
    ramps = {"ramp_up_mw_per_h": ramp, "ramp_down_mw_per_h": ramp}
    return (
        {"id": name, "bus": bus, "min_mw": least, "max_mw": most, "cost_curve": curve}
        | ramps
        | more
    )


def line(start, end, limit=None, reactance=0.1, **more):
    ends = {"id": f"{start}-{end}", "from_bus": start, "to_bus": end}
    return ends | {"reactance_pu": reactance, "limit_mw": limit} | more


def battery(name, bus, power, energy, efficiency=1.0):
    sizes = {"charge_mw": power, "discharge_mw": power, "capacity_mwh": energy}
    losses = {"charge_efficiency": efficiency, "discharge_efficiency": efficiency}
    return {"id": name, "bus": bus} | sizes | losses


def case(units, load, wind=(), all_on=True, step_minutes=60, **grid):
    """`wind` lists (farm, bus, capacity, forecast, spread). Buses are those that are named."""
    farms = [{"id": farm, "bus": bus, "capacity_mw": most} for farm, bus, most, *_ in wind]
    grid |= {"thermal_units": units, "wind_farms": farms}
    places = ("bus", "from_bus", "to_bus")
    buses = {
        item[key] for items in grid.values() for item in items for key in places if key in item
    }
    periods = len(next(iter(load.values())))
    data = {
        "grid": {"buses": [{"id": bus} for bus in sorted(buses | set(load))], **grid},
        "forecast": {
            "start": "2026-01-15T00:00:00Z",
            "step_minutes": step_minutes,
            "load_mw": load,
            "wind": {
                farm: {"mw": mw, "error": {"kind": "normal", "std_mw": [spread] * periods}}
                for farm, _, _, mw, spread in wind
            },
        },
    }
    if all_on:
        data["plan"] = {"commitment": {item["id"]: [1] * periods for item in units}}
    return data


def headroom():
    """One unit of 50 to 150 MW under a load of 200 MW leaves 50 to 150 MW for the wind."""
    return case([unit("G", "1", 50, 150)], {"1": [200]}, [("W", "1", 200, [100], 20)])


def foresight(efficiency=1.0):
    """A slow unit, a quick one and a battery, where knowing the day ahead would pay."""
    units = [unit("SLOW", "1", 20, 200, ramp=15), unit("QUICK", "1", 0, 40, 60, ramp=40)]
    wind = [("W", "1", 160, [70, 65, 60, 70, 75], 14)]
    stores = [battery("S", "1", 15, 30, efficiency)]
    return case(units, {"1": [160, 165, 170, 165, 160]}, wind, storage_units=stores)


def triangle(**direct):
    """A farm at bus 1 sends two thirds of its power to the load at bus 3 over the line 1-3."""
    lines = [line("1", "2"), line("2", "3"), line("1", "3", **direct)]
    wind = [("W", "1", 200, [60], 30)]
    return case([unit("G", "3", 0, 200)], {"3": [200]}, wind, lines=lines)


def changed(data, **parts):
    """A copy with each dictionary merged into its part."""
    data = copy.deepcopy(data)
    return data | {part: data.get(part, {}) | change for part, change in parts.items()}


def read(data):
    return parse(windband.Case, data)


def assess(data, **method):
    return windband.assess(read(changed(data, method=method)))


def random_case(seed, efficiency=1.0):
    """A servable day on a triangle, with few enough corners to list every path."""
    rng = random.Random(seed)
    while True:
        data = _draw(rng, efficiency)
        try:
            windband.plan(read(data))
        except windband.UnservableError:
            continue
        return data


def _draw(rng, efficiency):
    def bus():
        return rng.choice("123")

    farms = rng.choice((1, 2))
    periods = 4 if farms == 1 else 3

    def series(low, high):
        return [round(rng.uniform(low, high), 1) for _ in range(periods)]

    units = [
        unit("SLOW", bus(), 20, 160, ramp=rng.uniform(10, 30)),
        unit("QUICK", bus(), 5, rng.uniform(25, 50), 50, ramp=rng.uniform(20, 50)),
    ]
    lines = [
        line(*ends, rng.uniform(45, 90), rng.uniform(0.05, 0.2), emergency_limit_mw=130)
        for ends in ("12", "23", "13")
    ]
    lines[0]["phase_shift_deg"] = rng.choice((0, 0.5))
    wind = [(f"W{n}", bus(), 120, series(40 / farms, 80 / farms), 12) for n in range(farms)]
    data = case(
        units,
        {"2": series(50, 70), "3": series(80, 100)},
        wind,
        step_minutes=rng.choice((30, 60)),
        lines=lines,
        storage_units=[battery("S", bus(), rng.uniform(5, 20), rng.uniform(10, 30), efficiency)],
    )
    _add_extras(rng, data, periods)
    return data


def _add_extras(rng, data, periods):
    grid, forecast = data["grid"], data["forecast"]
    if rng.random() < 0.4:
        data["plan"]["commitment"]["QUICK"][rng.choice((0, -1))] = 0
    if rng.random() < 0.4:
        state = {"on": True, "hours": 5, "mw": rng.uniform(70, 100)}
        forecast["initial_state"] = {"thermal_units": {"SLOW": state}}
    if rng.random() < 0.3:
        grid["links"] = [{"id": "DC", "from_bus": "1", "to_bus": "3", "limit_mw": 10}]
    if rng.random() < 0.3:
        grid["hydro_units"] = [
            {"id": "H", "bus": "1", "min_mw": 0, "max_mw": 15, "water_m3_per_mwh": 100}
        ]
        forecast["water_budget_m3"] = {"H": 1500}
    if rng.random() < 0.3:
        grid["profiled_units"] = [{"id": "PV", "bus": "2"}]
        forecast["profiles"] = {"PV": {"max_mw": [8] * periods}}
    if rng.random() < 0.3:
        data["security"] = {"line_outages": "all"}
    data["method"] = {"contain_schedule": rng.random() < 0.5}
