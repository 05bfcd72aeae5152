"""FRDDP's switches and bounds, and the exact search for the worst corner."""

from itertools import product

import numpy as np
import pytest

from tests.library.cases import assess, case, foresight, line, unit
from windband.bands.imbalance import Given
from windband.solver.deadline import Deadline
from windband.solver.linear import dot
from windband.solver.program import Program
from windband.solver.worst_corner import worst_corner


def iterations(result):
    steps = [step for step in result.bounds if step.step.startswith("FRDDP iteration")]
    return [(step.lower_bound, step.upper_bound) for step in steps]


def test_each_switch_changes_the_path_but_not_the_answer():
    paths = set()
    for stages, slope in product((False, True), repeat=2):
        switches = {"adaptive_stages": stages, "adaptive_slope": slope}
        result = assess(foresight(), algorithm="frddp", gap=0.001, time_limit_s=600, **switches)
        assert result.risk.total == pytest.approx(159.62, rel=0.001)
        lower, upper = zip(*iterations(result), strict=True)
        assert list(lower) == sorted(lower)
        assert upper[-1] == pytest.approx(lower[-1], rel=0.001)
        paths.add(upper)
    assert len(paths) == 4


def test_two_runs_agree_exactly():
    first, second = (assess(foresight(), algorithm="frddp", time_limit_s=600) for _ in range(2))
    assert iterations(first) == iterations(second)
    assert first.limits == second.limits


def test_many_farms_need_no_list_of_corners():
    wind = [(f"W{n}", "12"[n % 2], 40, [15], 4) for n in range(16)]
    data = case([unit("G", "2", 100, 330)], {"2": [460]}, wind, lines=[line("1", "2", 150)])
    result = assess(data, algorithm="frddp", gap=0.01, time_limit_s=600)
    # With one period and one unit the corridor rule is the best there is.
    assert result.risk.total == pytest.approx(assess(data, gap=0.0).risk.total, rel=0.01)
    assert result.stop_reason == "gap"


@pytest.mark.parametrize("seed", range(10))
def test_the_worst_corner_is_the_worst_of_all(seed):
    rng, program = np.random.default_rng(seed), Program()
    given, free = Given(program, 6), program.variables(5, -1, 1)
    for row in range(5):
        term = dot(rng.normal(size=11) * (rng.random(11) < 0.6), [*given.used, *free])
        program.between(0 if row < 2 else -1, term, 0 if row < 2 else 1)
    program.add_cost(dot(rng.normal(size=5), free))
    lower, upper = -rng.random(6), rng.random(6)

    def value(high):
        given.set(np.where(high, upper, lower))
        return program.relax(Deadline()).objective

    largest = max(map(value, product((False, True), repeat=6)))
    worst = worst_corner(program, list(given.variables), lower, upper, 1, Deadline())
    assert [worst.value, worst.bound, value(worst.high)] == pytest.approx([largest] * 3, abs=1e-5)
