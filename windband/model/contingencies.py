"""N-1 security: the line limits after the loss of any one listed line."""

from collections.abc import Iterator, Mapping

import numpy as np

from windband.arrays import Flags, Floats, Indices
from windband.case.case import Case
from windband.model.flowgates import OVERLOAD_MW, Flowgate
from windband.model.line_limits import normal_ratings
from windband.model.shift_factors import SMALL_LODF, Topology


def emergency_ratings(case: Case) -> Floats:
    """[line, period]: the forecast's, or else the grid's, or else the period's normal rating.

    The grid's does not hold a line below the normal rating that the forecast gives it.
    """
    ratings, hourly = normal_ratings(case), case.forecast.line_limits
    for row, line in enumerate(case.grid.lines):
        own = hourly.get(line.id)
        if own is not None and own.emergency_limit_mw is not None:
            ratings[row] = own.emergency_limit_mw
        elif (mw := line.emergency_limit_mw) is not None:
            ratings[row] = mw if own is None else np.maximum(mw, ratings[row])
    return ratings


class LineOutages:
    """|flow[line] + LODF[line, lost] * flow[lost]| <= emergency rating[line]."""

    def __init__(self, topology: Topology, rating_mw: Floats, names: Mapping[str, str]) -> None:
        """`names` gives, by lost line, what the case calls its outage."""
        self._topology, self._rating_mw, self._names = topology, rating_mw, names
        self._lost, self._lodf = topology.outages, topology.lodf
        self._lines = slice(len(rating_mw))

    def owns(self, gate: Flowgate) -> bool:
        return gate.outage in self._topology.outage_column

    def across(self, gate: Flowgate, by_flow: Floats) -> Floats:
        assert gate.outage is not None
        lodf = self._lodf[gate.line, self._topology.outage_column[gate.outage]]
        return np.asarray(gate.direction * (by_flow[gate.line] + lodf * by_flow[gate.outage]))

    def limit_mw(self, gate: Flowgate) -> float:
        return float(self._rating_mw[gate.line])

    def outage_name(self, gate: Flowgate) -> str | None:
        return None if gate.outage is None else self._names[self._topology.lines[gate.outage]]

    def overloads(
        self, centre: Floats, deviations: Floats, radius: Floats
    ) -> list[tuple[float, Flowgate]]:
        """Of the outages that overload a line, only the worst in each direction is named."""
        lost, lodf, found = self._lost, self._lodf, []
        for line, columns in self._doubtful_lines(np.abs(centre) + radius):
            share, others = lodf[line, columns], lost[columns]
            middle = centre[line] + share * centre[others]
            spread = np.abs(deviations[line] + share[:, None] * deviations[others]).sum(axis=1)
            for direction in (1, -1):
                excess = direction * middle + spread - self._rating_mw[line]
                if excess[worst := excess.argmax()] > OVERLOAD_MW:
                    found.append((excess[worst], Flowgate(line, direction, int(others[worst]))))
        return found

    def overloaded(self, flows: Floats) -> Flags:
        broken = np.zeros(len(flows), dtype=bool)
        for line, columns in self._doubtful_lines(np.abs(flows).max(axis=0, initial=0)):
            after = flows[:, [line]] + flows[:, self._lost[columns]] * self._lodf[line, columns]
            broken |= (np.abs(after) > self._rating_mw[line] + OVERLOAD_MW).any(axis=1)
        return broken

    def _doubtful_lines(self, reach: Floats) -> Iterator[tuple[int, Indices]]:
        """Each line, with the outages that might overload it while |flows| <= reach.

        The triangle inequality clears most pairs; only the rest need their exact range.
        """
        room, moved = self._rating_mw + OVERLOAD_MW - reach[self._lines], reach[self._lost]
        most = np.full(len(room), SMALL_LODF * moved.max())
        lines, outages, sizes = self._topology.large_lodfs
        if len(lines):  # They are sorted by line.
            starts = np.flatnonzero(np.diff(lines, prepend=-1))
            largest = np.maximum.reduceat(sizes * moved[outages], starts)
            most[lines[starts]] = np.maximum(most[lines[starts]], largest)
        for line in np.flatnonzero(most > room).tolist():
            if len(columns := np.flatnonzero(np.abs(self._lodf[line]) * moved > room[line])):
                yield line, columns

    def doubtful(self, centre: Floats, radius: Floats) -> list[Flowgate]:
        middle = centre[self._lines, None] + self._lodf * centre[self._lost]
        spread = radius[self._lines, None] + np.abs(self._lodf) * radius[self._lost]
        return [
            Flowgate(line, direction, int(self._lost[column]))
            for direction in (1, -1)
            for line, column in np.argwhere(
                direction * middle + spread - self._rating_mw[:, None] > OVERLOAD_MW
            ).tolist()
        ]

    def blocks(self, by_flow: Floats) -> Iterator[tuple[int, int | None, Floats, Floats]]:
        for lost, lodf in zip(self._lost.tolist(), self._lodf.T, strict=True):
            after = by_flow[self._lines] + np.outer(lodf, by_flow[lost])
            for direction in (1, -1):
                yield direction, lost, direction * after, self._rating_mw
