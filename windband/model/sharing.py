"""Farms that share curtailment pro rata.

A group's upper limits are min(most, share * basis) for one share. As the share grows they follow
a path of straight *pieces*, which bends wherever a farm reaches the most that it may give.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from windband.arrays import Floats, Indices, Terms
from windband.case.case import Case
from windband.solver.linear import dot
from windband.solver.program import Program
from windband.solver.solution import Label

_SAME_MW = 1e-5


@dataclass(frozen=True)
class SharePath:
    """One group in one period."""

    group: str
    farms: Indices
    points: Floats
    """[point, farm]: from zero, through each bend, to the most."""
    piece: int | None = None
    """The piece that a band keeps to. With none it may lie anywhere in the path's convex hull."""

    @property
    def pieces(self) -> int:
        return len(self.points) - 1

    def position(self, mw: Floats, ceiling_mw: Floats | float = np.inf) -> float:
        """How many pieces along the path stay within `mw` [farm], if cut off at a ceiling."""
        room = np.where(mw >= ceiling_mw - _SAME_MW, np.inf, mw)
        for piece, (start, end) in enumerate(pairwise(self.points)):
            if (over := end > room + _SAME_MW).any():
                step = np.maximum(end - start, _SAME_MW)
                return piece + max(0.0, float(((room - start) / step)[over].min()))
        return float(self.pieces)

    def at(self, position: float) -> Floats:
        places = np.arange(len(self.points))
        return np.array([np.interp(position, places, own) for own in self.points.T])

    def holds(self, mw: Floats, ceiling_mw: Floats | float = np.inf) -> bool:
        """Whether `mw` lies on the path, cut off at a ceiling."""
        fair = np.minimum(self.at(self.position(mw, ceiling_mw)), ceiling_mw)
        return bool(np.abs(fair - mw).max() <= 5 * _SAME_MW)

    def on_piece(self, position: float) -> "SharePath":
        return replace(self, piece=int(np.clip(position, 0, max(self.pieces - 1, 0))))


Sharing = Sequence[Sequence[SharePath]]
"""By period, then by group."""


def share_paths(case: Case, most_mw: Floats) -> Sharing:
    """`most_mw` is [farm, period]."""
    farms = case.grid.wind_farms
    index = {farm.id: row for row, farm in enumerate(farms)}

    def paths(period: int) -> Iterator[SharePath]:
        for group in case.grid.farm_groups:
            rows = np.array([index[name] for name in group.farms], dtype=np.intp)
            if group.sharing == "capacity":
                basis = np.array([farms[row].capacity_mw for row in rows])
            else:
                basis = np.array([case.forecast.wind[name].mw[period] for name in group.farms])
                if period == 0 and case.reissue is not None:
                    kept = case.reissue.shared_by_mw
                    basis = np.array([*map(kept.get, group.farms, basis.tolist())])
            most = most_mw[rows, period]
            bends = np.unique(np.append(0.0, most[basis > 0] / basis[basis > 0]))
            yield SharePath(group.id, rows, np.minimum(np.outer(bends, basis), most))

    return [list(paths(period)) for period in range(most_mw.shape[1])]


def in_exact_shares(sharing: Sharing, mw: Floats) -> bool:
    """Whether `mw` [farm, period] lies on the piece that each group keeps to."""
    places = ((path, mw[path.farms, t]) for t, paths in enumerate(sharing) for path in paths)
    return all(path.holds(own) and path.position(own) >= (path.piece or 0) for path, own in places)


def add_sharing(
    program: Program,
    path: SharePath,
    piece: int | None,
    mw: Terms,
    names: Sequence[str],
    period: int,
) -> None:
    """mw = start + sum of share * (a piece's length), with 1 >= share[0] >= share[1] ... >= 0.

    `mw` and `names` are by farm of the grid. Over several pieces this is their convex hull.
    """
    points = path.points if piece is None else path.points[piece : piece + 2]
    shares = program.variables(len(points) - 1, 0, 1, name=("share", path.group, period))
    for number, (first, second) in enumerate(pairwise(shares)):
        program.at_most(second, first, name=("share_order", path.group, period, number))
    for farm, own in zip(path.farms.tolist(), points.T, strict=True):
        fair = dot((1.0, *np.diff(own).tolist()), (float(own[0]), *shares))
        program.equal(mw[farm], fair, Label("sharing", names[farm], period))
