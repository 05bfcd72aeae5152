"""Finds the best schedule, with a proven bound.

A small problem is one program. In a large one, groups of scenarios stay outside the master and
send it cuts; a group is moved inside when that fails, so the search is exact in the end.
"""

import math
from dataclasses import dataclass

import numpy as np

from windband.arrays import Floats, Indices
from windband.case.progress import Progress, Watcher
from windband.case.results.common import StopReason
from windband.case.results.plan import Plan
from windband.schedules.risk_limiting.accounts import WITHIN_LIMIT_MW, Accounts
from windband.schedules.risk_limiting.block import Block
from windband.schedules.risk_limiting.branching import Branching
from windband.schedules.risk_limiting.fleet import forecast_plan
from windband.schedules.risk_limiting.master import Master
from windband.schedules.risk_limiting.problem import Problem
from windband.schedules.risk_limiting.relaxation import converge, guessed, pilot
from windband.solver.deadline import Deadline, OutOfTimeError
from windband.solver.solution import InfeasibleError, Solution

# In scenarios times periods times outputs. The simplex method's time grows with its square.
LARGEST_WHOLE = 8000
_FEWEST_GROUPS, _MOST_GROUPS = 4, 64
_ABSORBED_AT_ONCE = 3


@dataclass(frozen=True)
class Candidate:
    accounts: Accounts
    plan: Plan | None


