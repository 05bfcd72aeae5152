"""The band as variables, and its risk as an objective."""

import math

import numpy as np
from scipy.special import ndtr

from windband.arrays import Floats, Terms
from windband.bands.problem import NEGLIGIBLE_RISK, BandProblem
from windband.model.day import Day
from windband.model.network import Flowgate
from windband.solver.linear import dot, minus, total
from windband.solver.program import Program
from windband.solver.solution import Solution
from windband.uncertainty.risk import LOWER, UPPER, RiskCurves

# The first tangents, in standard scores counted outward from the median.
_SCORES = np.array([-3, -2, -1.4, -0.9, -0.45, 0, 0.4, 0.8, 1.2, 1.6, 2, 2.35, 2.7, 3.1, 3.6, 4.3])
_WIDTH_PREFERENCE = 1e-5  # Per MW.

Corner = tuple[bool, ...]
"""By farm: whether it is at its upper limit."""
Path = tuple[Corner, ...]
"""From the first period on; it may end before the day does."""
Strained = dict[tuple[int, Corner], list[Flowgate]]
"""By period and corner: the line limits that bind there."""


class BandVariables:
    """0 <= lower <= upper <= capacity, each [farm, period], around `inside` if that is given."""

    def __init__(
        self,
        program: Program,
        day: Day,
        inside: Floats | None = None,
        within: tuple[Floats, Floats] | None = None,
    ) -> None:
        shape, self._capacity = day.wind_mw.shape, day.capacity_mw[:, None]
        self._inside = inside
        least, most = np.clip(
            within or (np.zeros(shape), np.full(shape, np.inf)), 0, self._capacity
        )
        self.lower = program.variables(shape, least, most if inside is None else inside)
        self.upper = program.variables(shape, least if inside is None else inside, most)
        self.width = np.frompyfunc(minus, 2, 1)(self.upper, self.lower)
        for width in self.width.flat if inside is None else ():
            program.between(0, width, math.inf)

    @classmethod
    def of(cls, program: Program, problem: BandProblem) -> "BandVariables":
        inside = problem.scheduled_mw if problem.options.contain_schedule else None
        return cls(program, problem.day, inside, problem.within)

    def corner(self, period: int, high: Corner) -> Terms:
        return np.where(high, self.upper[:, period], self.lower[:, period])

    def values(self, solution: Solution) -> tuple[Floats, Floats]:
        lower = np.clip(solution.values(self.lower), 0, self._capacity)
        upper = np.clip(solution.values(self.upper), lower, self._capacity)
        if self._inside is not None:
            lower, upper = np.minimum(lower, self._inside), np.maximum(upper, self._inside)
        return lower, upper

    def prefer_width(self, program: Program) -> None:
        """Where the risk no longer changes, the wider band still wins."""
        program.add_cost(dot((-_WIDTH_PREFERENCE,), (total(self.width.flat),)))


class _Curve:
    """One limit's risk from below, against its distance inward from the edge of 0..capacity.

    The distance is a sum of columns, one per tangent, priced at its slope and as long as that
    tangent is the highest. Columns, unlike rows, leave the simplex basis small.
    """

    def __init__(self, row: int, reach: float) -> None:
        self.row, self.reach = row, reach
        self.intercepts = {0.0: 0.0}
        """By slope."""
        self.columns: dict[float, object] = {}

    def add(self, slope: float, intercept: float) -> None:
        slopes = np.fromiter(self.intercepts, float)
        if np.abs(slopes - slope).min() > 1e-6 * slope + 1e-8:
            self.intercepts[slope] = intercept

    def ends(self) -> tuple[Floats, Floats]:
        """The slopes in rising order, and the distances at which one gives way to the next."""
        slopes, intercepts = np.array(sorted(self.intercepts.items())).T
        meet = np.clip(-np.diff(intercepts) / np.diff(slopes), 0, self.reach)
        return slopes, np.concatenate([[0], np.maximum.accumulate(meet), [self.reach]])

    def at(self, distance: float) -> float:
        return max(slope * distance + intercept for slope, intercept in self.intercepts.items())


