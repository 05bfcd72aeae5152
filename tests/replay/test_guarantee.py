"""A causal band never fails inside itself; a band that assumes foresight does."""

from itertools import product

import numpy as np
import pytest
from pytest import approx

import windband
from tests.replay.cases import assessed, foresight, headroom, triangle
from tests.shared_data import shared_case
from windband import ReplayOptions
from windband.bands.rule.rule_search import RuleSearch
from windband.errors import SolveError
from windband.replay import day_accounts as accounts
from windband.replay.band_replay import Replayer
from windband.solver.deadline import Deadline
from windband.uncertainty.sampler import sample_wind

CAUSAL = [
    {"algorithm": "corridor"},
    {"algorithm": "auto", "gap": 0.15},
    {"name": "affine"},
]


def paths_inside(replayer, count, seed=0):
    """Every path over the band's corners if there are few, else zigzags and random corners; and
    paths through its interior."""
    lower, upper = replayer.guarantee.lower, replayer.guarantee.upper
    draws = np.random.default_rng(seed)
    if lower.size <= 8:
        corners = np.reshape(list(product((0, 1), repeat=lower.size)), (-1, *lower.shape))
    else:
        periods = np.arange(lower.shape[1])
        zigzags = [(periods // run + side) % 2 for run in range(1, len(periods)) for side in (0, 1)]
        corners = draws.integers(0, 2, (count + len(zigzags), *lower.shape))
        corners[count:] = np.array(zigzags)[:, None]
    shares = np.concatenate([corners, draws.random((count, *lower.shape))])
    return lower + shares * (upper - lower)


def assert_followed(days):
    assert np.abs(days.shed).max() < 1e-3
    assert np.abs(days.wind - days.available).max() < 1e-3
    assert not days.failed.any()


def assert_physical(replayer, band, days, indices):
    for index in indices:
        day = accounts.replayed_day(replayer.day, band.plan, days, index, index, 0.0)
        assert accounts.verify_day(replayer.day, band.plan, day).violations == []


def test_the_band_s_own_rule_is_followed_if_the_solver_cannot_settle_a_cheaper_one(monkeypatch):
    case, band = assessed(foresight(0.8, algorithm="corridor"))
    failures = []

    def unsettled(*_):
        failures.append(SolveError("HiGHS stopped with the status 'Unknown'"))
        raise failures[-1]

    monkeypatch.setattr(RuleSearch, "_solve", unsettled)
    replayer = Replayer(case, band, Deadline())
    assert_followed(replayer.run(paths_inside(replayer, 50)))
    assert failures


@pytest.mark.parametrize("method", [*CAUSAL, {"algorithm": "frddp", "gap": 0.1}], ids=str)
@pytest.mark.parametrize("efficiency", [1.0, 0.8])
def test_no_path_inside_a_causal_band_fails(method, efficiency):
    case, band = assessed(foresight(efficiency, **method))
    replayer = Replayer(case, band, Deadline())
    days = replayer.run(paths_inside(replayer, 200))
    assert_followed(days)
    assert_physical(replayer, band, days, range(32))


@pytest.mark.parametrize("method", CAUSAL, ids=str)
@pytest.mark.parametrize("seed", range(4))
def test_the_same_on_a_network_and_after_wind_far_outside_the_band(method, seed):
    case, band = assessed(triangle(seed, **method))
    replayer = Replayer(case, band, Deadline())
    assert_followed(replayer.run(paths_inside(replayer, 50)))
    wild = replayer.run(sample_wind(case, 150, seed, error_std_fraction=0.8))
    assert wild.standby_on.any() and not wild.failed.any()
    assert_physical(replayer, band, wild, range(0, 150, 6))


@pytest.mark.parametrize("name", ["ieee14", "rts-gmlc-2020-04-03"])
def test_the_same_on_ready_cases(name):
    case, band = assessed(shared_case(name, method={"algorithm": "corridor"}))
    replayer = Replayer(case, band, Deadline())
    assert_followed(replayer.run(paths_inside(replayer, 20)))


def test_a_two_stage_band_shows_its_failures():
    case, band = assessed(foresight(name="two_stage"))
    replayer = Replayer(case, band, Deadline())
    paths = paths_inside(replayer, 0)
    days = replayer.run(paths)
    assert_physical(replayer, band, days, range(32))
    assert 0 < days.failed.any(axis=(1, 2)).sum() < 32
    worst = paths[days.failed.sum(axis=(1, 2)).argmax(), 0]
    result = windband.run_replay(case, band, ReplayOptions(actual_mw={"W": worst.tolist()}))
    assert (result.inside_band_share, result.failed_days) == (1, 1)
    assert result.failures_inside_band == len(result.failures) > 0
    missed = sum(failure.shed_mw + failure.curtailed_mw for failure in result.failures)
    assert missed == approx(result.shed_mwh + result.curtailed_mwh + result.dumped_mwh)


def test_a_dynamic_band_holds_within_its_change_limits_and_faster_changes_are_counted():
    case, band = assessed(foresight(0.9, name="dynamic", range_fraction=0.6, max_error_change_mw=6))
    replayer = Replayer(case, band, Deadline())
    forecast, limits = np.array(case.forecast.wind["W"].mw), band.limits["W"]
    steps = np.array(list(product((-6, 0, 6), repeat=5)))
    paths = forecast + steps.cumsum(axis=1)
    paths = paths[((limits.lower_mw <= paths) & (paths <= limits.upper_mw)).all(axis=1)]
    days = replayer.run(paths[:, None])
    assert len(paths) > 50 and not days.jumped.any()
    assert_followed(days)
    zigzag = np.where(np.arange(5) % 2, limits.lower_mw, limits.upper_mw)
    result = windband.run_replay(case, band, ReplayOptions(actual_mw={"W": zigzag.tolist()}))
    assert (result.periods_beyond_change_limits, result.failures_inside_band) == (4, 0)
    assert result.inside_band_share == 1 and result.shed_mwh + result.curtailed_mwh > 1


def test_an_envelope_fails_where_it_spends_its_budget():
    case, band = assessed(
        headroom(method={"name": "envelope", "spill_ratio": 0.2, "shed_ratio": 0.1})
    )
    top = band.limits["W"].upper_mw
    result = windband.run_replay(case, band, ReplayOptions(actual_mw={"W": top}))
    assert result.curtailed_mwh == approx(top[0] - 150) and result.failures_inside_band == 1


def test_a_band_with_no_rule_does_not_fail_where_a_corridor_would_do():
    data = foresight(name="two_stage")
    data["grid"]["storage_units"] = []
    data["grid"]["thermal_units"][0] |= {"ramp_up_mw_per_h": 200, "ramp_down_mw_per_h": 200}
    replayer = Replayer(*assessed(data), Deadline())
    assert_followed(replayer.run(paths_inside(replayer, 20)))


@pytest.mark.parametrize("method", [*CAUSAL, {"name": "two_stage"}], ids=str)
def test_dispatch_does_not_see_later_wind(method):
    case, band = assessed(foresight(0.9, **method))
    calm, windy = (
        windband.run_replay(case, band, ReplayOptions(actual_mw={"W": [75, 50, 66, end, end]})).day
        for end in (0, 160)
    )
    for name, series in calm.dispatch_mw.items():
        assert series[:3] == windy.dispatch_mw[name][:3]
    assert calm.dispatch_mw != windy.dispatch_mw


@pytest.mark.parametrize("spread", [None, 0.4])
def test_energy_outside_the_band_agrees_with_the_risk(spread):
    case, band = assessed(headroom(3, std=30))
    options = ReplayOptions(scenarios=20_000, seed=3, error_std_fraction=spread)
    result = windband.run_replay(case, band, options)
    span = result.confidence_intervals["realised_risk"]
    assert span.low < result.expected_risk < span.high < 1.15 * span.low
    assert result.stated_risk == approx(band.risk.total)
    assert (result.expected_risk == approx(band.risk.total)) == (spread is None)
    # With nothing to cover a shortfall, the replay is the sampled wind clipped to 50..150.
    wind = sample_wind(case, 20_000, 3, spread)
    shed = np.maximum(50 - wind, 0).sum(axis=(1, 2))
    assert result.shed_mwh == approx(shed.mean())
    assert result.curtailed_mwh == approx(np.maximum(wind - 150, 0).sum() / 20_000)
    assert result.tail["shed_mwh"].cvar95 == approx(np.sort(shed)[-1000:].mean())
    assert result.tail["shed_mwh"].max == approx(shed.max())
    assert result.days_inside_band == (np.abs(wind - 100) <= 50).all(axis=(1, 2)).sum()


def test_a_seed_gives_the_same_replay_in_batches_of_any_size(monkeypatch):
    case, band = assessed(triangle(1, algorithm="corridor"))
    options = ReplayOptions(scenarios=60, seed=5, error_std_fraction=0.6)
    whole = windband.run_replay(case, band, options)
    monkeypatch.setattr("windband.replay.band_replay._BATCH_NUMBERS", 400)
    pieces = windband.run_replay(case, band, options)
    assert pieces.cost.model_dump() == approx(whole.cost.model_dump())
    assert pieces.day.scenario == whole.day.scenario
    other = windband.run_replay(case, band, options.model_copy(update={"seed": 6}))
    assert other.cost.total != approx(whole.cost.total)
