"""The network and what stands on it."""

from collections.abc import Iterator, Sequence
from typing import Annotated

from pydantic import Field

from windband.case.record import Id, NonNegative, Number, Positive, Record, pointer, under
from windband.case.units import HydroUnit, ProfiledUnit, StorageUnit, ThermalUnit, WindFarm
from windband.errors import Fault

_UNIT_LISTS = ("thermal_units", "hydro_units", "storage_units", "profiled_units", "wind_farms")


class Bus(Record):
    id: Id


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

    def _repeated_ids(self, lists: Sequence[str]) -> Iterator[Fault]:
        first: dict[str, str] = {}
        for name in lists:
            for index, element in enumerate(getattr(self, name)):
                place = pointer(name, index)
                if first.setdefault(element.id, place) != place:
                    detail = f"id {element.id!r} is already used by {first[element.id][1:]}"
                    yield Fault(place + "/id", detail)
