"""The unit commitment MILP, and the heuristics that round its LP relaxation to a plan."""

import math
from contextlib import suppress
from itertools import count

import numpy as np

from windband.arrays import Floats
from windband.case.results.plan_result import Plan
from windband.commitment.milp_solver import chosen_solver
from windband.commitment.plan_model import Schedule
from windband.model.day import Day
from windband.model.flowgates import NETWORK_KINDS
from windband.model.unit_status import chosen_status
from windband.solver.deadline import Deadline, OutOfTimeError
from windband.solver.elastic import Elastic
from windband.solver.engine import DEVEX, Algorithm
from windband.solver.linear import columns_of, is_number
from windband.solver.program import Program
from windband.solver.relax_and_fix import INTEGRALITY_TOLERANCE, relax_and_fix
from windband.solver.row_generation import generate_rows
from windband.solver.solution import InfeasibleError, Solution

_INTEGRAL = INTEGRALITY_TOLERANCE
# Each step of a dive rounds this share of the fractional units. The last rounds all of them up.
_DIVE_SHARE, _DIVE_STEPS = 0.4, 40
_ROUND_UP_FROM = 0.3
# With no basis to start from, interior point is several times faster on a large relaxation.
_INTERIOR_ABOVE_ROWS = 16_000


class CommitmentProgram:
    """With some statuses `known`, the balance, reserve and line rows get penalised slacks.

    So a poor choice of those statuses is still feasible, and its duals show what is missing.
    """

    def __init__(self, day: Day, deadline: Deadline, known: Floats | None = None) -> None:
        self._program = program = Program(deadline, chosen_solver())
        self.schedule = Schedule(program, day, chosen_status(program, day, known))
        program.minimise(self.schedule.cost)
        program.tune(simplex_dual_edge_weight_strategy=DEVEX)
        self._decisions = self.schedule.status.decisions()
        self._open = ~np.vectorize(is_number, otypes=[bool])(self.schedule.status.on)
        self._columns = columns_of(self._decisions)
        large = program.size[0] > _INTERIOR_ABOVE_ROWS
        self._algorithm: Algorithm = "interior" if large else "simplex"
        kinds = () if known is None else ("balance", "reserve", "requirement", *NETWORK_KINDS)
        self._elastic = Elastic(program, dict.fromkeys(kinds, _shortage_price(day)))

    def serves(self, solution: Solution) -> bool:
        """Whether every slack is zero."""
        return not self._elastic.broken(solution)

    def relax(self, deadline: Deadline) -> Solution:
        """The LP relaxation, with every line limit that it would otherwise violate."""

        def solve() -> Solution:
            self._elastic.loosen()
            solution = self._program.relax(deadline, self._algorithm)
            self._algorithm = "simplex"
            return solution

        solution = generate_rows(solve, self.schedule.lines.add_broken)
        self.schedule.lines.remember(solution)
        return solution

    def dive(self, relaxed: Solution, deadline: Deadline) -> Solution | None:
        """Round the units that are nearest to integral and solve again, until all are integral.

        Rounding up always leaves a way to keep minimum times. Rounding down may not, or may leave
        load unserved; then it is taken back, and those units are rounded up.
        """
        floor, ceiling = np.zeros(self._open.shape), np.ones(self._open.shape)
        try:
            for step in count():
                on = np.zeros(floor.shape)
                on[self._open] = relaxed.columns[self._columns]
                most = np.where(on < 1 - _INTEGRAL, on, 0).max(axis=1)
                units = np.argsort(-most, kind="stable")[: (most > _INTEGRAL).sum()]
                if not len(units):
                    break
                batch = math.ceil(_DIVE_SHARE * len(units))
                if step >= _DIVE_STEPS:
                    most = np.full(len(most), 2 * _INTEGRAL)
                elif most[units[0]] >= _ROUND_UP_FROM:
                    units = units[: min(batch, (most >= _ROUND_UP_FROM).sum())]
                else:
                    units, lowered = units[-batch:], ceiling.copy()
                    lowered[units] = on[units] >= 1 - _INTEGRAL
                    with suppress(InfeasibleError):
                        if self.serves(tried := self._relax_within(floor, lowered, deadline)):
                            relaxed, ceiling = tried, lowered
                            continue
                floor[units] = np.maximum(floor, on >= most[:, None] - _INTEGRAL)[units]
                ceiling[units] = 1
                relaxed = self._relax_within(floor, ceiling, deadline)
            return self.dispatch(relaxed, deadline)
        except (InfeasibleError, OutOfTimeError):
            return None
        finally:
            self._program.set_column_bounds(self._columns, 0, 1)

    def _relax_within(self, floor: Floats, ceiling: Floats, deadline: Deadline) -> Solution:
        self._program.set_column_bounds(self._columns, floor[self._open], ceiling[self._open])
        return self.relax(deadline)

    def all_on(self, deadline: Deadline) -> Solution | None:
        """The plan with every free status on: costly, but far quicker than the relaxation."""
        self._elastic.loosen()
        return self._dispatch(np.ones(len(self._columns)), deadline)

    def relax_and_fix(
        self, relaxed: Solution, deadline: Deadline, gap: float, target: float
    ) -> Solution | None:
        return relax_and_fix(self._program, self._decisions, relaxed, deadline, gap, target)

    def dispatch(self, found: Solution, deadline: Deadline) -> Solution | None:
        """A feasible dispatch of this solution's commitment, if there is one."""
        return self._dispatch(np.rint(found.columns[self._columns]), deadline)

    def start_from(self, plan: Plan | None, deadline: Deadline) -> Solution | None:
        if plan is None:
            return None
        day = self.schedule.day
        on = day.stack(plan.commitment, [unit.id for unit in day.grid.thermal_units])
        return self._dispatch(on[self._open], deadline)

    def _dispatch(self, on: Floats, deadline: Deadline) -> Solution | None:
        with suppress(InfeasibleError, OutOfTimeError), self._program.fixed(self._decisions, on):
            solution = self.schedule.solve(deadline)
            return solution if self.serves(solution) else None
        return None


def _shortage_price(day: Day) -> float:
    """Per MW and period: well above the cost of starting and running any unit just for it."""
    asked = [
        (unit.startup_cost_after(math.inf) + abs(unit.cost_points()[-1][1]) * day.hours)
        / unit.max_mw
        for unit in day.grid.thermal_units
        if unit.max_mw > 0
    ]
    asked += [abs(unit.cost_per_mwh) * day.hours for unit in day.grid.metered_units()]
    return 100 * max([1.0, *asked])
