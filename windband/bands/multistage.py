"""The causal band of least risk: a first band and bound, then ever richer rules and trees."""

import math
from collections.abc import Generator, Iterable, Iterator
from contextlib import suppress
from itertools import product, zip_longest

import numpy as np

from windband.bands.backing_off import backing_off
from windband.bands.band_problem import BandProblem, Step, Steps, attempt
from windband.bands.pacing import paced, until
from windband.bands.period_bounds import PeriodBounds
from windband.bands.rule.rule_search import Family, Fit, RuleSearch
from windband.bands.rule.window_search import WindowSearch
from windband.bands.scenario_tree import Hints, TreeSearch
from windband.bands.states.state_search import Start, fit_states, known_corner_paths
from windband.bands.states.state_shapes import is_full_tree, shapes
from windband.errors import SolveError
from windband.model.sharing import in_exact_shares
from windband.policies.state_graph import Shape
from windband.solver.deadline import Deadline, OutOfTimeError
from windband.solver.solution import InfeasibleError

# Counted in farms times outputs times periods: the size of a rule that tells all farms apart.
_RESPONSES_AT_ONCE = 12_000
_MOST_RESPONSES = 50_000
_MEMORIES = (0, 1, 3)
_SLOPE_ROUNDS = 3
# A round that gains less than this share of the gap asked for is the last.
_LEAST_GAIN = 0.1
_BRANCHES = 3
# A gap is nearly closed if it is no more than this above the one asked for.
_NEARLY = 0.01
# Rounds of harder paths that may gain nothing: while rules are left to try, and at the end.
_BRIEFLY, _AT_LENGTH = 2, 12
# Lines hardly limit a band if they have less than this share of its shadow prices.
_LEAST_LINE_SHARE = 0.005
# Shares of the time that is left.
_SHARE_FOR_FIRST_RULE, _SHARE_FOR_FIRST_BOUND, _SHARE_FOR_FIRST_TREE = 0.85, 0.6, 0.75
_SHARE_FOR_A_TURN, _SHARE_FOR_DIRECTIONS = 0.4, 0.1
_CORRIDOR, _TREE, _APART = "corridor rule", "scenario tree", "periods apart"


def _is_large(problem: BandProblem) -> bool:
    return _responses(problem) > _RESPONSES_AT_ONCE and not _needs_one_program(problem)


@backing_off(_is_large)
def corridor(problem: BandProblem) -> Steps:
    """The corridor rule, and the first tree's bound."""
    yield from _Search(problem).first()


@backing_off(_is_large)
def auto(problem: BandProblem) -> Steps:
    search = _Search(problem)
    yield from search.first()
    yield from search.known_corner_bound()
    yield from search.without_simultaneous(early=True)
    yield from search.further_corridors()
    yield from search.richer_rules()
    yield from search.further_bounds()
    yield from search.without_simultaneous()


def affine(problem: BandProblem) -> Steps:
    """The rule that responds to each farm in every earlier period, by way of shorter memories."""
    search = _Search(problem)
    yield from search.first()
    for memory in (1, problem.day.periods):
        yield from search.affine_rule(Family(memory, signed=True, remember_farms=True))


def provable_bands(problem: BandProblem) -> Steps:
    """The bands of `auto`, without its bounds."""
    search = _Search(problem)
    yield from search.bands(_CORRIDOR, search.corridors)
    yield from search.further_corridors()
    yield from search.richer_rules()


def corridor_fits(problem: BandProblem) -> Iterator[Fit]:
    """Ever better bands of the corridor rule."""
    return _Search(problem).corridors


def _needs_one_program(problem: BandProblem) -> bool:
    """Windows start from the first band and narrow toward the schedule.

    That leaves no room for the load's error, and is fair only if the schedule is in exact shares.
    """
    day = problem.day
    return day.has_load_farm or not in_exact_shares(day.sharing, problem.scheduled_mw)


