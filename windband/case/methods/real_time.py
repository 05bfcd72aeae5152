"""Options of the `real_time` method."""

from typing import Literal

from windband.case.methods.common import MethodOptions


class RealTime(MethodOptions):
    """Baselines, regulation factors and the allowed wind for the next hour."""

    name: Literal["real_time"] = "real_time"
