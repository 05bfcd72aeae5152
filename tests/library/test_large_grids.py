"""The ways that large grids take, forced on cases that are small enough for brute force."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog

from tests.library.brute_force import can_follow, least_risk
from tests.library.cases import assess, battery, case, changed, line, random_case, read, unit
from tests.shared_data import shared_case
from windband.bands import multistage, pacing
from windband.bands import scenario_tree as search
from windband.bands.band_problem import BandProblem, Step
from windband.bands.frddp import frddp_stages as stages
from windband.bands.rule import window_search as sweeps
from windband.bands.rule.pooled_relaxation import PooledRelaxation
from windband.bands.rule.response_patterns import distances
from windband.bands.rule.rule_search import Family, RuleSearch
from windband.bands.rule.window_program import Window
from windband.bands.rule.window_search import WindowSearch
from windband.case.progress import unwatched
from windband.commitment.least_cost import least_cost_plan
from windband.errors import SolveError
from windband.model.day import Day
from windband.model.flowgates import Flowgate
from windband.model.output_limits import OutputLimits
from windband.model.screening import reachable_gates
from windband.model.unit_status import given_status
from windband.pipeline.band_methods import band_method
from windband.pipeline.incumbent import Incumbent
from windband.policies.affine_policy import Policy
from windband.solver.deadline import Deadline
from windband.solver.dropped_steps import dropped_steps

SEEDS = range(20)


def problem_of(data):
    case = read(data)
    day = Day(case)
    return BandProblem(day, least_cost_plan(day, Deadline(), unwatched), case.method, Deadline())


def congested():
    """A tight ring, a battery, and a farm behind a link."""
    units = [unit("A", "1", 10, 120, ramp=40), unit("B", "2", 10, 120, 30, ramp=30)]
    units += [unit("C", "3", 0, 90, 40, ramp=50), unit("D", "4", 5, 20, 60)]
    wind = [("W1", "1", 150, [50, 60, 40], 15), ("W2", "2", 150, [40, 30, 50], 15)]
    wind += [("W3", "3", 80, [20, 20, 20], 8), ("W4", "4", 60, [25, 30, 20], 8)]
    return case(
        units,
        {"2": [60, 60, 70], "3": [170, 180, 175], "4": [25, 25, 25]},
        wind,
        lines=[line("1", "2", 25), line("2", "3", 70), line("1", "3", 75)],
        links=[{"id": "DC", "from_bus": "4", "to_bus": "2", "limit_mw": 25}],
        storage_units=[battery("S", "1", 10, 20, 0.9)],
    )


def all_sweeps(problem):
    search = WindowSearch(problem)
    return [*search.first(), *search.further()]


def fail(*_):
    raise SolveError("HiGHS stopped")


def test_every_band_of_the_sweeps_is_safe_and_no_worse_than_the_last():
    problem = problem_of(congested())
    fits = all_sweeps(problem)
    risks = [fit.risk for fit in fits]
    assert risks == sorted(risks, reverse=True)
    assert risks[-1] < 0.9 * risks[0]
    for fit in fits:
        best = Incumbent(problem, band_method(problem.options), Deadline())
        assert best.take(Step("corridor rule", fit.band())), best.warnings


@pytest.mark.parametrize("relaxation_fails", [False, True])
@pytest.mark.parametrize("seed", [None, *range(4)])
def test_the_sweeps_come_near_the_one_program_for_the_whole_day(
    seed, relaxation_fails, monkeypatch
):
    data = congested() if seed is None else random_case(seed)
    # Only the relaxation can choose among equally cheap schedules.
    problem = problem_of(changed(data, method={"contain_schedule": not relaxation_fails}))
    *_, whole = RuleSearch(problem, Family()).fits(Deadline())
    if relaxation_fails:
        monkeypatch.setattr(PooledRelaxation, "solve", fail)
    assert all_sweeps(problem)[-1].risk == pytest.approx(whole.risk, rel=0.02)


def test_an_pooled_that_runs_out_of_its_time_is_finished_later(monkeypatch):
    problem = replace(problem_of(congested()), deadline=Deadline(600))
    unhurried = all_sweeps(problem)[-1].risk
    monkeypatch.setattr(sweeps, "_SHARE_FOR_FIRST_RELAXATION", 0)
    fits = all_sweeps(problem)
    assert np.array_equal(*fits[0].limits)
    assert fits[-1].risk == pytest.approx(unhurried, rel=0.02)


def test_a_window_has_a_solution_though_rounding_leaves_the_plan_over_a_limit():
    """The unit is at its floor and the line is full, so nothing can make up for the rounding."""
    wind = [("W", "1", 100, [60], 10)]
    data = case([unit("G", "2", 50, 80)], {"2": [100]}, wind, lines=[line("1", "2", 50)])
    problem = problem_of(data)
    wind_mw = problem.scheduled_mw + 1e-5
    safe = Policy.of_plan(problem.day, problem.planned_mw - 1e-5, wind_mw)
    window = Window(problem, safe, slice(0, 1), wind_mw, distances(problem.day))
    window.add_gates(0, [Flowgate(0, 1)])
    policy = window.policy(window.program.relax(Deadline()))
    assert (policy.lower_mw[0, 0], policy.upper_mw[0, 0]) == pytest.approx((20, 50), abs=1e-4)


def test_a_rule_with_memory_starts_from_an_pooled_whose_lines_bind():
    data = congested()
    data["grid"]["lines"][2]["limit_mw"] = 55
    problem = problem_of(data)
    pooled = PooledRelaxation(problem).solve(Deadline()).fit
    assert pooled.binding
    assert not pooled.split
    found = next(RuleSearch(problem, Family(1, signed=True), pooled).fits(Deadline()))
    assert found.risk <= 1.001 * next(RuleSearch(problem, Family()).fits(Deadline())).risk


def test_a_period_that_fails_is_dropped_alone(monkeypatch, take_dropped_steps):
    build = Window.__init__
    monkeypatch.setattr(multistage, "_RESPONSES_AT_ONCE", 0)
    monkeypatch.setattr(
        Window, "__init__", lambda *given: fail() if given[3].start == 1 else build(*given)
    )
    result = assess(congested(), algorithm="corridor")
    assert take_dropped_steps()
    assert [("period 1" in text) for text in dropped_steps(result.warnings)] == [True]
    assert result.verification.passed
    assert result.risk.lower_bound > 0


def test_a_search_that_pauses_for_the_bound_goes_on_afterwards(monkeypatch):
    monkeypatch.setattr(multistage, "_RESPONSES_AT_ONCE", 0)
    unbroken = assess(congested(), algorithm="corridor")
    monkeypatch.setattr(multistage, "_SHARE_FOR_FIRST_RULE", 0)
    monkeypatch.setattr(pacing, "_LEAST_PAUSE_S", 0)
    monkeypatch.setattr(pacing, "_FIRST_PAUSE_S", 0)
    result = assess(congested(), algorithm="corridor")
    steps = [step.step for step in result.bounds]
    assert "corridor rule" in steps[steps.index("scenario tree") :]
    assert result.risk.total == pytest.approx(unbroken.risk.total)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_band_found_period_by_period_can_be_followed(seed, monkeypatch):
    data = random_case(seed, efficiency=1.0 if seed % 2 else 0.9)
    whole = assess(data, algorithm="corridor")
    monkeypatch.setattr(multistage, "_RESPONSES_AT_ONCE", 0)
    result = assess(data, algorithm="corridor")
    assert can_follow(data, result)
    assert not any("dropped" in warning for warning in result.warnings)
    assert result.risk.total >= whole.risk.lower_bound - 1e-3
    assert result.risk.lower_bound <= whole.risk.total + 1e-3


def test_mixed_corners_that_had_to_wait_join_the_tree_later(monkeypatch):
    data = shared_case("rts-gmlc-2020-04-03")
    at_once = assess(data, algorithm="corridor", time_limit_s=600).risk
    monkeypatch.setattr(search, "_MIXED_AT_ONCE", 300)
    monkeypatch.setattr(multistage._Search, "richer_rules", lambda *_: ())
    first = assess(data, algorithm="corridor", time_limit_s=600).risk
    later = assess(data, gap=at_once.gap * 1.1, time_limit_s=600).risk
    assert first.lower_bound < 0.97 * at_once.lower_bound
    assert later.lower_bound == pytest.approx(at_once.lower_bound, rel=at_once.gap)


@pytest.mark.parametrize("seed", range(3))
def test_frddp_reaches_the_least_risk_when_it_searches_for_the_worst_corner(seed, monkeypatch):
    monkeypatch.setattr(stages, "MOST_FARMS_LISTED", 0)
    data = random_case(seed)
    result = assess(data, algorithm="frddp", gap=0.001, time_limit_s=600)
    assert result.risk.total == pytest.approx(least_risk(data, result.plan), rel=0.001, abs=1e-3)


@pytest.mark.parametrize("seed", SEEDS)
def test_screening_keeps_exactly_the_lines_that_some_dispatch_overloads(seed):
    data = random_case(seed)
    day = Day(read(data))
    limits, network = (
        OutputLimits(day, given_status(day, data["plan"]["commitment"])),
        day.networks[1],
    )
    lowest = np.append(limits.lowest[:, 1], 0 * day.capacity_mw)
    ranges = np.column_stack([lowest, np.append(limits.highest[:, 1], day.capacity_mw)])
    balance = {"A_eq": network.membership, "b_eq": network.island_load_mw}
    outages = [None, *range(3)] if "security" in data else [None]
    gates = [Flowgate(line, way, lost) for line in range(3) for way in (1, -1) for lost in outages]

    def most_flow(gate):
        factors = network.across(gate, network.factors)
        load = network.across(gate, network.constant_mw)
        return load - linprog(-factors, **balance, bounds=ranges).fun

    overloaded = {gate for gate in gates if most_flow(gate) > network.limit_mw(gate) + 1e-5}
    assert set(reachable_gates(limits, 1)) == overloaded
