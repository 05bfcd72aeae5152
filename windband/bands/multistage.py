"""The causal band of least risk."""

from windband.bands.problem import BandProblem, Step, Steps
from windband.bands.rule.search import Family, RuleSearch
from windband.bands.tree.search import TreeSearch
from windband.errors import SolveError


def auto(problem: BandProblem) -> Steps:
    yield from corridor(problem)


def frddp(problem: BandProblem) -> Steps:
    raise SolveError("this algorithm is not built yet")


def affine(problem: BandProblem) -> Steps:
    raise SolveError("this method is not built yet")


def corridor(problem: BandProblem) -> Steps:
    """The corridor rule, and the first tree's bound."""
    for fit in RuleSearch(problem, Family()).fits(problem.deadline):
        yield Step("corridor rule", fit.band())
    yield Step("scenario tree", lower_bound=TreeSearch(problem, fit).bound(problem.deadline))
