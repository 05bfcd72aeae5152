"""The deterministic day: every limit of the plan, and its cost."""

import numpy as np

from windband.model.costs import running_cost, switching_cost
from windband.model.day import Day
from windband.model.dispatch import Dispatch, add_dispatch, forbid_cycling, hold_final_energy
from windband.model.limits import OutputLimits
from windband.model.lines import LineGuard
from windband.model.reserve import hold_reserve
from windband.model.status import Status
from windband.solver.linear import total
from windband.solver.program import Program
from windband.solver.solution import Solution


class Schedule:
    """States the plan in `program`. The caller decides what to minimise."""

    def __init__(self, program: Program, day: Day, status: Status) -> None:
        self.program, self.day, self.status = program, day, status
        self.limits = OutputLimits(day, status)
        self.lines = LineGuard(program, day)
        """Dispatch number t is period t."""
        self.wind = program.variables(day.wind_mw.shape, 0, day.wind_mw)
        self.dispatches: list[Dispatch] = []
        costs = [switching_cost(program, day, status)]
        before = None
        for period in range(day.periods):
            dispatch = add_dispatch(program, self.limits, period, self.wind[:, period], before)
            hold_reserve(program, self.limits, dispatch, before)
            self.lines.watch(period, dispatch.injections)
            costs.append(running_cost(program, day, status, period, dispatch.outputs))
            self.dispatches.append(before := dispatch)
        hold_final_energy(program, day, self.dispatches[-1])
        self.cost = total(costs)
        self.outputs = np.column_stack([dispatch.outputs for dispatch in self.dispatches])
        self.cycling = [pair for dispatch in self.dispatches for pair in dispatch.cycling]

    def tighten(self, solution: Solution) -> bool:
        """Add what was left out and this solution breaks. False means that it is a true plan."""
        return self.lines.add_broken(solution) or forbid_cycling(
            self.program, solution, self.cycling
        )
