"""Cases small enough to solve on paper. Wind is 80 MW, give or take 20."""

import numpy as np
import pytest
from pytest import approx

import windband
from tests.real_time.cases import battery, hydro, normal, one_bus, read, solve, thermal

# E[max(error, 0)] per MW of standard deviation, from 3 Gauss-Hermite points.
HALF = np.sqrt(3) / 6


def test_one_free_unit_takes_all_wind_and_all_regulation():
    result = solve(one_bus([thermal("G", 30, co2_t_per_mwh=0.5)]))
    assert result.baseline_mw["G"] == approx([120])
    assert result.allowed_total_upper_mw == approx([20])
    assert result.factors.up == result.factors.down == {"G": [1.0]}
    assert (result.reserves_mw.up["G"], result.reserves_mw.down["G"]) == (
        approx([20]),
        approx([20]),
    )
    assert (result.expected_cost, result.co2_t) == approx((3600, 60))
    assert result.verification.passed and result.verification.kind == "proof"
    assert result.warnings == []


def test_a_minimum_output_sets_the_allowed_wind():
    result = solve(one_bus([thermal("G", 30, low=115)], points=3))
    assert result.allowed_total_upper_mw == approx([5])
    spilled = (10 * np.sqrt(3) - 5) / 6
    assert result.expected_curtailment_mwh == approx(spilled, rel=1e-3)
    assert result.expected_cost == approx(3600 + (30 + 50) * spilled, rel=1e-4)


def test_the_two_directions_have_their_own_factors():
    result = solve(one_bus([thermal("CHEAP", 20, high=120), thermal("DEAR", 60)], points=3))
    assert result.factors.up == {"CHEAP": approx([0]), "DEAR": approx([1])}
    assert result.factors.down == {"CHEAP": approx([1]), "DEAR": approx([0])}
    assert result.expected_cost == approx(2400 + (60 - 20) * 10 * HALF, rel=1e-4)


def test_carbon_is_traded_against_the_quota():
    units = [thermal("COAL", 20, co2_t_per_mwh=1.0), thermal("GAS", 35, co2_t_per_mwh=0.4)]
    cheap, dear = (
        solve(one_bus(units, carbon_price=price, carbon_quota_t_per_mwh=0.5)) for price in (20, 30)
    )
    assert (cheap.co2_t, cheap.carbon_quota_t, cheap.costs.carbon) == approx((120, 100, 400))
    assert (dear.co2_t, dear.costs.carbon) == approx((48, 30 * (48 - 100)))
    assert dear.expected_cost == approx(35 * 120 - 1560)


def test_ramps_narrow_the_range_and_then_lower_the_baseline():
    roomy, tight = (
        solve(one_bus([thermal("G", 30, ramp=ramp)], periods=2, objective="robust"))
        for ramp in (25, 15)
    )
    assert roomy.allowed_total_upper_mw == approx([5, 5])
    assert roomy.objective_value == approx(2 * (3600 + 50 * 15))
    assert tight.allowed_total_upper_mw == approx([0, 0])
    assert tight.baseline_wind_mw["W"] == approx([75, 75])
    assert "Up to 5 MW of the forecast wind" in tight.warnings[0]


def test_surplus_wind_is_cut_from_the_top_not_from_a_lull():
    result = solve(one_bus([thermal("G", 30, low=130)]))
    assert result.baseline_wind_mw["W"] == approx([70])
    assert result.withheld_wind_mw["W"] == approx([0])


def test_water_must_last_if_every_period_calls_on_the_whole_reserve():
    case = one_bus([thermal("G", 30, high=100)], periods=2, grid={"hydro_units": [hydro()]})
    case["forecast"]["water_budget_m3"] = {"H": 90_000}
    result = solve(case)
    top = np.add(result.baseline_mw["H"], result.reserves_mw.up["H"])
    assert top.sum() == approx(90)
    assert result.energy["H"].least_mwh[-1] == approx(0, abs=1e-6)
    case["forecast"]["water_budget_m3"] = {"H": 70_000}
    with pytest.raises(windband.UnservableError) as error:
        solve(case)
    assert sum(item.mw for item in error.value.shortfalls) == approx(10)


def test_a_lossy_battery_does_not_make_room_by_wasting_energy():
    # Charging and discharging at once could take 11 MW. Charging alone fills it at 4.
    store = battery(mw=20, mwh=4, efficiency=0.5)
    case = one_bus([thermal("G", 30, low=120)], grid={"storage_units": [store]})
    result = solve(case)
    assert result.allowed_total_upper_mw == approx([4])
    assert result.energy["S"].most_mwh == approx([4])
    case["method"]["storage_regulates"] = False
    assert solve(case).reserves_mw.down["S"] == approx([0])


