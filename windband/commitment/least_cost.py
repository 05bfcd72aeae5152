"""The commitment of least cost."""

import math
from contextlib import suppress

import numpy as np

from windband.case.progress import Progress, Watcher
from windband.case.results.common import relative_gap
from windband.case.results.plan import Plan
from windband.commitment.dispatching import dispatch_commitment
from windband.commitment.schedule import Schedule
from windband.commitment.shortfalls import explain_infeasible
from windband.model.day import Day
from windband.model.status import chosen_status
from windband.solver.deadline import Deadline, OutOfTimeError
from windband.solver.program import Program
from windband.solver.solution import InfeasibleError, Solution


def least_cost_plan(day: Day, deadline: Deadline, watch: Watcher) -> Plan:
    """The case's own commitment, dispatched; or else the cheapest, to the gap asked for."""
    if day.case.plan is not None:
        return dispatch_commitment(day, day.case.plan.commitment, deadline)
    program = Program()
    schedule = Schedule(program, day, chosen_status(program, day))
    program.minimise(schedule.cost)
    search = _Search(schedule, day.case.commitment.gap, watch)
    try:
        best = search.run(deadline.share(0.9))
    except InfeasibleError:
        raise explain_infeasible(schedule, Deadline(max(deadline.remaining, 10))) from None
    # A commitment in hand is worth the moment that its dispatch may overrun.
    plan = dispatch_commitment(day, schedule.status.commitment(day, best), Deadline())
    bound = min(plan.cost, search.bound)
    reached = relative_gap(plan.cost, bound) <= search.gap + 1e-9 or not search.timed_out
    reason = "gap" if reached else "time_limit"
    return plan.model_copy(update={"cost_lower_bound": bound, "stop_reason": reason})


class _Search:
    """Relaxation first, then the units that it leaves in doubt, then the full search."""

    def __init__(self, schedule: Schedule, gap: float, watch: Watcher) -> None:
        self._schedule, self._program, self._watch = schedule, schedule.program, watch
        self._decisions = schedule.status.decisions()
        self._best: Solution | None = None
        self.gap, self.bound, self.timed_out = gap, -math.inf, False

    def run(self, deadline: Deadline) -> Solution:
        try:
            relaxed = self._relax(deadline)
            self._search_near(relaxed, deadline.share(0.4))
            while not self._done():
                solution = self._program.solve(
                    deadline.share(0.95), self.gap, self._best, self._target(), self._report
                )
                self.bound = max(self.bound, solution.bound)
                if self._offer(solution, deadline) and not solution.timed_out:
                    break
        except OutOfTimeError:
            self.timed_out = True
        if self._best is None:
            raise OutOfTimeError
        return self._best

    def _relax(self, deadline: Deadline) -> Solution:
        solution = self._program.relax(deadline)
        while self._schedule.lines.add_broken(solution):
            solution = self._program.relax(deadline)
        self.bound = solution.bound
        self._report(self.bound, math.inf)
        return solution

    def _search_near(self, relaxed: Solution, deadline: Deadline) -> None:
        on = relaxed.values(self._decisions)
        settled = np.abs(on - np.rint(on)) < 1e-6
        with suppress(InfeasibleError, OutOfTimeError):
            with self._program.fixed(self._decisions[settled], np.rint(on[settled])):
                solution = self._program.solve(deadline, self.gap / 2, target=self._target())
            self._offer(solution, deadline)

    def _offer(self, solution: Solution, deadline: Deadline) -> bool:
        """Keep this commitment if it is the best. False means that its dispatch needed mending."""
        on, sound = np.rint(solution.values(self._decisions)), True
        with suppress(InfeasibleError), self._program.fixed(self._decisions, on):
            while self._schedule.tighten(solution):
                sound = False
                solution = self._program.solve(deadline)
            if self._best is None or solution.objective < self._best.objective:
                self._best = solution
                self._report(self.bound, solution.objective)
        return sound

    def _target(self) -> float:
        """A cost that the bound already proves good enough."""
        return self.bound + self.gap * abs(self.bound)

    def _done(self) -> bool:
        return self._best is not None and relative_gap(self._best.objective, self.bound) <= self.gap

    def _report(self, lower: float, upper: float) -> None:
        known = upper if math.isfinite(upper) else None
        self._watch(Progress("commitment", max(lower, self.bound), known))
