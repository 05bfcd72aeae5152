"""A lower bound on a linear program from any row duals, optimal or not.

With reduced costs d = c - A'y, every solution costs y'(Ax) + d'x. Each term is least at one of
its bounds, so their sum is a bound. It lets a solve stop early and still prove something.
"""

import math

import numpy as np

from windband.arrays import Floats
from windband.solver.program import Program
from windband.solver.solution import Solution

# The solver's own tolerance on a reduced cost.
_UNPRICED = 1e-6


def dual_bound(program: Program, solution: Solution) -> float:
    """Minus infinity if the duals price a column toward a side on which it has no bound."""
    model, matrix = program.snapshot(), program.matrix()
    if len(solution.row_duals) != matrix.shape[0]:
        return -math.inf
    rows = np.array([model.row_lower_, model.row_upper_])
    duals = np.where(np.isfinite(_worst(solution.row_duals, rows)), solution.row_duals, 0)
    reduced = np.array(model.col_cost_) - matrix.T @ duals
    columns = _worst(reduced, np.array([model.col_lower_, model.col_upper_]))
    free = np.isinf(columns)
    if not np.all(np.abs(reduced[free]) <= _UNPRICED):
        return -math.inf
    columns[free] = solution.columns[free]
    priced = duals != 0
    bound = model.offset_ + reduced @ columns + duals[priced] @ _worst(duals, rows)[priced]
    return float(bound) if np.isfinite(bound) else -math.inf


def _worst(prices: Floats, ends: Floats) -> Floats:
    return np.asarray(np.where(prices > 0, ends[0], ends[1]))
