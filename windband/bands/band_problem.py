"""What every band method is given, and what it gives back."""

from collections.abc import Generator
from copy import copy
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from windband.arrays import Floats, Indices
from windband.case.methods.method_options import BandOptions
from windband.case.results.assessment_result import Rule
from windband.case.results.base_result import risk_gap
from windband.case.results.dynamic_result import DynamicSet
from windband.case.results.envelope_result import EnvelopeReport
from windband.case.results.plan_result import Plan
from windband.case.results.rule_result import Witness
from windband.commitment.back_off import BackOff
from windband.commitment.equal_dispatches import ROUNDING_MW, EqualDispatches
from windband.model.day import Day
from windband.model.output_limits import OutputLimits
from windband.model.unit_status import given_status
from windband.solver.deadline import Deadline
from windband.solver.dropped_steps import droppable
from windband.solver.solution import Label
from windband.uncertainty.expected_risk import RiskCurves
from windband.uncertainty.fast_start_cover import priced_curves

if TYPE_CHECKING:
    from windband.bands.rule.rule_search import Fit

# Finding the plan for a band may overrun the deadline by this much, so that the band is not lost.
_LEAST_FOR_PLAN_S = 3.0
_Found = TypeVar("_Found")


@dataclass(frozen=True)
class BandProblem:
    day: Day
    plan: Plan
    options: BandOptions
    deadline: Deadline
    within: tuple[Floats, Floats] | None = None
    """Lower and upper limits that the band may not pass."""
    back_off: BackOff | None = None
    """How far the band may fall short of the scheduled wind, if its plan is dispatched again."""
    corridor: "Fit | None" = None
    """The corridor rule's best band, if it has been found for this very problem."""

    def __post_init__(self) -> None:
        if self.day.loses_units:
            on = given_status(self.day, self.plan.commitment).on
            object.__setattr__(self, "day", self.day.committed(on))

    @cached_property
    def limits(self) -> OutputLimits:
        return OutputLimits(self.day, given_status(self.day, self.plan.commitment))

    @cached_property
    def curves(self) -> RiskCurves:
        return priced_curves(self.day.case, self.options, self.plan.commitment)

    @cached_property
    def scheduled_mw(self) -> Floats:
        return self.day.stack(self.plan.wind_mw, self.day.farms)

    @cached_property
    def planned_mw(self) -> Floats:
        """[output, period]."""
        return self.day.stack({**self.plan.dispatch_mw, **self.plan.link_mw}, self.day.outputs)

    @cached_property
    def dispatches(self) -> EqualDispatches:
        if self.back_off is not None:
            return self.back_off.dispatches
        return EqualDispatches(self.day, self.plan, self.deadline)

    @property
    def schedule_is_open(self) -> bool:
        """Whether the band must hold the scheduled wind, and least cost leaves that a choice."""
        if any(self.day.sharing):
            return False  # Its wind was chosen to fit the groups' shares.
        return self.options.contain_schedule and bool(self.dispatches.open.any())

    def backing_off(self) -> "BandProblem":
        """The same problem, with what is known of it, but the plan may back off."""
        eased = copy(self)
        object.__setattr__(eased, "back_off", BackOff.of(self.dispatches, self.plan))
        return eased

    def holds_schedule(self, lower_mw: Floats, upper_mw: Floats) -> bool:
        missed = np.maximum(lower_mw - self.scheduled_mw, self.scheduled_mw - upper_mw)
        return bool(missed.max() <= ROUNDING_MW)

    def plan_around(self, lower_mw: Floats, upper_mw: Floats) -> Plan:
        """The plan, or else another dispatch of its commitment that this band holds.

        That is as cheap as the plan, unless it may back off.
        """
        if self.holds_schedule(lower_mw, upper_mw):
            return self.plan
        deadline = Deadline(max(self.deadline.remaining, _LEAST_FOR_PLAN_S))
        if self.back_off is not None:
            return self.back_off.plan_within(self.plan, lower_mw, upper_mw, deadline) or self.plan
        if not self.schedule_is_open:
            return self.plan
        return self.dispatches.within(lower_mw, upper_mw, deadline) or self.plan

    @property
    def precision(self) -> float:
        """The share of the risk that tangents may miss: a small part of the gap asked for."""
        return float(np.clip(self.options.gap / 50, 1e-7, 1e-4))

    def closed(self, value: float, lower_bound: float) -> bool:
        return risk_gap(value, lower_bound) <= self.options.gap


@dataclass(frozen=True)
class ShadowPrice:
    """A binding constraint, and the fall in risk per MW by which it is relaxed."""

    label: Label
    per_mw: float
    sides: Indices | None = None
    """For a line, [farm]: the side of the band that loads it; 0 for both."""


@dataclass(frozen=True)
class Band:
    lower_mw: Floats
    """[farm, period]."""
    upper_mw: Floats
    rule: Rule | None
    shadow_prices: list[ShadowPrice] = field(default_factory=list)
    witnesses: list[Witness] = field(default_factory=list)
    objective: float | None = None
    """Its value in the method's objective, if that is not the risk."""
    plan: Plan | None = None
    """The plan that it rests on, if the method chose another than it was given."""
    reach_mw: tuple[Floats, Floats] | None = None
    """How far the method lets the limits go, if not from 0 to capacity."""
    dynamic: DynamicSet | None = None
    envelope: EnvelopeReport | None = None
    warning: str | None = None
    """For as long as this is the best band."""
    is_first: bool = False
    """Whether it is the first band, which is found with no solver and has no shadow prices."""


@dataclass(frozen=True)
class Step:
    """News from a method: a band to verify, a bound on the objective, or both."""

    name: str
    band: Band | None = None
    lower_bound: float | None = None
    estimate: float | None = None
    """An upper bound of the algorithm's own, with no verified band behind it."""
    warning: str | None = None


Steps = Generator[Step, None, None]


def attempt(
    name: str, steps: Generator[Step, None, _Found]
) -> Generator[Step, None, _Found | None]:
    """The steps and what they return. If they fail, a step that warns of it, and then None."""
    warnings: list[str] = []
    with droppable(name, warnings):
        return (yield from steps)
    yield Step(name, warning=warnings[0])
    return None
