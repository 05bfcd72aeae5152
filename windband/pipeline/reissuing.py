"""From a band and what was measured, to a verified band for the rest of the day."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from windband.arrays import Floats
from windband.case.case import Case
from windband.case.forecast import Forecast, InitialState
from windband.case.parsing import checked, parse
from windband.case.progress import Progress, Watcher, unwatched
from windband.case.reissues import ReissueOptions, ReissueReport, Unserved
from windband.case.results.assessment_result import Assessment, Binding, FarmBindings
from windband.case.results.plan_result import Plan
from windband.case.served_case import as_served
from windband.case.states import States
from windband.errors import SolveError
from windband.model.day import Day, by_name
from windband.pipeline.giving_up import least_given_up, out_of_reach
from windband.pipeline.order_free import solve_in_order
from windband.pipeline.planning import network_warnings, plan_warnings
from windband.pipeline.recommitting import recommitted
from windband.pipeline.reissue_bands import EARLIER_RULE, best_band, continued_band, rest_of
from windband.pipeline.reissue_case import reissue_case
from windband.pipeline.reissue_course import Earlier, choose_course, sharings
from windband.replay.rolling_dispatch import NEGLIGIBLE_MW
from windband.solver.deadline import Deadline
from windband.solver.dropped_steps import dropped_steps
from windband.solver.solution import InfeasibleError
from windband.verification.assessment_check import verify_assessment

_SHORTFALLS_SHOWN = 10
_STUCK = "no verified dispatch follows from this state, even with load shed"
_NEEDS_STATE = (
    "the earlier rule cannot go on, and no one dispatch follows from every state that it can "
    "reach. Give the measured state of every unit"
)
_CONTINUES = (
    "The earlier band's rule goes on, since the dispatch depends on the state. "
    "With the measured state, a reissue may take more wind."
)


class Reissued(NamedTuple):
    case: Case
    """The one to verify, replay or reissue the result with."""
    result: Assessment


def reissue(
    case: Case,
    result: Assessment,
    period: int,
    *,
    state: InitialState | Mapping[str, object] | None = None,
    wind_mw: Mapping[str, float] | None = None,
    forecast: Forecast | Mapping[str, object] | None = None,
    entered: States | None = None,
    watch: Watcher = unwatched,
) -> Reissued:
    """A new band for `period` and all later ones, which takes as much of `wind_mw` as is safe.

    `state` is the measured end of the period before; with none, the band holds from every state
    that the earlier rule can reach. `entered` is that of the earlier band's own hand-over.
    """
    given = {"period": period, "state": state, "wind_mw": wind_mw, "forecast": forecast}
    rest = reissue_case(checked(case), result, parse(ReissueOptions, given), entered)
    return Reissued(rest, reissue_band(rest, result, watch))


def reissue_band(case: Case, earlier: Assessment, watch: Watcher = unwatched) -> Assessment:
    """`case` is from `reissue_case`."""
    clock = Deadline(case.method.time_limit_s)
    return solve_in_order(lambda own, relay: _reissued(own, earlier, clock, relay), case, watch)


def _reissued(case: Case, result: Assessment, clock: Deadline, watch: Watcher) -> Assessment:
    basis, day = case.reissue, Day(case)
    assert basis is not None
    earlier, found = rest_of(day, result), []
    if basis.earlier is not None:
        watch(Progress("reissue: earlier rule"))
        if (band := continued_band(case, earlier, clock)) is not None:
            band = _reported(day, earlier, band, [], continues=True)
            if (check := verify_assessment(case, band)).passed:
                found.append(band.model_copy(update={"verification": check}))
    attempt = partial(_afresh, day, earlier, clock, watch)
    if (band := attempt([])) or (not found and (band := least_given_up(case, attempt))):
        found.append(band)
    if not found:
        raise SolveError(_NEEDS_STATE if _is_spread(case) else _STUCK)
    best = min(found, key=lambda own: _drawbacks(day, own))
    total_s, band_s = clock.elapsed, sum(own.timing_s["band"] for own in found)
    timing = {"commitment": total_s - band_s, "band": band_s, "total": total_s}
    return _with_earlier_causes(best, result, basis.period).model_copy(update={"timing_s": timing})


def _afresh(
    whole: Day, earlier: Earlier, clock: Deadline, watch: Watcher, given_up: list[Unserved]
) -> Assessment | None:
    """A band whose rule does not look at the state from which it starts."""
    unreached = [*out_of_reach(whole, recommitted(whole, earlier.plan.commitment))]
    given_up = [*unreached, *given_up]
    day, found = Day(as_served(whole.case, given_up)) if given_up else whole, []
    for sharing in sharings(day, earlier):
        watch(Progress("reissue: dispatch"))
        try:
            chosen = choose_course(day.shared(sharing), earlier, clock)
        except InfeasibleError:
            continue
        short = [*_as_needed(given_up, chosen.plan), *chosen.shortfalls]
        served = Day(as_served(whole.case, short)) if short else whole
        watch(Progress("reissue: band"))
        if band := best_band(served, earlier, replace(chosen, shortfalls=short), clock):
            found.append(_reported(served, earlier, band, short))
            if not any(_harm(found[-1])):
                break
    return min(found, key=lambda own: _drawbacks(day, own), default=None)


def _as_needed(given_up: list[Unserved], plan: Plan) -> Iterator[Unserved]:
    """A farm's least output is given up only as far as the plan is below it."""
    for own in given_up:
        if own.kind != "least_output" or own.element not in plan.wind_mw:
            yield own
        elif (mw := own.mw - plan.wind_mw[own.element][own.period]) > 0:
            yield own.model_copy(update={"mw": mw})


