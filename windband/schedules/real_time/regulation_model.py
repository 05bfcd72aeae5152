"""The linear program of a real-time schedule, in baselines, MW of reserve and the allowance.

The decision rule gives each unit a participation factor. A factor times the largest imbalance is
that unit's reserve, so a program stated in reserves has no product of variables:

    top = baseline + up,    bottom = baseline - down
"""

import math
from collections.abc import Sequence
from itertools import islice

import numpy as np

from windband.arrays import Floats, Term, Terms
from windband.errors import SolveError
from windband.model.balance import add_balance
from windband.model.output_limits import add_ceiling
from windband.model.ramping import add_ramp
from windband.schedules.real_time.handovers import Handovers, HandoverSet
from windband.schedules.real_time.regulation_flows import RobustFlowLimits
from windband.schedules.real_time.regulation_fuel import RegulationFuel
from windband.schedules.real_time.regulation_problem import Allowance, Decision, Problem
from windband.schedules.real_time.regulation_storage import RegulationStorage
from windband.solver.deadline import Deadline, OutOfTimeError
from windband.solver.engine import DEVEX
from windband.solver.linear import Compiled, dot, is_number, minus, total
from windband.solver.program import Program
from windband.solver.row_generation import solve_rounds
from windband.solver.solution import InfeasibleError, Label, Solution

# Tangents at a moving allowance need not settle; at a fixed one, the cuts are finite.
_MOST_ROUNDS = 60


