"""Paths from the duals tighten the bound, and a memory in some periods tightens the band."""

import numpy as np
import pytest

import windband
from tests.library import brute_force
from tests.library.cases import assess, battery, case, line, unit
from tests.small_cases import SMALL_CASES, SMALL_FIGURES
from windband.bands import multistage, scenario_tree
from windband.bands.states import state_shapes
from windband.policies.state_graph import Shape


def congested(seed):
    """Two farms on a triangle, with slow units, so that mixed corners are hard in a row."""
    rng = np.random.default_rng(seed)
    units = [
        unit(f"G{bus}", bus, 0, 150, 20 + 5 * int(bus), ramp=rng.uniform(10, 30), must_run=True)
        for bus in "123"
    ]
    farms = [(f"W{bus}", bus, 100, rng.uniform(35, 55, 3).tolist(), 15) for bus in "12"]
    lines = [line("1", "2", rng.uniform(1, 6)), line("2", "3", 90), line("1", "3", 90)]
    return case(units, {"3": rng.uniform(190, 210, 3).tolist()}, farms, lines=lines)


def last_bound(result, step):
    return [each.lower_bound for each in result.bounds if each.step == step][-1]


@pytest.mark.parametrize("seed", [2, 3, 4])
def test_with_no_state_rule_the_tree_still_grows_to_the_least_risk(seed, monkeypatch):
    monkeypatch.setattr(multistage, "shapes", lambda *_: ())
    data = congested(seed)
    result = assess(data, gap=1e-4)
    least = brute_force.least_risk(data, result.plan)
    assert last_bound(result, "scenario tree") < 0.95 * least
    assert last_bound(result, "grown tree") == pytest.approx(least, rel=3e-4)


def test_harder_paths_alone_find_nearly_all_the_bound_that_a_battery_needs(monkeypatch):
    monkeypatch.setattr(multistage._Search, "richer_rules", lambda *_: ())
    least, most = SMALL_FIGURES["small/foresight"]["least_risk"]
    result = assess(SMALL_CASES["small/foresight"], gap=1e-5)
    first, grown = (
        last_bound(result, step) for step in ("scenario tree", "tree with harder paths")
    )
    assert least - grown < 0.1 * (least - first)
    assert grown <= most


@pytest.mark.parametrize("first", [0, 12, 24])
def test_a_long_day_is_remembered_where_its_risk_is(monkeypatch, first):
    units = [unit("G", "a", 0, 200, 20, ramp=20, must_run=True)]
    data = case(units, {"a": [180] * 30}, [("W", "a", 200, [80] * 30, 1)])
    data["forecast"]["wind"]["W"]["error"]["std_mw"][first : first + 6] = [25] * 6
    data["grid"]["storage_units"] = [battery("S", "a", 30, 60)]
    offered, tried = state_shapes.shapes, []

    def only_the_partial(*arguments):
        tried[:] = [shape for shape in offered(*arguments) if shape.only]
        return tried

    monkeypatch.setattr(multistage, "shapes", only_the_partial)
    monkeypatch.setattr(state_shapes, "_whole_day", lambda *_: ())
    result = assess(data, gap=1e-4)
    assert [shape.memory for shape in tried] == [1, 2]
    assert tried[0].only <= tried[1].only == set(range(max(0, first - 2), first + 6))
    risks = {step.step.split(" in ")[0]: step.upper_bound for step in result.bounds}
    assert risks["state rule with memory 1"] < 0.9 * risks["corridor rule"]
    assert risks["state rule with memory 2"] < 0.99 * risks["state rule with memory 1"]
    assert windband.verify(windband.load_case(data), result).passed


def test_a_memory_starts_anew_after_each_period_that_is_left_out():
    shape = Shape(2, only=frozenset({0, 1, 2, 5, 6, 7}))
    assert [shape.depth(period) for period in range(9)] == [1, 2, 2, 0, 0, 1, 2, 2, 0]


@pytest.mark.parametrize("pruned", [False, True])
def test_the_bound_rises_once_a_battery_may_not_burn_energy(monkeypatch, pruned):
    """The unit is at its minimum in high wind, so only a small lossy battery can take more."""
    units = [unit("G", "a", 50, 200, 20, must_run=True)]
    data = case(units, {"a": [200] * 3}, [("W", "a", 200, [130] * 3, 25)])
    data["grid"]["storage_units"] = [battery("S", "a", 40, 40, 0.7)]
    if pruned:
        monkeypatch.setattr(scenario_tree, "_FEW_ROWS", 0)
    result = assess(data, gap=1e-4)
    relaxed, true = (brute_force.least_risk(data, result.plan, x) for x in ("relaxed", "true"))
    assert relaxed < last_bound(result, "scenario tree") + 1e-3 < 0.98 * true
    assert last_bound(result, "tree with battery directions") == pytest.approx(true, rel=3e-4)
    assert result.risk.lower_bound <= true + 1e-3
