"""Reissues and the live operator: by hand, and against the tree of all corners."""

import random

import numpy as np
import pytest
from pytest import approx

import windband
from tests.library.brute_operations import least_risk
from tests.library.cases import assess, case, changed, foresight, read, unit
from tests.library.test_operations_by_brute_force import mixed_case
from tests.replay.cases import small_backtest
from tests.replay.reissue_trial import (
    ask,
    check_reissue,
    earlier_band,
    end_of_first_period,
    is_safe_on_its_tree,
)
from windband.case.forecast_window import window
from windband.case.served_case import as_served
from windband.pipeline import reissue_bands

SLOW = unit("G", "1", 20, 200, ramp=60)
FARM = [("W", "1", 200, [50] * 2, 10)]
PEAKER = unit("P", "1", 10, 50, 90, fast_start=True, min_up_h=2)


def on(mw, hours=9):
    return {"on": True, "hours": hours, "mw": mw}


OFF = {"on": False, "hours": 9}


def day(units=(SLOW,), **forecast):
    data = case(list(units), {"1": [200] * 3}, [("W", "1", 200, [100] * 3, 20)])
    if PEAKER in units:
        data["plan"]["commitment"]["P"] = [0] * 3
    data = changed(data, forecast=forecast, method={"algorithm": "corridor"})
    return read(data), assess(data)


def reissued(earlier, period, units=None, wind=None, **more):
    state = None if units is None else {"thermal_units": units}
    wind_mw = None if wind is None else {"W": wind}
    rest, band = windband.reissue(*earlier, period, state=state, wind_mw=wind_mw, **more)
    assert windband.verify(rest, band.model_dump(mode="json")).passed
    assert windband.judge_handover(*earlier, rest, band, rest.forecast.start).proven
    return rest, band


def live(problem, result, actual_mw):
    options = windband.ReplayOptions(actual_mw=actual_mw, operator="live")
    return windband.run_replay(problem, result, options)


def test_it_takes_all_that_leaves_the_next_lower_limit_within_a_ramp():
    earlier = day()
    lower = earlier[1].limits["W"].lower_mw[2]
    band = reissued(earlier, 1, {"G": on(100)}, 190)[1]
    assert band.limits["W"].upper_mw[0] == approx(lower + 60, abs=1e-4)
    assert band.limits["W"].lower_mw[1] <= lower + 1e-6
    assert band.period_starts == earlier[1].period_starts[1:]
    assert reissued(earlier, 2, {"G": on(100)}, 190)[1].limits["W"].upper_mw == approx([160])


def test_with_no_state_it_holds_from_all_that_the_earlier_rule_can_reach():
    earlier = day()
    highest_mw = 200 - earlier[1].limits["W"].lower_mw[1]
    band = reissued(earlier, 2, None, 190)[1]
    assert band.limits["W"].upper_mw == approx([200 - (highest_mw - 60)])


def test_a_state_outside_the_earlier_rule_is_what_the_hand_over_is_judged_from():
    earlier = day()
    rest, band = reissued(earlier, 2, {"G": on(25)}, 190)
    assert band.limits["W"].upper_mw == approx([180])
    unmeasured = rest.model_copy(update={"reissue": None})
    assert not windband.judge_handover(*earlier, unmeasured, band, rest.forecast.start).proven


def test_wind_below_the_band_starts_a_fast_unit_and_then_says_what_is_short():
    earlier = day([SLOW, PEAKER])
    band = reissued(earlier, 1, {"G": on(100), "P": OFF}, 10)[1]
    assert band.plan.commitment["P"] == [1, 1]
    assert band.reissue.recommitted == ["P"] and not band.reissue.shortfalls
    rest, band = reissued(earlier, 1, {"G": on(50), "P": OFF}, 10)
    (short,) = band.reissue.shortfalls
    assert (short.period, short.kind, short.element, short.mw) == (0, "load", "1", approx(30))
    assert "30 MW of load at bus 1" in band.warnings[0]
    assert not windband.verify(rest, band.model_copy(update={"reissue": None})).passed
    with pytest.raises(windband.CaseError, match="not of this case"):
        windband.verify(rest.model_copy(update={"reissue": None}), band)


