"""The corner of a box at which a linear program's value is largest, found exactly.

The value is convex in the box, so a corner is worst. Duality turns the max-min into one
maximisation, in which the product of a price and a corner's 0 or 1 is linear once the price is
bounded. The search is then a MILP, and need not list the corners.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import highspy
import numpy as np
from scipy.sparse import block_array, csc_array, diags_array, eye_array

from windband.arrays import Flags, Floats, Term
from windband.solver import engine
from windband.solver.deadline import Deadline
from windband.solver.program import Program


@dataclass(frozen=True)
class WorstCorner:
    high: Flags
    value: float
    bound: float
    """No corner has a larger value."""


def worst_corner(
    program: Program,
    variables: Sequence[Term],
    lower: Floats,
    upper: Floats,
    steepest: float,
    deadline: Deadline,
    enough: float = math.inf,
    tolerance: float = 1e-6,
) -> WorstCorner:
    """Search the box `lower..upper` of `variables`, stopping early at a value of `enough`.

    The program must be feasible at every corner, and its value must change by at most `steepest`
    per unit of any of the variables; a slack at that price on each of them ensures both.
    """
    with program.fixed(variables, lower):
        lp = program.snapshot()
    highs = engine.new_highs()
    places = [variable.index() for variable in variables]
    engine.accepted(highs.passModel(_dual(lp, places, upper - lower, steepest)), "the dual")
    engine.set_options(highs, mip_abs_gap=tolerance, mip_feasibility_tolerance=1e-8)
    found = engine.solve_integer(highs, deadline, 1e-6, -enough, None)
    return WorstCorner(found.columns[-len(places) :] > 0.5, -found.objective, -found.bound)


def _dual(lp: engine.Highs, places: list[int], width: Floats, steepest: float) -> engine.Highs:
    """Columns: a price for each finite bound, then price * choice, then the choices."""
    stored = lp.a_matrix_
    matrix = csc_array((stored.value_, stored.index_, stored.start_), (lp.num_row_, lp.num_col_))
    sides = block_array([[matrix.T, eye_array(lp.num_col_)]], format="csc")
    low, high = np.append(lp.row_lower_, lp.col_lower_), np.append(lp.row_upper_, lp.col_upper_)
    floors = np.flatnonzero(np.isfinite(low))
    ceilings = np.flatnonzero(np.isfinite(high) & (high > low))
    prices, count = len(floors) + len(ceilings), len(places)
    own = np.searchsorted(floors, lp.num_row_ + np.array(places))
    pick = csc_array((np.ones(count), (np.arange(count), own)), shape=(count, prices))
    one, slope = eye_array(count), diags_array(np.full(count, steepest))
    rows = block_array(
        [
            [block_array([[sides[:, floors], -sides[:, ceilings]]]), None, None],
            [None, one, -slope],  # product <= steepest * choice
            [-pick, one, slope],  # product <= price + steepest * (1 - choice)
        ],
        format="csc",
    )
    price_floor = np.append(
        np.where(high[floors] > low[floors], 0, -np.inf), np.zeros(len(ceilings))
    )
    price_ceiling = np.full(prices, np.inf)
    price_floor[own], price_ceiling[own] = -steepest, steepest

    dual = highspy.HighsLp()
    dual.num_row_, dual.num_col_ = rows.shape
    dual.offset_ = -lp.offset_
    dual.col_cost_ = np.concatenate([-low[floors], high[ceilings], -width, np.zeros(count)])
    dual.col_lower_ = np.concatenate([price_floor, np.full(count, -steepest), np.zeros(count)])
    dual.col_upper_ = np.concatenate([price_ceiling, np.full(count, steepest), 1.0 * (width > 0)])
    dual.row_lower_ = np.append(lp.col_cost_, np.full(2 * count, -np.inf))
    dual.row_upper_ = np.concatenate([lp.col_cost_, np.zeros(count), np.full(count, steepest)])
    dual.a_matrix_.start_, dual.a_matrix_.index_ = rows.indptr, rows.indices
    dual.a_matrix_.value_ = rows.data
    kinds = highspy.HighsVarType
    dual.integrality_ = [kinds.kContinuous] * (prices + count) + [kinds.kInteger] * count
    return dual
