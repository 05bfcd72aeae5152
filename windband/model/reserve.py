"""Spinning reserve."""

import numpy as np

from windband.model.dispatch import Dispatch
from windband.model.limits import OutputLimits
from windband.solver.linear import minus, total
from windband.solver.program import Program
from windband.solver.solution import Label


def hold_reserve(
    program: Program, limits: OutputLimits, dispatch: Dispatch, before: Dispatch | None
) -> None:
    """The thermal units could together give reserve_mw more, each within its ceiling and ramp."""
    day, period = limits.day, dispatch.period
    if not day.forecast.reserve_mw or not day.forecast.reserve_mw[period]:
        return
    earlier = limits.initial_mw if before is None else before.outputs
    reserves = []
    for k in np.flatnonzero(limits.movable[: len(day.grid.thermal_units), period]).tolist():
        reserves.append(program.variable())
        raised = total((dispatch.outputs[k], reserves[-1]))
        limits.hold_ceiling(program, k, period, raised)
        limits.hold_ramp(program, k, period, minus(raised, earlier[k]), None)
    needed = day.forecast.reserve_mw[period]
    program.at_most(needed, total(reserves), Label("reserve", "reserve", period))
