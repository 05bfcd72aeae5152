"""Lower bounds on the risk, from a scenario tree of the band's corners.

Paths share their dispatches for as long as their winds agree, so the tree is non-anticipative. Any
causal band can follow it, so its least risk is a lower bound. Batteries may charge and discharge
at once here, which only lowers the bound.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial

from windband.arrays import Floats
from windband.bands.band_model import CornerGates, Path, RiskObjective
from windband.bands.band_problem import BandProblem
from windband.bands.harder_paths import HarderPaths
from windband.bands.scheduled_wind import band_around_dispatch
from windband.case.start_states import ENDS
from windband.model.dispatch import Dispatch, add_dispatch
from windband.model.lazy_limits import LazyLimits
from windband.model.output_limits import limits_from_one_state
from windband.model.storage import add_room_to_charge, forbid_simultaneous
from windband.policies.signals import Corner
from windband.solver.deadline import Deadline, OutOfTimeError
from windband.solver.dual_bound import dual_bound
from windband.solver.engine import DEVEX
from windband.solver.program import Program
from windband.solver.row_generation import generate_rows, solve_rounds
from windband.solver.solution import Solution

# Counted in outputs times corners: how many corners with farms on both sides may join at once.
_MIXED_AT_ONCE = 8_000
# How many nodes of harder paths join in a round, and in outputs times nodes where they stop.
_HARDER_AT_ONCE, _LARGEST_TREE = 100, 150_000
# As a share of the gap asked for.
_LEAST_GAIN = 0.02
# A tree with more rows than this, and more entries in its network limits, is solved roughly.
_MANY_ROWS, _MANY_ENTRIES = 10_000, 100_000
_FEW_ROWS = 5_000


@dataclass
class Node:
    path: Path
    dispatch: Dispatch
    watched: int
    """Its number in the tree's LazyLimits."""
    rows: range
    children: dict[Corner, "Node"] = field(default_factory=dict)


class Tree:
    def __init__(self, problem: BandProblem, near: tuple[Floats, Floats] | None = None) -> None:
        self.problem, self.program = problem, Program(problem.deadline)
        self.band = band_around_dispatch(self.program, problem, bounding=True)
        self.risk = RiskObjective(self.program, self.band, problem.curves)
        if near is not None:
            self.risk.focus(*near)
        self.lines = LazyLimits(self.program, problem.day)
        self.nodes: list[Node] = []
        """Parents before children."""
        self._roots: dict[Corner, Node] = {}
        # Where the day starts from a set, high wind is hardest from high outputs and full stores.
        self._limits = {end: limits_from_one_state(problem.limits, end) for end in ENDS}

    def add(self, path: Sequence[Corner], gates: CornerGates) -> None:
        """Add a path. New nodes have the `gates` of their period and corner from the start."""
        parent: Node | None = None
        siblings = self._roots
        limits = self._limits["high" if path and 2 * sum(path[0]) > len(path[0]) else "low"]
        for period, corner in enumerate(path):
            if corner not in siblings:
                first_row = self.program.size[0]
                wind = self.band.corner(period, corner)
                before = None if parent is None else parent.dispatch
                dispatch = add_dispatch(self.program, limits, period, wind, before)
                stored = None if before is None else before.energy
                add_room_to_charge(self.program, limits, period, dispatch.directions, stored)
                rows = range(first_row, self.program.size[0])
                watched = self.lines.watch(
                    period, dispatch.injections, gates.get((period, corner), ())
                )
                siblings[corner] = Node(tuple(path[: period + 1]), dispatch, watched, rows)
                self.nodes.append(siblings[corner])
            parent = siblings[corner]
            siblings = parent.children

    def tighten(self, solution: Solution) -> bool:
        """Add the lines and tangents that the solution lacks. False if it lacks none."""
        return self.lines.add_broken(solution) | self.risk.refine(solution, self.problem.precision)

    def priced(self, solution: Solution) -> list[Node]:
        """The nodes that hold the bound up. The others could go, and it would not fall."""
        return [
            node
            for node in self.nodes
            if solution.row_duals[node.rows.start : node.rows.stop].any()
            or self.lines.binding(node.watched, solution)
        ]

    def pruned(self, solution: Solution) -> "Tree":
        """A new tree of the paths to the priced nodes."""
        core = Tree(self.problem, self.band.values(solution))
        for node in self.priced(solution):
            place = len(node.path) - 1, node.path[-1]
            core.add(node.path, {place: self.lines.binding(node.watched, solution)})
        return core


@dataclass(frozen=True)
class Hints:
    """Where a rule's constraints bind."""

    gates: CornerGates
    paths: Iterable[Path] | None = None
    """If not known, the corners that load the gates branch from the all-low and all-high days."""


