"""Chooses a plan for its cost and its band's risk, and says what that gains."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, field, replace

import numpy as np

from windband.arrays import Floats
from windband.bands.band_problem import Band, BandProblem
from windband.bands.first.first_band import first_band
from windband.bands.joint.any_rule_bound import bound_for_any_rule
from windband.bands.joint.cost_and_risk import Candidate, CostAndRisk, undominated, within_caps
from windband.case.methods.method_options import BandOptions
from windband.case.progress import Progress, Watcher
from windband.case.results.base_result import NEGLIGIBLE_RISK, relative_gap
from windband.case.results.plan_result import Plan
from windband.case.results.tradeoff_result import Outcome, Tradeoff, UnitChange
from windband.commitment.least_cost import least_cost_plan
from windband.errors import CaseError, Fault, SolveError
from windband.model.day import Day
from windband.solver.deadline import Deadline, OutOfTimeError
from windband.solver.dropped_steps import droppable
from windband.uncertainty.expected_risk import LOWER, UPPER, RiskCurves
from windband.uncertainty.fast_start_cover import priced_curves
from windband.verification.assessment_check import verify_band
from windband.verification.plan_check import unit_cost

_LEAST_FOR_BOUND_S = 3.0
_COMPARISON_GAP, _MANY_STATUSES = 0.05, 1000


@dataclass
class Choice:
    day: Day
    least_cost: Candidate
    others: list[Candidate]
    """Each with a verified band."""
    lower_bound: float
    warnings: list[str] = field(default_factory=list)
    timed_out: bool = False

    @property
    def chosen(self) -> Candidate:
        """The least cost plus risk within the caps."""
        return min(self.allowed(), key=lambda candidate: candidate.total)

    def allowed(self) -> list[Candidate]:
        return [c for c in (self.least_cost, *self.others) if within_caps(self.day, c)]

    def improve(self, candidate: Candidate, better: Candidate) -> None:
        if candidate is self.least_cost:
            self.least_cost = better
        self.others = [better if other is candidate else other for other in self.others]

    def allow_any_rule(self, options: BandOptions, clock: Deadline) -> None:
        """Replace the bound, which is for the corridor rule, by one that no richer rule beats."""
        deadline = Deadline(max(clock.remaining / 2, _LEAST_FOR_BOUND_S))
        self.lower_bound = self.least_cost.plan.cost_lower_bound
        with droppable("bound on cost plus risk", self.warnings):
            bound = bound_for_any_rule(self.day, options, self.chosen.total, deadline)
            self.lower_bound = max(self.lower_bound, bound)

    def tradeoff(self, chosen: Candidate) -> Tradeoff:
        least_cost, bound = self.least_cost, min(self.lower_bound, chosen.total)
        removed = self._risk_by_period(least_cost) - self._risk_by_period(chosen)
        return Tradeoff(
            least_cost=_outcome(least_cost),
            chosen=_outcome(chosen),
            units=sorted(self._changes(chosen.plan), key=lambda change: -change.added_cost),
            added_cost=chosen.plan.cost - least_cost.plan.cost,
            risk_removed=least_cost.risk - chosen.risk,
            risk_removed_by_period=removed.tolist(),
            lower_bound=bound,
            gap=relative_gap(chosen.total, bound),
            frontier=[_outcome(point) for point in undominated([least_cost, *self.others])],
        )

    def _risk_by_period(self, candidate: Candidate) -> Floats:
        case, band = self.day.case, candidate.band
        curves = priced_curves(case, case.method, candidate.plan.commitment)
        risk = curves.risk(LOWER, band.lower_mw) + curves.risk(UPPER, band.upper_mw)
        return np.asarray(risk.sum(axis=0))

    def _changes(self, plan: Plan) -> Iterator[UnitChange]:
        case, before = self.day.case, self.least_cost.plan
        for unit in case.grid.thermal_units:
            change = np.subtract(plan.commitment[unit.id], before.commitment[unit.id])
            if change.any():
                yield UnitChange(
                    unit=unit.id,
                    added_periods=np.flatnonzero(change > 0).tolist(),
                    removed_periods=np.flatnonzero(change < 0).tolist(),
                    added_cost=unit_cost(case, unit, plan) - unit_cost(case, unit, before),
                )


def chooses_plan(day: Day) -> bool:
    return day.case.commitment.objective == "cost_and_risk" and day.case.plan is None


def choose_plan(
    day: Day,
    clock: Deadline,
    watch: Watcher,
    serve: Callable[[BandProblem, Band], None] | None = None,
) -> Choice:
    """Start from the least-cost plan, and look for less cost plus risk.

    `serve` is given that plan's first band, if the two are within the caps.
    """
    options = day.case.method
    assert isinstance(options, BandOptions)
    if not day.farms:
        detail = "the objective 'cost_and_risk' needs at least one wind farm"
        raise CaseError([Fault("/grid/wind_farms", detail)])
    RiskCurves(day.case)  # A missing error model should not wait for the commitment.
    plan = least_cost_plan(_for_comparison(day), clock.share(0.5), watch)
    problem = BandProblem(day, plan, options, clock)
    warnings: list[str] = []
    found = []
    with droppable("first band", warnings):
        if (band := first_band(problem)) is not None:
            risk = problem.curves.total(band.lower_mw, band.upper_mw)
            found.append(_check(day, Candidate(plan, band, risk)))
    if found and serve is not None and within_caps(day, found[0]):
        serve(problem, found[0].band)
    with suppress(OutOfTimeError), droppable("corridor rule", warnings):
        found.append(_check(day, Candidate.of(problem)))
    if not found:
        clock.check()
        raise SolveError(" ".join(["no verified band was found.", *warnings]))
    # The corridor rule wins a tie, since its band has shadow prices that explain it.
    cheapest = found[0] if found[0].risk < found[-1].risk - NEGLIGIBLE_RISK else found[-1]
    choice = Choice(day, cheapest, [], plan.cost_lower_bound, warnings)
    for progress in _search(choice, options, clock):
        watch(progress)
    if not choice.allowed():
        raise SolveError(_beyond_caps(choice, choice.timed_out))
    _settle(choice, choice.timed_out)
    return choice


def _for_comparison(day: Day) -> Day:
    """The day for the least-cost plan, which the preset on a large fleet only starts from."""
    asked = day.case.commitment
    large = len(day.grid.thermal_units) * day.periods > _MANY_STATUSES
    if (
        not (large and asked.fast_start_cover)
        or asked.frontier_points
        or asked.cost_cap is not None
    ):
        return day
    loose, rough = asked.model_copy(update={"gap": max(asked.gap, _COMPARISON_GAP)}), copy(day)
    rough.case = day.case.model_copy(update={"commitment": loose})
    return rough


def _search(choice: Choice, options: BandOptions, clock: Deadline) -> Iterator[Progress]:
    """Add other plans to the choice, and raise its bound. A failure keeps what was found."""
    day, points, search = choice.day, choice.day.case.commitment.frontier_points, None
    with suppress(OutOfTimeError), droppable("search for a safer plan", choice.warnings):
        clock.check()
        search = CostAndRisk(day, options, choice.least_cost)
        for _ in search.run(clock.share(0.5 if points else 0.9)):
            value, commitment = search.best()
            yield Progress(
                "commitment: cost and risk", search.proven, value if commitment else None
            )
    if search is None:
        choice.timed_out = clock.passed
        return
    choice.lower_bound, choice.timed_out = max(search.proven, choice.lower_bound), search.timed_out
    with suppress(OutOfTimeError), droppable("frontier", choice.warnings):
        for _ in search.trace(points, clock.share(0.9)):
            yield Progress("commitment: frontier")
    for found in search.worth_keeping():
        with droppable("another plan", choice.warnings):
            choice.others.append(_check(day, found))


def _check(day: Day, candidate: Candidate) -> Candidate:
    band = candidate.band
    verification = verify_band(day.case, candidate.plan, band.rule, band.lower_mw, band.upper_mw)
    if not verification.passed:
        raise SolveError(f"its band failed verification: {verification.violations[0]}")
    return candidate


def _settle(choice: Choice, timed_out: bool) -> None:
    """Give the chosen plan the bound on all plans' cost, and the reason that the search ended."""
    chosen, gap = choice.chosen, relative_gap(choice.chosen.total, choice.lower_bound)
    near = chosen.total - choice.lower_bound <= NEGLIGIBLE_RISK
    closed = near or gap <= choice.day.case.commitment.gap + 1e-9
    if not closed:
        choice.warnings.append(
            f"Cost plus risk is proven within {gap:.2%} of the least: more than asked for."
        )
    settled = {
        "cost_lower_bound": min(chosen.plan.cost, choice.least_cost.plan.cost_lower_bound),
        "stop_reason": "gap" if closed else "time_limit" if timed_out else "stalled",
    }
    choice.improve(chosen, replace(chosen, plan=chosen.plan.model_copy(update=settled)))


def _beyond_caps(choice: Choice, timed_out: bool) -> str:
    asked = choice.day.case.commitment
    caps = {"cost_cap": asked.cost_cap, "risk_cap": asked.risk_cap}
    named = " and ".join(f"{name} {cap:,.2f}" for name, cap in caps.items() if cap is not None)
    frontier = undominated([choice.least_cost, *choice.others])
    cheapest, safest = frontier[0], frontier[-1]
    return (
        f"no plan was found {'in time ' if timed_out else ''}within {named}; the cheapest found "
        f"costs {cheapest.plan.cost:,.2f} with a risk of {cheapest.risk:,.2f}, and the safest "
        f"{safest.plan.cost:,.2f} with {safest.risk:,.2f}"
    )


def _outcome(candidate: Candidate) -> Outcome:
    plan = candidate.plan
    return Outcome(commitment=plan.commitment, cost=plan.cost, risk=candidate.risk)
