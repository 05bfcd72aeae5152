"""A farm's forecast, and the ways to describe its error (actual minus forecast)."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Annotated, Literal

from pydantic import Field

from windband.case.record import Fraction, Id, NonNegative, Number, Record, crossings, pointer
from windband.errors import Fault

Path = tuple[str | int, ...]
Series = tuple[Path, list[float]]


class NormalError(Record):
    kind: Literal["normal"]
    std_mw: list[NonNegative]

    def series(self) -> Iterator[Series]:
        yield ("std_mw",), self.std_mw


class QuantileError(Record):
    """Linear between the quantiles; the outer slopes run on to probabilities 0 and 1."""

    kind: Literal["quantiles"]
    probabilities: Annotated[list[Fraction], Field(min_length=2)]
    error_mw: list[list[Number]]
    """For each probability, the error in each period."""

    def series(self) -> Iterator[Series]:
        return ((("error_mw", index), row) for index, row in enumerate(self.error_mw))

    def faults(self) -> Iterator[Fault]:
        if any(right <= left for left, right in pairwise(self.probabilities)):
            yield Fault("/probabilities", "must rise")
        if len(self.error_mw) != len(self.probabilities):
            detail = f"has {len(self.error_mw)} rows for {len(self.probabilities)} probabilities"
            yield Fault("/error_mw", detail)
        for index, (below, above) in enumerate(pairwise(self.error_mw), start=1):
            for period, low, high in crossings(below, above):
                detail = f"{high:g} is below the quantile before it, {low:g}"
                yield Fault(pointer("error_mw", index, period), detail)


class SampleError(Record):
    """Equally likely days."""

    kind: Literal["samples"]
    error_mw: Annotated[list[list[Number]], Field(min_length=1)]
    """For each sample, the error in each period."""

    def series(self) -> Iterator[Series]:
        return ((("error_mw", index), row) for index, row in enumerate(self.error_mw))


WindError = Annotated[NormalError | QuantileError | SampleError, Field(discriminator="kind")]
Coefficient = Annotated[float, Field(strict=True, ge=-1, le=1)]


class WindForecast(Record):
    mw: list[NonNegative]
    error: WindError | None = None
    """Required unless the forecast names an error model."""


class ErrorCorrelation(Record):
    """How errors move together, as correlations of their normal scores. Used in sampling only."""

    hourly: Fraction = 0.0
    """Between one farm's errors an hour apart."""
    farms: dict[Id, dict[Id, Coefficient]] = Field(default_factory=dict)
    """Between two farms in one period. A pair left out is uncorrelated."""
