"""Lets a method's bands fall a little short of the schedule, and gives each its own plan."""

from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import replace
from functools import wraps

from windband.bands.band_problem import BandProblem, Step, Steps
from windband.case.results.plan_result import Plan
from windband.commitment.back_off import BackOff

Method = Callable[[BandProblem], Steps]
# A smaller share of the plan's cost is rounding.
_LEAST_ADDED = 1e-7


def backing_off(when: Callable[[BandProblem], bool]) -> Callable[[Method], Method]:
    """If no dispatch fits one of its bands, the method starts again with no back-off."""

    def decorate(method: Method) -> Method:
        @wraps(method)
        def steps(problem: BandProblem) -> Steps:
            if not (when(problem) and _may_back_off(problem)) or not (
                yield from _with_plans(method, problem.backing_off())
            ):
                yield from method(problem)

        return steps

    return decorate


def _may_back_off(problem: BandProblem) -> bool:
    day, asked = problem.day, problem.day.case.commitment
    return (
        problem.options.contain_schedule
        and problem.within is None
        and problem.corridor is None
        and not any(day.sharing)
        and asked.gap > 0
        and asked.cost_cap is None
        and bool(BackOff.periods(day, problem.plan))
    )


def _with_plans(method: Method, problem: BandProblem) -> Generator[Step, None, bool]:
    """Returns whether every band had a plan. Reserve, or its cost, may forbid one."""
    with closing(method(problem)) as steps:
        for step in steps:
            if (band := step.band) is not None:
                limits = band.lower_mw, band.upper_mw
                plan = problem.plan_around(*limits)
                if plan is problem.plan and not problem.holds_schedule(*limits):
                    return False
                step = replace(step, band=replace(band, plan=plan, warning=_note(problem, plan)))
            yield step
    return True


def _note(problem: BandProblem, plan: Plan) -> str | None:
    day, least = problem.day, problem.plan.cost
    if (added := plan.cost - least) <= _LEAST_ADDED * abs(least):
        return None
    less_mwh = day.hours * (problem.scheduled_mw - day.stack(plan.wind_mw, day.farms)).sum()
    return (
        f"Curtailed wind fills some lines, so the plan takes {max(less_mwh, 0):,.0f} MWh less wind "
        f"to leave its band room. That adds {added:,.0f} to its cost ({added / abs(least):.2%})."
    )
