"""(29) to (31): a master over the worst days so far, and a subproblem that finds the next."""

from collections.abc import Iterable

import numpy as np

from windband.arrays import Flags, Floats
from windband.bands.causes import bound_pressures, row_pressures
from windband.bands.envelope.redispatch import Redispatch, Room
from windband.bands.envelope.worst_case import TOLERANCE_MW, WorstCase
from windband.bands.problem import Band, Step, Steps
from windband.case.results.rules import Witness
from windband.model.day import by_name
from windband.model.lines import LineGuard
from windband.solver.deadline import Deadline
from windband.solver.program import Program
from windband.solver.solution import Solution

_DAYS_PER_ROUND = 3
_CLIMBS = 12


class Decomposition:
    """Each day joins the master with its own re-dispatch, which is stronger than one cut."""

    def __init__(self, room: Room, known: Iterable[Flags]) -> None:
        self._room, self._program, shape = room, Program(), room.scheduled_mw.shape
        self._band, self._relief = room.band(self._program), self._program.variable()
        self._program.minimise(room.objective(self._band.width, self._relief))
        self._lines = LineGuard(self._program, room.day)
        self._worst = WorstCase(room)
        self._days: list[tuple[Flags, Redispatch]] = []
        self._burning = True
        """While lossy batteries may charge and discharge at once, the master is a relaxation."""
        self._random = np.random.default_rng(0)
        odd = np.broadcast_to(np.arange(shape[1]) % 2 == 1, shape)
        for high in (np.zeros(shape, dtype=bool), np.ones(shape, dtype=bool), odd, ~odd, *known):
            self._add(high)

    def climbs(self, deadline: Deadline) -> Steps:
        """Raise the bound until no quick search finds a day that the master's band fails."""
        while True:
            solution = self._solve(deadline)
            yield Step("master", lower_bound=solution.objective if self._burning else None)
            starts = [high for high, _ in self._days[-_CLIMBS:]]
            starts += list(self._random.random((_CLIMBS // 2, *starts[0].shape)) < 0.5)
            found = sorted((self._worst.climb(x, deadline) for x in starts), key=lambda x: -x[0])
            failed = [high for distance, high in found if distance > TOLERANCE_MW]
            count = len(self._days)
            for high in failed:
                if len(self._days) < count + _DAYS_PER_ROUND:
                    self._add(high)
            if len(self._days) == count:
                return

    def proof(self, deadline: Deadline) -> Steps:
        """After `climbs`: go on until the worst-case MILP finds no such day either."""
        if any(store.lossy for store in self._room.day.reservoirs):
            self._burning = False
            for redispatch in (self._worst.redispatch, *(own for _, own in self._days)):
                redispatch.forbid_burning()
            yield from self.climbs(deadline)
        while True:
            high, distance, bound = self._worst.search(deadline)
            if bound <= TOLERANCE_MW:
                yield Step("worst-case MILP", self._describe(deadline))
                return
            if distance <= TOLERANCE_MW / 2 or not self._add(high):
                deadline.check()
                return
            yield from self.climbs(deadline)

    def _add(self, high: Flags) -> bool:
        """Whether the day is new."""
        if any(np.array_equal(high, other) for other, _ in self._days):
            return False
        wind = np.where(high, self._band.upper, self._band.lower)
        redispatch = Redispatch(self._program, self._room, wind, self._lines)
        self._program.at_most(redispatch.relief_mwh, self._relief)
        if not self._burning:
            redispatch.forbid_burning()
        self._days.append((high, redispatch))
        return True

    def _solve(self, deadline: Deadline) -> Solution:
        solution = self._program.relax(deadline)
        while self._lines.add_broken(solution):
            solution = self._program.relax(deadline)
        self._worst.aim(self._band.values(solution)[1], max(0.0, solution.value(self._relief)))
        return solution

    def _describe(self, deadline: Deadline) -> Band:
        """The master's band. The worst of its days is the worst of all, or it would allow less."""
        room, day, solution = self._room, self._room.day, self._solve(deadline)
        lower, upper = self._band.values(solution)
        pressures = row_pressures(self._program, solution, {})
        served: list[tuple[Floats, Floats]] = []
        for high, redispatch in self._days:
            served.append((self._worst.wind_mw(high), self._worst.follow(high, deadline)))
            for period, outputs in enumerate(redispatch.outputs.T):
                pressures += bound_pressures(day, solution, period, outputs)
        worst = max(served, key=lambda pair: ((room.spill + room.shed) @ pair[1]).sum())
        report = room.report(upper, *worst, None)
        relief = report.worst_case.spill_mwh + report.worst_case.shed_mwh
        return Band(
            lower,
            upper,
            None,
            room.own_pressures(pressures),
            [
                Witness(wind_mw=by_name(day.farms, wind), output_mw=by_name(day.outputs, outputs))
                for wind, outputs in served
            ],
            room.objective(upper - lower, relief),
            reach_mw=(room.scheduled_mw - room.reach_mw, room.scheduled_mw + room.reach_mw),
            envelope=report,
        )