@pytest.mark.parametrize(
    "options",
    [
        {"commitment": {"preset": "recommended"}, "outlook": {"scenarios": 2}},
        {"method": {"algorithm": "frddp"}},
        {"method": {"name": "dynamic"}},
    ],
)
def test_a_band_is_reissued_however_it_was_found(options):
    data = case([SLOW, PEAKER], {"1": [200] * 3}, [("W", "1", 200, [100] * 3, 20)])
    problem = read(data | {"plan": None} | options)
    earlier = problem, windband.assess(problem)
    assert not reissued(earlier, 1)[1].reissue.shortfalls
    assert reissued(earlier, 2, {"G": on(100), "P": OFF}, 190)[1].limits["W"].upper_mw == [160]


def test_a_unit_below_its_least_output_may_stop_or_go_on_up():
    earlier = day([unit("G", "1", 80, 200, ramp=60), PEAKER])
    band = reissued(earlier, 2, {"G": on(5), "P": on(4)}, 190)[1]
    assert band.plan.commitment == {"G": [1], "P": [0]} and not band.reissue.shortfalls
    assert band.limits["W"].upper_mw == approx([120])


def test_a_fast_unit_that_has_started_serves_its_minimum_time():
    band = reissued(day([SLOW, PEAKER]), 1, {"G": on(100), "P": on(30, hours=1)}, 100)[1]
    assert band.plan.commitment["P"] == [1, 0]


@pytest.mark.parametrize("must_run", [False, True])
def test_a_unit_that_has_tripped_stays_out_and_upper_limits_are_still_given(must_run):
    big = unit("A", "1", 20, 120, must_run=must_run, min_down_h=1)
    earlier = day([big, unit("B", "1", 20, 80)])
    band = reissued(earlier, 1, {"A": {"on": False, "hours": 0.2}, "B": on(40)}, 190)[1]
    assert band.plan.commitment["A"] == [0, 0]
    assert "count as out for the rest of the day: A." in band.warnings[-1]
    assert [(own.period, own.mw) for own in band.reissue.shortfalls] == [(1, approx(20))]
    assert band.limits["W"].upper_mw == approx([180, 160], abs=1e-3)
    assert band.reissue.raised_lower_mw["W"][1] > 0


def test_a_trip_reports_the_requirement_and_the_contingency_that_it_puts_out_of_reach():
    units = [unit("A", "1", 20, 200), unit("B", "1", 20, 200)]
    rule = {"id": "two on", "weights": {"A": 1, "B": 1}, "at_least": 2}
    data = case(units, {"1": [200] * 2}, [("W", "1", 200, [100] * 2, 20)], unit_requirements=[rule])
    data["security"] = {"contingencies": [{"id": "loss of B", "units": ["B"]}]}
    band = reissued((read(data), assess(data)), 1, {"A": OFF, "B": on(40)}, 190)[1]
    short = [(own.kind, own.element, own.mw) for own in band.reissue.shortfalls]
    assert short == [("contingency", "loss of B", 0), ("requirement", "two on", 1)]
    assert band.limits["W"].upper_mw == approx([180])


def test_a_newer_forecast_may_start_earlier_and_says_when_a_unit_is_back():
    earlier = day([unit("A", "1", 20, 120), unit("B", "1", 20, 120)])
    newer = earlier[0].forecast.model_dump() | {"out_of_service": {"units": {"A": [0, 1, 0]}}}
    newer["load_mw"] = {"1": [200, 200, 220]}
    band = reissued(earlier, 1, {"A": OFF, "B": on(40)}, 100, forecast=newer)[1]
    assert band.plan.commitment["A"] == [0, 1]
    assert band.limits["W"].upper_mw[1] == approx(180, abs=1e-3)


