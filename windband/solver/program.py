"""A linear or mixed-integer program: stated in Pyomo, compiled as it grows, solved by HiGHS.

HiGHS keeps the model and its basis between solves, so a loop pays only for what it adds.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csc_array, csr_array

from windband.arrays import Floats, Indices, Term, Terms
from windband.solver import engine
from windband.solver.deadline import Deadline
from windband.solver.linear import Compiled, Variable, coefficients, columns_of, common_owner
from windband.solver.names import ArrayName, LazyNames, Name, Names, array_names
from windband.solver.row_generation import generate_rows
from windband.solver.solution import InfeasibleError, Label, Solution

# Below this a coefficient is rounding noise, which misleads the solver's scaling.
_NOISE = 1e-9
_FEASIBILITY = 1e-7
_ROWS_PER_CLOCK_CHECK = 256

MilpSolver = Callable[["Program", Deadline, float, Solution | None], Solution]
"""Solves a program to a gap, from a start if there is one."""


class Program:
    """Minimises a linear objective. Methods that add a row return its number.

    A `name` is only for exports. A `label` names a row too, and also marks it as a limit of the
    grid, whose shadow price or violation is reported.

    Once `deadline` has passed, stating more of a large program raises OutOfTimeError.
    """

    def __init__(self, deadline: Deadline | None = None, milp: MilpSolver | None = None) -> None:
        self.deadline, self._milp = deadline or Deadline(), milp
        self.owner = object()
        """Marks this program's variables and solutions, without keeping the program alive."""
        self._row_names, self._column_names, self._prefix = Names("row"), Names("column"), ""
        self._column_count = 0
        self._highs = engine.new_highs()
        self._new_bounds: list[tuple[float, float]] = []
        self._new_rows: list[tuple[Iterable[int], Iterable[float], float, float]] = []
        self._new_costs: dict[int, float] = {}
        self._costs: dict[int, float] = {}
        self._offset = 0.0
        self._integers: set[int] = set()
        self._marked: set[int] = set()
        self._row_count = 0
        self._lazy: list[Callable[[Solution], bool]] = []
        self._duals: Floats = np.zeros(0)
        self._paying: list[int] = []
        """The columns added since the last solve whose reduced costs are negative."""
        self.labels: dict[int, Label] = {}
        """By row."""

    def variable(
        self,
        lower: float = 0.0,
        upper: float = math.inf,
        integer: bool = False,
        name: Name | None = None,
    ) -> Term:
        column = self._column_count
        self._new_bounds.append((lower, upper))
        if integer:
            self._integers.add(column)
        if name is not None:
            self._column_names.single[column] = name
        self._column_count += 1
        return Variable(self.owner, column)

    def variables(
        self,
        shape: int | tuple[int, ...],
        lower: ArrayLike = 0.0,
        upper: ArrayLike = math.inf,
        integer: bool = False,
        name: ArrayName | None = None,
    ) -> Terms:
        made = np.empty(shape, dtype=object)
        if name is not None:
            columns = range(self._column_count, self._column_count + made.size)
            self._column_names.add_run(columns, partial(array_names, name, made.shape))
        lows, highs = (np.broadcast_to(end, made.shape).ravel().tolist() for end in (lower, upper))
        made.ravel()[:] = [self.variable(*ends, integer) for ends in zip(lows, highs, strict=True)]
        return made

    def between(
        self,
        lower: float,
        term: Term,
        upper: float,
        label: Label | None = None,
        name: Name | None = None,
    ) -> int:
        """lower <= term <= upper."""
        found, constant, _ = coefficients(term, 0.0, self.owner)
        return self._row(found, found.values(), lower - constant, upper - constant, label, name)

    def at_most(
        self, term: Term, limit: Term, label: Label | None = None, name: Name | None = None
    ) -> int:
        found, constant, _ = coefficients(term, limit, self.owner)
        return self._row(found, found.values(), -math.inf, -constant, label, name)

    def equal(
        self, left: Term, right: Term, label: Label | None = None, name: Name | None = None
    ) -> int:
        found, constant, _ = coefficients(left, right, self.owner)
        return self._row(found, found.values(), -constant, -constant, label, name)

    def cut(
        self,
        weights: Floats,
        terms: Compiled,
        limit: float,
        label: Label | None = None,
        name: Name | None = None,
    ) -> int:
        """weights @ terms <= limit: the quick way to add a long row inside a loop."""
        common_owner(self.owner, terms.owner)
        values = weights @ terms.matrix
        kept = np.abs(values) > _NOISE
        upper = limit - float(weights @ terms.constant)
        columns = terms.columns[kept].tolist()
        return self._row(columns, values[kept].tolist(), -math.inf, upper, label, name)

    def columns(
        self,
        entries: Sequence[Mapping[int, float]],
        upper: ArrayLike,
        cost: ArrayLike,
        names: LazyNames | None = None,
    ) -> Terms:
        """New variables from 0 to `upper`, each entering existing rows: {row: coefficient}."""
        _, starts, rows, values = engine.packed(entries, (entry.values() for entry in entries))
        shape = (self._row_count, len(entries))
        matrix = csc_array((values, rows, np.append(starts, len(rows))), shape)
        made = np.empty(len(entries), dtype=object)
        made[:] = [Variable(self.owner, k) for k in self.add_columns(matrix, upper, cost, names)]
        return made

    def add_columns(
        self, entries: csc_array, upper: ArrayLike, cost: ArrayLike, names: LazyNames | None = None
    ) -> range:
        """The same from a matrix [row, new column], for columns that no expression will name."""
        self._flush()
        count = entries.shape[1]
        made = range(self._column_count, self._column_count + count)
        self._column_count += count
        self._column_names.add_run(made, names)
        costs, uppers = (np.broadcast_to(x, count).astype(float) for x in (cost, upper))
        self._costs.update(zip(made, costs.tolist(), strict=True))
        packed = entries.nnz, entries.indptr[:-1], entries.indices, entries.data
        status = self._highs.addCols(count, costs, np.zeros(count), uppers, *packed)
        engine.accepted(status, "new columns")
        if len(self._duals) and np.isfinite(uppers).any():
            duals = np.pad(self._duals, (0, entries.shape[0] - len(self._duals)))
            self._paying += (made.start + np.flatnonzero(costs < duals @ entries)).tolist()
        return made

    def add_rows(
        self, entries: csr_array, lower: ArrayLike, upper: ArrayLike, names: LazyNames | None = None
    ) -> range:
        """lower <= entries @ columns <= upper, from a matrix [new row, column]."""
        self._flush()
        count = entries.shape[0]
        lows, tops = (np.broadcast_to(x, count).astype(float) for x in (lower, upper))
        packed = entries.nnz, entries.indptr[:-1], entries.indices, entries.data
        engine.accepted(self._highs.addRows(count, lows, tops, *packed), "new rows")
        made = range(self._row_count, self._row_count + count)
        self._row_count += count
        self._row_names.add_run(made, names)
        return made

    @contextmanager
    def block(self, name: str) -> Iterator[None]:
        """Rows and columns that are added meanwhile get names that start with `name.`."""
        outer = self._prefix
        self._set_prefix(f"{outer}{name}.")
        try:
            yield
        finally:
            self._set_prefix(outer)

    def unlabel(self, rows: Iterable[int]) -> None:
        """These rows keep their names, but are no longer reported as limits of the grid."""
        for row in rows:
            if label := self.labels.pop(row, None):
                self._row_names.single.setdefault(row, label.as_name())

    def row_names(self) -> list[Name]:
        labelled = {row: label.as_name() for row, label in self.labels.items()}
        return self._row_names.listed(self._row_count, labelled)

    def column_names(self) -> list[Name]:
        return self._column_names.listed(self._column_count, {})

    def add_cost(self, term: Term) -> None:
        found, constant, _ = coefficients(term, 0.0, self.owner)
        self._offset += constant
        for column, cost in found.items():
            self._costs[column] = self._new_costs[column] = self._costs.get(column, 0.0) + cost

    def minimise(self, term: Term) -> None:
        """Replace the objective."""
        self._new_costs.update(dict.fromkeys(self._costs, 0.0))
        self._costs, self._offset = {}, 0.0
        self.add_cost(term)

    def set_bounds(self, variables: Iterable[Term], lower: ArrayLike, upper: ArrayLike) -> None:
        self.set_column_bounds(columns_of(variables, self.owner), lower, upper)

    def set_column_bounds(self, columns: Indices, lower: ArrayLike, upper: ArrayLike) -> None:
        self._flush()
        engine.accepted(
            self._highs.changeColsBounds(*engine.by_index(columns, lower, upper)), "bounds"
        )

    def set_row_bounds(self, rows: Sequence[int], lower: ArrayLike, upper: ArrayLike) -> None:
        """Bound the variable part of each row; its constant is not counted."""
        self._flush()
        engine.accepted(
            self._highs.changeRowsBounds(*engine.by_index(rows, lower, upper)), "bounds"
        )

    def release(self, rows: Sequence[int]) -> None:
        """Stop enforcing these rows."""
        self.set_row_bounds(rows, -math.inf, math.inf)

    def make_integer(self, variables: Iterable[Term]) -> bool:
        """Whether any of them was not an integer yet."""
        count = len(self._integers)
        self._integers.update(columns_of(variables, self.owner).tolist())
        return len(self._integers) > count

    def fixed(self, variables: Iterable[Term], values: ArrayLike) -> AbstractContextManager[None]:
        """Fix variables at these values for a while. Integers among them are not branched on."""
        return self._fixed(columns_of(variables, self.owner), np.ravel(values))

    def integers_at(self, solution: Solution) -> AbstractContextManager[None]:
        """Fix every integer where this solution has it, which leaves an LP that has duals."""
        common_owner(self.owner, solution.owner)
        columns = np.array(self.integers, dtype=np.intp)
        return self._fixed(columns, np.rint(solution.columns[columns]))

    @contextmanager
    def _fixed(self, columns: Indices, values: Floats) -> Iterator[None]:
        self._flush()
        count, ordered = len(columns), np.sort(columns)
        lower, upper = self._highs.getCols(*engine.by_index(ordered))[3:5] if count else ([], [])
        integers = self._integers.intersection(columns.tolist())
        self.set_column_bounds(columns, values, values)
        self._integers -= integers
        try:
            yield
        finally:
            self.set_column_bounds(ordered, lower, upper)
            self._integers |= integers

    def tune(self, **options: float | str) -> None:
        """Set HiGHS options. One that HiGHS does not know is an error."""
        engine.set_options(self._highs, **options)

    def lazily(self, add_broken: Callable[[Solution], bool]) -> None:
        """Repeat every solve for as long as this finds rows that the solution breaks."""
        self._lazy.append(add_broken)

    def relax(self, deadline: Deadline, algorithm: engine.Algorithm = "simplex") -> Solution:
        """Solve with integers free to be fractions. Raises InfeasibleError or OutOfTimeError."""

        def once() -> Solution:
            self._flush()
            self._mark(set())
            self._check_constant_rows()
            if algorithm == "simplex":
                engine.start_at_upper(self._highs, self._paying)
            self._paying = []
            found = engine.solve_linear(self._highs, deadline, algorithm)
            self._duals = found.row_duals
            return replace(found, owner=self.owner)

        return generate_rows(once, *self._lazy)

    def relax_roughly(self, deadline: Deadline, gap: float) -> Solution:
        """Once, with no basis and no lazy rows: the quick way to a `dual_bound`."""
        self._flush()
        self._mark(set())
        return replace(engine.solve_roughly(self._highs, deadline, gap), owner=self.owner)

    def solve(
        self,
        deadline: Deadline,
        gap: float = 1e-6,
        start: Solution | None = None,
        target: float = -math.inf,
        watch: engine.BoundsWatcher | None = None,
    ) -> Solution:
        """Solve to `gap`, or until the objective reaches `target`, from a `start` if given."""
        if not self._integers:
            return self.relax(deadline)
        common_owner(self.owner, None if start is None else start.owner)

        def once() -> Solution:
            if self._milp is not None:
                return replace(self._milp(self, deadline, gap, start), owner=self.owner)
            self._flush()
            self._mark(self._integers)
            self._highs.clearSolver()
            if start is not None:
                known = np.arange(len(start.columns), dtype=np.int32)
                status = self._highs.setSolution(len(known), known, start.columns)
                engine.accepted(status, "a start")
            found = engine.solve_integer(self._highs, deadline, gap, target, watch)
            return replace(found, owner=self.owner)

        return generate_rows(once, *self._lazy)

    def add_violated(self, solution: Solution) -> bool:
        """Add the lazy rows that this solution breaks. False if there are none."""
        return sum(add_broken(solution) for add_broken in self._lazy) > 0

    def snapshot(self) -> engine.Highs:
        """A copy of the compiled model, stored by column."""
        self._flush()
        self._highs.ensureColwise()
        return self._highs.getLp()

    def matrix(self) -> csr_array:
        """The coefficients, [row, column]."""
        stored = self.snapshot().a_matrix_
        return csc_array((stored.value_, stored.index_, stored.start_), self.size).tocsr()

    @property
    def integers(self) -> list[int]:
        """The columns that must be integers."""
        return sorted(self._integers)

    @property
    def size(self) -> tuple[int, int]:
        """Rows and columns."""
        return self._row_count, self._column_count

    def _set_prefix(self, prefix: str) -> None:
        self._prefix = prefix
        self._row_names.prefix_from(self._row_count, prefix)
        self._column_names.prefix_from(self._column_count, prefix)

    def _row(
        self,
        columns: Iterable[int],
        values: Iterable[float],
        lower: float,
        upper: float,
        label: Label | None,
        name: Name | None,
    ) -> int:
        if len(self._new_rows) % _ROWS_PER_CLOCK_CHECK == _ROWS_PER_CLOCK_CHECK - 1:
            self.deadline.check()
        self._new_rows.append((columns, values, lower, upper))
        if label is not None:
            self.labels[self._row_count] = label
        if name is not None:
            self._row_names.single[self._row_count] = name
        self._row_count += 1
        return self._row_count - 1

    def _mark(self, integers: set[int]) -> None:
        for changed, integer in ((integers - self._marked, True), (self._marked - integers, False)):
            if changed:
                engine.set_integrality(self._highs, sorted(changed), integer)
        self._marked = set(integers)

    def _check_constant_rows(self) -> None:
        # HiGHS does not look at the rows of a model that has no columns.
        if not self._column_count:
            lp = self._highs.getLp()
            if max([0, *lp.row_lower_, *(-np.array(lp.row_upper_))]) > _FEASIBILITY:
                raise InfeasibleError

    def _flush(self) -> None:
        highs = self._highs
        if self._new_bounds:
            lower, upper = np.array(self._new_bounds, dtype=float).T.copy()
            engine.accepted(highs.addVars(len(lower), lower, upper), "new variables")
            self._new_bounds.clear()
        if self._new_rows:
            columns, values, lows, tops = zip(*self._new_rows, strict=True)
            status = highs.addRows(
                len(lows), np.array(lows), np.array(tops), *engine.packed(columns, values)
            )
            engine.accepted(status, "new rows: a coefficient is too large or not a number")
            self._new_rows.clear()
        if self._new_costs:
            changes = engine.by_index(list(self._new_costs), list(self._new_costs.values()))
            engine.accepted(highs.changeColsCost(*changes), "the costs")
            self._new_costs.clear()
        if highs.getObjectiveOffset()[1] != self._offset:
            highs.changeObjectiveOffset(self._offset)