class RealTimeModel:
    """Arrays are [output or farm, period], apart from `pivot` and `above`."""

    def __init__(self, problem: Problem, sets: Sequence[HandoverSet]) -> None:
        self.problem, self.program = problem, Program()
        program, day, wind = self.program, problem.day, problem.errors.wind
        # Steepest-edge weights would be computed afresh for each of many short solves.
        program.tune(simplex_dual_edge_weight_strategy=DEVEX)
        periods = range(day.periods)
        self.base = np.column_stack([problem.limits.new_outputs(program, t) for t in periods])
        self.up, self.down = self._new_reserves("up"), self._new_reserves("down")
        lowest_wind = day.wind_mw + wind.lower
        self.withheld = program.variables(
            day.wind_mw.shape, 0, lowest_wind, name=("withheld", day.farms)
        )
        self.pivot = program.variables(day.periods, name=("pivot",))
        self.above = program.variables(day.periods, name=("allowed_above",))
        top, bottom = _each(self.base, 1, self.up), _each(self.base, -1, self.down)
        offered = _each(day.wind_mw, -1, self.withheld)
        for t in periods:
            self._add_baseline_balance(t, offered[:, t])
            self._add_reserve_totals(t)
            self._add_ranges(t, top, bottom)
            self._add_worst_ramps(t, top, bottom)
        self.storage = RegulationStorage(program, problem, self.base, top, bottom)
        vertices = (top, self.base, bottom)
        self.handovers = Handovers(program, problem, sets, vertices, self.storage)
        self.fuel = RegulationFuel(program, problem, self.base, self.up, self.down)
        stacked = np.vstack([self.base, offered, self.up, self.down, self.pivot, self.above])
        self._flow_limits = RobustFlowLimits(program, problem, list(stacked.T))
        self._values = Compiled.of(stacked.flat)

    def let_storage_regulate(self, regulates: bool) -> None:
        rows = self.problem.batteries
        reserves = [x for x in (*self.up[rows].flat, *self.down[rows].flat) if not is_number(x)]
        self.program.set_bounds(reserves, 0, math.inf if regulates else 0)

    def allow(self, least: Allowance, most: Allowance, near: Allowance) -> None:
        """Bound the allowance, and keep only the line cuts that are exact at `near`."""
        self.program.set_bounds(self.pivot, least.pivot, most.pivot)
        self.program.set_bounds(self.above, least.above, most.above)
        self._flow_limits.release_loose(near)

    def solve(self, cost: Term, deadline: Deadline) -> Decision:
        self.program.minimise(cost)
        self.storage.estimate()
        rounds = solve_rounds(lambda: self._relax(deadline), self.fuel.add_missing, self.add_broken)
        solutions = list(islice(rounds, _MOST_ROUNDS + 1))
        if len(solutions) > _MOST_ROUNDS:
            raise InfeasibleError
        return self._decision(solutions[-1])

    def add_broken(self, solution: Solution) -> bool:
        """Add the lazy constraints that this solution breaks. False means that it breaks none."""
        return self._flow_limits.add_broken(solution) or self.storage.correct(solution)

    def _relax(self, deadline: Deadline) -> Solution:
        try:
            return self.program.relax(deadline)
        except OutOfTimeError:
            raise
        except SolveError:
            # HiGHS may give no verdict on a program that is barely infeasible.
            raise InfeasibleError from None

    def _new_reserves(self, direction: str) -> Terms:
        regulating = self.problem.regulating
        reserves = np.full(regulating.shape, 0.0, dtype=object)
        reserves[regulating] = self.program.variables(regulating.sum(), name=("reserve", direction))
        return reserves

    def _add_baseline_balance(self, t: int, offered: Terms) -> None:
        """baselines + offered wind + pivot = load."""
        program, problem = self.program, self.problem
        shares = problem.pivot_shares[:, t]
        blown = [dot((1, s), (mw, self.pivot[t])) for mw, s in zip(offered, shares, strict=True)]
        add_balance(program, problem.day, t, np.array([*self.base[:, t], *blown], dtype=object))

    def _add_reserve_totals(self, t: int) -> None:
        """The reserves add up to the largest imbalances in the set:

        sum of up = pivot - least wind error + most load error
        sum of down = above - least load error
        pivot + above <= most wind error
        """
        program, wind, load = self.program, self.problem.errors.wind, self.problem.errors.load
        rise = total((self.pivot[t], load.total_upper[t] - wind.total_lower[t]))
        fall = minus(self.above[t], load.total_lower[t])
        program.equal(total(self.up[:, t]), rise, Label("reserve_up", "regulation", t))
        program.equal(total(self.down[:, t]), fall, Label("reserve_down", "regulation", t))
        program.at_most(total((self.pivot[t], self.above[t])), wind.total_upper[t])

    def _add_ranges(self, t: int, top: Terms, bottom: Terms) -> None:
        """lowest <= bottom and top <= highest."""
        program, limits = self.program, self.problem.limits
        for k in np.flatnonzero(self.problem.regulating[:, t]).tolist():
            add_ceiling(program, limits, k, t, top[k, t])
            program.at_most(limits.lowest[k, t], bottom[k, t])

    def _add_worst_ramps(self, t: int, top: Terms, bottom: Terms) -> None:
        """top[t] - bottom[t-1] <= ramp up and top[t-1] - bottom[t] <= ramp down."""
        program, limits = self.program, self.problem.limits
        was_top, was_bottom = (ends[:, t - 1] if t else limits.initial_mw for ends in (top, bottom))
        for k in np.flatnonzero(limits.ramped[:, t]).tolist():
            rise, fall = minus(top[k, t], was_bottom[k]), minus(was_top[k], bottom[k, t])
            add_ramp(program, limits, k, t, rise, fall)

    def _decision(self, solution: Solution) -> Decision:
        day = self.problem.day
        values = solution.values(self._values).reshape(-1, day.periods)
        sizes = np.cumsum([len(day.outputs), len(day.farms), len(day.outputs), len(day.outputs)])
        base, offered, up, down, (pivot, above) = np.split(values, sizes)
        pivot = np.clip(pivot, self.problem.errors.wind.total_lower, 0)
        return Decision(
            Allowance(pivot, np.maximum(above, 0)),
            base,
            np.maximum(up, 0),
            np.maximum(down, 0),
            np.maximum(day.wind_mw - offered, 0),
            self.storage.missed_mwh(base),
            self.handovers.weights(solution),
            solution.value(self.handovers.penalty),
        )


def _each(left: Terms | Floats, sign: int, right: Terms) -> Terms:
    """left + sign * right, as flat expressions."""
    sums = np.empty(right.shape, dtype=object)
    sums.ravel()[:] = [dot((1, sign), pair) for pair in zip(left.flat, right.flat, strict=True)]
    return sums
