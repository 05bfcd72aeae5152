"""From a case to a verified band."""

import math
from contextlib import closing
from dataclasses import replace
from functools import partial

import numpy as np

from windband.bands.band_problem import Band, BandProblem, Step, attempt
from windband.bands.joint.cost_and_risk import Candidate
from windband.case.case import Case
from windband.case.methods.method_options import BandOptions
from windband.case.parsing import checked
from windband.case.progress import Progress, Watcher, unwatched
from windband.case.results.assessment_result import Assessment, Fairness
from windband.case.results.base_result import StopReason
from windband.commitment.least_cost import least_cost_plan
from windband.errors import CaseError, Fault
from windband.model.day import Day
from windband.pipeline.band_methods import BandMethod, band_method, under_margin
from windband.pipeline.fair_plan import FairPlan, fair_plan
from windband.pipeline.incumbent import FIRST_BAND, Incumbent
from windband.pipeline.order_free import order_free
from windband.pipeline.outlook_step import with_outlook
from windband.pipeline.plan_choice import Choice, choose_plan, chooses_plan
from windband.pipeline.planning import passed
from windband.solver.deadline import Deadline, OutOfTimeError
from windband.solver.dropped_steps import droppable
from windband.uncertainty.expected_risk import RiskCurves
from windband.verification.assessment_check import verify_plan

# A large result takes a watcher a while to store, and that time is the search's.
_SLOW_WATCH_S = 0.5
_REST_PER_SECOND = 20
# The rest of the time limit goes to the band without groups.
_SHARE_WITH_GROUPS = 0.7


@with_outlook
@order_free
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
    if day.load_margin_mw.any():
        method = under_margin(method)
    watch(Progress("commitment"))
    if chooses_plan(day):
        serve = partial(_serve, method, clock, watch)
        return _assess_choice(choose_plan(day, clock, watch, serve), options, method, clock, watch)
    if case.grid.farm_groups:
        return _assess_groups(fair_plan(day, clock, watch), options, method, clock, watch)
    plan = least_cost_plan(day, clock, watch)
    problem = BandProblem(day, plan, options, Deadline(options.time_limit_s))
    watch(Progress("band"))
    return find_band(problem, method, clock, watch)


def find_band(
    problem: BandProblem,
    method: BandMethod,
    clock: Deadline,
    watch: Watcher,
    known: Band | None = None,
    hopeless: float = math.inf,
) -> Assessment:
    """Follow a method's steps until the gap closes, time runs out, or it has no more.

    The answer is no worse than a `known` band. The search gives up if its bound passes `hopeless`.
    """
    best = Incumbent(problem, method, clock)
    reporter = _Reporter(best, watch)
    if known is not None:
        name = FIRST_BAND if known.is_first else "corridor rule"
        reporter.report(name, best.take(Step(name, known)))
    if not best.found and best.start() is not None:
        reporter.report(FIRST_BAND, True)
    reason: StopReason = "stalled"
    try:
        if best.found:
            problem.deadline.check()
        with closing(attempt("rest of the search", method.solve(problem))) as steps:
            for step in steps:
                reporter.report(step.name, best.take(step))
                if best.closed and not best.is_first:
                    break
                if best.lower_bound is not None and best.lower_bound > hopeless:
                    break
                if best.found and step.warning is None:
                    problem.deadline.check()
    except OutOfTimeError:
        reason = "time_limit"
    if best.closed:
        reason = "gap"
    if reason == "time_limit" and not best.found and not best.dropped:
        raise OutOfTimeError
    if reason == "stalled" and getattr(problem.options, "algorithm", "") == "corridor":
        reason = "first_band"
    return best.result(reason)


