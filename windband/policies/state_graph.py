"""The states of a state decision rule, and which of them each move leads to."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from windband.arrays import Floats
from windband.model.day import Day
from windband.policies.signals import Corner

History = tuple[Corner, ...]


class Situation(NamedTuple):
    """What a move responds to."""

    origin: int
    corner: Corner
    full: tuple[bool, ...]
    """By watched reservoir: whether it is at the ceiling of the origin."""


@dataclass(frozen=True)
class Shape:
    """A state is the corners of the last `memory` periods."""

    memory: int = 0
    all_corners: bool = False
    """Whether states tell all corners apart, or only all-low from all-high."""
    watched: tuple[int, ...] = ()
    """The reservoirs whose level the moves respond to."""
    only: frozenset[int] | None = None
    """The periods whose corners are remembered, if not all."""

    def depth(self, period: int) -> int:
        """How many corners a state at the end of this period remembers."""
        most = min(self.memory, period + 1)
        if self.only is None:
            return most
        return next((back for back in range(most) if period - back not in self.only), most)


class Graph:
    def __init__(self, day: Day, shape: Shape) -> None:
        self.shape, self._periods, self._farms = shape, day.periods, len(day.farms)
        self.sides = ((False,) * self._farms, (True,) * self._farms)
        self.remembered = self.corners if shape.all_corners else list(self.sides)

    @cached_property
    def corners(self) -> list[Corner]:
        return list(product((False, True), repeat=self._farms))

    def states(self, period: int) -> list[History]:
        """At the end of the period. Nothing follows the last, so one state serves there."""
        return list(product(self.remembered, repeat=self._depth(period)))

    def watched(self, period: int) -> tuple[int, ...]:
        return self.shape.watched if period else ()

    def situations(self, period: int, corners: Sequence[Corner]) -> Iterator[Situation]:
        levels = list(product((False, True), repeat=len(self.watched(period))))
        origins = range(len(self.remembered) ** self._depth(period - 1))
        return (Situation(*parts) for parts in product(origins, corners, levels))

    def destination(self, period: int, situation: Situation, share: float) -> Floats:
        """Weights by state. A corner with no state of its own is this `share` of all-high."""
        base, count = len(self.remembered), len(self.remembered) ** self._depth(period)
        weights = np.zeros(count)
        parts = [(self.sides[0], 1 - share), (self.sides[1], share)]
        for corner, part in (
            [(situation.corner, 1)] if situation.corner in self.remembered else parts
        ):
            weights[(situation.origin * base + self.remembered.index(corner)) % count] += part
        return weights

    def _depth(self, period: int) -> int:
        return 0 if period == self._periods - 1 else self.shape.depth(period)


def share_high(corner: Corner, width_mw: Floats) -> float:
    """How far the corner's total wind is from all-low (0) to all-high (1)."""
    width = np.maximum(width_mw, 0)  # The solver's tolerance can leave a width just below 0.
    return min(1.0, float(width @ corner / width.sum())) if width.sum() > 0 else 0.0
