"""The bands that a reissue tries: the earlier rule, the corridor rule and the first band."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from windband.arrays import Floats
from windband.bands.band_problem import Band, BandProblem, Step
from windband.bands.first.first_band import first_band
from windband.bands.first.narrowing import restricted
from windband.bands.rule.rule_search import Family, RuleSearch
from windband.bands.uncertain_load import with_load_farm, without_load_farm
from windband.case.case import Case
from windband.case.methods.method_options import BandOptions
from windband.case.results.assessment_result import Assessment, Limits, Rule
from windband.case.results.plan_result import Plan
from windband.case.results.rule_result import AffineRule, AffineStep
from windband.case.served_case import from_initial_state
from windband.model.day import Day
from windband.pipeline.band_methods import band_method
from windband.pipeline.continuing import share_of, state_rule_from
from windband.pipeline.incumbent import FIRST_BAND, Incumbent
from windband.pipeline.reissue_course import Chosen, Earlier, same_units_plan
from windband.pipeline.reissue_margin import known_wind_step
from windband.replay.look_ahead import reference_of
from windband.solver.deadline import Deadline
from windband.solver.dropped_steps import droppable
from windband.solver.solution import InfeasibleError
from windband.verification.assessment_check import verify_band
from windband.verification.ledger import TOLERANCE_MW
from windband.verification.takeover_check import Takeover, own_start

EARLIER_RULE = "earlier rule"
# Up to this many farms times outputs times periods, the corridor rule is found again in moments.
_RESPONSES_AT_ONCE, _RESPONSES_IN_SECONDS = 1000, 50_000


def best_band(day: Day, earlier: Earlier, chosen: Chosen, clock: Deadline) -> Assessment | None:
    """Of the bands that keep the lower limits, the one of least risk."""
    problem, best = _search(day, chosen.plan, clock)
    day = problem.day
    assert day.case.reissue is not None
    same_units = chosen.plan.commitment == earlier.plan.commitment
    if (
        chosen.rejoins
        and same_units
        and not chosen.shortfalls
        and isinstance(earlier.rule, AffineRule)
    ):
        band = _rejoined(problem, earlier, earlier.rule, chosen)
        # A newer forecast, or a state that was not foreseen, may well have outdated it.
        if _holds(problem, band):
            best.take(Step(EARLIER_RULE, band))
    margin, size = day.load_margin_mw.any(), len(day.farms) * problem.limits.movable.sum()
    small, wanted = size <= _RESPONSES_AT_ONCE, not best.found or day.case.reissue.forecast_renewed
    solved = bool(day.grid.farm_groups or (margin and size <= _RESPONSES_IN_SECONDS))
    if small or (wanted and solved):
        with droppable("corridor rule", best.warnings), suppress(InfeasibleError):
            best.take(Step("corridor rule", _corridor(problem, earlier, refined=small)))
    if margin and not best.found:
        steps = [known_wind_step(day, t, chosen.ends_mw[..., t]) for t in range(day.periods)]
        path = problem.scheduled_mw
        best.take(Step("planned wind", Band(path, path, AffineRule(periods=steps))))
    elif not margin and (not best.found or (wanted and not solved and not small)):
        with droppable(FIRST_BAND, best.warnings):
            best.take(Step(FIRST_BAND, first_band(problem)))
    return best.result("first_band") if best.found else None


def continued_band(case: Case, earlier: Earlier, clock: Deadline) -> Assessment | None:
    """The earlier band and its rule from `initial_state`. None if they no longer hold."""
    assert case.reissue is not None and case.reissue.earlier is not None
    day, whole = Day(from_initial_state(case)), case.reissue.earlier
    first = whole.forecast.periods - day.periods
    # The rule reads wind by its own band, of which a reissue in between may have kept only a part.
    lower, widest = (_from(day, mw, first) for mw in (whole.lower_mw, whole.upper_mw))
    upper = widest.copy()
    upper[:, 0] = np.minimum(upper, day.farm_ranges.max_mw)[:, 0]
    for path in day.sharing[0]:
        upper[path.farms, 0] = path.at(path.position(upper[path.farms, 0]))
    now_mw = np.minimum(upper, day.wind_mw)[:, 0] if case.reissue.wind_measured else upper[:, 0]
    if np.any(now_mw < lower[:, 0] - TOLERANCE_MW):
        return None
    upper = np.maximum(lower, upper)
    try:
        problem, best = _search(day, same_units_plan(day, earlier, now_mw, clock), clock)
    except InfeasibleError:
        return None
    rule: Rule | None
    if isinstance(whole.rule, AffineRule):
        tail = Band(lower, widest, _rule_from(whole.rule, first, first))
        rule = restricted(day, tail, lower, upper).rule
    else:
        reach = share_of(upper[:, 0], lower[:, 0], widest[:, 0])
        rule = state_rule_from(case, np.column_stack([0 * reach, reach]))
    if not _holds(problem, band := Band(lower, upper, rule)):
        return None
    best.take(Step(EARLIER_RULE, band))
    return best.result("first_band")


def _holds(problem: BandProblem, band: Band) -> bool:
    """From every state that the case may start in."""
    day, plan = problem.day, problem.plan
    ends = zip(day.farms, band.lower_mw.tolist(), band.upper_mw.tolist(), strict=True)
    limits = {farm: Limits(lower_mw=lower, upper_mw=upper) for farm, lower, upper in ends}
    parts: dict[str, Any] = {
        "guarantee": "causal",
        "limits": limits,
        "plan": plan,
        "rule": band.rule,
    }
    if Takeover(day.case, Assessment.model_construct(**parts), own_start(day.case)).faults:
        return False
    return verify_band(day.case, plan, band.rule, band.lower_mw, band.upper_mw).passed


def _search(day: Day, plan: Plan, clock: Deadline) -> tuple[BandProblem, Incumbent]:
    options = day.case.method
    assert isinstance(options, BandOptions)
    problem = BandProblem(day, plan, options, clock.share(1.0))
    return problem, Incumbent(problem, band_method(options), clock)


def rest_of(day: Day, result: Assessment) -> Earlier:
    assert day.case.reissue is not None
    first, measured = day.case.reissue.period, day.case.reissue.wind_measured
    lower = _from(day, {farm: own.lower_mw for farm, own in result.limits.items()}, first)
    upper = _from(day, {farm: own.upper_mw for farm, own in result.limits.items()}, first)
    commitment = {unit: on[first:] for unit, on in result.plan.commitment.items()}
    plan, rule = result.plan.model_copy(update={"commitment": commitment}), result.rule
    if isinstance(rule, AffineRule):
        rule = _rule_from(rule, first, first + measured)
    elif rule is not None:
        rule = rule.model_copy(update={"periods": rule.periods[first:]})
    return Earlier(lower, upper, reference_of(day, result, first), plan, rule)


def _from(day: Day, series: Mapping[str, list[float]], first: int) -> Floats:
    return day.stack({farm: own[first:] for farm, own in series.items()}, day.farms)


def _rule_from(rule: AffineRule, first: int, kept_from: int) -> AffineRule:
    """What it remembers of periods before `kept_from` is read as their lower limits."""
    return AffineRule(periods=[_renumbered(own, first, kept_from) for own in rule.periods[first:]])


def _renumbered(step: AffineStep, first: int, kept_from: int) -> AffineStep:
    kept = (own for own in step.responses if own.period >= kept_from)
    responses = [own.model_copy(update={"period": own.period - first}) for own in kept]
    return step.model_copy(update={"responses": responses})


def _rejoined(problem: BandProblem, earlier: Earlier, rule: AffineRule, chosen: Chosen) -> Band:
    """The earlier band, after the plan's own first period if its wind was measured."""
    day, lower, upper = problem.day, earlier.lower_mw.copy(), earlier.upper_mw.copy()
    if day.case.reissue is None or not day.case.reissue.wind_measured:
        return Band(lower, upper, rule)
    lower[:, 0] = upper[:, 0] = problem.scheduled_mw[:, 0]
    step = known_wind_step(day, 0, chosen.ends_mw[..., 0])
    return Band(lower, upper, AffineRule(periods=[step, *rule.periods[1:]]))


