"""From a case to a verified band."""

from contextlib import closing

from windband.bands.problem import BandProblem, Step
from windband.case.case import Case
from windband.case.methods.common import BandOptions
from windband.case.parsing import checked
from windband.case.progress import Progress, Watcher, unwatched
from windband.case.results.assessment import Assessment
from windband.case.results.common import StopReason
from windband.commitment.least_cost import least_cost_plan
from windband.errors import CaseError, Fault, SolveError
from windband.model.day import Day
from windband.pipeline.incumbent import Incumbent
from windband.pipeline.methods import BandMethod, band_method
from windband.solver.deadline import Deadline, OutOfTimeError
from windband.uncertainty.risk import RiskCurves


def assess(case: Case, *, watch: Watcher = unwatched) -> Assessment:
    """The plan, each farm's verified limits, and their risk.

    Raises CaseError for bad input, UnservableError if no dispatch serves the day, and SolveError
    if no verified band is found in time.
    """
    clock = Deadline(case.commitment.time_limit_s)
    options, method = checked(case).method, band_method(case.method)
    assert isinstance(options, BandOptions)
    if not case.grid.wind_farms:
        raise CaseError([Fault("/grid/wind_farms", "an assessment needs at least one wind farm")])
    RiskCurves(case)  # A missing error model should not wait for the commitment.
    day = Day(case)
    watch(Progress("commitment"))
    plan = least_cost_plan(day, clock, watch)
    problem = BandProblem(day, plan, options, Deadline(options.time_limit_s))
    watch(Progress("band"))
    return find_band(problem, method, clock, watch)


def find_band(
    problem: BandProblem, method: BandMethod, clock: Deadline, watch: Watcher
) -> Assessment:
    """Follow a method's steps until the gap closes, time runs out, or it has no more."""
    best = Incumbent(problem, method, clock)
    reason: StopReason = "stalled"
    try:
        with closing(method.solve(problem)) as steps:
            for step in steps:
                _take(best, step, watch)
                if best.closed:
                    reason = "gap"
                    break
    except OutOfTimeError:
        reason = "time_limit"
    except SolveError as error:
        if not best.found:
            raise
        best.warnings.append(f"The search for a better band ended early: {error}.")
    if reason == "time_limit" and not best.found and not best.rejected:
        raise OutOfTimeError
    if reason == "stalled" and getattr(problem.options, "algorithm", "") == "corridor":
        reason = "first_band"
    return best.result(reason)


def _take(best: Incumbent, step: Step, watch: Watcher) -> None:
    improved = best.take(step)
    provisional = best.result(None) if improved and best.found else None
    watch(Progress(f"band: {step.name}", best.lower_bound, best.value, provisional))
