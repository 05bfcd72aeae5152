"""The causal band of least risk: a first band and bound, then ever richer rules and trees."""

import math
from collections.abc import Generator, Iterable, Iterator
from contextlib import suppress
from itertools import product

import numpy as np

from windband.bands.problem import BandProblem, Step, Steps
from windband.bands.rule.by_period import fit_by_period
from windband.bands.rule.search import Family, Fit, RuleSearch
from windband.bands.states.ladder import is_full_tree, shapes
from windband.bands.states.search import Start, fit_states
from windband.bands.tree.search import Hints, TreeSearch
from windband.solver.solution import InfeasibleError

# Counted in farms times outputs times periods: the size of a rule that tells all farms apart.
_RESPONSES_AT_ONCE = 12_000
_MOST_RESPONSES = 50_000
_MEMORIES = (0, 1, 3)
_SLOPE_ROUNDS = 3
# A round that gains less than this share of the gap asked for is the last.
_LEAST_GAIN = 0.1
_BRANCHES = 3
_SHARE_FOR_DIRECTIONS = 0.1


def corridor(problem: BandProblem) -> Steps:
    """The corridor rule, and the first tree's bound."""
    yield from _first(problem)


def auto(problem: BandProblem) -> Steps:
    fit, tree = yield from _first(problem)
    yield from _without_cycling(problem, tree)
    for step, hints in _richer_rules(problem, fit):
        yield step
        if tree.grow(hints):
            yield from _bounds("grown tree", tree.bounds(problem.deadline))
    while tree.grow_further():
        yield from _bounds("grown tree", tree.bounds(problem.deadline))
    yield from _without_cycling(problem, tree)


def affine(problem: BandProblem) -> Steps:
    """The rule that responds to each farm in every earlier period, by way of shorter memories."""
    fit, _ = yield from _first(problem)
    for memory in (1, problem.day.periods):
        search = RuleSearch(problem, Family(memory, signed=True, remember_farms=True), fit)
        fit = yield from _fits(f"affine rule with memory {memory}", search.fits(problem.deadline))


def provable_bands(problem: BandProblem) -> Steps:
    """The bands of `auto`, without its bounds."""
    fit = yield from _fits("corridor rule", corridor_fits(problem))
    yield from (step for step, _ in _richer_rules(problem, fit))


def corridor_fits(problem: BandProblem) -> Iterator[Fit]:
    """Ever better bands of the corridor rule."""
    if _responses(problem) <= _RESPONSES_AT_ONCE:
        yield from RuleSearch(problem, Family()).fits(problem.deadline)
    else:
        yield fit_by_period(problem, problem.deadline)


def _responses(problem: BandProblem) -> int:
    return len(problem.day.farms) * int(problem.limits.movable.sum())


def _first(problem: BandProblem) -> Generator[Step, None, tuple[Fit, TreeSearch]]:
    fit = yield from _fits("corridor rule", corridor_fits(problem))
    tree = TreeSearch(problem, fit.limits, fit.strained())
    yield from _bounds("scenario tree", tree.bounds(problem.deadline))
    return fit, tree


def _fits(name: str, fits: Iterable[Fit]) -> Generator[Step, None, Fit]:
    for fit in fits:
        yield Step(name, fit.band())
    return fit


def _richer_rules(problem: BandProblem, fit: Fit) -> Iterator[tuple[Step, Hints]]:
    """State rules, or affine ones if the farms have too many corners; and where each strains."""
    ladder = list(shapes(problem))
    start = Start(fit.limits, fit.policy.fill_slopes, fit.strained())
    for shape in ladder:
        with suppress(InfeasibleError):  # New fill slopes may not suit the scheduled wind.
            risk = math.inf
            for _ in range(_SLOPE_ROUNDS if shape == ladder[-1] else 1):
                used, found = start.fill_slopes, fit_states(problem, shape, start, problem.deadline)
                start, paths = found.next_start, found.strain.paths(_BRANCHES)
                if is_full_tree(problem, shape):
                    corners = product((False, True), repeat=len(problem.day.farms))
                    paths = product(corners, repeat=problem.day.periods)
                name = f"state rule with memory {shape.memory}"
                yield Step(name, found.band), Hints(start.gates, paths)
                before, risk = risk, problem.curves.total(*start.near)
                stalled = before - risk < _LEAST_GAIN * problem.options.gap * risk
                if stalled or np.array_equal(used, start.fill_slopes):
                    break
    for memory in () if ladder or _responses(problem) > _MOST_RESPONSES else _MEMORIES:
        fits = RuleSearch(problem, Family(memory, signed=True), fit).fits(problem.deadline)
        for fit in fits:
            yield Step(f"affine rule with memory {memory}", fit.band()), Hints(fit.strained())


def _without_cycling(problem: BandProblem, tree: TreeSearch) -> Steps:
    bounds = tree.bounds_without_cycling(problem.deadline.share(_SHARE_FOR_DIRECTIONS))
    yield from _bounds("tree with battery directions", bounds)


def _bounds(name: str, bounds: Iterable[float]) -> Steps:
    for bound in bounds:
        yield Step(name, lower_bound=bound)
