"""The ratings and outages that a forecast gives for each period."""

from collections.abc import Iterator
from typing import Annotated

from pydantic import Field

from windband.case.record import Id, NonNegative, Number, Record, crossings, pointer, when_set
from windband.errors import Fault

Switches = list[Annotated[int, Field(ge=0, le=1)]]


class LineLimits(Record):
    limit_mw: list[NonNegative]
    """In place of the line's own."""
    emergency_limit_mw: list[NonNegative] | None = when_set()
    """Default: the line's own emergency rating, and at least the period's limit_mw."""


class Bounds(Record):
    min_mw: list[Number] | None = when_set()
    max_mw: list[Number] | None = when_set()

    def faults(self) -> Iterator[Fault]:
        if self.min_mw is None and self.max_mw is None:
            yield Fault("", "give min_mw, max_mw or both")
        for period, low, high in crossings(self.min_mw or (), self.max_mw or ()):
            yield Fault(pointer("min_mw", period), f"{low:g} is above max_mw, {high:g}")


class OutOfService(Record):
    """1 in the periods when an element is out."""

    lines: dict[Id, Switches] = when_set(dict)
    units: dict[Id, Switches] = when_set(dict)
    """Units of any kind, links and farms."""
