from contextlib import suppress
from functools import cache

import numpy as np
import pytest
from scipy.stats import norm

import windband
from tests.commit_for_wind import cases
from tests.commit_for_wind.brute_force import commitments
from tests.commit_for_wind.cases import assess, changed, random_day, read, tampered, unit
from tests.shared_data import shared_case
from windband.bands.joint import joint_search
from windband.pipeline import plan_choice
from windband.uncertainty.fast_start_cover import FastStartCover

CASES = {
    "one bus": random_day(0),
    "lines": cases.on_triangle(random_day(1, farms=2), 45),
    "outages": cases.on_triangle(random_day(2, farms=2), 60, 66),
    "hydro": cases.with_hydro(random_day(3), 10),
    "free band": changed(random_day(4), method={"contain_schedule": False}),
    "cover": changed(random_day(8), commitment={"fast_start_cover": True}),
}


def both(case, **options):
    commitment = {"objective": "cost_and_risk", "gap": 0.0} | options
    return changed(case, commitment=commitment, method={"algorithm": "corridor"})


def priced_risk(result):
    return result.objective.value if result.objective else result.risk.total


@cache
def every_plan(name):
    """[plan, 2]: the cost and risk of each commitment, assessed as a given plan."""
    found = []
    for commitment in commitments(CASES[name]):
        with suppress(windband.UnservableError):
            result = assess(both(CASES[name]), plan={"commitment": commitment})
            found.append((result.plan.cost, priced_risk(result)))
    return np.array(found)


@pytest.mark.parametrize("name", CASES)
def test_agrees_with_trying_every_commitment(name):
    result, plans = assess(both(CASES[name])), every_plan(name)
    tradeoff, least = result.tradeoff, plans.sum(axis=1).min()
    assert result.plan.cost + priced_risk(result) == pytest.approx(least, rel=1e-5)
    assert tradeoff.lower_bound <= least * (1 + 1e-5)
    assert tradeoff.least_cost.cost == pytest.approx(plans[:, 0].min())
    assert tradeoff.risk_removed > tradeoff.added_cost > 0


@pytest.mark.parametrize("name", CASES)
def test_the_search_for_large_fleets_agrees_with_trying_every_commitment(name, monkeypatch):
    dives, dive = [], joint_search.dive
    monkeypatch.setattr(joint_search, "dive", lambda *given: dives.append(1) or dive(*given))
    monkeypatch.setattr(joint_search, "_FEW_DECISIONS", 0)
    monkeypatch.setattr(plan_choice, "_MANY_STATUSES", 0)
    result, plans = assess(both(CASES[name], gap=0.005)), every_plan(name)
    least = plans.sum(axis=1).min()
    assert dives
    assert result.plan.cost + priced_risk(result) == pytest.approx(least, rel=0.005)
    assert result.tradeoff.lower_bound <= least * (1 + 1e-5)
    assert result.plan.cost_lower_bound <= plans[:, 0].min() + 1e-6


def test_the_result_names_the_added_unit():
    """A has 5 MW to spare. B costs 100 to keep at its minimum, where it displaces 20 of A's."""
    units = [unit("A", 0, 105, 10, 200), unit("B", 2, 60, 50, 200)]
    result = assess(both(cases.day(units, [150], {"W": [50]})))
    (change,) = result.tradeoff.units
    assert (change.unit, change.added_periods, change.removed_periods) == ("B", [0], [])
    assert (change.added_cost, result.tradeoff.added_cost) == pytest.approx((100, 80))
    shortfall = 8 * (norm.pdf(5 / 8) - 5 / 8 * norm.sf(5 / 8))
    assert result.tradeoff.risk_removed == pytest.approx(10000 * shortfall, rel=1e-4)
    assert result.plan.cost_lower_bound == pytest.approx(1000)


def test_the_least_cost_plan_is_kept_when_nothing_beats_it():
    result = assess(both(CASES["one bus"]), method={"shedding_cost": 1, "curtailment_cost": 1})
    assert result.tradeoff.chosen == result.tradeoff.least_cost
    assert result.tradeoff.units == []


@pytest.mark.parametrize("method", [{}, {"name": "affine"}])
def test_never_worse_than_the_least_cost_plan_under_the_same_method(method):
    case = changed(cases.with_battery(random_day(6, periods=3), 0.9), method=method)
    cheapest, chosen = assess(case), assess(case, commitment={"objective": "cost_and_risk"})
    assert chosen.plan.cost + chosen.risk.total <= cheapest.plan.cost + cheapest.risk.total
    assert chosen.tradeoff.chosen.risk == chosen.risk.total


def test_another_kind_of_band_rests_on_the_same_choice():
    case = changed(CASES["one bus"], commitment={"objective": "cost_and_risk", "gap": 0.0})
    result = assess(case, method={"name": "envelope"})
    assert result.tradeoff.chosen == windband.plan(read(case)).tradeoff.chosen
    assert result.guarantee == "budgeted"


