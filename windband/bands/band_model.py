"""The band as variables, and its risk as an objective."""

import math
from itertools import groupby, product

import numpy as np
from scipy.special import ndtr

from windband.arrays import Flags, Floats, Indices, Terms
from windband.bands.band_problem import BandProblem
from windband.bands.tangents import Tangents
from windband.bands.tie_break import TAIL_CHANCES, TieBreak
from windband.case.results.base_result import NEGLIGIBLE_RISK
from windband.case.traits import identical_farms
from windband.model.day import Day
from windband.model.flowgates import Flowgate
from windband.model.sharing import add_sharing
from windband.policies.signals import Corner
from windband.solver.linear import dot, minus
from windband.solver.program import Program
from windband.solver.solution import Label, Solution
from windband.uncertainty.expected_risk import LOWER, UPPER, RiskCurves

# The first tangents, in standard scores counted outward from the median.
_SCORES = np.array([-3, -2, -1.4, -0.9, -0.45, 0, 0.4, 0.8, 1.2, 1.6, 2, 2.35, 2.7, 3.1, 3.6, 4.3])
_SAME_MW = 1e-7

Path = tuple[Corner, ...]
"""From the first period on; it may end before the day does."""
CornerGates = dict[tuple[int, Corner], list[Flowgate]]
"""By period and corner: the line limits that bind there."""


class BandVariables:
    """0 <= lower <= upper <= capacity, each [farm, period], around `inside` if that is given.

    Identical farms get the same limits. Only the sum of their wind enters the constraints, and
    their risk is convex, so that loses nothing.
    """

    def __init__(
        self,
        program: Program,
        day: Day,
        inside: Floats | None = None,
        within: tuple[Floats, Floats] | None = None,
        curves: RiskCurves | None = None,
        *,
        ranged: bool = True,
        ordered: bool = True,
    ) -> None:
        shape, self._capacity = day.wind_mw.shape, day.capacity_mw[:, None]
        self.farms = day.farms
        self._inside, self._forecast, self._curves = inside, day.wind_mw, curves
        least, most = np.clip(
            within or (np.zeros(shape), np.full(shape, np.inf)), 0, self._capacity
        )
        top = np.minimum(most, day.wind_mw) if day.lower_within_forecast else most
        self._ends = least, top, most
        self.lower = program.variables(
            shape, least, top if inside is None else inside, name=("lower", day.farms)
        )
        self.upper = program.variables(
            shape, least if inside is None else inside, most, name=("upper", day.farms)
        )
        if day.has_load_farm:
            program.set_bounds(self.lower[-1], 0.0, 0.0)
            program.set_bounds(self.upper[-1], 2 * day.wind_mw[-1], 2 * day.wind_mw[-1])
        self.width = np.frompyfunc(minus, 2, 1)(self.upper, self.lower)
        if inside is None and ordered:
            for (farm, period), width in np.ndenumerate(self.width):
                program.between(0, width, math.inf, name=("width", day.farms[farm], period))
        if ranged:
            self._add_farm_limits(program, day)
        self._leaders = _leaders(day, [least, most] if inside is None else [least, most, inside])
        for farm, period in np.argwhere(self._leaders != np.arange(shape[0])[:, None]).tolist():
            for kind, limits in (("same_lower", self.lower), ("same_upper", self.upper)):
                leader = limits[self._leaders[farm, period], period]
                program.equal(limits[farm, period], leader, name=(kind, day.farms[farm], period))

    def _add_farm_limits(self, program: Program, day: Day) -> None:
        """min_mw <= lower and upper <= max_mw, as rows that have prices; and the groups' shares."""
        ranges, first = day.farm_ranges, day.first_period
        for farm, period in np.argwhere(ranges.min_mw > 0).tolist():
            label = Label("farm_min", day.farms[farm], first + period)
            program.at_most(ranges.min_mw.item(farm, period), self.lower[farm, period], label)
        for farm, period in np.argwhere(ranges.max_mw < self._capacity).tolist():
            label = Label("farm_max", day.farms[farm], first + period)
            program.at_most(self.upper[farm, period], ranges.max_mw.item(farm, period), label)
        for period, paths in enumerate(day.sharing):
            for path in paths:
                upper = self.upper[:, period]
                add_sharing(program, path, path.piece, upper, day.farms, first + period)

    @classmethod
    def of(cls, program: Program, problem: BandProblem) -> "BandVariables":
        inside = problem.scheduled_mw if problem.options.contain_schedule else None
        return cls(program, problem.day, inside, problem.within, problem.curves)

    def hold(self, program: Program, cells: Flags, below_mw: Floats, above_mw: Floats) -> None:
        """lower <= below_mw and upper >= above_mw in these cells. Bounds are cheaper than rows."""
        least, top, most, below_mw, above_mw = (
            own[cells] for own in (*self._ends, below_mw, above_mw)
        )
        program.set_bounds(self.lower[cells], least, np.minimum(top, below_mw))
        program.set_bounds(self.upper[cells], np.maximum(least, above_mw), most)

    def corner(self, period: int, high: Corner) -> Terms:
        return np.where(high, self.upper[:, period], self.lower[:, period])

    def values(self, solution: Solution) -> tuple[Floats, Floats]:
        lower = np.clip(solution.values(self.lower), 0, self._capacity)
        upper = np.clip(solution.values(self.upper), lower, self._capacity)
        if self._inside is not None:
            lower, upper = np.minimum(lower, self._inside), np.maximum(upper, self._inside)
        return (
            np.take_along_axis(lower, self._leaders, axis=0),
            np.take_along_axis(upper, self._leaders, axis=0),
        )

    def prefer_width(self, program: Program) -> TieBreak:
        """Where the risk no longer changes, the widest even band wins.

        The program's optimum is then no bound on the risk, unless the tie-break is suspended.
        """
        if self._curves is None:
            certain = self._forecast[:, None].repeat(len(TAIL_CHANCES), axis=1)
            tails = {LOWER: certain, UPPER: certain}
        else:
            chances = {LOWER: TAIL_CHANCES, UPPER: 1 - TAIL_CHANCES}
            tails = {side: self._curves.quantiles(own) for side, own in chances.items()}
        return TieBreak(
            program, {LOWER: self.lower, UPPER: self.upper}, tails, self._capacity, self.farms
        )


