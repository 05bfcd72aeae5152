"""Finds the band of least risk for one family of affine decision rules."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from windband.arrays import Floats
from windband.bands.band_model import CornerGates, RiskObjective
from windband.bands.band_problem import Band, BandProblem, ShadowPrice
from windband.bands.rule.rule_model import RuleModel, TimedGate
from windband.bands.scheduled_wind import band_around_dispatch
from windband.model.flowgates import Flowgate
from windband.model.storage import fill_slopes
from windband.policies.affine_policy import Policy
from windband.policies.signals import Corner, Signal, farms_by_island
from windband.solver.deadline import Deadline
from windband.solver.program import Program
from windband.solver.row_generation import generate_rows
from windband.solver.solution import InfeasibleError, Solution

_SLOPE_ROUNDS = 4


@dataclass(frozen=True)
class Family:
    """Which rules are allowed. The default is the corridor rule."""

    memory: int = 0
    signed: bool = False
    remember_farms: bool = False
    """Whether memory tells farms apart where lines do; otherwise it keeps their mean."""


@dataclass(frozen=True)
class Fit:
    """A family's best band, with what the next search can start from."""

    risk: float
    policy: Policy
    shadow_prices: list[ShadowPrice]
    split: frozenset[int]
    """The periods in which the rule tells farms apart."""
    binding: dict[TimedGate, Floats]
    """For each gate that binds, [farm]: the weight of the upper limit in its worst wind."""

    @property
    def limits(self) -> tuple[Floats, Floats]:
        return self.policy.lower_mw, self.policy.upper_mw

    def corner_gates(self) -> CornerGates:
        """The corners nearest to the worst wind of each gate that binds."""
        found: CornerGates = {}
        for (period, gate), weights in self.binding.items():
            for corner in sorted({tuple((weights > x).tolist()) for x in (0.01, 0.5, 0.99)}):
                found.setdefault((period, corner), []).append(gate)
        return found

    def dearest_corners(self) -> list[tuple[int, Flowgate, Corner]]:
        """Each gate that binds, with its period and worst corner, by falling shadow price."""
        networks = self.policy.day.networks
        prices = {own.label: own.per_mw for own in self.shadow_prices}
        ranked = sorted(self.binding, key=lambda at: -prices.get(networks[at[0]].label(at[1]), 0))
        return [(*at, tuple((self.binding[at] > 0.5).tolist())) for at in ranked]

    def band(self) -> Band:
        return Band(*self.limits, self.policy.rule(), self.shadow_prices)


class RuleSearch:
    def __init__(self, problem: BandProblem, family: Family, start: Fit | None = None) -> None:
        self._problem, self._family, self._start = problem, family, start
        self._gates = list(start.binding) if start else []
        # A gate's limit can be stated only where the rule tells farms apart.
        self._split = {*(start.split if start else ()), *(period for period, _ in self._gates)}
        self._near = start.policy if start else None
        day = problem.day
        self._slopes = start.policy.fill_slopes if start else fill_slopes(day, problem.planned_mw)
        self._build()

    def fits(self, deadline: Deadline) -> Iterator[Fit]:
        """Ever better bands, as the fill slopes are matched to the last one."""
        best = self._solve(deadline)
        yield best
        for _ in range(_SLOPE_ROUNDS):
            slopes = fill_slopes(self._problem.day, best.policy.windy_mw())
            if np.array_equal(slopes, self._slopes):
                return
            self.use_slopes(slopes)
            try:
                fit = self._solve(deadline)
            except InfeasibleError:
                return
            if fit.risk > best.risk * (1 - self._problem.precision):
                return
            yield (best := fit)

    def risk_program(self, fit: Fit) -> Program:
        """The program that gave `fit`, with no tie-break, so that its optimum is the risk."""
        if not np.array_equal(fit.policy.fill_slopes, self._slopes):
            self.use_slopes(fit.policy.fill_slopes)
            self._solve(self._problem.deadline)
        self._tie_break.remove()
        return self._model.program

    def use_slopes(self, slopes: Floats) -> None:
        self._slopes = slopes
        self._model.reservoirs.set_fill_slopes(slopes)

    def _solve(self, deadline: Deadline) -> Fit:
        solution = generate_rows(lambda: self._model.program.relax(deadline), self._tighten)
        model, policy = self._model, self._near
        assert policy is not None
        risk = self._problem.curves.total(policy.lower_mw, policy.upper_mw)
        prices, binding = model.shadow_prices(solution, policy), model.flows.binding(solution)
        return Fit(risk, policy, prices, frozenset(self._split), binding)

    def _tighten(self, solution: Solution) -> bool:
        """Add broken limits and missing tangents. A period's first limit splits its signal."""
        self._near = self._model.policy(solution)
        broken = self._model.broken_gates(self._near)
        self._gates += broken
        if pooled := {t for t, _ in broken if not self._model.flows.can_add(t)}:
            self._split |= pooled
            if 2 * len(self._split) > self._problem.day.periods:  # The rest would follow in turn.
                self._split = set(range(self._problem.day.periods))
            self._build()
            return True
        self._model.add_line_limits(broken)
        return self._risk.refine(solution, self._problem.precision) or bool(broken)

    def _build(self) -> None:
        problem, program = self._problem, Program(self._problem.deadline)
        band = band_around_dispatch(program, problem)
        self._risk = RiskObjective(program, band, problem.curves)
        if self._near is not None:
            self._risk.focus(self._near.lower_mw, self._near.upper_mw)
        self._tie_break = band.prefer_width(program)
        self._model = RuleModel(program, problem.limits, band, list(self._signals()), self._slopes)
        self._model.add_line_limits(self._gates)

    def _signals(self) -> Iterator[Signal]:
        family, day = self._family, self._problem.day
        for period in range(day.periods):
            for farms in farms_by_island(day):
                pooled = Signal(period, farms, None, family.memory, family.signed)
                if period not in self._split or len(farms) == 1:
                    yield pooled
                    continue
                memory = family.memory if family.remember_farms else 0
                yield from (Signal(period, (f,), (1.0,), memory, family.signed) for f in farms)
                if family.memory > memory and self._near is not None:
                    weights = pooled.weights_at(self._near.width_mw)[list(farms)]
                    yield replace(pooled, weights=tuple(weights.tolist()))


def corridor_program(problem: BandProblem) -> Program:
    """The corridor rule's LP, with the line limits and tangents that its optimum needs."""
    search = RuleSearch(problem, Family())
    *_, best = search.fits(problem.deadline)
    return search.risk_program(best)
