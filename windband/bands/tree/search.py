"""Grows the tree, and reports each bound that it gives."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass

from windband.arrays import Floats
from windband.bands.band_model import Corner, Path, Strained
from windband.bands.problem import BandProblem
from windband.bands.tree.model import Tree
from windband.model.dispatch import forbid_cycling
from windband.solver.deadline import Deadline, OutOfTimeError


@dataclass(frozen=True)
class Hints:
    """Where a rule strains."""

    gates: Strained
    paths: Iterable[Path] | None = None
    """If not known, the corners that load the gates branch from the all-low and all-high days."""


class TreeSearch:
    """Starts from the all-low and all-high days, with a branch of one period at every period."""

    def __init__(self, problem: BandProblem, near: tuple[Floats, Floats], gates: Strained) -> None:
        self._problem, self.tree = problem, Tree(problem, near)
        self.grow(Hints(gates))

    def grow(self, hints: Hints) -> bool:
        """Whether the hints held anything new."""
        size = len(self.tree.nodes)
        for path in self._branches(hints.gates) if hints.paths is None else hints.paths:
            self.tree.add(path, hints.gates)
        return len(self.tree.nodes) > size

    def _branches(self, gates: Strained) -> Iterator[Path]:
        farms, periods = len(self._problem.day.farms), self._problem.day.periods
        sides: list[Corner] = [(False,) * farms, (True,) * farms]
        branches = [*((period, side) for period in range(periods) for side in sides), *gates]
        return ((*[side] * period, corner) for side in sides for period, corner in branches)

    def bounds(self, deadline: Deadline) -> Iterator[float]:
        """Rising bounds, as lines and tangents join."""
        while True:
            self.solution = self.tree.program.relax(deadline)
            yield self.solution.objective
            if not self.tree.tighten(self.solution):
                return

    def bounds_without_cycling(self, deadline: Deadline) -> Iterator[float]:
        """Higher bounds, where the last one let a battery burn energy to take more wind."""
        program, solution = self.tree.program, self.solution
        cycling = [
            pair
            for node in self.tree.nodes
            if solution.row_duals[node.rows.start : node.rows.stop].any()
            for pair in node.dispatch.cycling
        ]
        with suppress(OutOfTimeError):
            while forbid_cycling(program, solution, cycling) and not solution.timed_out:
                solution = program.solve(deadline, self._problem.options.gap / 10)
                yield solution.bound
                self.tree.tighten(solution)
