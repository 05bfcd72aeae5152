"""Cases for risk-limiting schedules, as plain data."""

import json
import random
from pathlib import Path

import windband
from tests.library.cases import battery, case, changed, line, read, unit

EXAMPLE = Path(__file__).parents[2] / "examples" / "nine-bus-clusters.json"


def with_method(data, **options):
    return changed(data, method={"name": "risk_limiting", "gap": 1e-6} | options)


def solve(data, **options):
    return windband.schedule(read(changed(data, method=options)))


def bought(result, name, stage=1):
    """Net, in each period."""
    trades, none = result.trades[stage - 1], [0.0] * len(result.period_starts)
    pairs = zip(trades.buy_mw.get(name, none), trades.sell_mw.get(name, none), strict=True)
    return [buy - sell for buy, sell in pairs]


def winds(*outcomes):
    """Scenarios of the farm W in one period, from pairs of a probability and MW."""
    return [{"probability": chance, "wind_mw": {"W": [mw]}} for chance, mw in outcomes]


def one_bus(*units, **options):
    """A load of 200 MW for an hour, and wind of 100 MW with a spread of 20 MW."""
    units = list(units) or [unit("G", "1", 0, 300)]
    data = case(units, {"1": [200]}, [("W", "1", 200, [100], 20)], all_on=False)
    return with_method(data, **options)


def standby(**options):
    """In a calm, which comes once in ten, G is 30 MW short. SLOW makes up 20 MW, for 500."""
    units = unit("G", "1", 0, 120), unit("SLOW", "1", 0, 20, 40, startup_cost=500)
    scenarios = winds((0.9, 100), (0.1, 50))
    data = one_bus(*units, scenarios=scenarios, confidence=0.8, shedding_cost=100, **options)
    data["forecast"]["initial_state"] = {"thermal_units": {"SLOW": {"on": False, "hours": 9}}}
    return data


def example(**options):
    return changed(
        json.loads(EXAMPLE.read_text()), method={"scenarios": 9, "samples": 90} | options
    )


def random_case(seed, efficiency=1.0, **options):
    """Three periods on a triangle, with eight scenarios that part at two later stages."""
    rng = random.Random(seed)

    def series(low, high):
        return [round(rng.uniform(low, high), 1) for _ in range(3)]

    def thermal(name, least, most, price, **more):
        made = unit(name, rng.choice("123"), least, most, price, rng.uniform(20, 50), **more)
        no_load = rng.uniform(20, 200)
        for point in made["cost_curve"]:
            point["cost_per_h"] += no_load
        return made | {"startup_cost": rng.uniform(0, 200)}

    units = [
        thermal("BASE", 20, 90, 20),
        thermal("MID", 10, 50, 35),
        thermal("FAST", 5, 25, 70, fast_start=True),
    ]
    data = case(
        units,
        {"2": series(40, 60), "3": series(60, 90)},
        [("W", "1", 120, series(50, 70), 15)],
        all_on=False,
        step_minutes=rng.choice((30, 60)),
        lines=[line(*e, rng.uniform(55, 85), rng.uniform(0.08, 0.15)) for e in ("12", "23", "13")],
        storage_units=[battery("S", rng.choice("123"), 10, 15, efficiency)],
    )
    weights = [rng.uniform(1, 3) for _ in range(8)]
    scenarios = [
        {
            "probability": weight / sum(weights),
            "wind_mw": {"W": series(15 + 20 * (k // 2), 45 + 20 * (k // 2))},
            "load_mw": {"3": series(65, 90)},
            "branches": [k // 2, k % 2 * (k < 6)],
        }
        for k, weight in enumerate(weights)
    ]
    risk = {"confidence": 0.7, "cvar_limit_mw": rng.uniform(0, 6), "shedding_cost": 60}
    return with_method(data, **{"scenarios": scenarios, "curtailment_cost": 15} | risk | options)