def _assess_groups(
    fair: FairPlan, options: BandOptions, method: BandMethod, clock: Deadline, watch: Watcher
) -> Assessment:
    """The fair band, and then the band without groups, for the price of fairness."""
    case, deadline = fair.day.case, Deadline(options.time_limit_s)
    problem = BandProblem(fair.day, fair.plan, options, deadline.share(_SHARE_WITH_GROUPS))
    watch(Progress("band"))
    known = fair.band and method.adopt and method.adopt(problem, fair.band)
    result = find_band(problem, method, clock, watch, known)
    warnings, fairness = list(result.warnings), None
    watch(Progress("band: without groups"))
    with droppable("price of fairness", warnings):
        day = Day(
            case.model_copy(update={"grid": case.grid.model_copy(update={"farm_groups": []})})
        )
        problem = BandProblem(day, fair.ungrouped, options, deadline)
        free = find_band(problem, method, clock, unwatched)
        if free.stop_reason == "time_limit":
            warnings.append("The band without groups ran out of time, so fairness may cost more.")
        # The fair band is a band of the case without groups too.
        least = min(free.risk.total, result.risk.total)
        fairness = Fairness(
            risk=result.risk.total,
            risk_without_groups=least,
            lower_bound_without_groups=min(free.risk.lower_bound, least),
            price=result.risk.total - least,
            plan_cost_without_groups=fair.ungrouped.cost,
        )
    band_s, total_s = deadline.elapsed, clock.elapsed
    timing_s = {"commitment": total_s - band_s, "band": band_s, "total": total_s}
    changes = {"fairness": fairness, "warnings": warnings, "timing_s": timing_s}
    return result.model_copy(update=changes)


def _serve(
    method: BandMethod, clock: Deadline, watch: Watcher, problem: BandProblem, band: Band
) -> None:
    """Serve a causal band as provisional while the plan is still being chosen."""
    if method.adopt is not None:
        best = Incumbent(replace(problem, deadline=Deadline()), method, clock)
        if best.take(Step(FIRST_BAND, method.adopt(problem, band))):
            watch(Progress(f"commitment: {FIRST_BAND}", None, None, best.result(None)))


def _assess_choice(
    choice: Choice, options: BandOptions, method: BandMethod, clock: Deadline, watch: Watcher
) -> Assessment:
    """The method's band on the chosen plan, unless it makes the least-cost plan the better one."""
    corridor_only = getattr(options, "algorithm", "") == "corridor"
    if method.guarantee == "causal" and not corridor_only:
        choice.allow_any_rule(options, clock)
    day, chosen, spare_s = choice.day, choice.chosen, clock.remaining
    problem = BandProblem(day, chosen.plan, options, Deadline(options.time_limit_s))
    watch(Progress("band"))
    if method.guarantee != "causal":
        result = find_band(problem, method, clock, watch)
    else:
        problem = replace(problem, corridor=chosen.fit)
        result = find_band(problem, method, clock, watch, chosen.band)
        chosen, rival = _with_band(choice, chosen, result), choice.least_cost
        if rival is not chosen and not (corridor_only and rival.fit):
            watch(Progress("band: least-cost plan"))
            deadline = Deadline(min(spare_s, options.time_limit_s))
            problem = BandProblem(day, rival.plan, options, deadline, corridor=rival.fit)
            hopeless = chosen.total - rival.plan.cost
            other = find_band(problem, method, clock, unwatched, rival.band, hopeless)
            if (rival := _with_band(choice, rival, other)) is choice.chosen:
                chosen, result = rival, other
    tradeoff, total_s, band_s = choice.tradeoff(chosen), clock.elapsed, result.timing_s["band"]
    passed(verify_plan(day.case, result.plan, tradeoff), "choice of plan")
    return result.model_copy(
        update={
            "tradeoff": tradeoff,
            "warnings": [*choice.warnings, *result.warnings],
            "timing_s": {"commitment": total_s - band_s, "band": band_s, "total": total_s},
        }
    )


def _with_band(choice: Choice, candidate: Candidate, result: Assessment) -> Candidate:
    """The candidate with the result's band, which takes its place in the choice."""
    lower = np.array([result.limits[farm].lower_mw for farm in choice.day.farms])
    upper = np.array([result.limits[farm].upper_mw for farm in choice.day.farms])
    risk = result.risk.total if result.objective is None else result.objective.value
    better = replace(candidate, plan=result.plan, band=Band(lower, upper, result.rule), risk=risk)
    choice.improve(candidate, better)
    return better


class _Reporter:
    """Serves every better band at once. A slow watcher gets better bounds less often."""

    def __init__(self, best: Incumbent, watch: Watcher) -> None:
        self._best, self._watch = best, watch
        self._served: float | None = None
        self._rest = Deadline(0)

    def report(self, step: str, improved: bool) -> None:
        best, timer = self._best, Deadline()
        due = improved and best.found and (best.value != self._served or self._rest.passed)
        provisional = best.result(None) if due else None
        self._watch(Progress(f"band: {step}", best.lower_bound, best.value, provisional))
        if due:
            self._served, took_s = best.value, timer.elapsed
            self._rest = Deadline(_REST_PER_SECOND * took_s if took_s > _SLOW_WATCH_S else 0)
