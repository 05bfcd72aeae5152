"""Small cases that can be solved by hand, and random ones."""

import numpy as np

import windband
from windband import ReplayOptions


def unit(name, low, high, price, ramp=None, bus="1", **more):
    curve = [{"mw": mw, "cost_per_h": price * mw} for mw in sorted({low, high})]
    ramps = {"ramp_up_mw_per_h": ramp, "ramp_down_mw_per_h": ramp}
    ends = {"min_mw": low, "max_mw": high}
    return {"id": name, "bus": bus, "cost_curve": curve, **ends, **ramps, **more}


def battery(power, energy, efficiency, bus="1"):
    return {
        "id": "S",
        "bus": bus,
        "charge_mw": power,
        "discharge_mw": power,
        "capacity_mwh": energy,
        "charge_efficiency": efficiency,
        "discharge_efficiency": efficiency,
    }


def one_bus(units, load, wind, std=20, storage=(), capacity=200, step_minutes=60, **parts):
    """The plan runs every unit all day, apart from the fast_start ones."""
    error = {"kind": "normal", "std_mw": [std] * len(wind)}
    return {
        "grid": {
            "buses": [{"id": "1"}],
            "thermal_units": units,
            "storage_units": list(storage),
            "wind_farms": [{"id": "W", "bus": "1", "capacity_mw": capacity}],
        },
        "forecast": {
            "start": "2026-01-15T00:00:00Z",
            "step_minutes": step_minutes,
            "load_mw": {"1": load},
            "wind": {"W": {"mw": wind, "error": error}},
        },
        "plan": {
            "commitment": {u["id"]: [int(not u.get("fast_start"))] * len(load) for u in units}
        },
        **parts,
    }


def headroom(periods=1, more=(), **parts):
    """200 MW of load and a unit of 50 to 150 MW at 20 per MWh: the band is 50 to 150 MW."""
    return one_bus([unit("G", 50, 150, 20), *more], [200] * periods, [100] * periods, **parts)


def foresight(efficiency=1.0, **method):
    """A slow unit and a small battery: a band that assumes foresight is too wide."""
    units = [unit("SLOW", 20, 200, 20, ramp=15), unit("QUICK", 0, 40, 60, ramp=40)]
    load, wind = [160, 165, 170, 165, 160], [70, 65, 60, 70, 75]
    return one_bus(units, load, wind, 14, [battery(15, 30, efficiency)], 160, method=method)


def triangle(seed, **method):
    """Three buses with tight lines, two farms, a lossy battery, hydro and a fast_start unit."""
    draw, periods = np.random.default_rng(seed).uniform, 4
    fast = unit("F", 4, 20, 300, draw(6, 20), "3", fast_start=True, min_up_h=2, min_down_h=2)
    units = [
        unit("A", 20, 160, 20, draw(15, 40), must_run=True),
        unit("B", 5, 70, 45, draw(10, 40), "3", must_run=True),
        fast | {"startup_cost": 500},
    ]
    lines = [
        {"id": f"L{a}{b}", "from_bus": a, "to_bus": b, "reactance_pu": draw(0.05, 0.2)}
        | {"limit_mw": draw(60, 100), "emergency_limit_mw": draw(125, 160)}
        for a, b in ("12", "23", "13")
    ]
    hydro = {"id": "H", "bus": "2", "min_mw": 2, "max_mw": 25, "water_m3_per_mwh": 1}
    error = {"kind": "normal", "std_mw": [15] * periods}
    return {
        "grid": {
            "buses": [{"id": bus} for bus in "123"],
            "lines": lines,
            "thermal_units": units,
            "hydro_units": [hydro | {"ramp_down_mw_per_h": 8}],
            "storage_units": [battery(draw(5, 15), draw(10, 30), draw(0.7, 0.95), "2")],
            "wind_farms": [{"id": f"W{bus}", "bus": bus, "capacity_mw": 90} for bus in "12"],
        },
        "forecast": {
            "start": "2026-01-15T00:00:00Z",
            "step_minutes": 60 if seed % 2 else 30,
            "load_mw": {"2": draw(50, 60, periods).tolist(), "3": draw(115, 125, periods).tolist()},
            "wind": {
                w: {"mw": draw(30, 50, periods).tolist(), "error": error} for w in ("W1", "W2")
            },
            "water_budget_m3": {"H": 30},
        },
        "security": {"line_outages": "all" if seed % 3 == 0 else []},
        "method": method,
    }


def assessed(data):
    case = windband.load_case(data)
    return case, windband.assess(case)


def replayed(data, actual_mw):
    return windband.run_replay(*assessed(data), ReplayOptions(actual_mw={"W": actual_mw}))


def synthetic_history(days, seed=0, memory=0.8, together=0.5):
    """Two farms of 100 MW whose error has a spread of 2 MW plus 10% of the forecast."""
    draws, hours = np.random.default_rng(seed), 24 * days
    forecast = draws.uniform(20, 70, (2, hours))
    scores = draws.multivariate_normal([0, 0], [[1, together], [together, 1]], hours).T
    for hour in range(1, hours):
        scores[:, hour] = memory * scores[:, hour - 1] + np.sqrt(1 - memory**2) * scores[:, hour]
    actual = np.clip(forecast + (2 + 0.1 * forecast) * scores, 0, 100)
    return {
        "start": "2026-01-01T00:00:00Z",
        "step_minutes": 60,
        "forecast_mw": dict(zip("WV", forecast.tolist(), strict=True)),
        "actual_mw": dict(zip("WV", actual.tolist(), strict=True)),
        "capacity_mw": {"W": 100, "V": 100},
    }


def small_backtest(days=3, earlier_days=12, **changes):
    """A slow unit, a battery and a fast_start unit, on the last days of a synthetic history."""
    history = synthetic_history(earlier_days + days)
    wind = history["forecast_mw"]["W"][24 * earlier_days :]
    units = [
        unit("G", 60, 170, 20, ramp=25, min_up_h=4),
        unit("F", 5, 30, 200, fast_start=True, min_up_h=3, startup_cost=100),
    ]
    data = one_bus(units, [150] * len(wind), wind, storage=[battery(10, 30, 0.9)], capacity=100)
    data["forecast"]["start"] = f"2026-01-{1 + earlier_days:02}T00:00:00Z"
    del data["plan"], data["forecast"]["wind"]["W"]["error"]
    return data | {"history": history, "method": {"algorithm": "corridor"}} | changes
