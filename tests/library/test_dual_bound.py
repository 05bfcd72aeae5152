"""Bounds from duals that are not optimal, and trees that are solved only roughly."""

import math
from dataclasses import replace

import numpy as np
import pytest

from tests.library.brute_force import least_risk
from tests.library.cases import assess, random_case
from windband.bands import scenario_tree
from windband.solver.deadline import Deadline
from windband.solver.dual_bound import dual_bound
from windband.solver.program import Program


def small(top=4.0):
    """min x + 2y + 1 with x + y >= 5 and both up to `top`. At 4 it is x = 4, y = 1, for 7."""
    program = Program()
    x, y = program.variables(2, 0, top)
    program.at_most(5.0, x + y)
    program.minimise(x + 2 * y + 1)
    return program, program.relax(Deadline())


@pytest.mark.parametrize(("price", "bound"), [(2, 7), (1, 6), (3, 4), (0, 1), (-1, 1)])
def test_any_price_gives_a_bound_and_the_optimal_one_is_exact(price, bound):
    program, solution = small()
    sign = np.sign(solution.row_duals)
    assert dual_bound(program, replace(solution, row_duals=sign * price)) == pytest.approx(bound)


def test_a_price_that_pays_without_limit_proves_nothing():
    program, solution = small(math.inf)
    assert dual_bound(program, solution) == pytest.approx(6)
    assert dual_bound(program, replace(solution, row_duals=solution.row_duals * 1.5)) == -math.inf


@pytest.mark.parametrize("seed", range(6))
def test_a_rough_tree_gives_a_true_bound_near_the_exact_one(seed, monkeypatch):
    data = random_case(seed)
    exact = assess(data, algorithm="corridor", gap=1e-4)
    monkeypatch.setattr(scenario_tree, "_MANY_ROWS", 0)
    monkeypatch.setattr(scenario_tree, "_MANY_ENTRIES", -1)
    rough = assess(data, algorithm="corridor", gap=1e-4).risk.lower_bound
    assert rough == pytest.approx(exact.risk.lower_bound, rel=1e-3, abs=0.1)
    result = assess(data)
    assert result.risk.lower_bound <= least_risk(data, result.plan) * (1 + 1e-6) + 1e-6
