"""The commitment of least cost plus risk, and the frontier between the two."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from windband.arrays import Floats
from windband.bands.band_problem import Band, BandProblem
from windband.bands.joint.joint_model import JointModel, JointRisk
from windband.bands.joint.joint_search import Commitment, CommitmentSearch
from windband.bands.rule.rule_model import TimedGate
from windband.bands.rule.rule_search import Family, Fit, RuleSearch
from windband.case.methods.method_options import BandOptions
from windband.case.results.base_result import NEGLIGIBLE_RISK
from windband.case.results.plan_result import Plan
from windband.commitment.economic_dispatch import dispatch_commitment
from windband.errors import UnservableError
from windband.model.day import Day
from windband.model.storage import fill_slopes
from windband.solver.deadline import Deadline
from windband.solver.engine import DEVEX
from windband.solver.linear import dot, total
from windband.solver.solution import Solution

# The frontier's far end: risk counts this many times as much as cost.
_MOST_CAUTIOUS = 30.0
_CAP_MARGIN = 0.002
# Scheduled wind more than this far above the band is priced at this share of shed load.
_STEERING_MW, _STEERING_SHARE = 0.5, 0.1


@dataclass(frozen=True)
class Candidate:
    """A plan, and the corridor rule's band on it."""

    plan: Plan
    band: Band
    risk: float
    fit: Fit | None = None
    """None for a first band."""

    @classmethod
    def of(cls, problem: BandProblem) -> "Candidate":
        *_, fit = RuleSearch(problem, Family()).fits(problem.deadline)
        return cls(problem.plan_around(*fit.limits), fit.band(), fit.risk, fit)

    @property
    def binding(self) -> Mapping[TimedGate, Floats]:
        return {} if self.fit is None else self.fit.binding

    @property
    def total(self) -> float:
        return self.plan.cost + self.risk


def within_caps(day: Day, candidate: Candidate) -> bool:
    asked = day.case.commitment
    caps = ((candidate.plan.cost, asked.cost_cap), (candidate.risk, asked.risk_cap))
    return all(cap is None or value <= cap + NEGLIGIBLE_RISK for value, cap in caps)


def undominated(candidates: list[Candidate]) -> list[Candidate]:
    """Those that no other beats on both cost and risk, cheapest first."""
    kept: list[Candidate] = []
    for candidate in sorted(candidates, key=lambda c: (c.plan.cost, c.risk)):
        if not kept or candidate.risk < kept[-1].risk - NEGLIGIBLE_RISK:
            kept.append(candidate)
    return kept


