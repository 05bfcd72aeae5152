"""Finds what would have to give for an infeasible program to have a solution."""

import math
from collections.abc import Mapping

from windband.arrays import Term
from windband.solver.program import Program
from windband.solver.solution import Label, Solution


class Elastic:
    """Lets labelled rows be broken, at a price per unit that depends on their kind."""

    def __init__(self, program: Program, prices: Mapping[str, float]) -> None:
        self._program, self._prices = program, prices
        self._slacks: dict[int, tuple[Term, Term]] = {}

    def loosen(self) -> None:
        """Loosen the rows added since the last call."""
        labels = self._program.labels
        rows = [row for row in labels if labels[row].kind in self._prices]
        rows = [row for row in rows if row not in self._slacks]
        prices = [self._prices[labels[row].kind] for row in rows]
        over = self._program.columns([{row: -1.0} for row in rows], math.inf, prices)
        under = self._program.columns([{row: 1.0} for row in rows], math.inf, prices)
        self._slacks.update(zip(rows, zip(over, under, strict=True), strict=True))

    def broken(self, solution: Solution) -> list[tuple[Label, float]]:
        """Each broken row, and how far above its bound it is (negative: below)."""
        values = solution.columns
        excess = {
            row: float(values[over.index()] - values[under.index()])
            for row, (over, under) in self._slacks.items()
        }
        return [(self._program.labels[row], by) for row, by in excess.items() if abs(by) > 1e-7]
