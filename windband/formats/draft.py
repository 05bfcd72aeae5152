"""What a reader found, before side tables, flags and time series complete it."""

from dataclasses import dataclass, field
from datetime import date, datetime, time
from typing import Literal
from zoneinfo import ZoneInfo

from windband.case.forecast import Forecast, InitialState, Profile, UnitState
from windband.case.grid import Bus, Grid, Line, Link
from windband.case.units import HydroUnit, ProfiledUnit, StorageUnit, ThermalUnit, WindFarm
from windband.case.wind import WindForecast
from windband.formats.reading import Reading

_PLACEHOLDER_DAY = date(2000, 1, 1)


@dataclass
class Draft:
    """A grid and its series, filled in element by element."""

    timing: Literal["snapshot", "undated", "dated"]
    """Whether the source holds one instant, numbered periods, or periods with times."""
    name: str | None = None
    base_mva: float = 100.0
    buses: list[str] = field(default_factory=list)
    lines: list[Line] = field(default_factory=list)
    links: list[Link] = field(default_factory=list)
    thermal_units: list[ThermalUnit] = field(default_factory=list)
    hydro_units: list[HydroUnit] = field(default_factory=list)
    storage_units: list[StorageUnit] = field(default_factory=list)
    profiled_units: list[ProfiledUnit] = field(default_factory=list)
    wind_farms: list[WindFarm] = field(default_factory=list)
    outages: list[str] = field(default_factory=list)

    start: datetime | None = None
    time_zone: str | None = None
    step_minutes: float = 60.0
    periods: int = 1
    load_mw: dict[str, list[float]] = field(default_factory=dict)
    shunt_mw: dict[str, float] = field(default_factory=dict)
    """Drawn at all times, on top of load_mw."""
    wind: dict[str, WindForecast] = field(default_factory=dict)
    profiles: dict[str, Profile] = field(default_factory=dict)
    reserve_mw: list[float] | None = None
    states: dict[str, UnitState] = field(default_factory=dict)
    storage_mwh: dict[str, float] = field(default_factory=dict)

    def add_load(self, bus: str, mw: list[float]) -> None:
        if any(mw):
            before = self.load_mw.get(bus, [0.0] * len(mw))
            self.load_mw[bus] = [old + new for old, new in zip(before, mw, strict=True)]

    def add_reserve(self, mw: list[float]) -> None:
        before = self.reserve_mw or [0.0] * len(mw)
        self.reserve_mw = [old + new for old, new in zip(before, mw, strict=True)]

    def add_profiled(
        self, unit: str, bus: str, min_mw: list[float], max_mw: list[float], cost: float = 0.0
    ) -> None:
        self.profiled_units.append(ProfiledUnit(id=unit, bus=bus, cost_per_mwh=cost))
        self.profiles[unit] = Profile(max_mw=max_mw, min_mw=min_mw if any(min_mw) else None)

    def add_farm(self, farm: str, bus: str, capacity_mw: float, mw: list[float]) -> None:
        self.wind_farms.append(WindFarm(id=farm, bus=bus, capacity_mw=capacity_mw))
        self.wind[farm] = WindForecast(mw=mw)

    def grid(self) -> Grid:
        return Grid(
            name=self.name,
            base_mva=self.base_mva,
            buses=[Bus(id=bus) for bus in self.buses],
            lines=self.lines,
            links=self.links,
            thermal_units=self.thermal_units,
            hydro_units=self.hydro_units,
            storage_units=self.storage_units,
            profiled_units=self.profiled_units,
            wind_farms=self.wind_farms,
        )

    def forecast(self, reading: Reading) -> Forecast:
        idle = [0.0] * self.periods
        load_mw = dict(self.load_mw)
        for bus, shunt in self.shunt_mw.items():
            load_mw[bus] = [mw + shunt for mw in load_mw.get(bus, idle)]
        if not (load_mw or self.wind or self.profiles):
            load_mw = dict.fromkeys(self.buses[:1], idle)
        return Forecast(
            start=self.start or self._assumed_start(reading),
            time_zone=self.time_zone or reading.options.time_zone,
            step_minutes=self.step_minutes,
            load_mw=load_mw,
            wind=self.wind,
            profiles=self.profiles,
            reserve_mw=self.reserve_mw,
            initial_state=InitialState(thermal_units=self.states, storage_mwh=self.storage_mwh),
        )

    def _assumed_start(self, reading: Reading) -> datetime:
        day, zone = reading.options.day, reading.options.time_zone
        if day is None:
            reading.assumed(f"the files give no date, so it is {_PLACEHOLDER_DAY}; --day sets it")
        return midnight(day or _PLACEHOLDER_DAY, zone)


def midnight(day: date, zone: str | None) -> datetime:
    """The start of a day, with a fixed offset. No zone means UTC."""
    local = datetime.combine(day, time(), ZoneInfo(zone or "UTC"))
    return datetime.fromisoformat(local.isoformat())
