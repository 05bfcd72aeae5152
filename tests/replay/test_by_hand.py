"""Replays of days whose outcome can be worked out on paper."""

import pytest
from pytest import approx

import windband
from tests.replay.cases import assessed, battery, headroom, one_bus, replayed, unit
from windband import CaseError, ReplayOptions


def fast(**more):
    return unit("F", 5, 30, 1000, fast_start=True, startup_cost=4000, **more)


def test_wind_above_the_band_is_curtailed_and_a_shortfall_is_shed():
    result = replayed(headroom(3), [170, 100, 30])
    assert (result.curtailed_mwh, result.shed_mwh, result.fast_start_mwh) == approx((20, 20, 0))
    assert result.day.dispatch_mw["G"] == approx([50, 100, 150])
    assert result.cost.model_dump() == approx(
        {
            "fuel": 20 * 300,
            "switching": 0,
            "fast_start": 0,
            "curtailment": 50 * 20,
            "shedding": 10_000 * 20,
            "total": 207_000,
        }
    )
    assert result.realised_risk == approx(201_000)
    assert (result.inside_band_share, result.failures_inside_band) == (approx(1 / 3), 0)
    assert result.confidence_intervals == {} and result.seed is None


def test_energy_and_cost_follow_the_length_of_a_period():
    result = replayed(headroom(2, step_minutes=15), [170, 30])
    assert (result.curtailed_mwh, result.shed_mwh, result.cost.fuel) == approx((5, 5, 1000))


def test_a_fast_start_unit_starts_before_load_is_shed():
    result = replayed(headroom(4, [fast()]), [100, 30, 10, 100])
    assert result.day.dispatch_mw["F"] == approx([0, 20, 30, 0])
    assert (result.fast_start_mwh, result.shed_mwh) == approx((50, 10))
    assert result.cost.fast_start == approx(4000 + 1000 * 50)


def test_a_started_unit_gives_its_least_output_and_serves_its_minimum_time():
    result = replayed(headroom(4, [fast(min_up_h=2)]), [49, 150, 150, 100])
    assert result.day.dispatch_mw["F"] == approx([5, 5, 0, 0])
    assert result.day.dispatch_mw["G"] == approx([146, 50, 50, 100])
    # The wind that it displaces is a cost of the emergency, and no failure of the band.
    assert (result.curtailed_mwh, result.above_band_mwh) == approx((5, 0))
    assert result.failures_inside_band == 0


def test_a_stopped_unit_serves_its_minimum_down_time():
    result = replayed(headroom(4, [fast(min_down_h=2)]), [40, 100, 40, 40])
    assert result.day.dispatch_mw["F"] == approx([10, 0, 0, 10])
    assert result.by_period.shed_mw == approx([0, 0, 10, 0])


def test_a_unit_keeps_to_its_ramps_and_its_limits_on_starting_and_stopping():
    result = replayed(headroom(6, [fast(ramp=10)]), [20, 20, 20, 100, 100, 100])
    assert result.day.dispatch_mw["F"] == approx([10, 20, 30, 20, 10, 0])
    assert result.by_period.shed_mw == approx([20, 10, 0, 0, 0, 0])


def test_an_early_start_runs_on_into_the_planned_one():
    data = headroom(4, [fast(min_down_h=2)])
    data["plan"]["commitment"]["F"] = [0, 0, 1, 1]
    result = replayed(data, [40, 100, 100, 100])
    assert result.day.commitment["F"] == [1, 1, 1, 1]
    assert (result.shed_mwh, result.fast_start_mwh) == approx((0, 15))
    assert (result.cost.switching, result.cost.fast_start) == approx((4000, 15_000))


def test_the_cheaper_idle_unit_starts_first():
    cheap = unit("E", 0, 10, 100, fast_start=True)
    result = replayed(headroom(2, [fast(), cheap]), [45, 25])
    assert result.day.dispatch_mw["E"] == approx([5, 10])
    assert result.day.dispatch_mw["F"] == approx([0, 15])


def test_dispatch_is_in_merit_order_where_the_guarantee_leaves_it_free():
    units = [unit("CHEAP", 0, 100, 10), unit("DEAR", 0, 100, 50)]
    result = replayed(one_bus(units, [200, 200], [100, 100]), [120, 70])
    assert result.day.dispatch_mw == {"CHEAP": approx([80, 100]), "DEAR": approx([0, 30])}


