"""Options of the `dynamic` method."""

from typing import Literal

from windband.case.methods.common import BandOptions


class Dynamic(BandOptions):
    """Commitment and limits under an affine rule, for wind whose changes are limited."""

    name: Literal["dynamic"] = "dynamic"