def test_a_full_battery_is_used_and_need_not_be_full_again_and_a_reissue_is_reissued():
    data = changed(foresight(0.9), method={"algorithm": "corridor"})
    state = {"thermal_units": {"SLOW": on(90), "QUICK": on(0)}, "storage_mwh": {"S": 30}}
    first = windband.reissue(read(data), assess(data), 3, state=state, wind_mw={"W": 10})
    assert first.result.plan.dispatch_mw["S"][0] >= 10 - 1e-6
    assert not first.result.reissue.shortfalls
    state["thermal_units"]["SLOW"] = on(105)
    second = windband.reissue(*first, 1, state=state, wind_mw={"W": 150})
    assert second.result.limits["W"].upper_mw == approx([70])
    assert windband.run_replay(*first, windband.ReplayOptions(scenarios=5)).verification.passed


def test_the_load_margin_holds_in_a_reissue_and_for_the_live_operator():
    earlier = day([unit("G", "1", 50, 150)], load_margin_mw=[10, 10, 20])
    band = reissued(earlier, 1, {"G": on(100)}, 190)[1]
    assert band.limits["W"].upper_mw == approx([140, 130], abs=1e-3)
    (short,) = reissued(earlier, 2, {"G": on(100)}, 55)[1].reissue.shortfalls
    assert (short.kind, short.mw) == ("load_margin", approx(15))
    assert live(*earlier, {"W": [190, 55, 190]}).day.wind_mw["W"] == approx([140, 55, 130])


def test_a_group_shares_what_is_taken():
    farms = [("A", "1", 100, [30] * 2, 10), ("B", "1", 300, [90] * 2, 10)]
    group = {"id": "both", "farms": ["A", "B"], "sharing": "capacity"}
    data = case([unit("G", "1", 80, 200)], {"1": [200] * 2}, farms, farm_groups=[group])
    earlier = read(data), assess(data)
    taken = live(*earlier, {"A": [90, 10], "B": [200, 200]}).day.wind_mw
    assert taken == {"A": approx([30, 10]), "B": approx([90, 110])}
    limits = windband.reissue(*earlier, 1, wind_mw={"A": 10, "B": 200}).result.limits
    assert [*limits["A"].upper_mw, *limits["B"].upper_mw] == approx([10, 110])


def test_a_group_that_shares_by_forecast_still_does_once_the_wind_is_measured():
    farms = [("A", "1", 200, [30] * 2, 10), ("B", "1", 200, [90] * 2, 10)]
    group = {"id": "both", "farms": ["A", "B"], "sharing": "forecast"}
    data = case([unit("G", "1", 80, 200)], {"1": [200] * 2}, farms, farm_groups=[group])
    calm = windband.reissue(read(data), assess(data), 1, wind_mw={"A": 20, "B": 60})
    limits = windband.reissue(*calm, 0, wind_mw={"A": 150, "B": 150}).result.limits
    assert [*limits["A"].upper_mw, *limits["B"].upper_mw] == approx([30, 90])


def test_after_a_trip_a_calm_farm_does_not_hold_back_the_rest_of_its_group():
    farms = [("A", "1", 200, [10] * 2, 2), ("B", "1", 200, [110] * 2, 10)]
    group = {"id": "both", "farms": ["A", "B"], "sharing": "capacity"}
    units = [unit("G", "1", 0, 90), unit("H", "1", 0, 90)]
    data = case(units, {"1": [200] * 2}, farms, farm_groups=[group])
    state = {"thermal_units": {"G": on(80), "H": OFF}}
    earlier = read(changed(data, forecast={"initial_state": {"thermal_units": {"H": on(0)}}}))
    band = windband.reissue(earlier, windband.assess(earlier), 0, state=state).result
    assert band.plan.commitment["H"] == [0, 0] and not band.reissue.shortfalls