class CostAndRisk(CommitmentSearch):
    def __init__(self, day: Day, options: BandOptions, cheapest: Candidate) -> None:
        planned = day.stack({**cheapest.plan.dispatch_mw, **cheapest.plan.link_mw}, day.outputs)
        super().__init__(JointModel(day, fill_slopes(day, planned)), day.case.commitment.gap)
        self._day, self._options, self._caps = day, options, day.case.commitment
        self._weight, self._capped = 1.0, True
        self.candidates = [cheapest]
        if options.contain_schedule:
            self.model.contain_schedule()
        program = self.model.program
        # A cap couples all periods, which leaves rounding too little room.
        self.dives = self._caps.risk_cap is None and self._caps.cost_cap is None
        if self.dives and not self.few:
            program.tune(simplex_dual_edge_weight_strategy=DEVEX)
            self.model.add_corner_limits(cheapest.binding)
        self._curves = JointRisk(self.model.schedule, self.model.band, options)
        self._cost, self._risk = program.variable(-math.inf), self._curves.value
        program.equal(self._cost, self.model.schedule.cost)
        self._set_objective(1.0, capped=True)

    def worth_keeping(self) -> list[Candidate]:
        """The undominated candidates, other than the least-cost plan."""
        return [found for found in undominated(self.candidates) if found is not self.candidates[0]]

    def trace(self, points: int, deadline: Deadline) -> Iterator[None]:
        """Solve without caps for other weights of risk: a large one, then the frontier's slopes."""
        tried = [1.0] if self._caps.risk_cap is None and self._caps.cost_cap is None else []
        for left in range(points, 0, -1):
            fresh = (w for w in self._weights() if not np.isclose(w, tried, 1e-3, 0).any())
            if (weight := next(fresh, None)) is None or deadline.passed:
                return
            tried.append(weight)
            self._set_objective(weight, capped=False)
            yield from self.run(deadline.share(min(1, 1.5 / left)))

    def best(self) -> tuple[float, Commitment | None]:
        found = min(filter(self._allowed, self.candidates), key=self._value, default=None)
        return (math.inf, None) if found is None else (self._value(found), found.plan.commitment)

    def evaluate(self, commitment: Commitment, deadline: Deadline) -> None:
        if self._known(commitment) is None:
            with suppress(UnservableError):
                plan = dispatch_commitment(self._day, commitment, deadline)
                problem = BandProblem(self._day, plan, self._options, deadline)
                self.candidates.append(Candidate.of(problem))

    def refine_at(self, commitment: Commitment, solution: Solution) -> bool:
        candidate = self._known(commitment)
        if candidate is None:
            return False
        missed = self._value(candidate) - solution.objective
        allowed = self._allowed(candidate)
        if allowed and missed <= 0.1 * self.gap * abs(solution.objective):
            return False
        if self.model.add_corner_limits(candidate.binding):
            return True
        return not allowed and self._lower_risk_cap(candidate, solution)

    def steer(self, solution: Solution) -> list[int]:
        """Ask the band to hold the wind of the commitment's least-cost dispatch.

        The model may schedule less wind to suit its band, but the plan will not.
        """
        day, band, program = self._day, self.model.band, self.model.program
        candidate = self._known(self.model.status.commitment(day, solution))
        if candidate is None or not self._options.contain_schedule:
            return []
        if self._value(candidate) - solution.objective <= self.gap / 2 * abs(solution.objective):
            return []
        scheduled, rows = day.stack(candidate.plan.wind_mw, day.farms), []
        price = self._weight * _STEERING_SHARE * self._options.shedding_cost * day.hours
        for farm, period in np.argwhere(scheduled > band.values(solution)[1] + _STEERING_MW):
            missed = program.variable()
            program.add_cost(dot((price,), (missed,)))
            reach = total((band.upper[farm, period], missed))
            rows.append(program.at_most(float(scheduled[farm, period]), reach))
        return rows

    def tighten(self, solution: Solution) -> bool:
        """Also add risk tangents, until their error is small against the gap or the risk cap."""
        share = abs(solution.objective) / max(self._weight * solution.value(self._risk), 1e-9)
        capped = self._capped and self._caps.risk_cap is not None
        precision = min(1e-3 if capped else 0.05, max(0.05 * self.gap * share, 1e-6))
        refined = self._curves.refine(solution, precision)
        return super().tighten(solution) or refined

    def _lower_risk_cap(self, candidate: Candidate, solution: Solution) -> bool:
        """Tighten the cap by the model's error: quicker than a cut for each similar commitment."""
        cap = self._caps.risk_cap
        if cap is None or candidate.risk <= cap or self.few:
            return False
        self.restricted = True
        aim = solution.value(self._risk) * cap / candidate.risk * (1 - _CAP_MARGIN)
        self.model.program.set_bounds([self._risk], 0, aim)
        return True

    def _set_objective(self, weight: float, capped: bool) -> None:
        self._weight, self._capped = weight, capped
        caps = (self._caps.cost_cap, self._caps.risk_cap)
        ceilings = [math.inf if cap is None or not capped else cap for cap in caps]
        self.model.program.set_bounds((self._cost, self._risk), (-math.inf, 0), ceilings)
        self.model.program.minimise(dot((1, weight), (self._cost, self._risk)))

    def _weights(self) -> Iterator[float]:
        """The weights at which neighbours on the frontier's hull tie, widest step first."""
        yield _MOST_CAUTIOUS
        hull: list[Candidate] = []
        for point in undominated(self.candidates):
            while len(hull) > 1 and _break_even_weight(hull[-2], hull[-1]) >= _break_even_weight(
                hull[-1], point
            ):
                hull.pop()
            hull.append(point)
        steps = sorted(
            pairwise(hull), key=lambda pair: -_break_even_weight(*pair) * _risk_removed(*pair) ** 2
        )
        yield from (_break_even_weight(*pair) for pair in steps)

    def _allowed(self, candidate: Candidate) -> bool:
        return not self._capped or within_caps(self._day, candidate)

    def _value(self, candidate: Candidate) -> float:
        return candidate.plan.cost + self._weight * candidate.risk

    def _known(self, commitment: Commitment) -> Candidate | None:
        return next((c for c in self.candidates if c.plan.commitment == commitment), None)


def _risk_removed(cheaper: Candidate, safer: Candidate) -> float:
    return cheaper.risk - safer.risk


def _break_even_weight(cheaper: Candidate, safer: Candidate) -> float:
    """The weight of risk at which the two have the same objective."""
    return (safer.plan.cost - cheaper.plan.cost) / _risk_removed(cheaper, safer)