def _responses(problem: BandProblem) -> int:
    return len(problem.day.farms) * int(problem.limits.movable.sum())


class _Search:
    """The steps. One that fails is dropped, and the next starts from the last band and tree."""

    def __init__(self, problem: BandProblem) -> None:
        self._problem = problem
        self._fit: Fit | None = None
        self._tree: TreeSearch | None = None
        self._windows: WindowSearch | None = None
        self._apart: PeriodBounds | None = None
        self._bound, self._bound_with_directions = 0.0, -math.inf
        self.corridors = self._corridors()

    def first(self) -> Steps:
        """The search pauses for the bound if it is slow, or once every window has had a turn."""
        deadline = self._problem.deadline
        pause = deadline.share(_SHARE_FOR_FIRST_RULE)
        fits = until(pause, self.corridors, self._covered)
        yield from attempt(_CORRIDOR, self.bands(_CORRIDOR, fits))
        windows = self._windows
        if pause.passed or windows is not None:
            tree_next = windows is None or not windows.large
            if pause.passed or (windows is not None and not windows.corner_gates()):
                share = _SHARE_FOR_FIRST_BOUND if tree_next else 1.0
                yield from self._period_bounds(deadline.share(share))
            if tree_next:
                with suppress(OutOfTimeError):
                    soon = deadline.share(_SHARE_FOR_FIRST_TREE)
                    yield from attempt(_TREE, self._first_tree(soon))
            if self._tree is None and self._apart is None:
                yield from self._period_bounds(deadline)
            yield from attempt(_CORRIDOR, self.bands(_CORRIDOR, self.corridors))
        if self._tree is None or not self._tree.is_rough:
            yield from attempt(_TREE, self._first_tree(deadline))

    def bands(self, name: str, fits: Iterable[Fit]) -> Steps:
        for self._fit in fits:
            yield Step(name, self._fit.band())
            yield from self._dropped_windows()
        yield from self._dropped_windows()

    def further_corridors(self) -> Steps:
        """On a large grid band and bound take turns, since either may be the cause of the gap."""
        if self._windows is None:
            return
        if self._tree is not None and self._apart is None:
            yield from self._period_bounds(self._problem.deadline.share(_SHARE_FOR_A_TURN))
        if self._tree is not None and self._apart is not None:
            with suppress(OutOfTimeError):
                soon = self._problem.deadline.share(_SHARE_FOR_FIRST_BOUND)
                yield from self._grow(Hints(self._apart.priced()), soon)
        fits = self._paced(self._windows.further())
        while True:
            pause = self._problem.deadline.share(_SHARE_FOR_A_TURN)
            turn = until(pause, fits)
            yield from attempt(_CORRIDOR, self.bands(_CORRIDOR, turn))
            if not pause.passed:
                return
            with suppress(OutOfTimeError):
                yield from self._grow(None, self._problem.deadline.share(_SHARE_FOR_A_TURN))
            self._problem.deadline.check()

    def richer_rules(self) -> Steps:
        """State rules, or affine ones if the farms have too many corners."""
        if self._fit is None:
            return
        growing, start = self._shapes(), _start_from(self._fit)
        # With no memory, a state rule gains on the corridor rule mainly where lines bind.
        if len(growing) > 1 and not growing[0].memory and not _lines_matter(self._fit):
            growing = growing[1:]
        for shape, following in zip_longest(growing, growing[1:]):
            name = f"state rule with memory {shape.memory}"
            name += "" if shape.only is None else f" in {len(shape.only)} periods"
            steps = self._state_rule(name, shape, start, 1 if following else _SLOPE_ROUNDS)
            start = (yield from attempt(name, steps)) or start
            if shape.only is None or following is None:  # Otherwise the band has more to gain.
                # Each rule takes longer than the last, so the bound is given longer too.
                yield from self._harder_paths(min(_BRIEFLY * 2**shape.memory, _AT_LENGTH))
            risk = self._problem.curves.total(*start.near)
            if self._bound >= risk * (1 - self._problem.options.gap - _NEARLY):
                yield from self.without_simultaneous()
        for memory in () if growing or _responses(self._problem) > _MOST_RESPONSES else _MEMORIES:
            yield from self._harder_paths(_BRIEFLY)
            yield from self.affine_rule(Family(memory, signed=True), grow=True)

    def affine_rule(self, family: Family, grow: bool = False) -> Steps:
        name, deadline = f"affine rule with memory {family.memory}", self._problem.deadline

        def steps() -> Steps:
            for step in self.bands(
                name, RuleSearch(self._problem, family, self._fit).fits(deadline)
            ):
                yield step
                if grow and self._fit is not None:
                    yield from self._grow(Hints(self._fit.corner_gates()), deadline)

        yield from attempt(name, steps())

    def further_bounds(self) -> Steps:
        if self._windows is not None and self._fit is not None:
            yield from self._grow(Hints(self._fit.corner_gates()), self._problem.deadline)
        while (yield from self._grow(None, self._problem.deadline)):
            pass
        if self._windows is not None:
            yield from self.known_corner_bound()
        yield from self._harder_paths(_AT_LENGTH, share=1.0)

    def known_corner_bound(self) -> Steps:
        """With too many farms for a state rule, the paths that its duals would have shown."""
        problem, fit, tree = self._problem, self._fit, self._tree
        if fit is None or tree is None or not fit.binding or self._shapes():
            return
        if tree.has_waiting or tree.is_rough:
            return
        deadline = problem.deadline.share(_SHARE_FOR_A_TURN)

        def steps() -> Steps:
            with suppress(InfeasibleError, OutOfTimeError):
                found = known_corner_paths(problem, _start_from(fit), deadline)
                yield from self._grow(Hints(found.gates, found.paths(_BRANCHES)), deadline)

        yield from attempt("grown tree", steps())

    def without_simultaneous(self, early: bool = False) -> Steps:
        """The search for integers is slow, so on a large tree it waits, and it is not repeated."""
        problem, tree = self._problem, self._tree
        if tree is None or (early and not tree.is_small):
            return
        if not tree.is_small and self._bound == self._bound_with_directions:
            return
        name = "tree with battery directions"
        bounds = tree.bounds_without_simultaneous(problem.deadline.share(_SHARE_FOR_DIRECTIONS))
        yield from attempt(name, self._bounds(name, bounds))
        self._bound_with_directions = -math.inf if early else self._bound

    def _shapes(self) -> list[Shape]:
        """Only an affine rule can state its response to the load."""
        problem = self._problem
        if self._fit is None or problem.day.has_load_farm:
            return []
        risks = problem.curves.by_period(*self._fit.limits)
        least = 0.0 if self._tree is None else problem.curves.by_period(*self._tree.limits)
        return list(shapes(problem, risks, np.maximum(risks - least, 0)))

    def _harder_paths(self, patience: int, share: float = _SHARE_FOR_A_TURN) -> Steps:
        if self._tree is not None:
            name, deadline = "tree with harder paths", self._problem.deadline
            bounds = self._tree.harder_bounds(deadline.share(share), patience)
            with suppress(OutOfTimeError):
                yield from attempt(name, self._bounds(name, bounds))
            deadline.check()

    def _corridors(self) -> Iterator[Fit]:
        problem = self._problem
        if problem.corridor is not None and problem.within is None:
            yield problem.corridor
            return
        if not _is_large(problem):
            try:
                yield from RuleSearch(problem, Family()).fits(problem.deadline)
                return
            except OutOfTimeError:
                raise
            except SolveError:  # The windows need not solve the whole day's program.
                if problem.within is not None or _needs_one_program(problem):
                    raise
        self._windows = WindowSearch(problem)
        yield from self._paced(self._windows.first())

    def _covered(self) -> bool:
        return self._windows is not None and self._windows.covered

    def _paced(self, fits: Iterator[Fit]) -> Iterator[Fit]:
        """No pace holds back the fit that ends the first turn, or one that closes the gap.

        Until half of the periods have had a turn, the first band is better.
        """
        covered = self._covered()

        def urgent(fit: Fit) -> bool:
            nonlocal covered
            before, covered = covered, self._covered()
            return covered > before or self._problem.closed(fit.risk, self._bound)

        wide = (fit for fit in fits if self._windows is None or self._windows.halfway)
        return paced(wide, self._problem, urgent)

    def _bounds(self, name: str, bounds: Iterable[float]) -> Steps:
        for bound in bounds:
            self._bound = max(self._bound, bound)
            yield Step(name, lower_bound=bound)

    def _dropped_windows(self) -> Steps:
        while self._windows is not None and self._windows.warnings:
            yield Step(_CORRIDOR, warning=self._windows.warnings.pop(0))

    def _period_bounds(self, deadline: Deadline) -> Steps:
        self._apart = self._apart or PeriodBounds(self._problem)
        with suppress(OutOfTimeError):
            yield from attempt(
                _APART, self._bounds(_APART, self._apart.bounds(self._fit, deadline))
            )

    def _first_tree(self, deadline: Deadline) -> Steps:
        problem, fit = self._problem, self._fit
        near = (problem.scheduled_mw, problem.scheduled_mw) if fit is None else fit.limits
        gates = {} if fit is None else fit.corner_gates()
        if self._windows is not None:  # The other corners come later.
            gates = self._apart.priced() if self._apart else {}
            for place, own in self._windows.corner_gates().items():
                gates[place] = [*gates.get(place, ()), *own]
        tree = self._tree or TreeSearch(problem, near, gates)
        if self._windows is not None and self._tree is None:
            tree.tree.risk.focus(*self._windows.relaxed_limits)
        for step in self._bounds(_TREE, tree.bounds(deadline)):
            self._tree = tree
            yield step

    def _grow(self, hints: Hints | None, deadline: Deadline) -> Generator[Step, None, bool | None]:
        """Add the hints to the tree, or else corners that had to wait. Returns whether it grew."""

        def steps(tree: TreeSearch) -> Generator[Step, None, bool]:
            if grown := tree.grow_further() if hints is None else tree.grow(hints):
                yield from self._bounds("grown tree", tree.bounds(deadline))
            return grown

        return self._tree is not None and (yield from attempt("grown tree", steps(self._tree)))

    def _state_rule(
        self, name: str, shape: Shape, start: Start, rounds: int
    ) -> Generator[Step, None, Start]:
        problem, risk = self._problem, math.inf
        with suppress(InfeasibleError):  # New fill slopes may not suit the scheduled wind.
            for _ in range(rounds):
                used, found = start.fill_slopes, fit_states(problem, shape, start, problem.deadline)
                start, paths = found.next_start, found.binding.paths(_BRANCHES)
                if is_full_tree(problem, shape):
                    corners = product((False, True), repeat=len(problem.day.farms))
                    paths = product(corners, repeat=problem.day.periods)
                yield Step(name, found.band)
                yield from self._grow(Hints(start.gates, paths), problem.deadline)
                before, risk = risk, problem.curves.total(*start.near)
                stalled = before - risk < _LEAST_GAIN * problem.options.gap * risk
                if stalled or np.array_equal(used, start.fill_slopes):
                    break
        return start


def _start_from(fit: Fit) -> Start:
    return Start(fit.limits, fit.policy.fill_slopes, fit.corner_gates(), fit.policy.corridors_mw())


def _lines_matter(fit: Fit) -> bool:
    prices = [(price.label.kind, abs(price.per_mw)) for price in fit.shadow_prices]
    lines = sum(per_mw for kind, per_mw in prices if kind in ("line", "constraint", "pick_up"))
    return lines >= _LEAST_LINE_SHARE * sum(per_mw for _, per_mw in prices)
