"""A plan that curtails a little more, so that full lines do not pin every farm's band."""

import math

import numpy as np
import pytest

import windband
from benchmarks.soak.cases import generate
from tests.library.brute_force import can_follow, least_risk
from tests.library.cases import assess, case, line, unit
from windband.bands import multistage
from windband.commitment.back_off import BackOff

NOTE = "to leave its band room"


def pocket(**commitment):
    """P fills both of its lines. Any change of W, far off, tips one of them over its limit.

    With a single unit nothing can make up for that, so W's band has no width unless P backs off.
    """
    lines = [line("P", "1", 40), line("P", "2", 40), line("1", "3", 9000), line("3", "2", 9000)]
    lines += [line("1", "2", 9000) | {"reactance_pu": 0.001}]
    wind = [("WP", "P", 200, [150, 150], 5), ("W", "1", 100, [50, 50], 8)]
    load = {"1": [50, 50], "3": [2000, 2000]}
    data = case([unit("A", "3", 0, 3000)], load, wind, lines=lines)
    return data | {"commitment": commitment}


@pytest.fixture(autouse=True)
def as_a_large_grid(monkeypatch):
    monkeypatch.setattr(multistage, "_RESPONSES_AT_ONCE", 0)


def added_share(data, result):
    return result.plan.cost / windband.plan(windband.load_case(data)).plan.cost - 1


@pytest.mark.parametrize("algorithm", ["corridor", "auto"])
def test_a_little_curtailment_frees_a_distant_farm(algorithm):
    data = pocket()
    exact = least_risk(data, windband.plan(windband.load_case(data)).plan)
    result = assess(data, algorithm=algorithm)
    assert can_follow(data, result)
    assert result.risk.total < exact / 5
    assert 0 < added_share(data, result) <= 0.005
    assert result.plan.cost_lower_bound < result.plan.cost
    assert sum(NOTE in warning for warning in result.warnings) == 1
    # The bound holds for the plan that is returned, too.
    assert 0 < result.risk.lower_bound <= least_risk(data, result.plan) * (1 + 1e-6)


def test_a_gap_of_zero_keeps_the_least_cost():
    data = pocket(gap=0.0)
    result = assess(data, algorithm="corridor")
    assert added_share(data, result) == pytest.approx(0, abs=1e-9)
    assert not any(NOTE in warning for warning in result.warnings)


def test_reserve_that_forbids_it_leaves_a_band_around_the_plan():
    data = pocket()
    planned = windband.plan(windband.load_case(data)).plan
    data["forecast"]["reserve_mw"] = (3000 - np.array(planned.dispatch_mw["A"])).tolist()
    result = assess(data, algorithm="corridor")
    assert can_follow(data, result)
    assert result.plan.cost == pytest.approx(planned.cost)
    assert result.risk.total == pytest.approx(least_risk(data, planned), rel=0.01)


def test_a_plan_that_would_cost_too_much_is_refused(monkeypatch):
    """Here the estimate of the price is a hundred times too low."""
    of = BackOff.of

    def too_cheap(*given):
        own = of(*given)
        return BackOff(own.price / 100, own.budget, own.most_cost, own.dispatches)

    monkeypatch.setattr(BackOff, "of", too_cheap)
    data = pocket(gap=1e-5)
    assert added_share(data, assess(data, algorithm="corridor")) <= 1e-5


@pytest.mark.parametrize("seed", [796, 803, 1377])
def test_windows_come_near_the_one_program_on_curtailed_grids(seed, monkeypatch):
    """The first has narrowed bands of less risk than any that holds the schedule. In the others
    the relaxation must be solved again, though its risk hardly changes."""
    data = generate(seed).case
    planned = windband.plan(windband.load_case(data | {"commitment": {"gap": 0.03}})).plan
    data |= {"plan": {"commitment": planned.commitment}}
    windows = assess(data, algorithm="corridor").risk
    monkeypatch.setattr(multistage, "_RESPONSES_AT_ONCE", math.inf)
    whole = assess(data, algorithm="corridor").risk
    assert windows.lower_bound <= whole.total
    assert windows.total <= 1.01 * whole.total