@pytest.mark.parametrize("algorithm", ["corridor", "auto"])
def test_a_dear_slow_unit_is_raised_just_enough_to_keep_the_guarantee(algorithm):
    units = [unit("CHEAP", 0, 100, 10), unit("DEAR", 0, 100, 50, ramp=10)]
    data = one_bus(units, [100, 200], [50, 90], std=10, method={"algorithm": algorithm})
    case, band = assessed(data)
    result = windband.run_replay(case, band, ReplayOptions(actual_mw={"W": [50, 90]}))
    # In hour two it must be able to give 200 - 100 - lower.
    needed = 100 - band.limits["W"].lower_mw[1] - 10
    assert needed > 5
    assert result.day.dispatch_mw["DEAR"][0] == approx(needed, abs=1e-3)


@pytest.mark.parametrize("method", ["multistage", "affine", "two_stage"])
def test_a_dear_slow_unit_stays_low_where_the_band_does_not_need_it(method):
    units = [unit("DEAR", 0, 300, 50, ramp=5), unit("CHEAP", 0, 300, 10)]
    result = replayed(one_bus(units, [280] * 4, [100] * 4, method={"name": method}), [90] * 4)
    assert result.cost.fuel == approx(4 * 190 * 10)


def test_storage_has_its_real_losses():
    data = one_bus([unit("G", 100, 100, 20)], [200] * 2, [100] * 2, storage=[battery(10, 100, 0.8)])
    result = replayed(data, [110, 90])
    assert result.day.dispatch_mw["S"] == approx([-10, 10])
    assert result.day.storage_mwh["S"] == approx([58, 45.5])
    assert result.day.end_state.storage_mwh == approx({"S": 45.5})


def test_a_battery_is_kept_for_the_dear_hour():
    units = [unit("CHEAP", 0, 150, 10), unit("DEAR", 0, 300, 90)]
    data = one_bus(units, [150, 300, 150], [50] * 3, storage=[battery(20, 20, 0.9)])
    case, band = assessed(data)
    result = windband.run_replay(case, band, ReplayOptions(actual_mw={"W": [50] * 3}))
    assert result.day.storage_mwh["S"][:2] == approx([20, 0], abs=1e-6)


def test_load_is_shed_behind_a_full_line_although_a_unit_stands_idle_before_it():
    data = headroom(1, [fast()])
    data["grid"]["buses"].append({"id": "2"})
    line = {"id": "L", "from_bus": "1", "to_bus": "2", "reactance_pu": 0.1, "limit_mw": 140}
    data["grid"] |= {"lines": [line], "wind_farms": [{"id": "W", "bus": "2", "capacity_mw": 200}]}
    data["forecast"]["load_mw"] = {"2": [200]}
    result = replayed(data, [45])
    assert result.day.shed_mw == {"2": approx([15])}
    assert result.day.commitment["F"] == [0]


def test_the_end_state_counts_the_hours_before_the_day():
    data = headroom(3, [fast(min_up_h=4)])
    states = {"G": {"on": True, "hours": 7, "mw": 100}, "F": {"on": False, "hours": 9}}
    data["forecast"]["initial_state"] = {"thermal_units": states}
    end = replayed(data, [100, 40, 80]).day.end_state.thermal_units
    assert end["G"].model_dump() == {"on": True, "hours": 10, "mw": approx(115)}
    assert end["F"].model_dump() == {"on": True, "hours": 2, "mw": approx(5)}


def test_every_fault_of_the_actual_wind_is_listed():
    options = ReplayOptions(actual_mw={"W": [250, 1, 1], "X": [1, 1]}, seed=1)
    with pytest.raises(CaseError) as caught:
        windband.run_replay(*assessed(headroom(2)), options)
    places = {fault.pointer for fault in caught.value.faults}
    assert places == {"/seed", "/actual_mw/X", "/actual_mw/W", "/actual_mw/W/0"}


def test_a_result_of_another_case_is_refused():
    _, band = assessed(headroom(2))
    other = windband.load_case(one_bus([unit("G", 50, 120, 20)], [200] * 2, [100] * 2))
    with pytest.raises(CaseError, match="does not hold for the case"):
        windband.run_replay(other, band)


@pytest.mark.parametrize(
    ("mw", "position", "buy", "emergency", "uncovered"),
    [(170, "above", 150, 0, 0), (150, "inside", 150, 0, 0), (10, "below", 10, 40, 10)],
)
def test_intraday(mw, position, buy, emergency, uncovered):
    case, band = assessed(headroom(2, [fast()]))
    answer = windband.intraday(
        case, band, case.forecast.start.replace(hour=1, minute=59), {"W": mw}
    )
    assert (answer.period, answer.position, answer.fast_start_mw) == (1, position, 30)
    assert (answer.buy_mw, answer.emergency_mw) == approx((buy, emergency))
    assert answer.uncovered_mw == approx(uncovered)
