"""The subproblem: the corner of an envelope that re-dispatch is furthest from following.

The distance is the least MW by which the wind would have to differ for re-dispatch to keep to
every limit, both budgets, and the spill plus shed that the master has allowed for. The scheduled
wind can always be followed, so the distance exists, and it changes by at most 1 per MW of wind.
That is the bound on the prices in the worst-case MILP.
"""

import math
from collections.abc import Iterator
from itertools import product

import numpy as np

from windband.arrays import Flags, Floats
from windband.bands.envelope.redispatch import Redispatch, Room
from windband.model.lines import LineGuard
from windband.model.network import Flowgate
from windband.solver.deadline import Deadline
from windband.solver.linear import columns_of, dot, total
from windband.solver.program import Program
from windband.solver.solution import Solution
from windband.solver.worst_corner import worst_corner

TOLERANCE_MW = 1e-5
# A climb begins in a band this much too wide, where even a safe day has a slope to follow.
_STRETCH = 1.2


class WorstCase:
    def __init__(self, room: Room) -> None:
        self._room, self._program = room, Program()
        program, shape = self._program, room.scheduled_mw.shape
        self._wind = program.variables(shape, -math.inf)
        more, less = program.variables(shape), program.variables(shape)
        taken = np.frompyfunc(lambda *terms: dot((1, 1, -1), terms), 3, 1)(self._wind, more, less)
        self._lines = LineGuard(program, room.day)
        self.redispatch = Redispatch(program, room, taken, self._lines)
        self._allowed = program.variable()
        program.at_most(self.redispatch.relief_mwh, self._allowed)
        self._distance = total([*more.flat, *less.flat])
        program.minimise(self._distance)
        self._half_mw = np.zeros(shape)

    def aim(self, upper_mw: Floats, relief_mwh: float) -> None:
        self._half_mw = upper_mw - self._room.scheduled_mw
        self._program.set_bounds([self._allowed], relief_mwh, relief_mwh)

    def wind_mw(self, high: Flags, stretch: float = 1.0) -> Floats:
        return self._room.scheduled_mw + stretch * np.where(high, self._half_mw, -self._half_mw)

    def climb(self, high: Flags, deadline: Deadline) -> tuple[float, Flags]:
        """A corner that is worst among its neighbours, and its distance. Quick, but no proof."""
        for stretch in (_STRETCH, 1.0):
            distance = -math.inf
            while (found := self._solve(self.wind_mw(high, stretch), deadline)).objective > (
                distance + TOLERANCE_MW
            ):
                distance, worst = found.objective, high
                slope = found.column_duals[columns_of(self._wind.ravel())].reshape(high.shape)
                high = np.where(np.abs(slope) > 1e-7, slope > 0, high)
            high = worst
        return distance, high

    def search(self, deadline: Deadline) -> tuple[Flags, float, float]:
        """(25) to (28): a corner, its distance, and a bound on that of every corner."""
        centre, half = self._room.scheduled_mw.ravel(), self._half_mw.ravel()
        for period, gate in self._doubtful_gates():
            self._lines.hold(self.redispatch.guards[period], [gate])
        wind = list(self._wind.flat)
        found = worst_corner(
            self._program,
            wind,
            centre - half,
            centre + half,
            1.0,
            deadline,
            0.01,
            TOLERANCE_MW / 10,
        )
        return found.high.reshape(self._wind.shape), found.value, found.bound

    def follow(self, high: Flags, deadline: Deadline) -> Floats:
        """[output, period]: the re-dispatch with the least spill plus shed at a safe corner."""
        self._program.minimise(dot((1e4, 1), (self._distance, self.redispatch.relief_mwh)))
        solution = self._solve(self.wind_mw(high), deadline)
        self._program.minimise(self._distance)
        return solution.values(self.redispatch.outputs)

    def _solve(self, wind_mw: Floats, deadline: Deadline) -> Solution:
        self._program.set_bounds(self._wind.flat, wind_mw.ravel(), wind_mw.ravel())
        solution = self._program.relax(deadline)
        while self._lines.add_broken(solution):
            solution = self._program.relax(deadline)
        return solution

    def _doubtful_gates(self) -> Iterator[tuple[int, Flowgate]]:
        """Every line limit that some outputs and wind within their ranges would break."""
        day, limits, network = self._room.day, self._room.limits, self._room.day.network
        middle = np.vstack([(limits.highest + limits.lowest) / 2, self._room.scheduled_mw])
        radius = np.vstack([(limits.highest - limits.lowest) / 2, self._half_mw])
        flows = network.shift_factors @ middle + day.load_flow_mw
        covered = set(day.case.outages()) - set(network.splitting_outages)
        lines = range(len(day.grid.lines))
        outages = [None, *(line for line in lines if day.grid.lines[line].id in covered)]
        for gate in map(Flowgate._make, product(lines, (1, -1), outages)):
            swing = np.abs(network.across(gate, network.shift_factors)) @ radius
            doubtful = network.across(gate, flows) + swing > network.rating_mw(gate)
            yield from ((period, gate) for period in np.flatnonzero(doubtful).tolist())
