"""Lower bounds on the risk, from each period on its own.

A band that can be followed has a dispatch for each of its corners in each period, whatever the
ramps and the stored energy. Without those ties the periods are small programs, and their least
risks add up to a bound. So does any part of that sum, since no risk is negative.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from windband.bands.band_model import CornerGates, RiskObjective
from windband.bands.band_problem import BandProblem
from windband.bands.rule.rule_search import Fit
from windband.bands.scheduled_wind import band_for_periods
from windband.model.balance import add_balance
from windband.model.flowgates import Flowgate
from windband.model.lazy_limits import LazyLimits
from windband.model.output_limits import OutputLimits, add_ceilings, limits_from_one_state
from windband.policies.signals import Corner
from windband.solver.deadline import Deadline
from windband.solver.program import Program
from windband.solver.row_generation import solve_rounds
from windband.solver.solution import Solution

# The share of a period's risk that its tangents may miss, for each share of gap asked for.
_PRECISION = 0.1
# Counted in outputs and farms times corners: how many with farms on both sides a period takes.
_MIXED_PER_PERIOD = 1_500


class PeriodBounds:
    def __init__(self, problem: BandProblem) -> None:
        self._problem, self._limits = problem, limits_from_one_state(problem.limits, "low")
        self._periods: dict[int, _Period] = {}
        self._least = np.zeros(problem.day.periods)

    def bounds(self, fit: Fit | None, deadline: Deadline) -> Iterator[float]:
        """Rising bounds, with the corners that load the dearest limits of this rule."""
        problem = self._problem
        near = (problem.scheduled_mw, problem.scheduled_mw) if fit is None else fit.limits
        corners = [] if fit is None else fit.dearest_corners()
        for period in np.argsort(-problem.curves.by_period(*near), kind="stable").tolist():
            if period not in self._periods:
                self._periods[period] = _Period(problem, self._limits, period)
            own = self._periods[period]
            own.risk.focus(near[0][:, period, None], near[1][:, period, None])
            size = int(self._limits.movable[:, period].sum()) + len(problem.day.farms)
            dearest = [(gate, corner) for t, gate, corner in corners if t == period]
            for gate, corner in dearest[: _MIXED_PER_PERIOD // size]:
                own.add(corner, [gate])
            for solution in own.solutions(deadline):
                self._least[period] = solution.objective
            yield float(self._least.sum())

    def priced(self) -> CornerGates:
        """The corners and limits that hold the bound up."""
        return {(t, c): gates for t, own in self._periods.items() for c, gates in own.priced()}


class _Period:
    """One period's band, and a dispatch for each of some of its corners."""

    def __init__(self, problem: BandProblem, limits: OutputLimits, period: int) -> None:
        self._problem, self._limits, self._period = problem, limits, period
        self._program, span = Program(problem.deadline), slice(period, period + 1)
        self._band = band_for_periods(self._program, problem, span)
        self.risk = RiskObjective(self._program, self._band, problem.curves.during(span))
        self._lines = LazyLimits(self._program, problem.day)
        self._numbers: dict[Corner, int] = {}
        self._last: Solution | None = None
        for high in (False, True):
            self.add((high,) * len(problem.day.farms), problem.day.binding_gates.get(period, ()))

    def add(self, corner: Corner, gates: Iterable[Flowgate]) -> None:
        program, limits, period = self._program, self._limits, self._period
        if corner not in self._numbers:
            outputs = limits.new_outputs(program, period)
            add_ceilings(program, limits, period, outputs)
            injections = np.append(outputs, self._band.corner(0, corner))
            add_balance(program, limits.day, period, injections)
            self._numbers[corner] = self._lines.watch(period, injections)
        self._lines.add(self._numbers[corner], gates)

    def solutions(self, deadline: Deadline) -> Iterator[Solution]:
        precision = max(_PRECISION * self._problem.options.gap, self._problem.precision)
        for solution in solve_rounds(
            lambda: self._program.relax(deadline),
            self._lines.add_broken,
            lambda found: self.risk.refine(found, precision),
        ):
            self._last = solution
            yield solution

    def priced(self) -> Iterator[tuple[Corner, list[Flowgate]]]:
        for corner, number in self._numbers.items():
            if self._last is not None and (gates := self._lines.binding(number, self._last)):
                yield corner, gates
