"""Inputs that a program may depart from, at a price, so that it always has a solution."""

import math

import numpy as np
from numpy.typing import ArrayLike

from windband.arrays import Floats
from windband.solver.linear import columns_of, dot, total
from windband.solver.program import Program
from windband.solver.solution import Solution

NEGLIGIBLE_MW = 1e-6


class Given:
    """The program works with `used`, and pays 1 for each unit between that and what is given."""

    def __init__(
        self,
        program: Program,
        count: int,
        lower: ArrayLike = -math.inf,
        upper: ArrayLike = math.inf,
    ) -> None:
        self._program = program
        self.variables = program.variables(count)
        self.used = program.variables(count, lower, upper)
        more, less = program.variables((2, count))
        for used, *parts in zip(self.used, self.variables, more, less, strict=True):
            program.equal(used, dot((1, 1, -1), parts))
        program.add_cost(total([*more, *less]))
        self._columns = columns_of(self.variables)

    def set(self, values: Floats) -> None:
        self._program.set_bounds(self.variables, values, values)

    def slopes(self, solution: Solution) -> Floats:
        """The objective's change per unit of each given value."""
        return np.asarray(solution.column_duals[self._columns])
