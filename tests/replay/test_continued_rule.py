"""A reissue with no state, after a rule that looks at the state or at past wind."""

import copy
from functools import cache

import pytest
from pytest import approx

import windband
from tests.library.brute_force import can_follow
from tests.library.cases import assess, changed, foresight, read
from tests.replay.reissue_trial import check_reissue, is_safe_on_its_tree

DATA = foresight(0.9)


@cache
def earlier(method="multistage"):
    data = changed(DATA, method={"name": method})
    return read(data), assess(data)


@cache
def as_data():
    return [own.model_dump(mode="json") for own in windband.reissue(*earlier(), 3)]


@pytest.mark.parametrize("method", ["multistage", "affine"])
def test_it_keeps_the_earlier_limits_all_day_and_they_hold_on_the_tree_of_all_corners(method):
    problem, result, entered = *earlier(method), None
    was, continued = result.limits["W"], []
    for period, wind in ((2, None), (1, was.lower_mw[3]), (1, 160)):
        asked = {"period": period, "entered": entered} | ({"wind_mw": {"W": wind}} if wind else {})
        problem, result, entered = check_reissue(problem, result, asked, covered=True)
        continued.append(result.reissue.continues)
        assert is_safe_on_its_tree(problem, result)
        past, now = 5 - problem.forecast.periods, result.limits["W"]
        assert now.lower_mw[1:] == approx(was.lower_mw[past + 1 :])
        ends = {end: getattr(was, end)[:past] + mw for end, mw in now}
        whole_day = earlier(method)[1].model_copy(update={"limits": {"W": type(was)(**ends)}})
        assert can_follow(DATA, whole_day)
    assert continued[:2] == [True, True]


def test_it_is_replayed_and_followed_from_all_that_the_earlier_rule_can_reach():
    rest, band = windband.reissue(*earlier(), 3)
    for operator in ("day_ahead", "live"):
        replay = windband.run_replay(
            rest, band, windband.ReplayOptions(scenarios=3, operator=operator)
        )
        assert replay.verification.passed and not replay.failures_inside_band
    after = windband.reissue(rest, band, 1).case
    assert after.start_states == windband.reissue(*earlier(), 4).case.start_states


def test_another_band_does_not_hand_over_to_it_unchecked():
    rest, band = windband.reissue(*earlier(), 3)
    heavier = changed(
        DATA, forecast={"load_mw": {"1": [230] * 5}}, method={"algorithm": "corridor"}
    )
    judged = windband.judge_handover(
        read(heavier), assess(heavier), rest, band, rest.forecast.start
    )
    assert not judged.proven and judged.reasons[0].element == "SLOW"


def test_wind_below_the_earlier_band_is_not_covered_by_its_rule():
    """One output of SLOW serves every state only if they span no more than its two ramps."""
    answered = 0
    for period in range(1, 5):
        span = windband.reissue(*earlier(), period).case.start_states.thermal_units["SLOW"].mw
        if span.high - span.low > 2 * 15 + 1e-4:
            with pytest.raises(windband.SolveError, match="Give the measured state"):
                windband.reissue(*earlier(), period, wind_mw={"W": 0})
        else:
            report = windband.reissue(*earlier(), period, wind_mw={"W": 0}).result.reissue
            assert not report.continues and report.shortfalls[0].kind == "load"
            answered += 1
    assert answered


def another_state_s_move(case, result):
    moves = case["reissue"]["earlier"]["rule"]["periods"][3]["moves"]
    moves[-1]["output_mw"]["QUICK"] = moves[-1]["output_mw"].get("QUICK", 0) + 1


def narrower_earlier_band(case, result):
    case["reissue"]["earlier"]["upper_mw"]["W"][4] -= 1


def derating(case, result):
    case["forecast"]["unit_limits"] = {"SLOW": {"max_mw": [199, 199]}}


def wider_start(case, result):
    case["start_states"]["thermal_units"]["SLOW"]["mw"]["high"] += 1


def other_commitment(case, result):
    case["reissue"]["earlier"]["commitment"]["QUICK"][4] = 0


def other_day(case, result):
    case["reissue"]["earlier"]["forecast"]["start"] = "2020-01-01T00:00:00Z"


def other_entry(case, result):
    full = {"S": {"low": 30, "high": 30}}
    start = case["reissue"]["earlier"]["forecast"]["start"]
    case["reissue"]["earlier"]["entered"] = {"at": start, "storage_mwh": full}


def own_rule_alone(case, result):
    del result["reissue"]["continues"]


@pytest.mark.parametrize(
    ("tamper", "words"),
    [
        (another_state_s_move, "period 3"),
        (narrower_earlier_band, "passes the earlier one"),
        (derating, "unit_limits is not what"),
        (wider_start, "starts outside"),
        (other_commitment, "commitment is not that of the earlier"),
        (other_day, "not the last ones"),
        (other_entry, "S is overfilled"),
        (own_rule_alone, "from start_states"),
    ],
)
def test_the_verifier_sees_tampering(tamper, words):
    case, result = copy.deepcopy(as_data())
    assert windband.verify(read(case), result).passed
    tamper(case, result)
    assert words in " ".join(windband.verify(read(case), result).violations)


def test_a_case_without_the_earlier_band_is_refused():
    case, result = copy.deepcopy(as_data())
    del case["reissue"]["earlier"]
    with pytest.raises(windband.CaseError, match="not of this case"):
        windband.verify(read(case), result)
