"""The best verified band so far, and the result that describes it."""

from dataclasses import replace

from windband.bands.band_problem import Band, BandProblem, Step
from windband.bands.causes import explain
from windband.bands.first.first_band import first_band
from windband.bands.handover_causes import with_handover
from windband.case.results.assessment_result import (
    Assessment,
    BoundStep,
    FarmRisk,
    Limits,
    Objective,
    Risk,
)
from windband.case.results.base_result import (
    NEGLIGIBLE_RISK,
    StopReason,
    Verification,
    risk_gap,
)
from windband.errors import SolveError
from windband.pipeline.band_methods import BandMethod
from windband.pipeline.planning import plan_warnings
from windband.solver.deadline import Deadline
from windband.solver.dropped_steps import droppable, dropped_steps
from windband.uncertainty.expected_risk import LOWER, UPPER, RiskCurves
from windband.verification.assessment_check import verify_assessment

_UNCHECKED = Verification(passed=False, kind="proof", max_violation_mw=0)
FIRST_BAND = "first band"
_COVERED = "risk with fast-start cover"
_UNIMPROVED = (
    "No step improved on the first band, which is found with no solver "
    "and has no prices to say which limit of the grid holds it."
)
_FORESIGHT = (
    "This band assumes foresight: it holds only if the whole day's wind is known in advance. "
    "It may be impossible to follow in real time, and never becomes the limits in force."
)


class Incumbent:
    """`value` and `lower_bound` are in the method's objective."""

    def __init__(self, problem: BandProblem, method: BandMethod, clock: Deadline) -> None:
        self._problem, self._method, self._clock = problem, method, clock
        covered = problem.day.case.commitment.fast_start_cover
        self._objective = method.objective or (_COVERED if covered else None)
        self._best: Assessment | None = None
        self._bounds: list[BoundStep] = []
        self._of_band: list[str] = []
        self.is_first = False
        """Whether the band in hand is the one that needs no solver."""
        self.value: float | None = None
        self.lower_bound: float | None = 0.0 if method.objective is None else None
        self.warnings = plan_warnings(problem.day, problem.plan)
        if method.guarantee == "foresight":
            self.warnings.append(_FORESIGHT)

    @property
    def found(self) -> bool:
        return self._best is not None

    @property
    def dropped(self) -> list[str]:
        return dropped_steps(self.warnings)

    @property
    def closed(self) -> bool:
        if self.value is None or self.lower_bound is None:
            return False
        return self._problem.closed(self.value, self.lower_bound)

    def start(self) -> Band | None:
        """Take the method's band that needs no solver, if it has one, and return it."""
        problem, method, band = self._problem, self._method, None
        with droppable(FIRST_BAND, self.warnings):
            if method.first is not None:
                band = method.first(problem)
            elif method.adopt is not None and (common := first_band(problem)) is not None:
                band = method.adopt(problem, common)
            if band is not None and self.take(Step(FIRST_BAND, band)):
                return band
        return None

    def take(self, step: Step) -> bool:
        """Keep whatever the step improves, once verified. Returns whether it improved anything."""
        improved = False
        with droppable(step.name, self.warnings):
            improved = step.band is not None and self._take_band(step.band)
        bound = step.lower_bound
        if bound is not None and (self.lower_bound is None or bound > self.lower_bound):
            self.lower_bound, improved = bound, True
        if step.warning is not None:
            self.warnings.append(step.warning)
        self._bounds.append(
            BoundStep(
                step=step.name,
                seconds=self._problem.deadline.elapsed,
                lower_bound=self.lower_bound,
                upper_bound=self.value if step.estimate is None else step.estimate,
            )
        )
        return improved

    def result(self, reason: StopReason | None) -> Assessment:
        """The final result, or a provisional one if there is no reason to stop yet."""
        if self._best is None or self.value is None:
            raise SolveError(" ".join(["no verified band was found.", *self.dropped[:3]]))
        bound = None if self.lower_bound is None else min(self.lower_bound, self.value)
        gap = None if bound is None else risk_gap(self.value, bound)
        risk, objective = self._best.risk, self._state(self.value, bound)
        if self._objective is None:
            risk = risk.model_copy(update={"lower_bound": bound, "gap": gap})
        warnings = list(dict.fromkeys([*self.warnings, *self._of_band]))
        if reason is not None and gap is not None and not self.closed:
            warnings.append(f"The band is verified, but its gap is {gap:.2%}: more than asked for.")
        if reason is not None and self.is_first:
            warnings.append(_UNIMPROVED)
        band_s, total_s = self._problem.deadline.elapsed, self._clock.elapsed
        return self._best.model_copy(
            update={
                "risk": risk,
                "objective": objective,
                "bounds": list(self._bounds),
                "stop_reason": reason,
                "provisional": reason is None,
                "timing_s": {"commitment": total_s - band_s, "band": band_s, "total": total_s},
                "warnings": warnings,
            }
        )

    def _state(self, value: float, bound: float | None) -> Objective | None:
        if self._objective is None:
            return None
        gap = None if bound is None else risk_gap(value, bound)
        return Objective(name=self._objective, value=value, lower_bound=bound, gap=gap)

    def _take_band(self, band: Band) -> bool:
        value = band.objective
        if value is None:
            value = self._problem.curves.total(band.lower_mw, band.upper_mw)
        # On a tie the first band gives way: a solver's is wider, and has prices that explain it.
        if self.value is not None and value >= self.value + self.is_first * NEGLIGIBLE_RISK:
            return False
        candidate = self._describe(band, value)
        verification = verify_assessment(self._problem.day.case, candidate)
        if not verification.passed:
            raise SolveError(f"its band failed verification: {verification.violations[0]}")
        self._best = candidate.model_copy(update={"verification": verification})
        self.value = candidate.risk.total if self._objective is None else value
        self.is_first, self._of_band = band.is_first, [band.warning] if band.warning else []
        return True

    def _describe(self, band: Band, value: float) -> Assessment:
        plan = band.plan or self._problem.plan_around(band.lower_mw, band.upper_mw)
        problem = self._problem if plan is self._problem.plan else replace(self._problem, plan=plan)
        day = problem.day
        ends = zip(day.farms, band.lower_mw.tolist(), band.upper_mw.tolist(), strict=True)
        return Assessment(
            period_starts=day.forecast.period_starts(),
            step_minutes=day.forecast.step_minutes,
            method=day.case.method,
            guarantee=self._method.guarantee,
            limits={farm: Limits(lower_mw=lower, upper_mw=upper) for farm, lower, upper in ends},
            risk=self._risk_of(band),
            plan=problem.plan,
            rule=band.rule,
            witnesses=band.witnesses,
            objective=self._state(value, None),
            dynamic=band.dynamic,
            envelope=band.envelope,
            binding=with_handover(day, explain(problem, band)),
            bounds=[],
            stop_reason=None,
            verification=_UNCHECKED,
            timing_s={},
        )

    def _risk_of(self, band: Band) -> Risk:
        day = self._problem.day
        curves, farms = RiskCurves(day.case, self._problem.options), day.farms
        shedding, curtailment = curves.risk(LOWER, band.lower_mw), curves.risk(UPPER, band.upper_mw)
        total = float(shedding.sum() + curtailment.sum())
        rows = zip(farms, curtailment.tolist(), shedding.tolist(), strict=True)
        return Risk(
            total=total,
            curtailment=float(curtailment.sum()),
            shedding=float(shedding.sum()),
            lower_bound=0.0,
            gap=risk_gap(total, 0.0),
            by_farm={
                farm: FarmRisk(curtailment=above, shedding=below) for farm, above, below in rows
            },
        )
