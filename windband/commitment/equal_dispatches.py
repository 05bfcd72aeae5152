"""Every least-cost dispatch of a commitment.

Where wind is curtailed there are many, since it costs nothing to curtail another farm instead.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from windband.arrays import Flags, Floats
from windband.case.results.plan_result import Plan
from windband.commitment.economic_dispatch import read_plan, take_schedule
from windband.model.day import Day
from windband.model.lazy_limits import LazyLimits
from windband.model.storage import ChargeDischarge, forbid_simultaneous
from windband.solver.deadline import Deadline
from windband.solver.linear import columns_of, dot, total
from windband.solver.optimal_face import Face
from windband.solver.program import Program
from windband.solver.row_generation import generate_rows
from windband.solver.solution import InfeasibleError, Solution

# A band contains a schedule that it misses by no more than the solver's rounding.
ROUNDING_MW = 1e-6
# Costs this close are the same: in money, and as a share.
_SAME_COST, _SAME_SHARE = 1e-4, 1e-8
# Which dispatch in a band takes the most wind is only a tie-break.
_WIND_GAP = 0.01
# Tells the dispatch's lazy constraints from the band's in an export.
_BLOCK = "scheduled"


class EqualDispatches:
    """The dispatches of a plan's commitment that cost no more than the plan.

    `every` is the optimal face. `near` is the part of it that a band's search chooses from.
    """

    def __init__(self, day: Day, plan: Plan, deadline: Deadline) -> None:
        self.day, self._plan = day, plan
        self._planned_mw = day.stack({**plan.dispatch_mw, **plan.link_mw}, day.outputs)
        self.schedule = schedule = take_schedule(day, plan.commitment, deadline)
        program = schedule.program
        program.minimise(schedule.cost)
        optimum = schedule.lines.relax(deadline)
        slack = plan.cost - optimum.objective
        if slack <= _SAME_COST + _SAME_SHARE * abs(plan.cost):
            self.every = self.near = Face(program, optimum)
        else:
            # Simultaneous charge and discharge pays, so this relaxation's duals rule nothing out.
            self.every = Face(program, optimum, slack + _SAME_COST / 100)
            out = [_discharges(*own, optimum) for own in self.planned(schedule.directions)]
            program.set_bounds([pair.mode for pair in schedule.directions], out, out)
            self.near = Face(program, schedule.lines.relax(deadline))
        self.wind_columns = columns_of(schedule.wind.flat).reshape(day.wind_mw.shape)
        self.open: Flags = self.every.moves[self.wind_columns]
        """[farm, period]: false where all of them take the same wind."""
        self.wind_worth: Floats = np.maximum(-optimum.column_duals[self.wind_columns], 0)
        """[farm, period]: what one MW less of its forecast would cost."""

    def planned(self, directions: list[ChargeDischarge]) -> list[tuple[ChargeDischarge, float]]:
        """Each of a schedule's lossy batteries and periods, with its output in the plan."""
        lossy = [store.output for store in self.day.reservoirs if store.lossy]
        outputs = self._planned_mw[lossy].T[self.schedule.limits.movable[lossy].T]
        return list(zip(directions, outputs.tolist(), strict=True))

    def within(self, lower_mw: Floats, upper_mw: Floats, deadline: Deadline) -> Plan | None:
        """One with the most wind inside these limits; None if there is none.

        The batteries' directions are searched only if the plan's will not do.
        """
        with suppress(InfeasibleError):
            return self._within((lower_mw, upper_mw), deadline, search=False)
        with suppress(InfeasibleError):
            return self._within((lower_mw, upper_mw), deadline, search=True)
        return None

    def _within(self, band_mw: tuple[Floats, Floats], deadline: Deadline, search: bool) -> Plan:
        program = Program()
        choice = DispatchChoice(program, self, every=search)
        if not search:
            choice.keep_directions()
        ends = (limit[self.open].tolist() for limit in band_mw)
        for wind, lower, upper in zip(choice.wind[self.open], *ends, strict=True):
            program.between(lower - ROUNDING_MW, wind, upper + ROUNDING_MW)
        program.minimise(dot((-1,), (total(choice.wind[self.open]),)))
        solution = generate_rows(
            lambda: program.solve(deadline, _WIND_GAP),
            lambda found: forbid_simultaneous(program, found, choice.directions),
        )
        columns = choice.stated.original(solution)
        found = replace(solution, columns=columns, owner=self.schedule.program.owner)
        plan = read_plan(self.schedule, found, self._plan.cost_lower_bound, band_mw)
        return plan.model_copy(update={"stop_reason": self._plan.stop_reason})


class DispatchChoice:
    """One of the dispatches, as variables of a program. Its line limits are lazy constraints.

    A lossy battery may charge and discharge at once, until one of the methods below is called.
    """

    def __init__(self, program: Program, dispatches: EqualDispatches, every: bool = False) -> None:
        self._program, self._dispatches, schedule = program, dispatches, dispatches.schedule
        parts = [columns_of((x.charge, x.discharge, x.mode)) for x in schedule.directions]
        face = dispatches.every if every else dispatches.near
        self.stated = face.state(program, np.array(parts, dtype=np.intp).ravel())
        self.wind = self.stated.variables(dispatches.wind_columns)
        """[farm, period]."""
        self.directions = [ChargeDischarge(*self.stated.variables(own)) for own in parts]
        self._lines = LazyLimits(program, dispatches.day)
        for dispatch in schedule.dispatches if len(dispatches.day.networks[0].factors) else ():
            self._lines.watch(dispatch.period, self.stated.terms(dispatch.injections))
        program.lazily(self._add_lines)

    def keep_directions(self) -> None:
        """Where a battery would charge and discharge at once, keep the plan's direction."""
        waiting = dict(enumerate(self._dispatches.planned(self.directions)))

        def add_violated(solution: Solution) -> bool:
            both = [k for k, (pair, _) in waiting.items() if pair.simultaneous(solution)]
            for number in both:
                pair, mw = waiting.pop(number)
                barred = pair.charge if _discharges(pair, mw, solution) else pair.discharge
                self._program.at_most(barred, 0.0, name=(f"{_BLOCK}.one_direction", number))
            return bool(both)

        self._program.lazily(add_violated)

    def choose_directions(self) -> bool:
        """Make each battery's direction an integer. False if that changes nothing."""
        return self._program.make_integer(pair.mode for pair in self.directions)

    def _add_lines(self, solution: Solution) -> bool:
        first = self._program.size[0]
        with self._program.block(_BLOCK):
            added = self._lines.add_broken(solution)
        # These rows limit the schedule, so they are not binding constraints of a band.
        self._program.unlabel(range(first, self._program.size[0]))
        return added


def _discharges(pair: ChargeDischarge, planned_mw: float, solution: Solution) -> bool:
    """The plan's direction, or the solution's where the plan leaves the battery idle."""
    if abs(planned_mw) > ROUNDING_MW:
        return planned_mw > 0
    return solution.value(pair.discharge) > solution.value(pair.charge)
