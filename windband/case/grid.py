"""The network and what stands on it."""

from collections.abc import Iterator, Sequence
from typing import Annotated

from pydantic import Field

from windband.case.operating_rules import (
    Constraint,
    FarmGroup,
    Known,
    UnitRequirement,
    group_faults,
)
from windband.case.record import Id, NonNegative, Number, Positive, Record, pointer, under, when_set
from windband.case.units import HydroUnit, ProfiledUnit, StorageUnit, ThermalUnit, Unit, WindFarm
from windband.errors import Fault

_UNIT_LISTS = ("thermal_units", "hydro_units", "storage_units", "profiled_units", "wind_farms")


class Bus(Record):
    id: Id
    latitude_deg: Annotated[float, Field(strict=True, ge=-90, le=90)] | None = when_set()
    """For maps only."""
    longitude_deg: Annotated[float, Field(strict=True, ge=-180, le=180)] | None = when_set()

    def faults(self) -> Iterator[Fault]:
        if (self.latitude_deg is None) != (self.longitude_deg is None):
            yield Fault("", "give both latitude_deg and longitude_deg, or neither")


class Branch(Record):
    id: Id
    from_bus: Id
    to_bus: Id

    def faults(self) -> Iterator[Fault]:
        if self.from_bus and self.from_bus == self.to_bus:
            yield Fault("/to_bus", f"both ends are at bus {self.to_bus!r}")


class Line(Branch):
    reactance_pu: Number
    limit_mw: NonNegative | None = None
    """Unlimited when absent."""
    emergency_limit_mw: NonNegative | None = None
    """The rating after another line is lost. Default: limit_mw."""
    phase_shift_deg: Annotated[float, Field(strict=True, ge=-180, le=180)] = 0.0
    """Flow is base_mva * (angle_from - angle_to - shift) / reactance_pu."""

    def faults(self) -> Iterator[Fault]:
        yield from super().faults()
        if abs(self.reactance_pu) < 1e-9:
            yield Fault("/reactance_pu", "must not be zero; merge the two buses instead")


class Link(Branch):
    """A controllable, lossless DC link."""

    limit_mw: NonNegative


class Grid(Record):
    name: Annotated[str, Field(max_length=500, pattern=r"^[^\x00-\x1f]*$")] | None = None
    base_mva: Positive = 100.0
    """The base of reactance_pu. It matters only to phase shifters."""
    buses: Annotated[list[Bus], Field(min_length=1)]
    lines: list[Line] = Field(default_factory=list)
    links: list[Link] = Field(default_factory=list)
    thermal_units: list[ThermalUnit]
    hydro_units: list[HydroUnit] = Field(default_factory=list)
    storage_units: list[StorageUnit] = Field(default_factory=list)
    profiled_units: list[ProfiledUnit] = Field(default_factory=list)
    wind_farms: list[WindFarm] = Field(default_factory=list)
    constraints: list[Constraint] = when_set(list)
    unit_requirements: list[UnitRequirement] = when_set(list)
    farm_groups: list[FarmGroup] = when_set(list)

    def injectors(self) -> list[Unit | Link]:
        """All that shares the ids of units: units of every kind, farms and links."""
        return [element for name in (*_UNIT_LISTS, "links") for element in getattr(self, name)]

    def ids_by_kind(self) -> Known:
        units = {unit.id for name in _UNIT_LISTS[:-1] for unit in getattr(self, name)}
        others = (("line", self.lines), ("link", self.links), ("farm", self.wind_farms))
        return {"unit": units} | {kind: {element.id for element in own} for kind, own in others}

    def metered_units(self) -> list[HydroUnit | ProfiledUnit]:
        """The units whose cost is one price per MWh."""
        return [*self.hydro_units, *self.profiled_units]

    def faults(self) -> Iterator[Fault]:
        # Results list all units and links in one map, so they share one space of ids.
        for lists in (("buses",), ("lines",), (*_UNIT_LISTS, "links")):
            yield from self._repeated_ids(lists)
        buses = {bus.id for bus in self.buses}
        for name in ("lines", "links", *_UNIT_LISTS):
            for index, element in enumerate(getattr(self, name)):
                yield from under(element.faults(), name, index)
                for end in ("from_bus", "to_bus") if isinstance(element, Branch) else ("bus",):
                    if (bus := getattr(element, end)) not in buses:
                        yield Fault(pointer(name, index, end), f"unknown bus {bus!r}")
        for index, site in enumerate(self.buses):
            yield from under(site.faults(), "buses", index)
        yield from self._rule_faults()

    def _rule_faults(self) -> Iterator[Fault]:
        for name in ("constraints", "unit_requirements", "farm_groups"):
            yield from self._repeated_ids((name,))
        known = self.ids_by_kind()
        for index, constraint in enumerate(self.constraints):
            yield from under(constraint.faults_on(known), "constraints", index)
        generators = {unit.id for unit in (*self.thermal_units, *self.hydro_units)}
        for index, requirement in enumerate(self.unit_requirements):
            yield from under(requirement.faults_on(generators), "unit_requirements", index)
        yield from under(group_faults(self.farm_groups, known), "farm_groups")

    def _repeated_ids(self, lists: Sequence[str]) -> Iterator[Fault]:
        first: dict[str, tuple[str, int]] = {}
        for name in lists:
            for index, element in enumerate(getattr(self, name)):
                if (place := first.setdefault(element.id, (name, index))) != (name, index):
                    detail = f"id {element.id!r} is already used by {pointer(*place)[1:]}"
                    yield Fault(pointer(name, index, "id"), detail)
