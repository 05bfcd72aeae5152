"""A little more curtailment, where curtailed wind fills the lines.

A least-cost dispatch then takes all the wind that the grid can carry. A band that holds it has no
width to spare for any farm with the slightest effect on those lines, however far away. A few MW
less scheduled wind frees them all.
"""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from windband.arrays import Floats
from windband.case.results.plan_result import Plan
from windband.commitment.economic_dispatch import read_plan
from windband.commitment.equal_dispatches import ROUNDING_MW, EqualDispatches
from windband.model.day import Day
from windband.solver.deadline import Deadline
from windband.solver.solution import InfeasibleError

# A curtailed farm's wind is worth nothing at the margin, but soon more than the others' is.
_STEEPER = 1.5


@dataclass(frozen=True)
class BackOff:
    """In each period: sum over farms of price * (MW below the least-cost schedule) <= budget."""

    price: Floats
    """[farm, period]: an estimate of what one MW less costs."""
    budget: Floats
    """[period]."""
    most_cost: float
    """What the plan may then cost."""
    dispatches: EqualDispatches

    @staticmethod
    def periods(day: Day, plan: Plan) -> list[int]:
        """Those in which wind is curtailed and a network limit is reached."""
        curtailed = (day.wind_mw - day.stack(plan.wind_mw, day.farms)).max(axis=0) > ROUNDING_MW
        return [t for t in np.flatnonzero(curtailed).tolist() if day.binding_gates.get(t)]

    @classmethod
    def of(cls, dispatches: EqualDispatches, plan: Plan) -> "BackOff":
        """It may add the plan's `gap` to its cost, and aims to stay within that gap if it can."""
        day = dispatches.day
        allowed = day.case.commitment.gap * abs(plan.cost)
        aim = max(allowed - (plan.cost - plan.cost_lower_bound), allowed / 2)
        budget = np.zeros(day.periods)
        budget[cls.periods(day, plan)] = aim / day.periods
        energy_mw = np.maximum(day.total_load_mw - day.wind_mw.sum(axis=0), 0).sum()
        typical = np.maximum(
            np.median(dispatches.wind_worth, axis=0), abs(plan.cost) / (energy_mw + 1)
        )
        price = np.maximum(dispatches.wind_worth, _STEEPER * typical)
        return cls(price, budget, plan.cost + allowed, dispatches)

    def plan_within(
        self, plan: Plan, lower_mw: Floats, upper_mw: Floats, deadline: Deadline
    ) -> Plan | None:
        """The least-cost dispatch inside these limits, unless there is none or it is too dear."""
        schedule = self.dispatches.schedule
        day, band_mw = schedule.day, (lower_mw, upper_mw)
        ends = (np.clip(mw, day.farm_ranges.min_mw, day.wind_mw).ravel() for mw in band_mw)
        schedule.program.set_bounds(schedule.wind.flat, *ends)
        with suppress(InfeasibleError):
            found = read_plan(schedule, schedule.solve(deadline), plan.cost_lower_bound, band_mw)
            if found.cost <= self.most_cost:
                timed_out = plan.stop_reason == "time_limit"
                return found.model_copy(update={"stop_reason": "time_limit"} if timed_out else {})
        return None
