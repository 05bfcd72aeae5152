"""Chooses the paths of the tree."""

from collections import defaultdict
from collections.abc import Iterator

from windband.bands.problem import BandProblem
from windband.bands.rule.search import Fit
from windband.bands.tree.model import Corner, Path, Tree
from windband.model.network import Flowgate
from windband.solver.deadline import Deadline


class TreeSearch:
    def __init__(self, problem: BandProblem, fit: Fit) -> None:
        self._problem = problem
        farms = len(problem.day.farms)
        self._sides: tuple[Corner, Corner] = ((False,) * farms, (True,) * farms)
        self._gates: dict[tuple[int, Corner], list[Flowgate]] = defaultdict(list)
        for (period, gate), weights in fit.binding.items():
            for corner in {tuple((weights > level).tolist()) for level in (0.01, 0.5, 0.99)}:
                self._gates[period, corner].append(gate)
        self.tree = Tree(problem, (fit.policy.lower_mw, fit.policy.upper_mw))
        for path in self._first_paths():
            self.tree.add(path, self._gates)

    def bound(self, deadline: Deadline) -> float:
        self.solution = self.tree.solve(deadline)
        return self.solution.objective

    def _first_paths(self) -> Iterator[Path]:
        """The all-low and all-high days, each with one-period branches to the other corners."""
        periods = self._problem.day.periods
        branches = [(period, side) for period in range(periods) for side in self._sides]
        for side in self._sides:
            for period, corner in [*branches, *self._gates]:
                yield (*[side] * period, corner)
