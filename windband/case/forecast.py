"""What is expected over the day, and the state in which it starts."""

from collections import Counter
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from typing import Annotated
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, AwareDatetime, BeforeValidator, Field

from windband.case.period_limits import Bounds, LineLimits, OutOfService
from windband.case.record import (
    Id,
    NonNegative,
    Number,
    Record,
    crossings,
    pointer,
    under,
    when_set,
)
from windband.case.units import StorageUnit
from windband.case.wind import ErrorCorrelation, Series, WindForecast
from windband.errors import Fault


def _written_time(value: object) -> object:
    if isinstance(value, datetime) or (isinstance(value, str) and "-" in value[1:]):
        return value
    raise ValueError("must be an ISO 8601 time with an offset, such as 2026-01-15T00:00:00+01:00")


def _plausible_time(value: datetime) -> datetime:
    if not 1900 <= value.year <= 2200:
        raise ValueError("must lie between the years 1900 and 2200")
    return value


def _known_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError("must be an IANA time zone, such as Europe/Dublin") from None
    return name


Time = Annotated[AwareDatetime, BeforeValidator(_written_time), AfterValidator(_plausible_time)]
TimeZone = Annotated[str, AfterValidator(_known_zone)]


class Profile(Record):
    max_mw: list[Number]
    min_mw: list[Number] | None = None
    """Zero when absent."""

    def lowest_mw(self) -> list[float]:
        return [0.0] * len(self.max_mw) if self.min_mw is None else self.min_mw

    def faults(self) -> Iterator[Fault]:
        for period, low, high in crossings(self.lowest_mw(), self.max_mw):
            yield Fault(pointer("max_mw", period), f"{high:g} is below min_mw, {low:g}")


class UnitState(Record):
    on: bool
    hours: NonNegative
    """How long the unit has been on, or off."""
    mw: NonNegative = 0.0


class InitialState(Record):
    thermal_units: dict[Id, UnitState] = Field(default_factory=dict)
    """A unit left out starts the day in any state, free of charge."""
    hydro_mw: dict[Id, NonNegative] = Field(default_factory=dict)
    """A unit left out starts the day at any output."""
    storage_mwh: dict[Id, NonNegative] = Field(default_factory=dict)
    """A unit left out starts half full."""

    def stored_mwh(self, unit: StorageUnit) -> float:
        return self.storage_mwh.get(unit.id, max(unit.min_mwh, unit.capacity_mwh / 2))


class Forecast(Record):
    start: Time
    time_zone: TimeZone | None = None
    """The zone in which period starts are written. Default: the offset of start."""
    step_minutes: Annotated[float, Field(strict=True, ge=0.1, le=1440)]
    load_mw: dict[Id, list[Number]]
    """By bus. A bus left out has none."""
    load_std_mw: dict[Id, list[NonNegative]] = Field(default_factory=dict)
    """The spread of each bus's normal load error. Only schedules use it."""
    wind: dict[Id, WindForecast] = Field(default_factory=dict)
    error_model_id: Id | None = None
    """A fitted error model, for the farms that give no error of their own."""
    error_correlation: ErrorCorrelation | None = None
    profiles: dict[Id, Profile] = Field(default_factory=dict)
    water_budget_m3: dict[Id, NonNegative] = Field(default_factory=dict)
    """The most water that each hydro unit may use over all periods."""
    reserve_mw: list[NonNegative] | None = None
    initial_state: InitialState = Field(default_factory=InitialState)
    line_limits: dict[Id, LineLimits] = when_set(dict)
    constraint_limits: dict[Id, Bounds] = when_set(dict)
    """In place of the constraint's own min_mw or max_mw."""
    unit_limits: dict[Id, Bounds] = when_set(dict)
    """They narrow the range of a unit, link or farm. Charging and reverse flow are negative."""
    out_of_service: OutOfService = when_set(OutOfService)
    load_margin_mw: list[NonNegative] | None = when_set()
    """The band also holds with the total load this far above or below its forecast."""

    @property
    def hours(self) -> float:
        """The length of one period."""
        return self.step_minutes / 60

    @property
    def periods(self) -> int:
        lengths = Counter(len(values) for _, values in self._series())
        return lengths.most_common(1)[0][0] if lengths else 0

    def period_starts(self) -> list[datetime]:
        zone = ZoneInfo(self.time_zone) if self.time_zone else self.start.tzinfo
        # Stepping in UTC keeps days of 23 and 25 hours right.
        first, step = self.start.astimezone(UTC), timedelta(minutes=self.step_minutes)
        local = [(first + period * step).astimezone(zone) for period in range(self.periods)]
        # Fixed offsets, since Python takes the two readings of a repeated hour as equal.
        return [datetime.fromisoformat(time.isoformat()) for time in local]

    def faults(self) -> Iterator[Fault]:
        periods = self.periods
        if periods == 0:
            yield Fault("/load_mw", "the forecast has no periods")
        for path, values in self._series():
            if len(values) != periods:
                detail = f"has {len(values)} periods where the other series have {periods}"
                yield Fault(pointer(*path), detail)
        for farm, wind in self.wind.items():
            if wind.error is not None:
                yield from under(wind.error.faults(), "wind", farm, "error")
            elif self.error_model_id is None:
                detail = "give an error, or name a fitted model in the forecast's error_model_id"
                yield Fault(pointer("wind", farm, "error"), detail)
        for unit, profile in self.profiles.items():
            yield from under(profile.faults(), "profiles", unit)
        for name in ("constraint_limits", "unit_limits"):
            for element, bounds in getattr(self, name).items():
                yield from under(bounds.faults(), name, element)

    def _series(self) -> Iterator[Series]:
        for name in ("load_mw", "load_std_mw"):
            yield from (((name, bus), values) for bus, values in getattr(self, name).items())
        for farm, wind in self.wind.items():
            yield ("wind", farm, "mw"), wind.mw
            for path, values in wind.error.series() if wind.error else ():
                yield ("wind", farm, "error", *path), values
        for unit, profile in self.profiles.items():
            yield ("profiles", unit, "max_mw"), profile.max_mw
            if profile.min_mw is not None:
                yield ("profiles", unit, "min_mw"), profile.min_mw
        for name in ("reserve_mw", "load_margin_mw"):
            if getattr(self, name) is not None:
                yield (name,), getattr(self, name)
        for name in ("line_limits", "constraint_limits", "unit_limits"):
            for element, limits in getattr(self, name).items():
                yield from (((name, element, end), mw) for end, mw in limits if mw is not None)
        for name, outages in self.out_of_service:
            yield from (
                (("out_of_service", name, element), outages[element]) for element in outages
            )
