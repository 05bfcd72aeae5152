"""Options of the `envelope` method."""

from typing import Annotated, Literal

from pydantic import Field

from windband.case.methods.common import BandOptions
from windband.case.record import Fraction


class Envelope(BandOptions):
    """A symmetric band within daily budgets of spilled wind and shed load."""

    name: Literal["envelope"] = "envelope"
    response_minutes: Annotated[float, Field(strict=True, ge=0, le=1440)] = 10.0
    """Thermal and hydro units stay within this much ramping of the plan."""
    spill_ratio: Fraction = 0.0
    """The share of the day's wind that may be spilled."""
    shed_ratio: Fraction = 0.0
    """The share of the day's load that may be shed."""