def test_a_farm_whose_loss_nothing_can_cover_goes_below_its_least_output():
    data = case([unit("A", "1", 0, 200), unit("B", "1", 0, 10)], {"1": [100] * 2}, FARM)
    data["forecast"]["unit_limits"] = {"W": {"min_mw": [30, 30]}}
    data["security"] = {"contingencies": [{"id": "loss of W", "units": ["W"]}]}
    band = reissued((read(data), assess(data)), 1, {"A": OFF, "B": on(5)}, 50)[1]
    short = {own.kind: own.mw for own in band.reissue.shortfalls}
    assert short == {"least_output": approx(20), "load": approx(90)}
    assert band.limits["W"].upper_mw == approx([10])


def test_a_constraint_that_needs_a_tripped_unit_is_given_up_alone():
    rules = [
        {"id": name, "terms": [{"kind": "unit", "id": name, "factor": 1}], "min_mw": 30}
        for name in "AB"
    ]
    units = [unit("A", "1", 0, 200), unit("B", "1", 0, 200)]
    data = case(units, {"1": [100] * 2}, FARM, constraints=rules)
    band = reissued((read(data), assess(data)), 1, {"A": OFF, "B": on(30)}, 90)[1]
    assert [(own.kind, own.element) for own in band.reissue.shortfalls] == [("constraint", "A")]
    assert band.limits["W"].upper_mw == approx([70])


def test_a_unit_that_cannot_ramp_up_to_its_least_output_of_the_day_says_by_how_much():
    earlier = day(unit_limits={"G": {"min_mw": [20, 100, 100]}})
    (short,) = reissued(earlier, 1, {"G": on(25)}, 150)[1].reissue.shortfalls
    assert (short.period, short.kind, short.element, short.mw) == (0, "least_output", "G", 15)


def test_a_unit_that_cannot_ramp_down_to_a_derating_says_by_how_much():
    earlier = day(unit_limits={"G": {"max_mw": [200, 200, 70]}}, load_mw={"1": [200, 200, 150]})
    (short,) = reissued(earlier, 1, {"G": on(200)}, 150)[1].reissue.shortfalls
    assert (short.period, short.kind, short.element, short.mw) == (1, "derating", "G", 10)


@pytest.mark.parametrize("most", [0, 50_000])
def test_a_large_case_holds_its_load_margin_after_a_trip(most, monkeypatch):
    monkeypatch.setattr(reissue_bands, "_RESPONSES_AT_ONCE", 0)
    monkeypatch.setattr(reissue_bands, "_RESPONSES_IN_SECONDS", most)
    units = [unit("A", "1", 50, 150, ramp=100), unit("B", "1", 0, 50)]
    earlier = day(units, load_margin_mw=[10, 10, 20])
    band = reissued(earlier, 1, {"A": on(100), "B": on(0)}, 190)[1]
    assert [own.step for own in band.bounds] == ["earlier rule"]
    rest, band = reissued(earlier, 1, {"A": on(100), "B": OFF}, 190)
    assert not band.reissue.shortfalls and is_safe_on_its_tree(rest, band)
    assert band.limits["W"].upper_mw == approx([140, 130 if most else 70], abs=1e-3)


@pytest.mark.parametrize("seed", [118, 120, 123, 124])
def test_whatever_happens_there_are_verified_limits(seed):
    first = earlier_band(seed)
    for draw in range(3):
        rng, (problem, result), entered = random.Random(1000 * seed + draw), first, None
        for _ in range(2):
            asked, covered = ask(rng, problem, result, entered)
            problem, result, entered = check_reissue(problem, result, asked, covered)
        assert is_safe_on_its_tree(problem, result)


@pytest.mark.parametrize(
    ("given", "place"),
    [
        ({"period": 3}, "/period"),
        ({"wind_mw": {}}, "/wind_mw/W"),
        ({"wind_mw": {"W": 201}}, "/wind_mw/W"),
        ({"state": {"thermal_units": {"X": OFF}}}, "/state/thermal_units/X"),
        ({"state": {"thermal_units": {"G": OFF | {"mw": 5}}}}, "/state/thermal_units/G/mw"),
        ({"forecast": range(2)}, "/forecast"),
    ],
)
def test_bad_input_names_its_place(given, place):
    problem, result = day()
    if "forecast" in given:
        given = {"forecast": window(problem.forecast, given["forecast"])}
    with pytest.raises(windband.CaseError) as raised:
        windband.reissue(problem, result, **{"period": 1} | given)
    assert [fault.pointer for fault in raised.value.faults] == [place]


