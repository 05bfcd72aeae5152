"""Options of the `envelope` method."""

from typing import Literal

from windband.case.methods.common import BandOptions


class Envelope(BandOptions):
    """A symmetric band within daily budgets of spilled wind and shed load."""

    name: Literal["envelope"] = "envelope"