class RiskObjective:
    """Adds `weight` times the band's risk to the objective, and holds it under `cap`.

    Tangents stand for the risk, so the program's optimum is a true bound from below.
    """

    def __init__(
        self,
        program: Program,
        band: BandVariables,
        curves: RiskCurves,
        weight: float = 1.0,
        cap: float | None = None,
    ) -> None:
        self._program, self._band, self._risk, self._weight = program, band, curves, weight
        self._capacity = np.array([wind.capacity_mw for wind in curves.winds]).reshape(-1, 1)
        self._cap_row = None if cap is None else program.between(-math.inf, 0.0, cap)
        self._curves: dict[int, list[_Curve]] = {}
        for side, limits in ((LOWER, band.lower), (UPPER, band.upper)):
            reaches = np.broadcast_to(self._capacity, limits.shape).ravel().tolist()
            self._curves[side] = [
                _Curve(program.equal(dot((1, -side), (reach * (side == UPPER), limit)), 0.0), reach)
                for reach, limit in zip(reaches, limits.flat, strict=True)
            ]
            chances = np.repeat(ndtr(side * _SCORES)[:, None], limits.shape[1], axis=1)
            shape = (len(curves.winds), len(_SCORES), limits.shape[1])
            points = np.reshape([wind.quantile(chances) for wind in curves.winds], shape)
            innermost = self._flip(side, np.full(limits.shape, self._capacity))
            points = np.concatenate([points, innermost[:, None]], axis=1)
            self._add_tangents(side, points, np.ones(limits.shape, dtype=bool))

    def focus(self, lower_mw: Floats, upper_mw: Floats) -> None:
        """Add tangents at a band that the answer is likely to be near."""
        for side, limit in ((LOWER, lower_mw), (UPPER, upper_mw)):
            self._add_tangents(side, limit[:, None], self._missed(side, limit) > 1e-6)

    def refine(self, solution: Solution, precision: float) -> bool:
        """Add tangents if they miss more than this share of the risk of the solution's band."""
        lower, upper = self._band.values(solution)
        missed = {LOWER: self._missed(LOWER, lower), UPPER: self._missed(UPPER, upper)}
        allowed = max(precision * self._risk.total(lower, upper), NEGLIGIBLE_RISK / 10)
        if sum(part.sum() for part in missed.values()) <= allowed:
            return False
        columns = self._program.size[1]
        for side, limit in ((LOWER, lower), (UPPER, upper)):
            wanted = missed[side] > allowed / (4 * limit.size)
            self._add_tangents(side, self._around(side, limit, wanted), wanted)
        return self._program.size[1] > columns

    def _flip(self, side: int, mw: Floats) -> Floats:
        """From a limit to its distance inward, or back."""
        capacity = self._capacity.reshape(-1, *[1] * (mw.ndim - 1))
        return mw if side == LOWER else capacity - mw

    def _missed(self, side: int, limit: Floats) -> Floats:
        distances = self._flip(side, limit).ravel().tolist()
        below = [curve.at(x) for curve, x in zip(self._curves[side], distances, strict=True)]
        return np.asarray(self._risk.risk(side, limit) - np.reshape(below, limit.shape))

    def _around(self, side: int, limit: Floats, wanted: Terms) -> Floats:
        """The limit, and points toward the neighbouring kinks, where the next solve would stop."""
        distance = self._flip(side, limit)
        points = np.repeat(distance[:, None], 3, axis=1)
        for farm, period in np.argwhere(wanted).tolist():
            here = distance[farm, period]
            kinks = self._curves[side][farm * limit.shape[1] + period].ends()[1]
            left = kinks[kinks < here - 1e-7].max(initial=0)
            right = kinks[kinks > here + 1e-7].min(initial=kinks[-1])
            points[farm, 1:, period] += (left - here) / 4, (right - here) / 4
        return self._flip(side, points)

    def _add_tangents(self, side: int, points: Floats, wanted: Terms) -> None:
        """Tangents at points [farm, n, period], for the limits that are `wanted`."""
        slopes = self._risk.worth(side, points)
        intercepts = self._risk.risk(side, points) - slopes * self._flip(side, points)
        changed = []
        for farm, period in np.argwhere(wanted).tolist():
            curve = self._curves[side][farm * wanted.shape[1] + period]
            lines = slopes[farm, :, period].tolist(), intercepts[farm, :, period].tolist()
            for slope, intercept in zip(*lines, strict=True):
                curve.add(slope, intercept)
            changed.append(curve)
        self._update_columns(changed)

    def _update_columns(self, curves: list[_Curve]) -> None:
        new = [(c, slope) for c in curves for slope in c.intercepts if slope not in c.columns]
        entries = [
            {curve.row: -1.0} | ({} if self._cap_row is None else {self._cap_row: slope})
            for curve, slope in new
        ]
        made = self._program.columns(entries, 0.0, [self._weight * slope for _, slope in new])
        for (curve, slope), column in zip(new, made, strict=True):
            curve.columns[slope] = column
        columns, lengths = [], []
        for curve in curves:
            slopes, ends = curve.ends()
            columns += [curve.columns[slope] for slope in slopes.tolist()]
            lengths += np.diff(ends).tolist()
        self._program.set_bounds(columns, 0, lengths)