@pytest.mark.parametrize("seed", range(7))
def test_under_a_mix_of_operating_limits_a_reissue_is_safe_on_its_tree(seed, monkeypatch):
    monkeypatch.setattr(reissue_bands, "_RESPONSES_AT_ONCE", 1000 * (seed % 3))
    data = changed(mixed_case(seed)[0], method={"algorithm": "corridor", "time_limit_s": 600})
    problem, result, rng = read(data), assess(data), np.random.default_rng(seed)
    wind = {
        farm.id: rng.uniform(result.limits[farm.id].lower_mw, farm.capacity_mw).tolist()
        for farm in problem.grid.wind_farms
    }
    replay = live(problem, result, wind)
    assert replay.verification.passed
    assert (replay.shed_mwh, replay.dumped_mwh, replay.failures_inside_band) == (0, 0, 0)

    followed = windband.run_replay(problem, result, windband.ReplayOptions(actual_mw=wind)).day
    now = {farm: mw[1] for farm, mw in wind.items()}
    state = end_of_first_period(problem, followed)
    for measured in (None, state):
        rest, band = windband.reissue(problem, result, 1, state=measured, wind_mw=now)
        assert windband.judge_handover(problem, result, rest, band, rest.forecast.start).proven
        assert not band.reissue.raised_lower_mw
        assert not [own for own in band.reissue.shortfalls if own.kind != "load_margin"]
        for farm, own in band.limits.items():
            assert np.all(np.subtract(own.lower_mw[1:], result.limits[farm].lower_mw[2:]) < 1e-4)
    served = as_served(rest, band.reissue.shortfalls).model_dump(mode="json", exclude_none=True)
    for farm, wind in served["forecast"]["wind"].items():
        wind["mw"][0] = problem.forecast.wind[farm].mw[1]  # A group shares by the forecast.
        wind["error"]["std_mw"][0] = 1.0  # The brute force prices the limits by a true normal.
    assert least_risk(served | {"grid": data["grid"]}, band, fixed=True) is not None


def test_the_live_operator_sees_no_later_wind():
    data = foresight(0.9)
    earlier, wind = (read(data), assess(data)), [130, 20, 140, 150, 90]
    first = live(*earlier, {"W": wind}).day
    for cut in range(1, 5):
        for later_mw in (0, 160):
            other = live(*earlier, {"W": wind[:cut] + [later_mw] * (5 - cut)}).day
            assert other.wind_mw["W"][:cut] == first.wind_mw["W"][:cut]
            assert other.wind_mw != first.wind_mw
            for name, mw in first.dispatch_mw.items():
                assert other.dispatch_mw[name][:cut] == mw[:cut]


def test_the_live_operator_takes_more_and_calls_a_fast_unit():
    earlier = day([SLOW, PEAKER], initial_state={"thermal_units": {"G": on(100), "P": OFF}})
    lower = earlier[1].limits["W"].lower_mw
    windy = live(*earlier, {"W": [190] * 3})
    last_mw = min(lower[2] + 120, 180)
    assert windy.day.wind_mw["W"] == approx([lower[1] + 60, lower[2] + 60, last_mw], abs=1e-4)
    assert windy.model_dump()["operator"] == "live"
    calm = live(*earlier, {"W": [100, 100, 0]})
    assert (calm.fast_start_mwh, calm.shed_mwh, calm.failures_inside_band) == (approx(40), 0, 0)


def test_a_live_backtest_curtails_less():
    ahead = windband.run_backtest(windband.Backtest.model_validate(small_backtest(days=1)))
    later = windband.run_backtest(
        windband.Backtest.model_validate(small_backtest(days=1, operator="live"))
    )
    assert later.total.curtailed_mwh < ahead.total.curtailed_mwh
    assert later.total.failures_inside_band == 0
    assert "operator" not in ahead.model_dump()
