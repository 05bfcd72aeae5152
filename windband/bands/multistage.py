"""The causal band of least risk: a first band and bound, then ever richer rules and trees."""

from collections.abc import Generator, Iterable
from contextlib import suppress
from itertools import product

import numpy as np

from windband.bands.problem import BandProblem, Step, Steps
from windband.bands.rule.search import Family, Fit, RuleSearch
from windband.bands.states.graph import Shape
from windband.bands.states.ladder import is_full_tree, shapes
from windband.bands.states.search import Start, fit_states
from windband.bands.tree.search import TreeSearch
from windband.solver.solution import InfeasibleError

_MEMORIES = (0, 1, 3)
_SLOPE_ROUNDS = 3
_BRANCHES = 3


def corridor(problem: BandProblem) -> Steps:
    """The corridor rule, and the first tree's bound."""
    yield from _first(problem)


def auto(problem: BandProblem) -> Steps:
    fit, tree = yield from _first(problem)
    yield from _without_cycling(problem, tree)
    start = Start(fit.limits, fit.policy.fill_slopes, fit.strained())
    ladder = list(shapes(problem))
    for shape in ladder:
        start = yield from _state_rule(problem, shape, start, tree, shape == ladder[-1])
    for memory in () if ladder else _MEMORIES:
        search = RuleSearch(problem, Family(memory, signed=True), fit)
        fit = yield from _fits(f"affine rule with memory {memory}", search, problem)
        tree.branch(fit.strained())
        yield from _bounds("scenario tree", tree.bounds(problem.deadline))
    yield from _without_cycling(problem, tree)


def affine(problem: BandProblem) -> Steps:
    """The rule that responds to each farm in every earlier period, by way of shorter memories."""
    fit, _ = yield from _first(problem)
    for memory in (1, problem.day.periods):
        search = RuleSearch(problem, Family(memory, signed=True, remember_farms=True), fit)
        fit = yield from _fits(f"affine rule with memory {memory}", search, problem)


def _first(problem: BandProblem) -> Generator[Step, None, tuple[Fit, TreeSearch]]:
    fit = yield from _fits("corridor rule", RuleSearch(problem, Family()), problem)
    tree = TreeSearch(problem, fit.limits, fit.strained())
    yield from _bounds("scenario tree", tree.bounds(problem.deadline))
    return fit, tree


def _fits(name: str, search: RuleSearch, problem: BandProblem) -> Generator[Step, None, Fit]:
    for fit in search.fits(problem.deadline):
        yield Step(name, fit.band())
    return fit


def _state_rule(
    problem: BandProblem, shape: Shape, start: Start, tree: TreeSearch, last: bool
) -> Generator[Step, None, Start]:
    """The shape's band, and the tree grown where that band strains."""
    with suppress(InfeasibleError):  # New fill slopes may not suit the scheduled wind.
        for round_ in range(_SLOPE_ROUNDS if last else 1):
            used, fit = start.fill_slopes, fit_states(problem, shape, start, problem.deadline)
            yield Step(f"state rule with memory {shape.memory}", fit.band)
            start = fit.next_start
            if not round_:
                corners = list(product((False, True), repeat=len(problem.day.farms)))
                whole = product(corners, repeat=problem.day.periods)
                paths = whole if is_full_tree(problem, shape) else fit.strain.paths(_BRANCHES)
                tree.grow(paths, start.gates)
                yield from _bounds("grown tree", tree.bounds(problem.deadline))
            if np.array_equal(used, start.fill_slopes):
                break
    return start


def _without_cycling(problem: BandProblem, tree: TreeSearch) -> Steps:
    bounds = tree.bounds_without_cycling(problem.deadline.share(0.1))
    yield from _bounds("tree with battery directions", bounds)


def _bounds(name: str, bounds: Iterable[float]) -> Steps:
    for bound in bounds:
        yield Step(name, lower_bound=bound)


def frddp(problem: BandProblem) -> Steps:
    yield from corridor(problem)
