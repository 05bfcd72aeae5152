"""The base of every input and result type, and the kinds of number they hold."""

from collections.abc import Callable, Iterator, Sequence
from operator import gt
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, Strict

from windband.errors import Fault

# HiGHS reads 1e20 as infinite and loses accuracy long before; no grid comes near this.
LARGEST = 1e12

Id = Annotated[str, Field(min_length=1, max_length=200, pattern=r"^[^\x00-\x1f]+$")]
Number = Annotated[float, Strict(), Field(ge=-LARGEST, le=LARGEST)]
NonNegative = Annotated[float, Strict(), Field(ge=0, le=LARGEST)]
Positive = Annotated[float, Strict(), Field(gt=0, le=LARGEST)]
Fraction = Annotated[float, Strict(), Field(ge=0, le=1)]
Efficiency = Annotated[float, Strict(), Field(ge=0.01, le=1)]
Price = Annotated[float, Field(strict=True, ge=0, le=1e7)]


def when_set(empty: Callable[[], object] | None = None) -> Any:
    """An optional field that is written out only if it holds something. Default: `empty()`."""
    if empty is None:
        return Field(default=None, exclude_if=lambda value: value is None)
    return Field(default_factory=empty, exclude_if=lambda value: value == empty())


class Record(BaseModel):
    """Immutable, finite and closed: an unknown field is a fault."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True
    )

    def faults(self) -> Iterator[Fault]:
        """What is wrong between the fields. Must cope with NaN and "" in unreadable ones."""
        return iter(())


def pointer(*path: str | int) -> str:
    """The RFC 6901 pointer to a place in a JSON document."""
    return "".join("/" + str(part).replace("~", "~0").replace("/", "~1") for part in path)


def crossings(lows: Sequence[float], highs: Sequence[float]) -> Iterator[tuple[int, float, float]]:
    """Each period in which the low value is above the high one, with the two values."""
    if any(map(gt, lows, highs)):
        pairs = enumerate(zip(lows, highs, strict=False))
        yield from ((period, low, high) for period, (low, high) in pairs if low > high)


def under(faults: Iterator[Fault], *path: str | int) -> Iterator[Fault]:
    """The faults of a part, placed within the whole."""
    return (Fault(pointer(*path) + fault.pointer, fault.detail) for fault in faults)
