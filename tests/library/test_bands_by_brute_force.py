"""Each method against the tree of all corners, on seeded random cases."""

from functools import cache

import pytest

from tests.library.brute_force import can_follow, least_risk
from tests.library.cases import assess, foresight, random_case

SEEDS = range(12)
# The brute force's chords of the risk curves are this close to exact.
CHORDS = 2e-4


def within(value, least, most, share):
    return least * (1 - CHORDS) - 1e-3 <= value <= most * (1 + share) + 1e-3


@cache
def solved(seed, efficiency=1.0):
    """The case, its corridor result, and the least risk if batteries could burn energy."""
    data = random_case(seed, efficiency)
    corridor = assess(data, algorithm="corridor")
    return data, corridor, least_risk(data, corridor.plan)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_corridor_band_can_be_followed_and_its_bound_is_true(seed):
    data, corridor, least = solved(seed)
    assert can_follow(data, corridor)
    assert corridor.risk.lower_bound <= least + 1e-3
    assert corridor.risk.total >= least * (1 - CHORDS) - 1e-3


@pytest.mark.parametrize("algorithm", ["auto", "frddp"])
@pytest.mark.parametrize("seed", SEEDS)
def test_the_least_risk_is_reached(seed, algorithm):
    data, _, least = solved(seed)
    result = assess(data, algorithm=algorithm, gap=0.001, time_limit_s=600)
    assert within(result.risk.total, least, least, 0.001)
    assert result.risk.lower_bound <= least + 1e-3
    assert (result.stop_reason, result.verification.kind) == ("gap", "proof")
    assert can_follow(data, result)


@pytest.mark.parametrize("algorithm", ["auto", "frddp"])
@pytest.mark.parametrize("seed", range(4))
def test_a_lossy_battery_follows_the_band_between_its_corners_too(seed, algorithm):
    data, corridor, relaxed = solved(seed, 0.85)
    safe = least_risk(data, corridor.plan, "safe") or corridor.risk.total
    result = assess(data, algorithm=algorithm, gap=0.001, time_limit_s=600)
    assert within(result.risk.total, relaxed, safe, 0.001)
    assert result.risk.lower_bound <= safe + 1e-3
    shares = (0, 0.5, 1) if len(result.limits) == 1 else (0, 1)
    assert can_follow(data, result, shares=shares)


@pytest.mark.parametrize("seed", SEEDS)
def test_foresight_is_worth_something_and_an_affine_rule_costs_something(seed):
    data, corridor, least = solved(seed)
    two_stage = assess(data, name="two_stage", gap=0.001, time_limit_s=600)
    expected = least_risk(data, corridor.plan, foresight=True)
    assert within(two_stage.risk.total, expected, expected, 0.001)
    assert can_follow(data, two_stage, foresight=True)
    affine = assess(data, name="affine", gap=0.0, time_limit_s=600)
    assert can_follow(data, affine)
    assert two_stage.risk.total <= least * 1.001 + 1e-3
    assert within(affine.risk.total, least, corridor.risk.total, 0.0)


def test_the_methods_differ_where_foresight_pays():
    data = foresight()
    two_stage, multistage, affine = (
        assess(data, name=name, gap=0.001) for name in ("two_stage", "multistage", "affine")
    )
    assert two_stage.risk.total == pytest.approx(98.03, rel=0.001)
    assert multistage.risk.total == pytest.approx(159.62, rel=0.001)
    assert 165 < affine.risk.total < assess(data, algorithm="corridor").risk.total
    assert can_follow(data, two_stage, foresight=True)
    assert not can_follow(data, two_stage)
    assert (two_stage.guarantee, two_stage.verification.kind) == ("foresight", "sampled")
    assert any("foresight" in warning for warning in two_stage.warnings)
    assert (affine.guarantee, affine.verification.kind) == ("causal", "proof")