def _corridor(problem: BandProblem, earlier: Earlier, refined: bool) -> Band:
    """The best corridor band that takes the plan's first wind and keeps the lower limits."""
    day, scheduled = problem.day, problem.scheduled_mw
    measured = int(day.case.reissue is not None and day.case.reissue.wind_measured)
    aimed = np.hstack([scheduled[:, :measured], earlier.upper_mw[:, measured:]])
    pieces = [
        [path.on_piece(path.position(aimed[path.farms, period]) - 1e-6) for path in paths]
        for period, paths in enumerate(day.sharing)
    ]
    wider = with_load_farm(replace(problem, day=day.shared(pieces)))
    taken = scheduled * (np.arange(day.periods) < measured)
    kept, grouped = np.maximum(earlier.lower_mw, scheduled), bool(day.grid.farm_groups)
    tight = np.hstack([scheduled[:, :measured], earlier.lower_mw[:, measured:]])
    for most_lower in (tight, kept) if grouped or np.any(kept > tight) else (tight,):
        with suppress(InfeasibleError):
            fits = _Keeping(wider, most_lower, taken).fits(problem.deadline)
            fit = [*fits][-1] if refined else next(fits)
            return without_load_farm(fit.band(), wider.day)
    raise InfeasibleError


class _Keeping(RuleSearch):
    def __init__(self, problem: BandProblem, most_lower: Floats, least_upper: Floats) -> None:
        self._most_lower, self._least_upper = most_lower, least_upper
        super().__init__(problem, Family())

    def _build(self) -> None:
        super()._build()
        program, band, farms = self._model.program, self._model.band, len(self._most_lower)
        capacity = np.repeat(self._problem.day.capacity_mw[:farms], self._problem.day.periods)
        program.set_bounds(band.lower[:farms].flat, 0, self._most_lower.ravel())
        program.set_bounds(band.upper[:farms].flat, self._least_upper.ravel(), capacity)