class TreeSearch:
    """Starts from the all-low and all-high days, with a branch of one period at every period."""

    def __init__(
        self, problem: BandProblem, near: tuple[Floats, Floats], gates: CornerGates
    ) -> None:
        self._problem, self.tree = problem, Tree(problem, near)
        self._waiting: CornerGates = {}
        self._rough_bound, self._stalled = 0.0, False
        self.grow(Hints(gates))

    @property
    def limits(self) -> tuple[Floats, Floats]:
        """The band of the last solution."""
        return self.tree.band.values(self.solution)

    @property
    def has_waiting(self) -> bool:
        return bool(self._waiting)

    def grow_further(self) -> bool:
        """Add more of the corners that had to wait. False if there are none."""
        return self.has_waiting and self.grow(Hints(self._waiting))

    def grow(self, hints: Hints) -> bool:
        """Add the hinted paths. False if none is new."""
        size = len(self.tree.nodes)
        for path in self._branches(hints.gates) if hints.paths is None else hints.paths:
            self.tree.add(path, hints.gates)
        return len(self.tree.nodes) > size

    def _branches(self, gates: CornerGates) -> Iterator[Path]:
        farms, periods = len(self._problem.day.farms), self._problem.day.periods
        sides: list[Corner] = [(False,) * farms, (True,) * farms]
        branches = [(period, side) for period in range(periods) for side in sides]
        branches += self._admit({at: own for at, own in gates.items() if at[1] not in sides})
        return ((*[side] * period, corner) for side in sides for period, corner in branches)

    def _admit(self, mixed: CornerGates) -> list[tuple[int, Corner]]:
        """As many as one solve can take, spread over the day. The rest wait."""
        room = int(_MIXED_AT_ONCE / max(1.0, self._problem.limits.movable.sum(axis=0).mean()))
        places = list(mixed)
        rounds = -(-len(places) // max(1, room))
        # Where they are many, the two sides alone give a bound first.
        admitted = places[:: rounds or 1] if rounds <= 1 or self.tree.nodes else []
        self._waiting = {at: own for at, own in mixed.items() if at not in admitted}
        return admitted

    def bounds(self, deadline: Deadline) -> Iterator[float]:
        """Rising bounds, as lines and tangents join."""
        for solution in solve_rounds(lambda: self._solve(deadline), self._tighten):
            self.solution = solution
            yield max(solution.bound, 0.0)

    @property
    def is_small(self) -> bool:
        """Whether a search for integers can take the whole tree."""
        return self.tree.program.size[0] <= _FEW_ROWS

    @property
    def is_rough(self) -> bool:
        """Whether the simplex method would take too long, so that there is no vertex."""
        tree = self.tree
        return tree.program.size[0] > _MANY_ROWS and tree.lines.entries > _MANY_ENTRIES

    def _solve(self, deadline: Deadline) -> Solution:
        program = self.tree.program
        if not self.is_rough:
            return program.relax(deadline)
        found = program.relax_roughly(deadline, max(self._problem.options.gap / 10, 1e-8))
        if (bound := dual_bound(program, found)) == -math.inf:
            found = program.relax(deadline, "interior")
            bound = found.bound
        before, self._rough_bound = self._rough_bound, bound
        self._stalled = self._rough_bound - before < self._problem.options.gap * before
        return replace(found, bound=self._rough_bound)

    def _tighten(self, solution: Solution) -> bool:
        """A rough solve starts afresh, so it is repeated only while that gains much."""
        if not self.is_rough:
            return self.tree.tighten(solution)
        added = self.tree.program.add_violated(solution) | self.tree.tighten(solution)
        return added and not self._stalled

    def harder_bounds(self, deadline: Deadline, patience: int) -> Iterator[float]:
        """Rising bounds, as paths that the last solution cannot follow join the tree.

        They end once `patience` rounds in a row have gained next to nothing.
        """
        tree, found = self.tree, list[float]()
        # The default pricing is dear to set up again after each growth.
        tree.program.tune(simplex_dual_edge_weight_strategy=DEVEX)
        least_gain = _LEAST_GAIN * self._problem.options.gap + self._problem.precision

        def extend(solution: Solution) -> bool:
            harder, outputs = HarderPaths(tree, solution), len(self._problem.day.outputs)
            room = min(_HARDER_AT_ONCE, _LARGEST_TREE // max(1, outputs) - len(tree.nodes))
            return tree.tighten(solution) | self.grow(Hints(harder.gates, harder.paths(room)))

        for solution in solve_rounds(lambda: tree.program.relax(deadline), extend):
            self.solution = solution
            yield solution.objective
            found.append(solution.objective)
            if len(found) > patience and found[-1] <= found[-1 - patience] * (1 + least_gain):
                return

    def bounds_without_simultaneous(self, deadline: Deadline) -> Iterator[float]:
        """Higher bounds, where the last one let a battery charge and discharge at once."""
        tree, solution = self.tree, self.solution
        directions = [pair for node in tree.priced(solution) for pair in node.dispatch.directions]
        if self.is_rough or not any(pair.simultaneous(solution) for pair in directions):
            return
        with suppress(OutOfTimeError):
            if not self.is_small:
                tree = tree.pruned(solution)
                solution = generate_rows(partial(tree.program.relax, deadline), tree.tighten)
                directions = [pair for node in tree.nodes for pair in node.dispatch.directions]
            program = tree.program
            added = forbid_simultaneous(program, solution, directions)
            while added and not solution.timed_out:
                solution = program.solve(deadline, self._problem.options.gap / 10)
                yield solution.bound
                added = forbid_simultaneous(program, solution, directions) | tree.tighten(solution)
