"""Runs HiGHS, and turns its statuses into answers or errors."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain
from typing import Any, Literal

import highspy
import numpy as np
from numpy.typing import ArrayLike

from windband.arrays import Floats, Indices, Terms
from windband.errors import SolveError
from windband.solver.deadline import Deadline, OutOfTimeError
from windband.solver.solution import InfeasibleError, Solution

Algorithm = Literal["simplex", "primal", "interior"]
BoundsWatcher = Callable[[float, float], None]
Highs = Any
Options = dict[str, float | str]

_STATUS = highspy.HighsModelStatus
_INFEASIBLE = (_STATUS.kInfeasible, _STATUS.kUnboundedOrInfeasible)
_SETTLED = (_STATUS.kOptimal, _STATUS.kTimeLimit, _STATUS.kModelEmpty, _STATUS.kObjectiveTarget)
_DUAL_SIMPLEX, _PRIMAL_SIMPLEX = 1, 4
# Exact steepest-edge weights cost a solve for every row after each change; Devex weights nothing.
DEVEX = 1
_UNSCALED, _SCALED_BY_LARGEST = 0, 4
_LINEAR_RETRIES: tuple[Options, ...] = (
    {},  # A stale basis can stall.
    {"solver": "ipx"},
    {"solver": "simplex", "presolve": "off", "simplex_scale_strategy": _SCALED_BY_LARGEST},
    {
        "solver": "simplex",
        "presolve": "off",
        "simplex_strategy": _PRIMAL_SIMPLEX,
        "simplex_scale_strategy": _UNSCALED,
    },
)
# A larger program skips the first retry, since the interior point method starts it faster.
_MOST_ROWS_RESTARTED = 10_000
_MANY_UPDATES, _MOST_DRIFT = 50, 1e-6
_INTEGER_RETRIES: tuple[Options, ...] = ({"random_seed": 1}, {"presolve": "off", "random_seed": 2})


def new_highs() -> Highs:
    highs = highspy.Highs()
    # One thread keeps results repeatable; workers supply the parallelism.
    set_options(highs, output_flag=False, threads=1)
    return highs


def accepted(status: Any, what: str) -> None:
    """HiGHS reports a refused call only by its return value."""
    if status == highspy.HighsStatus.kError:
        raise SolveError(f"HiGHS refused {what}")


def set_options(highs: Highs, **options: float | str) -> None:
    for name, value in options.items():
        accepted(highs.setOptionValue(name, value), f"the option {name} = {value!r}")


def set_integrality(highs: Highs, columns: list[int], integer: bool) -> None:
    kinds = np.full(len(columns), int(integer), dtype=np.uint8)
    status = highs.changeColsIntegrality(len(columns), np.array(columns, dtype=np.int32), kinds)
    accepted(status, "a change of integrality")


def packed(
    indices: Iterable[Iterable[int]], values: Iterable[Iterable[float]]
) -> tuple[int, Terms, Terms, Floats]:
    """Sparse vectors in the compressed form that HiGHS takes."""
    starts: list[int] = []
    flat: list[int] = []
    for vector in indices:
        starts.append(len(flat))
        flat += vector
    numbers = np.fromiter(chain.from_iterable(values), float, len(flat))
    return len(flat), np.array(starts, dtype=np.int32), np.array(flat, dtype=np.int32), numbers


def by_index(indices: Sequence[int] | Indices, *values: ArrayLike) -> tuple[int | ArrayLike, ...]:
    """The count, the sorted indices and their values, as HiGHS takes a change."""
    order = np.argsort(indices)
    spread = (np.broadcast_to(value, len(order)).astype(float)[order] for value in values)
    return len(order), np.array(indices, dtype=np.int32)[order], *spread


def start_at_upper(highs: Highs, columns: Sequence[int]) -> None:
    """Move these nonbasic columns to their upper bounds, where they have one.

    One column at the wrong bound sends the dual simplex method through its first phase, which
    forgets the bound of every other. HiGHS moves a column that loses its lower bound.
    """
    if columns:
        lower, upper = highs.getCols(*by_index(columns))[3:5]
        boxed = np.isfinite(upper)
        for least in (-math.inf, lower[boxed]):
            changes = by_index(np.array(columns)[boxed], least, upper[boxed])
            accepted(highs.changeColsBounds(*changes), "bounds")


def solve_linear(highs: Highs, deadline: Deadline, algorithm: Algorithm) -> Solution:
    set_options(
        highs,
        solver="ipx" if algorithm == "interior" else "simplex",
        simplex_strategy=_PRIMAL_SIMPLEX if algorithm == "primal" else _DUAL_SIMPLEX,
    )
    if highs.getNumRow() > _MOST_ROWS_RESTARTED and highs.getRunTime() > 0:
        set_options(highs, simplex_dual_edge_weight_strategy=DEVEX)
    status = _run(highs, deadline, integer=False)
    if status == _STATUS.kOptimal and _has_drifted(highs):
        highs.setBasis(highs.getBasis())  # So that it is factorised afresh.
        set_options(highs, solver="simplex")
        status = _run(highs, deadline, integer=False)
    if status == _STATUS.kTimeLimit:
        raise OutOfTimeError
    empty = status == _STATUS.kModelEmpty
    objective = highs.getObjectiveOffset()[1] if empty else highs.getObjectiveValue()
    return _solution(highs, objective, objective, timed_out=False)


def _has_drifted(highs: Highs) -> bool:
    """Whether rounding in the simplex method's updates has taken the columns off their rows.

    HiGHS checks only the values that it keeps for the rows, so it calls such an answer optimal.
    """
    if highs.getInfoValue("simplex_iteration_count")[1] < _MANY_UPDATES:
        return False
    found, count = highs.getSolution(), highs.getNumCol()
    starts, rows, values = highs.getColsEntries(count, np.arange(count, dtype=np.int32))[1:]
    columns = np.repeat(found.col_value, np.diff(starts, append=len(rows)))
    actual = np.bincount(rows, values * columns, highs.getNumRow())
    return bool(np.abs(actual - found.row_value).max() > _MOST_DRIFT)


def solve_roughly(highs: Highs, deadline: Deadline, gap: float) -> Solution:
    """An interior point within `gap` of the optimum. Only its duals prove anything."""
    rough: Options = {"solver": "ipx", "run_crossover": "off", "ipm_optimality_tolerance": gap}
    with _options(highs, rough):
        highs.clearSolver()
        status = _run_once(highs, deadline, integer=False)
    if status == _STATUS.kTimeLimit:
        raise OutOfTimeError
    if status not in (_STATUS.kOptimal, _STATUS.kUnknown) or not highs.getSolution().dual_valid:
        return solve_linear(highs, deadline, "interior")
    return _solution(highs, highs.getObjectiveValue(), -math.inf, timed_out=False)


def solve_integer(
    highs: Highs, deadline: Deadline, gap: float, target: float, watch: BoundsWatcher | None
) -> Solution:
    set_options(highs, solver="choose", mip_rel_gap=gap, objective_target=target)
    if watch is not None:
        highs.cbMipImprovingSolution.subscribe(
            lambda event: watch(event.data_out.mip_dual_bound, event.data_out.mip_primal_bound)
        )
    try:
        status = _run(highs, deadline, integer=True)
    finally:
        highs.cbMipImprovingSolution.clear()
        set_options(highs, objective_target=-math.inf)
    info = highs.getInfo()
    if info.primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
        raise OutOfTimeError
    timed_out = status == _STATUS.kTimeLimit
    return _solution(highs, info.objective_function_value, info.mip_dual_bound, timed_out)


def _run(highs: Highs, deadline: Deadline, integer: bool) -> Any:
    """Solve, and meet numerical trouble by starting afresh in another way."""
    status = _run_once(highs, deadline, integer)
    infeasible = status in _INFEASIBLE
    linear = _LINEAR_RETRIES[highs.getNumRow() > _MOST_ROWS_RESTARTED :]
    for options in _INTEGER_RETRIES if integer else linear:
        if status in _SETTLED:
            break
        # Presolve has given false verdicts of infeasibility, so only one without it is final.
        with _options(highs, options | ({"presolve": "off"} if infeasible else {})):
            highs.clearSolver()
            status = _run_once(highs, deadline, integer)
            if status in _INFEASIBLE and highs.getOptionValue("presolve")[1] == "off":
                raise InfeasibleError
        infeasible |= status in _INFEASIBLE
    if status in _SETTLED:
        return status
    if infeasible:
        raise InfeasibleError
    raise SolveError(f"HiGHS stopped with the status {highs.modelStatusToString(status)!r}")


@contextmanager
def _options(highs: Highs, options: Options) -> Iterator[None]:
    before = {name: highs.getOptionValue(name)[1] for name in options}
    set_options(highs, **options)
    try:
        yield
    finally:
        set_options(highs, **before)


def _run_once(highs: Highs, deadline: Deadline, integer: bool) -> Any:
    deadline.check()
    # The clock for LPs runs on from solve to solve; the search for integers starts its own.
    spent = 0.0 if integer else highs.getRunTime()
    set_options(highs, time_limit=spent + deadline.remaining)
    # HiGHS keeps the thread pool of its first run, and refuses any run that asks for another size.
    # So we neither inherit a pool from other code in this process, nor leave ours behind.
    highspy.Highs.resetGlobalScheduler(True)
    try:
        highs.run()
    finally:
        highspy.Highs.resetGlobalScheduler(True)
    return highs.getModelStatus()


def _solution(highs: Highs, objective: float, bound: float, timed_out: bool) -> Solution:
    found = highs.getSolution()
    lists = found.col_value, found.row_dual, found.col_dual
    columns, row_duals, column_duals = (np.fromiter(own, float, len(own)) for own in lists)
    return Solution(objective, bound, timed_out, columns, row_duals, column_duals)
