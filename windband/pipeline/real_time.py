"""From a case to a real-time schedule."""

from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np

from windband.case.case import Case
from windband.case.day_ahead import DayAhead
from windband.case.methods.real_time import RealTime
from windband.case.progress import Progress, Watcher
from windband.case.results.real_time import RealTimeSchedule
from windband.commitment.least_cost import least_cost_plan
from windband.errors import CaseError, Fault, UnservableError
from windband.model.day import Day
from windband.pipeline.planning import network_warnings
from windband.schedules.real_time.corridors import SafeSet, safe_sets
from windband.schedules.real_time.model import RealTimeModel
from windband.schedules.real_time.problem import Problem
from windband.schedules.real_time.report import handovers, report
from windband.schedules.real_time.search import Search
from windband.solver.deadline import Deadline
from windband.uncertainty.fluctuations import Fluctuations
from windband.verification.real_time.operation import Operation
from windband.verification.real_time.rest_of_day import band_faults, judge_rest_of_day


def real_time_schedule(case: Case, watch: Watcher) -> RealTimeSchedule:
    """The schedule, which is still to be verified."""
    options = case.method
    assert isinstance(options, RealTime)
    deadline, day = Deadline(options.time_limit_s), Day(case)
    errors = Fluctuations(case, options.confidence)
    problem = Problem(day, options, errors, _commitment(day, options, errors, deadline, watch))
    committed_s = deadline.elapsed
    watch(Progress("schedule"))
    safe = _safe_sets(day, options.day_ahead)
    search = Search(RealTimeModel(problem, safe), deadline, watch)
    decision = search.run()
    result = report(problem, search, decision)
    if options.day_ahead is not None:
        rest = judge_rest_of_day(Operation(case, result), handovers(problem, safe, decision))
        result = result.model_copy(update={"rest_of_day": rest})
    total_s = deadline.elapsed
    timing = {"commitment": committed_s, "schedule": total_s - committed_s, "total": total_s}
    return result.model_copy(update={"timing_s": timing, "warnings": _warnings(day, result)})


def _commitment(
    day: Day, options: RealTime, errors: Fluctuations, deadline: Deadline, watch: Watcher
) -> Mapping[str, Sequence[int]]:
    """The one given; or else the cheapest with reserve for the set, or for its loads, or any."""
    case = day.case
    if options.day_ahead is not None:
        if case.plan is not None:
            raise CaseError(
                [Fault("/plan", "leave it out: the day-ahead plan sets the commitment")]
            )
        return options.day_ahead.commitment(case.forecast)
    if case.plan is not None:
        return case.plan.commitment
    watch(Progress("commitment"))
    seconds = min(case.commitment.time_limit_s, deadline.remaining / 4)
    for needed in (errors.load.total_upper - errors.wind.total_lower, errors.load.total_upper):
        reserve = np.maximum(needed, case.forecast.reserve_mw or 0).tolist()
        forecast = case.forecast.model_copy(update={"reserve_mw": reserve})
        with suppress(UnservableError):
            guarded = Day(case.model_copy(update={"forecast": forecast}))
            return least_cost_plan(guarded, Deadline(seconds), watch).commitment
    return least_cost_plan(day, Deadline(seconds), watch).commitment


def _safe_sets(day: Day, ahead: DayAhead | None) -> list[SafeSet]:
    if ahead is None:
        return []
    if band_faults(day.case, ahead):
        ahead = ahead.model_copy(update={"band": None})
    return safe_sets(day, ahead)


def _warnings(day: Day, result: RealTimeSchedule) -> list[str]:
    warnings = network_warnings(day)
    if result.stop_reason == "time_limit":
        warnings.append("The time limit ended the search; the schedule is safe but may cost more.")
    offered = day.wind_mw - day.stack(result.withheld_wind_mw, day.farms)
    held = (offered - day.stack(result.baseline_wind_mw, day.farms)).sum(axis=0)
    if held.max() > 1e-3:
        warnings.append(
            f"Wind is capped up to {held.max():.4g} MW below its forecast, "
            "so that regulation can cover a lull."
        )
    ahead, rest = result.method.day_ahead, result.rest_of_day
    if ahead is None or rest is None:
        return warnings
    why = "; ".join(rest.reasons[:3])
    if not rest.safe:
        warnings.append(f"The rest of the day cannot be promised safe: {why}.")
    elif not rest.inside_corridors:
        warnings.append(f"The corridors cannot be kept, but the rest of the day is safe: {why}.")
    last = max(ahead.handovers(day.forecast), default=day.periods)
    if last + 1 < day.periods:
        warnings.append(
            f"The promise for the rest of the day holds up to period {last}; "
            "make a new schedule before the next one starts."
        )
    if unmeasured := _unmeasured(day, result):
        warnings.append(f"The state of these units was not given, and is assumed: {unmeasured}.")
    return warnings


def _unmeasured(day: Day, result: RealTimeSchedule) -> str:
    state, grid = day.forecast.initial_state, day.grid
    running = [unit for unit in grid.thermal_units if any(result.commitment[unit.id])]
    known = {*state.thermal_units, *state.hydro_mw, *state.storage_mwh}
    units = (*running, *grid.hydro_units, *grid.storage_units)
    return ", ".join(unit.id for unit in units if unit.id not in known)
