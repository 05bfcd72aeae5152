"""Hydro units and quadratic costs came with `real_time`. Every other method honours them too.

The thermal unit and the forecast wind just meet the load, so any lull falls on the hydro unit.
"""

import numpy as np
import pytest
from pytest import approx

import windband
from tests.real_time.cases import hydro, hydro_day, one_bus, read, solve, thermal

BANDS = {
    "corridor": {"algorithm": "corridor"},
    "frddp": {"algorithm": "frddp"},
    "affine": {"name": "affine"},
    "two_stage": {"name": "two_stage"},
    "static": {"name": "static"},
    "dynamic": {"name": "dynamic", "range_fraction": 0.5},
    "envelope": {"name": "envelope", "response_minutes": 60},
}
LULL = {"name": "risk_limiting", "scenarios": [{"probability": 1, "wind_mw": {"W": [40, 40]}}]}


def two_hours(method, water_mwh=30, **unit):
    grid = {"hydro_units": [hydro(**unit)]}
    case = one_bus([thermal("G", 30, high=120)], std=20, periods=2, grid=grid)
    case["forecast"] |= {
        "water_budget_m3": {"H": 1000 * water_mwh},
        "initial_state": {"hydro_mw": {"H": 0}},
    }
    return case | {"method": method}


def lull_mw(case):
    return 80 - np.array(windband.assess(read(case)).limits["W"].lower_mw)


@pytest.mark.parametrize("method", BANDS)
def test_a_band_reaches_as_low_as_the_water_lasts(method):
    assert lull_mw(two_hours(BANDS[method])).sum() == approx(30, abs=1e-3)


@pytest.mark.parametrize("method", BANDS)
def test_a_band_reaches_as_low_as_hydro_can_ramp(method):
    lull = lull_mw(two_hours(BANDS[method], water_mwh=500, ramp_up_mw_per_h=7))
    assert lull[0] == approx(7, abs=1e-3) and lull[1] <= 14 + 1e-6


def test_a_plan_for_cost_and_risk_counts_the_water():
    case = two_hours({}) | {"commitment": {"objective": "cost_and_risk"}, "plan": None}
    assert lull_mw(case).sum() == approx(30, abs=1e-3)


def test_a_plan_spends_its_water_in_the_dearest_hours():
    day = hydro_day()
    day["grid"]["storage_units"], day["forecast"]["initial_state"] = [], {}
    day["grid"]["thermal_units"][0] = thermal("SLOW", 20, high=100)
    day["forecast"]["load_mw"] = {"1": [160, 175, 185, 180]}
    result = windband.plan(read(day))
    assert result.plan.dispatch_mw["H"] == approx([0, 5, 15, 10])
    day["forecast"]["water_budget_m3"] = {"H": 20_000}
    assert windband.plan(read(day)).plan.cost == approx(result.plan.cost + 10 * 60)


@pytest.mark.parametrize(
    ("changes", "hydro_mwh"), [({}, 30), ({"water_mwh": 500, "ramp_up_mw_per_h": 7}, 7 + 14)]
)
def test_a_risk_limiting_schedule_sheds_what_hydro_cannot_give(changes, hydro_mwh):
    result = solve(two_hours(LULL, cost_per_mwh=5, **changes))
    assert sum(result.scenarios[0].output_mw["H"]) == approx(hydro_mwh)
    assert result.expected_shed_mwh == approx(80 - hydro_mwh)
    assert result.expected_cost == approx(30 * 240 + 5 * hydro_mwh + 10_000 * (80 - hydro_mwh))


@pytest.mark.parametrize("method", BANDS)
def test_a_replay_sheds_what_the_water_cannot_cover(method):
    case = read(two_hours(BANDS[method], cost_per_mwh=5))
    options = windband.ReplayOptions(actual_mw={"W": [40, 40]})
    replay = windband.run_replay(case, windband.assess(case), options)
    assert replay.shed_mwh == approx(80 - 30, abs=1e-3)
    assert replay.cost.fuel == approx(30 * 240 + 5 * 30, abs=0.1)


@pytest.mark.parametrize("method", [*BANDS, "risk_limiting"])
def test_a_quadratic_cost_is_met_within_its_stated_error(method):
    def curved(name, quadratic):
        cost = {"linear_per_mwh": 10, "quadratic_per_mw2h": quadratic, "max_error_per_h": 0.5}
        return thermal(name, 0) | {"cost_curve": [], "quadratic_cost": cost}

    calm = LULL | {"scenarios": [{"probability": 1}]}
    case = one_bus([curved("A", 0.1), curved("B", 0.05)]) | {"method": BANDS.get(method, calm)}
    cost = windband.assess(read(case)).plan.cost if method in BANDS else solve(case).expected_cost
    exact = 1200 + 0.1 * 40**2 + 0.05 * 80**2
    assert exact - 1e-6 <= cost <= exact + 2 * 0.5