def twin_farms(day: Day) -> list[list[int]]:
    """The groups of identical farms that no network limit tells apart."""
    groups = identical_farms(day.case)
    sites = day.farm_sites().tolist() if groups else []
    split = (
        list(own)
        for group in groups
        for _, own in groupby(sorted(group, key=sites.__getitem__), sites.__getitem__)
    )
    return [group for group in split if len(group) > 1]


def _leaders(day: Day, bounds: list[Floats]) -> Indices:
    """[farm, period]: the first identical farm, where the `bounds` on the two are the same."""
    leaders = np.indices(day.wind_mw.shape)[0]
    for group in twin_farms(day):
        same = np.ptp(np.array(bounds)[:, group], axis=1).max(axis=0) <= _SAME_MW
        leaders[np.ix_(group, same)] = group[0]
    return np.asarray(leaders)


class RiskObjective:
    """Adds `weight` times the band's risk to the objective, with risk <= `cap` if given.

    Tangents underestimate the convex risk, so the program's optimum is a valid lower bound.
    """

    def __init__(
        self,
        program: Program,
        band: BandVariables,
        curves: RiskCurves,
        weight: float = 1.0,
        cap: float | None = None,
    ) -> None:
        self._band, self._risk = band, curves
        self._capacity = np.array([wind.capacity_mw for wind in curves.winds]).reshape(-1, 1)
        cap_row = None if cap is None else program.between(-math.inf, 0.0, cap, name=("risk_cap",))
        self._tangents: dict[int, Tangents] = {}
        """By side: each limit's risk against its distance inward from the edge of 0..capacity."""
        places = list(product(band.farms, range(band.lower.shape[1])))
        for side, limits, risk in (
            (LOWER, band.lower, "shedding"),
            (UPPER, band.upper, "curtailment"),
        ):
            reaches = np.broadcast_to(self._capacity, limits.shape).ravel()
            rows = [
                program.equal(
                    dot((1, -side), (reach * (side == UPPER), limit)),
                    0.0,
                    name=(f"{risk}_risk", *place),
                )
                for reach, limit, place in zip(reaches.tolist(), limits.flat, places, strict=True)
            ]
            names = [(f"{risk}_tangent", *place) for place in places]
            self._tangents[side] = Tangents(
                program, rows, reaches, weight, cap_row, names.__getitem__
            )
            shape = (len(curves.winds), len(_SCORES), curves.periods)
            points = curves.quantiles(ndtr(side * _SCORES)).reshape(shape)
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
        added = False
        for side, limit in ((LOWER, lower), (UPPER, upper)):
            wanted = missed[side] > allowed / (4 * limit.size)
            added |= self._add_tangents(side, self._around(side, limit), wanted)
        return added

    def _flip(self, side: int, mw: Floats) -> Floats:
        """From a limit to its distance inward, or back."""
        capacity = self._capacity.reshape(-1, *[1] * (mw.ndim - 1))
        return mw if side == LOWER else capacity - mw

    def _missed(self, side: int, limit: Floats) -> Floats:
        below = self._tangents[side].at(self._flip(side, limit).ravel())
        return np.asarray(self._risk.risk(side, limit) - below.reshape(limit.shape))

    def _around(self, side: int, limit: Floats) -> Floats:
        """The limit, and points toward the neighbouring kinks, where the next solve would stop."""
        here, kinks = self._flip(side, limit).reshape(-1, 1), self._tangents[side].kinks()
        left = np.where(kinks < here - 1e-7, kinks, 0).max(axis=1, keepdims=True)
        right = np.where(kinks > here + 1e-7, kinks, kinks[:, -1:]).min(axis=1, keepdims=True)
        points = np.hstack([here, here + (left - here) / 4, here + (right - here) / 4])
        return self._flip(side, points.reshape(*limit.shape, 3).swapaxes(1, 2))

    def _add_tangents(self, side: int, points: Floats, wanted: Flags) -> bool:
        """Tangents at points [farm, n, period], for the limits that are `wanted`."""
        slopes = self._risk.marginal_risk(side, points)
        intercepts = self._risk.risk(side, points) - slopes * self._flip(side, points)
        by_limit = (x.swapaxes(1, 2).reshape(wanted.size, -1) for x in (slopes, intercepts))
        return self._tangents[side].add(next(by_limit), next(by_limit), wanted.ravel())