class Search:
    """With `serve_forecast`, slow units that are free to choose must admit a plan."""

    def __init__(
        self, problem: Problem, serve_forecast: bool, watch: Watcher, risk_only: bool = False
    ) -> None:
        self._problem, self._watch, self._gap = problem, watch, problem.options.gap
        self._master = Master(problem, risk_only)
        self._slow = self._master.firm.slow.decisions()
        self._needs_plan = serve_forecast and len(self._slow) > 0
        self._tried: set[bytes] = set()
        self._repeating = False
        self.best: Candidate | None = None
        self.value, self.bound = math.inf, -math.inf
        self.stop_reason: StopReason = "gap"

    def run(self, deadline: Deadline, known: Candidate | None = None) -> Candidate:
        """Raises InfeasibleError if there is no schedule, and OutOfTimeError if none is found."""
        if known is not None:
            self._keep(known)
        try:
            self._start(deadline)
            while not self._closed() and self._improve(deadline):
                pass
        except OutOfTimeError:
            self.stop_reason = "time_limit"
        except InfeasibleError:
            if self.best is None:
                raise
            self.stop_reason = "stalled"  # Limits at the very edge of reach, and rounding.
        if self.best is None:
            raise OutOfTimeError
        return self.best

    def _start(self, deadline: Deadline) -> None:
        master, groups = self._master, _groups(self._problem)
        if len(groups) == 1:
            master.add_inside(groups[0])
            self._raise_bound(master.relax(deadline).objective)
            return
        guess = pilot(self._problem, deadline)
        for group in groups:
            deadline.check()
            master.add_outside(group)
        self._raise_bound(converge(master, guess, self._gap / 10, deadline.share(0.3), deadline)[1])

    def _improve(self, deadline: Deadline) -> bool:
        """Try the master's best commitment. False if there is no more to gain."""
        master = self._master
        exact, solution = not master.outside, self._propose(deadline)
        self._raise_bound(solution.bound)
        if self._closed():
            return False
        on = np.rint(solution.values(self._slow)) + 0.0
        size, changed = master.program.size, master.tighten(solution)
        blamed = self._try(solution, on, changed, deadline)
        if on.tobytes() in self._tried:
            self._repeating = True
            blamed = self._loosest() if blamed is None else blamed
        self._tried.add(on.tobytes())
        if blamed and not self._closed():
            for block in blamed[:_ABSORBED_AT_ONCE]:
                master.absorb(block)
        return not exact or changed or solution.timed_out or master.program.size != size

    def _propose(self, deadline: Deadline) -> Solution:
        master = self._master
        master.drop_idle_cuts()
        if not master.outside:
            return master.program.solve(deadline.share(0.8), self._gap)
        if self._repeating:
            return master.program.solve(deadline.share(0.5), self._gap / 2)
        enough = self.value * (1 - math.copysign(self._gap, self.value)) if self.best else -math.inf
        return Branching(master).run(self._gap / 20, enough, deadline.share(0.2), deadline)

    def _try(
        self, solution: Solution, on: Floats, changed: bool, deadline: Deadline
    ) -> list[Block] | None:
        """Complete a commitment. If it cannot be, returns the blocks that are to blame."""
        master = self._master
        commitment = master.firm.slow.commitment(master.day, solution)
        plan = forecast_plan(master.day, commitment, deadline)
        if plan is None and self._needs_plan:
            master.serve_forecast()
            return []
        try:
            with master.program.fixed(self._slow, on):
                solution = self._settle(solution, changed, deadline)
        except InfeasibleError:
            return []
        outcomes = {k: v for part in master.inside for k, v in part.outcomes(solution).items()}
        for block in master.outside:
            try:
                outcomes |= block.solve(solution.columns, self._gap / 10, deadline)
            except InfeasibleError:
                return [block]
        accounts = Accounts(self._problem, solution.values(master.firm.trade.position), outcomes)
        if master.risk_only or accounts.overshoot_mw().max(initial=0) <= WITHIN_LIMIT_MW:
            self._keep(Candidate(accounts, plan))
            return None
        passing = [block for block in master.outside if block.excess_mw]
        return sorted(passing or master.outside, key=lambda b: -b.probability * b.excess_mw)

    def _settle(self, solution: Solution, changed: bool, deadline: Deadline) -> Solution:
        """The trades, and the scenarios inside, for the commitment that is now fixed."""
        master = self._master
        if master.outside:
            guess = solution.values(guessed(master))
            best, _ = converge(master, guess, self._gap / 20, deadline.share(0.2), deadline)
            if not master.inside:
                return best
            changed = True
        while True:
            if changed:
                solution = master.program.solve(deadline.share(0.4), self._gap / 5)
            with master.program.integers_at(solution):
                solution = master.program.relax(deadline)
            if not (changed := master.tighten(solution)):
                return solution

    def _loosest(self) -> list[Block]:
        """The blocks, by how much their fractions hide."""
        blocks = self._master.outside
        return sorted(blocks, key=lambda b: b.probability * (b.relaxed_cost - b.whole_cost))

    def _keep(self, candidate: Candidate) -> None:
        accounts = candidate.accounts
        risk_only = self._master.risk_only
        value = float(accounts.overshoot_mw().sum()) if risk_only else accounts.expected_cost
        if value < self.value:
            self.best, self.value = candidate, value
            self._report()

    def _raise_bound(self, bound: float) -> None:
        self.bound = max(self.bound, bound)
        self._report()

    def _closed(self) -> bool:
        room = max(self._gap, 1e-9) * abs(self.value) + WITHIN_LIMIT_MW
        return self.best is not None and self.value - self.bound <= room

    def _report(self) -> None:
        stage = "least reachable risk" if self._master.risk_only else "schedule"
        known = (bound if math.isfinite(bound) else None for bound in (self.bound, self.value))
        self._watch(Progress(stage, next(known), next(known)))


def _groups(problem: Problem) -> list[Indices]:
    """Sets of scenarios that only this stage's decisions tie together; one, if that is quicker."""
    day, scenarios = problem.day, np.arange(len(problem.tree.probability))
    if problem.is_last_stage or len(scenarios) * day.periods * len(day.outputs) <= LARGEST_WHOLE:
        return [scenarios]
    labels = problem.nodes[:, 0] % _MOST_GROUPS
    groups = [scenarios[labels == label] for label in np.unique(labels)]
    return groups if len(groups) >= _FEWEST_GROUPS else [scenarios]