def test_storage_ends_at_its_final_energy():
    grid = {"storage_units": [battery(mwh=20)]}
    result = solve(one_bus([thermal("G", 30)], std=0, grid=grid, final_storage_mwh={"S": 19}))
    assert result.baseline_mw["S"] == approx([-10])
    assert result.expected_cost == approx(30 * 130)


def test_the_worst_distribution_keeps_the_mean_absolute_deviation():
    result = solve(one_bus([thermal("G", 30, low=110)], objective="distributional"))
    # A normal error clipped at two deviations has a mean absolute deviation of 0.7809 of one.
    chance_of_the_top = 7.809 / 2 / 20
    assert result.objective_value == approx(3600 + chance_of_the_top * 10 * (30 + 50), rel=1e-4)


def test_quadratic_costs_are_met_within_their_stated_error():
    def curved(name, quadratic):
        cost = {"linear_per_mwh": 10, "quadratic_per_mw2h": quadratic, "max_error_per_h": 0.05}
        return thermal(name, 0) | {"cost_curve": [], "quadratic_cost": cost}

    result = solve(one_bus([curved("A", 0.1), curved("B", 0.05)], std=0))
    exact = 1200 + 0.1 * 40**2 + 0.05 * 80**2
    assert exact - 1e-6 <= result.expected_cost <= exact + 2 * 0.05
    assert result.baseline_mw["A"] == approx([40], abs=1)


def test_load_errors_add_to_the_reserves():
    case = one_bus([thermal("G", 30)])
    case["forecast"]["load_std_mw"] = {"1": [3]}
    reserves = solve(case).reserves_mw
    assert (reserves.up["G"], reserves.down["G"]) == (approx([26]), approx([26]))


@pytest.mark.parametrize(("correlation", "reach"), [(0, 2 * np.hypot(6, 8)), (1, 28), (-1, 4)])
def test_the_total_error_follows_the_farms_correlation(correlation, reach):
    farms = [{"id": name, "bus": "1", "capacity_mw": 100} for name in "AB"]
    case = one_bus([thermal("G", 30)], grid={"wind_farms": farms})
    case["forecast"]["wind"] = {"A": normal(40, 6, 1), "B": normal(40, 8, 1)}
    case["forecast"]["error_correlation"] = {"farms": {"A": {"B": correlation}}}
    assert solve(case).reserves_mw.up["G"] == approx([reach])


def test_a_default_confidence_gives_way_and_a_given_one_does_not():
    case = one_bus([thermal("G", 30, high=140)], confidence=None)
    result = solve(case)
    assert result.method.confidence == 0.95
    assert "narrowed to 0.95" in result.warnings[0]
    assert windband.verify(read(case), result.model_dump(mode="json")).passed
    case["method"]["confidence"] = 0.997
    with pytest.raises(windband.UnservableError, match=r"system: 9\.677\d* MW short of the load"):
        solve(case)
    assert not windband.verify(read(case), result).passed


def test_a_coarse_estimate_is_flagged():
    result = solve(one_bus([thermal("G", 1, low=110)], points=3, curtailment_cost=500))
    assert any("a finer sum gives" in warning for warning in result.warnings)


def test_a_missing_commitment_is_chosen_with_room_for_the_set():
    spare = thermal("SPARE", 90, low=5, high=50)
    case = one_bus([thermal("G", 30, high=125), spare])
    del case["plan"]
    assert solve(case).commitment == {"G": [1], "SPARE": [1]}


def test_a_grid_with_no_wind_regulates_its_load():
    case = one_bus([thermal("G", 30, high=250)], grid={"wind_farms": []})
    case["forecast"] |= {"wind": {}, "load_std_mw": {"1": [5]}}
    result = solve(case)
    assert (result.reserves_mw.up["G"], result.expected_cost) == (approx([10]), approx(6000))
    assert windband.run_replay(read(case), result).verification.passed


def test_only_the_island_with_the_errors_regulates():
    units = [thermal("G", 30), thermal("FAR", 10, bus="2")]
    link = {"id": "DC", "from_bus": "2", "to_bus": "1", "limit_mw": 50}
    case = one_bus(units, grid={"buses": [{"id": "1"}, {"id": "2"}], "links": [link]})
    result = solve(case)
    assert (result.baseline_mw["DC"], result.factors.up["G"]) == (approx([50]), [1])
    case["forecast"]["load_std_mw"] = {"2": [1]}
    with pytest.raises(windband.CaseError, match="real_time regulates one island"):
        solve(case)


def test_bad_options_are_all_named():
    case = one_bus([thermal("G", 30)], points=4, objective="best", final_storage_mwh={"X": 1})
    with pytest.raises(windband.CaseError) as error:
        read(case)
    assert {fault.pointer for fault in error.value.faults} == {
        "/method/points",
        "/method/objective",
        "/method/final_storage_mwh/X",
    }
