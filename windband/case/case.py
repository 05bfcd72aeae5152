"""A case: a grid, a forecast, and what to do with them."""

from collections.abc import Iterator
from typing import Annotated, Literal

from pydantic import Discriminator, Field, Tag

from windband.case.agreement import commitment_faults, forecast_faults
from windband.case.availability import TOO_HIGH
from windband.case.forecast import Forecast
from windband.case.grid import Grid
from windband.case.methods import Method
from windband.case.methods.commitment_options import CommitmentOptions
from windband.case.methods.multistage_options import Multistage
from windband.case.operating_rules import Contingency, contingency_faults
from windband.case.outlook import OutlookOptions
from windband.case.record import Id, Record, pointer, under, when_set
from windband.case.refusals import refusals
from windband.case.reissues import ReissueBasis
from windband.case.start_states import start_faults
from windband.case.states import States
from windband.errors import Fault


def _all_or_listed(outages: object) -> str | None:
    return "listed" if isinstance(outages, list) else "all" if outages == "all" else None


# Choosing the member first gives one fault for a wrong value, not one for each member.
_Outages = Annotated[
    Annotated[list[Id], Tag("listed")] | Annotated[Literal["all"], Tag("all")],
    Discriminator(
        _all_or_listed,
        custom_error_type="line_outages",
        custom_error_message='must be "all" or a list of line ids',
    ),
]


class GivenPlan(Record):
    commitment: dict[Id, list[Annotated[int, Field(ge=0, le=1)]]]
    """For each thermal unit, 1 in the periods when it is on."""


class Security(Record):
    line_outages: _Outages = Field(default_factory=list)
    """Lines whose loss, one at a time, must leave every emergency rating unbroken."""
    contingencies: list[Contingency] = when_set(list)


class Case(Record):
    grid: Grid
    forecast: Forecast
    plan: GivenPlan | None = None
    """Computed when absent."""
    commitment: CommitmentOptions = Field(default_factory=CommitmentOptions)
    method: Method = Field(default_factory=Multistage)
    security: Security = Field(default_factory=Security)
    follows: Id | None = when_set()
    """A job: the band must take over from any state that this job's rule can reach."""
    start_states: States | None = when_set()
    """The band holds from each of these. The service fills them in from `follows`."""
    trial: bool = Field(default=False, strict=True, exclude_if=lambda trial: not trial)
    """An assessment that never comes into force by itself."""
    outlook: OutlookOptions | None = when_set()
    """Asks an assessment to replay sampled days, for what to expect of the day."""
    reissue: ReissueBasis | None = when_set()
    """Set in the case that a reissue makes."""

    def faults(self) -> Iterator[Fault]:
        grid, forecast = self.grid, self.forecast
        yield from under(grid.faults(), "grid")
        yield from under(forecast.faults(), "forecast")
        # A reissue reports a requirement that a trip has put out of reach, and goes on.
        able = grid.model_copy(update={"unit_requirements": []}) if self.reissue else grid
        for fault in under(forecast_faults(able, forecast), "forecast"):
            # It also reports a derating that a unit cannot ramp down to.
            late = fault.pointer.startswith("/forecast/unit_limits") and TOO_HIGH in fault.detail
            if not (late and self.reissue):
                yield fault
        if self.plan is not None:
            faults = commitment_faults(grid, forecast, self.plan.commitment)
            yield from under(faults, "plan", "commitment")
        yield from under(self.commitment.faults_with(self.method.name), "commitment")
        yield from under(self.method.faults_on(grid, forecast), "method")
        algorithm = getattr(self.method, "algorithm", "")
        yield from refusals(self, self.method.name, self.commitment.objective, algorithm)
        if self.start_states is not None:
            given = {} if self.plan is None else self.plan.commitment
            yield from under(start_faults(self.start_states, grid, forecast, given), "start_states")
        if (self.follows or self.start_states) and getattr(self.method, "algorithm", "") == "frddp":
            field = "follows" if self.follows else "start_states"
            yield Fault(pointer(field), f"the algorithm 'frddp' cannot honour {field}")
        faults = contingency_faults(self.security.contingencies, grid.ids_by_kind())
        yield from under(faults, "security", "contingencies")
        if isinstance(self.security.line_outages, list):
            lines = {line.id for line in grid.lines}
            for index, line in enumerate(self.security.line_outages):
                if line not in lines:
                    place = pointer("security", "line_outages", index)
                    yield Fault(place, f"unknown line {line!r}")

    def outages(self) -> list[str]:
        """The ids of the lines whose loss must be survived."""
        asked = self.security.line_outages
        return (
            [line.id for line in self.grid.lines] if asked == "all" else list(dict.fromkeys(asked))
        )
