"""One-period cases with closed-form answers."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq
from scipy.stats import norm

import windband
from tests.library.cases import case, changed, line, read, triangle, unit
from tests.risk_limiting.cases import bought, one_bus, solve, standby, winds, with_method

NET_LOAD = norm(100, 20)
QUANTILES = winds(*((1 / 400, 200 - mw) for mw in NET_LOAD.ppf((np.arange(400) + 0.5) / 400)))
LATE_PRICES = [{}, {"buy_factor": 3, "sell_factor": 0.5}]


def test_the_first_purchase_is_the_quantile_that_the_prices_give():
    """One more MW now costs 20. It saves 60 if it is needed, and earns 10 if not."""
    best = NET_LOAD.ppf((60 - 20) / (60 - 10))
    short = NET_LOAD.expect(lambda mw: mw - best, lb=best)
    result = solve(one_bus(stages=LATE_PRICES, scenarios=QUANTILES))
    assert bought(result, "G") == approx([best], abs=0.1)
    assert result.expected_cost == approx(20 * best + 60 * short - 10 * (best - 100 + short), 1e-3)


def test_drawn_and_reduced_scenarios_find_the_same_quantile():
    result = solve(one_bus(stages=LATE_PRICES, scenarios=50, samples=1000))
    assert len(result.scenarios) == 50
    # Two standard errors of this quantile in 1,000 draws.
    assert bought(result, "G") == approx([NET_LOAD.ppf(0.8)], abs=1.8)


def test_with_no_later_stage_the_prices_of_shedding_and_spillage_give_the_quantile():
    data = one_bus(stages=[{}], scenarios=QUANTILES, shedding_cost=200, curtailment_cost=10)
    best = NET_LOAD.ppf((200 - 20) / (200 + 10))
    assert bought(solve(data), "G") == approx([best], abs=0.15)


def test_a_binding_limit_sets_the_purchase():
    best = brentq(lambda x: NET_LOAD.expect(lambda mw: mw - x, lb=x) / 0.1 - 5, 100, 200)
    data = one_bus(stages=[{}], scenarios=QUANTILES, shedding_cost=0, confidence=0.9)
    result = solve(data, cvar_limit_mw=5)
    assert bought(result, "G") == approx([best], abs=0.1)
    assert result.cvar_mw == approx([5], abs=1e-5)


@pytest.mark.parametrize(("limit", "started", "cvar"), [(None, 0, 15), (15, 0, 15), (14, 1, 5)])
def test_the_limit_starts_a_unit_that_the_price_alone_would_not(limit, started, cvar):
    result = solve(standby(cvar_limit_mw=limit))
    assert result.commitment["SLOW"] == result.plan.commitment["SLOW"] == [started]
    assert result.limit_met and result.cvar_mw == approx([cvar])
    assert result.cvar_cost_per_h == approx([100 * cvar])
    calm = 20 * 25 + (20 * 50 + 10 * 100 if started else 30 * 100)
    assert result.expected_cost == approx(100 * 20 + 500 * started + 0.1 * calm)


def test_an_unreachable_limit_is_answered_with_the_least_reachable():
    result = solve(standby(cvar_limit_mw=1))
    assert not result.limit_met and result.cvar_limit_mw == approx([5], abs=1e-5)
    assert result.expected_cost == approx(2750)
    assert "least reachable instead: up to 5 MW" in result.warnings[0]


def test_only_a_fast_unit_waits_for_the_scenario():
    data = standby(cvar_limit_mw=5)
    data["grid"]["thermal_units"][1]["fast_start"] = True
    result = solve(data)
    assert [s.fast_commitment["SLOW"] for s in result.scenarios] == [[0], [1]]
    assert result.expected_cost == approx(2750 - 0.9 * 500)


def test_a_given_plan_fixes_the_slow_units():
    result = solve(standby(cvar_limit_mw=5) | {"plan": {"commitment": {"G": [1], "SLOW": [0]}}})
    assert result.commitment["SLOW"] == [0] and result.cvar_limit_mw == approx([15], abs=1e-5)


def test_a_later_stage_keeps_the_earlier_trades_and_pays_its_own_prices():
    data = one_bus(scenarios=winds((1, 100)))
    results = [solve(data)]
    for mw in (80, 95):
        updated = changed(data, method={"scenarios": winds((1, mw))})
        results.append(solve(windband.next_stage(updated, results[-1])))
    last = results[-1]
    assert [result.stage for result in results] == [1, 2, 3]
    assert [bought(last, "G", stage)[0] for stage in (1, 2, 3)] == approx([100, 20, -15])
    assert last.expected_cost == approx(100 * 20 + 20 * 25 - 15 * 10)
    with pytest.raises(windband.CaseError, match="there is no stage 4"):
        solve(windband.next_stage(data, last))


def test_prices_may_be_given_by_unit_and_period():
    stages = [{"buy_price": {"G": [22]}}, {"buy_price": {"G": [23]}, "sell_price": {"G": [1]}}]
    result = solve(one_bus(stages=stages, scenarios=winds((0.5, 90), (0.5, 110))))
    assert result.expected_cost == approx(90 * 22 + 0.5 * 20 * 23)


@pytest.mark.parametrize(
    ("limit", "loading"), [(60, "100%"), (64, "90-100%"), (70, "80-90%"), (80, None)]
)
def test_lines_are_classed_by_their_peak(limit, loading):
    result = solve(with_method(triangle(limit=limit), scenarios=winds((0.25, 90), (0.75, 30))))
    found = [(own.line, own.loading, own.probability) for own in result.line_loading]
    assert found == ([("1-3", loading, 0.25)] if loading else [])


def test_an_outage_limits_the_wind_that_is_taken():
    data = with_method(triangle(limit=60), scenarios=winds((1, 90)))
    assert solve(data).expected_spill_mwh == approx(0)
    assert solve(data | {"security": {"line_outages": ["1-2"]}}).expected_spill_mwh == approx(30)


def two_clusters(**options):
    """The west has wind to spare, or none; the east burns dearer fuel. The tie takes 30 MW."""
    units = [unit("CHEAP", "1", 0, 100), unit("DEAR", "2", 0, 100, 50)]
    wind, tie = [("W", "1", 100, [70], 0)], [line("1", "2", 30)]
    data = case(units, {"1": [50], "2": [60]}, wind, lines=tie)
    clusters = {"west": {"buses": ["1"]}, "east": {"buses": ["2"]}}
    return with_method(data, clusters=clusters, curtailment_cost=5, **options)


def test_clusters_trade_and_share_the_saving():
    result = solve(two_clusters(scenarios=winds((1, 70))))
    west, east = result.clusters.values()
    assert (west.interchange_mw, east.interchange_mw) == ({"east": [-30]}, {"west": [30]})
    assert (west.expected_cost, east.expected_cost, west.spill_share) == approx((200, 1500, 0))
    alone = result.without_interchange.clusters
    assert [own.expected_cost for own in alone.values()] == approx([100, 3000])
    assert alone["west"].spill_share == approx(20 / 70)
    assert (west.interchange_cost, east.interchange_cost) == approx((-800, 800))


def test_a_later_stage_trades_the_other_way_at_the_given_price():
    first = solve(two_clusters(scenarios=winds((1, 70)), interchange_price=30))
    assert first.clusters["east"].interchange_cost == approx(900)
    update = two_clusters(scenarios=[{"probability": 1, "load_mw": {"1": [180]}}])
    second = solve(windband.next_stage(update, first))
    by_stage = [trades.interchange_mw["east"]["west"][0] for trades in second.trades[:2]]
    assert by_stage == approx([30, -40])
    assert second.clusters["east"].interchange_cost == approx(-300)


def test_a_cluster_has_a_limit_of_its_own():
    data = two_clusters(scenarios=winds((1, 70)), shedding_cost=30)
    assert solve(data).clusters["east"].cvar_mw == approx([30])
    data["method"]["clusters"]["east"]["cvar_limit_mw"] = 4
    assert solve(data).clusters["east"].cvar_mw == approx([4])


def test_the_frontier_falls_with_the_limit_and_rises_with_the_confidence():
    request = standby() | {"cvar_limits_mw": [20, 0, 10], "confidences": [0.9, 0.8]}
    points = windband.frontier(windband.FrontierRequest.model_validate(request)).points
    assert [p.expected_cost for p in points] == approx([2750, 2750, 2350, 2750, 2750, 2750])
    assert [p.limit_met for p in points] == [False, True, True, False, True, True]


def test_a_scenario_that_nothing_can_serve_is_explained():
    low = [{"probability": 1, "load_mw": {"1": [10]}}]
    with pytest.raises(windband.UnservableError, match="40"):
        windband.schedule(read(one_bus(unit("G", "1", 50, 150, must_run=True), scenarios=low)))
