"""What a reissue is asked, what its case remembers, and what it could not serve."""

from typing import Annotated, Literal

from pydantic import Field

from windband.case.forecast import Forecast, InitialState
from windband.case.period_limits import Bounds
from windband.case.record import Id, NonNegative, Record, when_set
from windband.case.results.rule_result import AffineRule, StateRule
from windband.case.states import States

Period = Annotated[int, Field(strict=True, ge=0)]
UnservedKind = Literal[
    "load",
    "surplus",
    "load_margin",
    "requirement",
    "contingency",
    "least_output",
    "derating",
    "sharing",
    "constraint",
]


class ReissueOptions(Record):
    period: Period
    """The first period of the new band, counted from 0 in the earlier one."""
    state: InitialState | None = None
    """The measured end of the period before. A unit left out may be wherever the rule allows."""
    wind_mw: dict[Id, NonNegative] | None = None
    """What every farm could give in `period`, before any curtailment."""
    forecast: Forecast | None = None
    """A newer forecast, which covers `period` and all later ones."""


class EarlierBand(Record):
    """A whole band whose rule looks at the state or at past wind, with what its proof needs."""

    forecast: Forecast
    start_states: States | None = None
    entered: States | None = None
    """That of its own hand-over."""
    commitment: dict[Id, list[int]]
    lower_mw: dict[Id, list[float]]
    upper_mw: dict[Id, list[float]]
    rule: Annotated[AffineRule | StateRule, Field(discriminator="kind")]


class ReissueBasis(Record):
    """Marks the case of a reissue. Its plan need not end the day at the initial energy."""

    period: Period
    """Its first period, as the earlier band counts."""
    state: InitialState | None = None
    """As measured. The hand-over is judged from it."""
    wind_measured: bool = False
    forecast_renewed: bool = False
    shared_by_mw: dict[Id, NonNegative] = when_set(dict)
    """The first period's forecast, by which a group still shares once the wind is measured."""
    unmeasured_limits: dict[Id, Bounds] = when_set(dict)
    """The farms' `unit_limits` before the measured wind was put into them."""
    earlier: EarlierBand | None = when_set()
    """With no state, the reissue may go on with this band's rule."""


class Unserved(Record):
    period: Period
    kind: UnservedKind
    element: str
    """The bus, unit, farm, group or rule. Empty for the load margin."""
    mw: NonNegative
    """For a requirement, in its own weights. 0 for a rule that is given up all day."""

    def __str__(self) -> str:
        return self.words(f"period {self.period}")

    def words(self, when: str) -> str:
        return f"In {when}, " + _WORDS[self.kind].format(self.mw, self.element)


_WORDS = {
    "load": "{:.6g} MW of load at bus {} cannot be served.",
    "surplus": "{:.6g} MW of output at bus {} has nowhere to go.",
    "load_margin": "{:.6g} MW of the load margin cannot be held.{}",
    "contingency": "and from then on, contingency {1} is not covered.",
    "least_output": "{1} must stay {0:.6g} MW below its least output of the day.",
    "derating": "{1} cannot ramp down in time, and stays {0:.6g} MW above its limit of the day.",
    "sharing": "and from then on, group {1} does not share its curtailment.",
    "constraint": "and from then on, constraint {1} is not held.",
    "requirement": "the running units are {:.6g} short of requirement {}.",
}


class ReissueReport(Record):
    job_id: str | None = None
    """The earlier job. Set by the service."""
    period: int
    """The first period, as the earlier band counts. All other periods count from it."""
    shortfalls: list[Unserved]
    """The band is proven for the case less these."""
    raised_lower_mw: dict[str, list[float]]
    """By farm, where it happened: how far a later lower limit is above the earlier band's."""
    recommitted: list[str]
    """The units whose commitment differs from the earlier plan's."""
    continues: bool = Field(default=False, exclude_if=lambda continues: not continues)
    """The rule of the case's `reissue.earlier` goes on, from whichever of its states the grid is
    in. The result's own `rule` is what that does from `initial_state`."""