def _is_spread(case: Case) -> bool:
    states = case.start_states
    assert states is not None
    outputs = [*(own.mw for own in states.thermal_units.values()), *states.hydro_mw.values()]
    return any(own.high > own.low + NEGLIGIBLE_MW for own in outputs)


def _drawbacks(day: Day, band: Assessment) -> tuple[float, ...]:
    """In order: a promise given up, less of the present wind, a changed commitment, more risk."""
    report, basis = band.reissue, day.case.reissue
    assert report is not None and basis is not None
    taken_mw = np.minimum(_limits(day, band, "upper_mw"), day.wind_mw)[:, 0].sum()
    return (
        *_harm(band),
        -round(float(taken_mw), 3) * basis.wind_measured,
        bool(report.recommitted),
        round(band.risk.total, 2) - (not report.continues) / 1000,
    )


def _harm(band: Assessment) -> tuple[float, bool, float]:
    report = band.reissue
    assert report is not None
    raised_mw = sum(map(sum, report.raised_lower_mw.values()))
    return round(sum(own.mw for own in report.shortfalls), 3), bool(report.shortfalls), raised_mw


def _limits(day: Day, band: Assessment, end: str) -> Floats:
    return day.stack({farm: getattr(own, end) for farm, own in band.limits.items()}, day.farms)


def _reported(
    day: Day, earlier: Earlier, band: Assessment, short: list[Unserved], continues: bool = False
) -> Assessment:
    basis, lower, planned = day.case.reissue, _limits(day, band, "lower_mw"), earlier.plan
    assert basis is not None
    raised = np.where(lower > earlier.lower_mw + NEGLIGIBLE_MW, lower - earlier.lower_mw, 0)
    raised[:, : int(basis.wind_measured)] = 0
    changed = (k for k, on in band.plan.commitment.items() if on != planned.commitment[k])
    report = ReissueReport(
        period=basis.period,
        shortfalls=short,
        raised_lower_mw={k: mw for k, mw in by_name(day.farms, raised).items() if any(mw)},
        recommitted=sorted(changed),
        continues=continues,
    )
    others = network_warnings(day) if continues else plan_warnings(day, band.plan)
    warnings = [*_warnings(day, report), *others, *dropped_steps(band.warnings)]
    return band.model_copy(update={"reissue": report, "warnings": warnings})


def _with_earlier_causes(band: Assessment, earlier: Assessment, first: int) -> Assessment:
    """Where the earlier rule keeps a limit where it was, what held it there still does."""
    tried, last = band.bounds[0], band.bounds[-1]
    if tried.step != EARLIER_RULE or last.upper_bound != tried.upper_bound:
        return band

    def side(farm: str, name: str) -> Iterator[Binding]:
        now, was = (getattr(own.limits[farm], f"{name}_mw") for own in (band, earlier))
        held = getattr(earlier.binding[farm], name)[first:]
        for own, old, mw, old_mw in zip(
            getattr(band.binding[farm], name), held, now, was[first:], strict=True
        ):
            causes = [
                cause.model_copy(update={"period": max(cause.period - first, 0)})
                for cause in old.causes
                if abs(mw - old_mw) <= NEGLIGIBLE_MW
            ]
            yield own.model_copy(update={"causes": own.causes or causes})

    binding = {
        farm: FarmBindings(lower=[*side(farm, "lower")], upper=[*side(farm, "upper")])
        for farm in band.binding
    }
    return band.model_copy(update={"binding": binding})


def _warnings(day: Day, report: ReissueReport) -> Iterator[str]:
    when = [f"period {t} ({at:%H:%M})" for t, at in enumerate(day.forecast.period_starts())]
    yield from (own.words(when[own.period]) for own in report.shortfalls[:_SHORTFALLS_SHOWN])
    if (more := len(report.shortfalls) - _SHORTFALLS_SHOWN) > 0:
        yield f"There are {more} more shortfalls in reissue.shortfalls."
    if report.shortfalls:
        yield "The band is proven only for what is left after these shortfalls."
    for farm, mw in report.raised_lower_mw.items():
        yield (
            f"The earlier lower limits of {farm} can no longer be served: they rose by up to "
            f"{max(mw):.6g} MW, in {when[mw.index(max(mw))]}."
        )
    if report.recommitted:
        yield f"These units no longer run as planned: {', '.join(report.recommitted)}."
    if out := [name for name in report.recommitted if day.ranges.out[day.output_index[name]].all()]:
        yield (
            f"These units count as out for the rest of the day: {', '.join(out)}. "
            "A forecast's out_of_service can say when they are back."
        )
    if report.continues:
        yield _CONTINUES
