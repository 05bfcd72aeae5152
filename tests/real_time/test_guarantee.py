"""Schedules on meshed grids, against the corners of their sets and a search of their own."""

import copy
import re
from itertools import pairwise

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import differential_evolution

import windband
from benchmarks.evening_hours import evening_hour
from tests.real_time.cases import meshed, normal, one_bus, read, solve, thermal
from tests.real_time.oracle import worst_excesses
from tests.shared_data import shared

OBJECTIVES = ["stochastic", "robust", "distributional"]


def test_no_corner_of_the_set_breaks_a_limit_and_every_kind_of_limit_is_reached():
    reached = set()
    for seed in range(12):
        case = meshed(seed, outages=seed % 2, objective=OBJECTIVES[seed % 3])
        result = solve(case)
        excesses = worst_excesses(case, result)
        assert max(excesses.values()) < 1e-4, (seed, excesses)
        reached |= {kind for kind, excess in excesses.items() if excess > -1e-4}
        for factors in (result.factors.up, result.factors.down):
            assert np.sum([*factors.values()], axis=0) == approx(1)
    assert reached == {"balance", "line", "outage", "range", "ramp", "water", "energy"}


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("rating", ["limit_mw", "emergency_limit_mw"])
def test_verification_finds_the_exact_worst_flow(seed, rating):
    case = meshed(seed, outages=True)
    result = solve(case)
    for line in case["grid"]["lines"]:
        line[rating] -= 45
    check = windband.verify(read(case), result)
    assert not check.passed
    assert check.max_violation_mw == approx(max(worst_excesses(case, result).values()))


@pytest.mark.parametrize(
    ("path", "change", "words"),
    [
        (("allowed_total_upper_mw", 1), 30, "over its limit|ramps|range|reserves"),
        (("baseline_mw", "COAL", 0), 0.01, "supply and load differ"),
        (("baseline_mw", "H", 0), 20, "H: runs short of energy"),
        (("baseline_mw", "S", 1), -90, "S: is overfilled"),
        (("baseline_mw", "S", 2), 5, "S: ends below its final energy"),
        (("baseline_mw", "COAL", 1), 40, "COAL: ramps up too fast"),
        (("factors", "up", "OIL", 1), 0.01, "supply and load differ"),
        (("factors", "down", "OIL", 1), -2, "below 0"),
        (("withheld_wind_mw", "W1", 0), -1, "more than its available wind"),
        (("withheld_wind_mw", "W1", 0), 100, "withholds more"),
        (("reserves_mw", "up", "GAS", 0), 1, "upward reserves"),
        (("energy", "S", "least_mwh", 0), 1, "energies"),
        (("error_set", "wind", "total_lower_mw", 0), -1, "wind errors"),
        (("method", "carbon_price"), 1, "other options"),
        (("expected_cost",), -1, "expected cost"),
        (("objective_value",), -1, "objective"),
        (("baseline_cost",), -1, "baseline's cost"),
        (("co2_t",), -0.1, "CO2"),
        (("commitment", "OIL", 0), -1, "commitment"),
    ],
)
def test_verification_rejects_an_altered_result(solved, path, change, words):
    case, result = solved
    part = data = copy.deepcopy(result)
    for key in path[:-1]:
        part = part[key]
    part[path[-1]] += change
    check = windband.verify(case, data)
    assert not check.passed
    assert re.search(words, " ".join(check.violations))


@pytest.fixture(scope="module")
def solved():
    case = read(meshed(1))
    result = windband.schedule(case).model_dump(mode="json")
    assert windband.verify(case, result).passed
    return case, result


