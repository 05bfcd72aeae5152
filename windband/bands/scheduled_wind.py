"""The band and the scheduled wind, chosen together.

With `contain_schedule`, a band must hold the wind of a least-cost dispatch. A search may settle for
some of those dispatches, but a lower bound is true only if it ranges over them all.
"""

import math
from dataclasses import replace

import numpy as np

from windband.arrays import Floats, Term, Terms
from windband.bands.band_model import BandVariables
from windband.bands.band_problem import BandProblem
from windband.commitment.equal_dispatches import DispatchChoice
from windband.solver.linear import dot, is_number, minus, total
from windband.solver.program import Program
from windband.uncertainty.expected_risk import RiskCurves

# With more dispatches to choose from than this, a bound holds only the wind on which they agree.
_MOST_COLUMNS = 15_000
# In risk for each unit of cost.
_OVERSPENDING = 1e3


def band_around_dispatch(
    program: Program, problem: BandProblem, bounding: bool = False
) -> BandVariables:
    """A band for which `problem.plan_around` finds a plan, or a relaxation if `bounding`."""
    if bounding and problem.schedule_is_open and problem.dispatches.every.size > _MOST_COLUMNS:
        return band_for_periods(program, problem, slice(0, problem.day.periods))
    band, choice = band_and_dispatch(program, problem, bounding)
    if choice is not None and not bounding:
        choice.keep_directions()
    return band


def band_and_dispatch(
    program: Program, problem: BandProblem, bounding: bool = False
) -> tuple[BandVariables, DispatchChoice | None]:
    """The dispatch is None if there is nothing to choose."""
    return band_and_wind(program, problem, bounding)[:2]


def band_and_wind(
    program: Program, problem: BandProblem, bounding: bool = False
) -> tuple[BandVariables, DispatchChoice | None, Terms]:
    """Also the wind that the band holds, after any back-off."""
    if bounding:
        problem = _with_hulls(problem)
    if not problem.schedule_is_open and problem.back_off is None:
        return BandVariables.of(program, problem), None, problem.scheduled_mw
    band, choice = _free_band(program, problem), None
    if problem.schedule_is_open:
        with program.block("scheduled"):
            choice = DispatchChoice(program, problem.dispatches, every=bounding)
    wind = problem.scheduled_mw if choice is None else choice.wind
    return band, choice, _hold(program, problem, band, wind, slice(None))[0]


def band_holding(
    program: Program, problem: BandProblem, periods: slice, wind_mw: Floats, curves: RiskCurves
) -> BandVariables:
    """The band of some periods, around the wind [farm, period] of a least-cost dispatch.

    A back-off's budget may be overspent here, at a high price, so that any lower band is feasible.
    The caller's rule must keep lower <= upper.
    """
    day, wind = problem.day.during(periods), wind_mw[:, periods]
    within = problem.within and (problem.within[0][:, periods], problem.within[1][:, periods])
    if problem.back_off is None or not problem.back_off.budget[periods].any():
        inside = wind if problem.options.contain_schedule else None
        return BandVariables(program, day, inside, within, curves)
    band = BandVariables(program, day, None, within, curves, ordered=False)
    rows = _hold(program, problem, band, wind, periods)[1]
    program.columns([{row: -1.0} for row in rows], math.inf, _OVERSPENDING)
    return band


def band_for_periods(program: Program, problem: BandProblem, periods: slice) -> BandVariables:
    """For a bound: a band that holds only the wind on which all least-cost dispatches agree."""
    day, scheduled = _with_hulls(problem).day.during(periods), problem.scheduled_mw[:, periods]
    within = problem.within and (problem.within[0][:, periods], problem.within[1][:, periods])
    if not problem.schedule_is_open and problem.back_off is None:
        inside = scheduled if problem.options.contain_schedule else None
        return BandVariables(program, day, inside, within)
    band = BandVariables(program, day, None, within)
    moves = problem.dispatches.open[:, periods]
    agreed = np.where(moves, np.nan, scheduled[: len(moves)])
    _hold(program, problem, band, agreed, periods)
    return band


def _hold(
    program: Program,
    problem: BandProblem,
    band: BandVariables,
    wind: Terms,
    periods: slice,
) -> tuple[Terms, list[int]]:
    """lower <= wind - backed_off <= upper, except where `wind` is NaN.

    Returns the middle terms, and the rows of the back-off's budgets.
    """
    # A farm that stands for the load's error has no schedule.
    wind = np.vstack([wind, np.full((len(band.farms) - len(wind), wind.shape[1]), np.nan)])
    held, back_off, rows = wind.astype(object), problem.back_off, []
    known = np.vectorize(is_number, otypes=[bool])(wind)
    mw = np.where(known, wind, 0.0).astype(float)
    given = known & ~np.isnan(mw)
    firm = given & (back_off is None or back_off.budget[periods] == 0)
    band.hold(program, given, mw, mw * firm)
    for at, period in enumerate(range(problem.day.periods)[periods]):
        costs = []
        for farm, own in enumerate(wind[:, at].tolist()):
            if firm[farm, at] or math.isnan(mw[farm, at]):
                continue
            place = band.farms[farm], period
            if back_off is not None and back_off.budget[period]:
                most = problem.day.capacity_mw[farm]
                less = program.variable(0, most, name=("backed_off", *place))
                held[farm, at] = minus(own, less)
                costs.append(dot((back_off.price[farm, period],), (less,)))
            if known[farm, at]:
                program.at_most(
                    held[farm, at], band.upper[farm, at], name=("wind_below_upper", *place)
                )
            else:
                _add_in_band(program, band, farm, at, held[farm, at])
        if back_off is not None and costs:
            budget = back_off.budget[period]
            rows.append(program.at_most(total(costs), budget, name=("back_off", period)))
    return held, rows


def add_wind_in_band(program: Program, band: BandVariables, wind: Terms) -> None:
    """lower <= wind <= upper, for `wind` [farm, period]."""
    for (farm, period), own in np.ndenumerate(wind):
        _add_in_band(program, band, farm, period, own)


def _add_in_band(program: Program, band: BandVariables, farm: int, period: int, wind: Term) -> None:
    place = band.farms[farm], period
    program.at_most(band.lower[farm, period], wind, name=("wind_above_lower", *place))
    program.at_most(wind, band.upper[farm, period], name=("wind_below_upper", *place))


def _free_band(program: Program, problem: BandProblem) -> BandVariables:
    return BandVariables(program, problem.day, None, problem.within, problem.curves)


def _with_hulls(problem: BandProblem) -> BandProblem:
    """With each group's shares relaxed to their convex hull."""
    if not any(problem.day.sharing):
        return problem
    hulls = [[replace(path, piece=None) for path in paths] for paths in problem.day.sharing]
    return replace(problem, day=problem.day.shared(hulls))