@pytest.mark.parametrize(("cap", "column"), [("cost_cap", 0), ("risk_cap", 1)])
def test_a_cap_gives_the_best_plan_within_it(cap, column):
    plans = every_plan("lines")
    level = plans[plans.sum(axis=1).argmin(), column] * 0.99
    allowed = plans[plans[:, column] <= level]
    chosen = windband.plan(read(both(CASES["lines"], **{cap: level}))).tradeoff.chosen
    assert (chosen.cost, chosen.risk) == pytest.approx(allowed[allowed.sum(axis=1).argmin()], 1e-4)


@pytest.mark.parametrize("cap", ["cost_cap", "risk_cap"])
def test_a_cap_that_cannot_be_met_is_named(cap):
    with pytest.raises(windband.SolveError, match=f"within {cap} 0.50; the cheapest found costs"):
        assess(both(CASES["lines"], **{cap: 0.5}))


def test_the_frontier_has_the_best_plan_for_every_weight():
    plans = every_plan("one bus")
    frontier = windband.plan(read(both(CASES["one bus"], frontier_points=12))).tradeoff.frontier
    points = np.array([(point.cost, point.risk) for point in frontier])
    assert np.all(np.diff(points, axis=0) * (1, -1) > 0)
    for weight in np.geomspace(1e-4, 30, 40):
        assert (points @ (1, weight)).min() == pytest.approx((plans @ (1, weight)).min(), rel=1e-4)
    again = assess(both(CASES["one bus"]), plan={"commitment": frontier[1].commitment})
    assert (again.plan.cost, again.risk.total) == pytest.approx(points[1])


def test_an_idle_fast_unit_covers_shortfall_at_its_own_price():
    """B could give 30 MW for 50 a MWh and a start of 300, so 60 a MWh in all."""
    fast = unit("B", 20, 60, 50, 30, startup_cost=300, fast_start=True)
    case = both(cases.day([unit("A", 0, 105, 10, 200), fast], [150], {"W": [50]}))
    assert assess(case).plan.commitment["B"] == [1]
    result = assess(case, commitment={"fast_start_cover": True})
    assert result.plan.commitment["B"] == [0]
    below = [8 * (norm.pdf(z) - z * norm.sf(z)) for z in (5 / 8, 35 / 8)]
    assert result.objective.value == pytest.approx(60 * below[0] + 9940 * below[1], rel=1e-4)
    assert result.risk.shedding == pytest.approx(10000 * below[0], rel=1e-4)


def test_a_longer_cover_ramps_up_and_spreads_its_start():
    """B could give 30, 60 and 60 MW for 50 a MWh and a start of 300, so 52 a MWh in all."""
    fast = unit("B", 20, 60, 50, 30, startup_cost=300, fast_start=True)
    case = both(cases.day([unit("A", 0, 105, 10, 200), fast], [150], {"W": [50]}))
    result = assess(case, commitment={"fast_start_cover": True, "cover_hours": 3})
    assert result.plan.commitment["B"] == [0]
    below = 8 * (norm.pdf(5 / 8) - 5 / 8 * norm.sf(5 / 8))
    assert result.objective.value == pytest.approx(52 * below, rel=1e-4)
    with pytest.raises(windband.CaseError, match="/commitment/cover_hours: needs fast_start"):
        read(case, commitment={"cover_hours": 3})


def test_cover_needs_a_rested_unit_in_the_farms_island():
    fast = unit("B", 20, 60, 50, 30, min_down_h=2, fast_start=True)
    case = cases.day([fast, fast | {"id": "C", "bus": "2"}], [50] * 6, {"W": [50] * 6})
    case["grid"]["buses"].append({"id": "2"})
    case["forecast"]["initial_state"] = {"thermal_units": {"B": {"on": False, "hours": 1}}}
    cover = FastStartCover(read(case), read(case).method)
    status = {"B": [0, 0, 1, 0, 0, 0], "C": [0] * 6}
    assert cover.given_mw(status).tolist() == [[0, 30, 0, 0, 0, 30]]


def test_a_given_plan_is_kept_with_a_warning():
    commitment = {"A": [1, 1], "B": [0, 0], "C": [1, 1]}
    result = assess(both(CASES["one bus"]), plan={"commitment": commitment})
    assert (result.plan.commitment, result.tradeoff) == (commitment, None)
    assert any("Remove `plan`" in warning for warning in result.warnings)


def test_its_options_need_its_objective():
    with pytest.raises(windband.CaseError, match="/commitment/risk_cap: needs the objective"):
        read(CASES["one bus"], commitment={"risk_cap": 0.0})


def test_verification_checks_what_is_claimed():
    case = both(CASES["one bus"])
    result = assess(case)
    for path, words in (
        (("tradeoff", "chosen", "risk"), "chosen plan's risk"),
        (("tradeoff", "added_cost"), "the added cost"),
        (("limits", "W0", "lower_mw", 0), "supply and load differ"),
    ):
        assert words in tampered(case, result, path, lambda value: value + 1)
    assert "misstated" in tampered(case, result, ("tradeoff", "units"), lambda _: [])
    capped = read(case, commitment={"cost_cap": result.plan.cost - 1})
    assert windband.verify(capped, result).violations == ["the chosen plan is above its cost_cap"]


def test_ieee39_reaches_the_reference():
    result = assess(both(shared_case("ieee39", plan=None), gap=0.01))
    assert result.plan.cost + result.risk.total <= 1.01 * (4_649_907 + 13_835)
    assert result.verification.kind == "proof"
