"""The two-stage methods."""

from windband.bands.problem import BandProblem, Steps
from windband.errors import SolveError


def two_stage(problem: BandProblem) -> Steps:
    raise SolveError("this method is not built yet")


def static(problem: BandProblem) -> Steps:
    raise SolveError("this method is not built yet")