def test_the_optimum_is_that_of_a_global_search_over_the_papers_own_variables():
    """The wind and a cheap unit share a line to the load, where a dear unit stands."""
    units = [thermal("CHEAP", 20, low=52, high=70), thermal("DEAR", 60, bus="2")]
    line = {"id": "L", "from_bus": "1", "to_bus": "2", "reactance_pu": 0.1, "limit_mw": 145}
    grid = {"buses": [{"id": "1"}, {"id": "2"}], "lines": [line]}
    case = one_bus(units, grid=grid, curtailment_cost=5)
    case["forecast"]["load_mw"] = {"2": [200]}
    nodes, weights = np.polynomial.hermite_e.hermegauss(7)
    errors, weights = np.clip(10 * nodes, -20, 20)[:, None], weights / weights.sum()

    def cost(x):
        base, up, down, allowed = x
        taken = np.minimum(errors, allowed)
        cheap = base - np.where(taken < 0, up, down) * taken
        money = 20 * cheap + 60 * (120 - taken - cheap) + 5 * (errors - taken)
        broken = np.max([cheap - 70, 52 - cheap, cheap + 80 + taken - 145], axis=(0, 1))
        return weights @ money + 1e3 * np.maximum(broken, 0)

    bounds = [(52, 70), (0, 1), (0, 1), (0, 20)]
    settings = {"seed": 1, "tol": 1e-10, "vectorized": True, "updating": "deferred"}
    best = differential_evolution(cost, bounds, polish=False, **settings)
    assert 0 < best.x[3] < 19 and 0 < best.x[1] < 1
    assert solve(case).expected_cost == approx(best.fun, rel=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_a_carbon_price_never_raises_emissions(seed):
    emitted = [solve(meshed(seed, carbon_price=price)).co2_t for price in (0, 10, 20, 30, 45, 90)]
    assert all(later <= earlier * (1 + 1e-6) for earlier, later in pairwise(emitted))
    assert emitted[-1] < 0.9 * emitted[0]


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_letting_storage_regulate_never_raises_the_objective(objective):
    gains = []
    for seed in range(5):
        case = meshed(seed, objective=objective)
        # With less ramp to go round, even the robust objective has a use for the battery.
        for unit in case["grid"]["thermal_units"]:
            unit |= {"ramp_up_mw_per_h": 90, "ramp_down_mw_per_h": 90}
        idle, regulating = (
            solve(case | {"method": case["method"] | {"storage_regulates": flag}})
            for flag in (False, True)
        )
        assert not any(idle.reserves_mw.up["S"] + idle.reserves_mw.down["S"])
        gains.append(1 - regulating.objective_value / idle.objective_value)
    assert min(gains) > -1e-6 and max(gains) > 1e-5


@pytest.mark.parametrize("seed", range(3))
def test_each_objective_is_best_by_its_own_measure(seed):
    stochastic, robust, worst = (solve(meshed(seed, objective=name)) for name in OBJECTIVES)
    widest = solve(meshed(seed, accommodation="maximum"))
    others = min(own.expected_cost for own in (robust, worst, widest))
    assert stochastic.expected_cost <= others * (1 + 1e-5)
    assert sum(widest.allowed_total_upper_mw) >= sum(stochastic.allowed_total_upper_mw) - 1e-6


def test_5000_scenarios_on_39_buses_break_no_limit_and_match_the_estimate():
    shared("cases/ieee39.json")
    case = read(evening_hour("ieee39", time_limit_s=600))
    result = windband.schedule(case)
    replay = windband.run_replay(case, result, windband.ReplayOptions(scenarios=5000))
    assert (replay.scenarios, replay.inside_set.broken_scenarios) == (5000, 0)
    assert result.expected_cost == approx(replay.inside_set.cost, rel=0.005)
    assert result.co2_t == approx(replay.inside_set.co2_t, rel=0.005)


@pytest.mark.parametrize("points", [3, 5, 7])
def test_skewed_errors_are_estimated_too(points):
    data = meshed(2, outages=True, points=points)
    skewed = {"kind": "quantiles", "probabilities": [0.1, 0.5, 0.9]}
    data["forecast"]["wind"]["W1"]["error"] = skewed | {"error_mw": [[mw] * 3 for mw in (-3, 1, 9)]}
    case = read(data)
    replay = windband.run_replay(case, solve(data), windband.ReplayOptions(scenarios=5000))
    assert replay.verification.passed and abs(replay.estimate_error) < 0.005


def test_a_replay_counts_what_errors_beyond_the_set_break():
    data = one_bus([thermal("G", 30, high=140)])
    replay = windband.run_replay(read(data), solve(data), windband.ReplayOptions(scenarios=20_000))
    assert replay.inside_set.broken_scenarios == 0
    assert replay.as_drawn.broken_scenarios == approx(20_000 * 0.02275, rel=0.15)


def test_a_replay_sees_lines_that_errors_beyond_the_set_overload():
    data = meshed(1, outages=True)
    result, load = solve(data), {"3": [400.0] * 3}
    wind = {farm: own["mw"] for farm, own in data["forecast"]["wind"].items()}
    options = windband.ReplayOptions(actual_mw=wind, actual_load_mw=load)
    replay = windband.run_replay(read(data), result, options)
    assert (replay.inside_set.broken_scenarios, replay.as_drawn.broken_scenarios) == (0, 1)


def test_wind_above_the_allowed_total_is_cut_in_proportion_to_its_rise_above_the_set():
    farms = [{"id": name, "bus": "1", "capacity_mw": 100} for name in "AB"]
    data = one_bus([thermal("G", 30, low=115)], grid={"wind_farms": farms})
    data["forecast"]["wind"] = {"A": normal(40, 5, 1), "B": normal(40, 5, 1)}
    options = windband.ReplayOptions(actual_mw={"A": [50], "B": [40]})
    replay = windband.run_replay(read(data), solve(data), options)
    # Both floors are 30 MW, and 85 MW are allowed: 25 of the 30 above the floors.
    assert replay.actual.wind_mw == {
        "A": approx([30 + 20 * 25 / 30]),
        "B": approx([30 + 10 * 25 / 30]),
    }
    assert replay.actual.end_state.thermal_units["G"].mw == approx(115)
    assert replay.as_drawn.cost == approx(30 * 115 + 50 * 5)


def test_a_search_that_runs_out_of_time_keeps_its_best_schedule(monkeypatch):
    def stop_the_clock(progress):
        if progress.upper_bound is not None:
            monkeypatch.setattr("windband.solver.deadline.Deadline.remaining", 0.0)

    result = windband.schedule(read(meshed(0)), watch=stop_the_clock)
    assert result.stop_reason == "time_limit" and result.verification.passed
