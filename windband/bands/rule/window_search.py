"""The corridor rule for a grid that is too large for one program.

The pooled relaxation allocates ramps and stored energy. Where its rule overloads a line, the band
is narrowed until it does not, and then solved farm by farm in windows of a few periods. A window's
program contains a safe dispatch, so it is feasible, and the band is safe after every one.
"""

import math
from collections.abc import Generator, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from windband.arrays import Floats
from windband.bands.band_model import CornerGates
from windband.bands.band_problem import BandProblem, ShadowPrice
from windband.bands.rule.pooled_relaxation import PooledRelaxation, RelaxedRule
from windband.bands.rule.response_patterns import Patterns, distances
from windband.bands.rule.rule_model import TimedGate
from windband.bands.rule.rule_search import Fit
from windband.bands.rule.window_program import Window
from windband.case.results.base_result import NEGLIGIBLE_RISK
from windband.errors import SolveError
from windband.model.flowgates import Flowgate
from windband.policies.affine_policy import Policy
from windband.solver.deadline import Deadline, OutOfTimeError
from windband.solver.dropped_steps import droppable
from windband.solver.row_generation import solve_rounds
from windband.solver.solution import Solution

# The shares of an overloading band that are tried, until one is safe.
_NARROWINGS = (1.0, 0.75, 0.4)
# The share of a window's risk that a round of patterns must gain, and that its tangents may miss.
_LEAST_GAIN = 1e-3
_MOST_ROUNDS = 25
_STIFF_PRICE = 1e7  # Per MW.
# Every period has a turn before any is netted; with very many farms, only a short one.
_LEAST_GAIN_UNNETTED, _LEAST_GAIN_IF_LARGE = 3e-3, 0.1
_MORE_RELAXATIONS = 3
# Before the first bound. A loss is the share of the risk that the relaxation does not have.
_EARLY_RELAXATIONS, _SHARE_FOR_RELAXING_AGAIN = 2, 0.25
_SMALL_LOSS, _LARGE_LOSS = 0.03, 0.15
_SHARE_FOR_FIRST_RELAXATION, _SHARE_FOR_FIRST_TURNS, _SHARE_FOR_A_WINDOW = 0.7, 0.7, 0.3
# Counted in farms times periods.
_MOST_LIMITS_RELAXED_FIRST = 10_000
# A loss against the relaxation of less than this share of the gap asked for is not pursued.
_LEAST_LOSS = 0.1
_WINDOW_LENGTHS = (2, 3, 4, 6, 12, 24)


class WindowSearch:
    """Both iterators give safe rules, none worse than the last, and may be paused."""

    def __init__(self, problem: BandProblem) -> None:
        self._problem, self._distance = problem, distances(problem.day)
        self._relaxation: PooledRelaxation | None = None
        self._gates: list[dict[Flowgate, None]] = [{} for _ in range(problem.day.periods)]
        """By period: those that have been binding."""
        self._relaxed = RelaxedRule.of_plan(problem)
        self._best: _SafeRule | None = None
        self.warnings: list[str] = []
        """Of the windows that were dropped."""
        self.halfway = self.covered = False
        """Whether half of the periods have had a turn, and all of them."""
        self.large = problem.day.wind_mw.size > _MOST_LIMITS_RELAXED_FIRST
        """Whether a program of the whole day would take too long."""

    def first(self) -> Iterator[Fit]:
        """From the relaxation; or from the plan, if that fails or would take too long."""
        if not self.large:
            with suppress(OutOfTimeError):  # It goes on later from where it stopped.
                self._relax(self._problem.deadline.share(_SHARE_FOR_FIRST_RELAXATION))
        yield from self._follow()
        if self._best is None:  # Some period never came to hold its schedule.
            self._relaxed = RelaxedRule.of_plan(self._problem)
            yield from self._follow()
        assert self._best is not None
        with suppress(OutOfTimeError):
            for _ in range(_EARLY_RELAXATIONS):
                before = self._best.fit.risk
                if self._relax_again():
                    yield from self._follow()
                if self._best.fit.risk > before - self._negligible():
                    break
        self._problem.deadline.check()
        self.covered = True
        yield self._best.fit
        yield from self._sweep(self._best, 1)

    @property
    def relaxed_limits(self) -> tuple[Floats, Floats]:
        return self._relaxed.fit.limits

    def further(self) -> Iterator[Fit]:
        """The relaxation again, with the corners that were binding; then ever longer windows."""
        for _ in range(_MORE_RELAXATIONS):
            if self._best is None or self._settled(self._best):
                break
            if not self._relax(self._problem.deadline):
                break
            before = self._best.fit.risk
            safe = yield from self._follow()
            yield from self._sweep(safe, 1)
            if self._best.fit.risk > before - self._negligible():
                break
        for length in _WINDOW_LENGTHS:
            if self._best is not None and not self._settled(self._best):
                yield from self._sweep(self._best, length)
            if length >= self._problem.day.periods:
                return

    def corner_gates(self) -> CornerGates:
        """The corners that hold the relaxation up, and the limits that they reach."""
        return {} if self._relaxation is None else self._relaxation.corner_gates

    def _relax_again(self) -> bool:
        """With the corners that bind the best rule. False unless its ramps are likely to be better.

        A small loss that those corners do not explain comes from the windows' own patterns.
        """
        assert self._best is not None
        risk, aim = self._best.fit.risk, self._best.relaxed.aim.sum()
        if self._relaxation is None or risk - aim <= _SMALL_LOSS * risk:
            return False
        if not self._relax(self._problem.deadline.share(_SHARE_FOR_RELAXING_AGAIN)):
            return False
        explained = self._relaxed.aim.sum() - aim > _LARGE_LOSS * (risk - aim)
        return bool(explained or risk - aim > _LARGE_LOSS * risk)

    def _relax(self, deadline: Deadline) -> bool:
        """Solve the relaxation. False if rounding made it infeasible, which no window can be."""
        try:
            self._relaxation = self._relaxation or PooledRelaxation(self._problem)
            if self._best is not None:
                self._relaxation.add_corners(self._best.fit)
            self._relaxed = self._relaxation.solve(deadline)
        except OutOfTimeError:
            raise
        except SolveError:
            if self._problem.within is not None:
                raise
            return False
        return True

    def _follow(self) -> Generator[Fit, None, "_SafeRule"]:
        """Give each period that the relaxation's rule overloads one turn."""
        safe = _SafeRule(self._problem, self._relaxed)
        for period, gate in self._relaxed.fit.binding:
            self._gates[period][gate] = None
        yield from self._offer(safe)
        losses = safe.losses()
        periods = sorted(safe.narrowed, key=lambda t: -losses[t])
        tolerated = self._negligible() / len(losses)
        gain = _LEAST_GAIN_IF_LARGE if self.large else _LEAST_GAIN_UNNETTED
        for done, period in enumerate(periods):
            turn = self._problem.deadline.share(_SHARE_FOR_FIRST_TURNS / (len(periods) - done))
            self.halfway |= 2 * done >= len(periods)
            yield from self._solve(safe, slice(period, period + 1), tolerated, gain, turn)
        self.halfway = True
        return safe

    def _sweep(self, safe: "_SafeRule", length: int) -> Iterator[Fit]:
        """Solve the windows of this many periods, until those left lose next to nothing."""
        losses, periods = safe.losses(), self._problem.day.periods
        windows = [slice(t, min(t + length, periods)) for t in range(0, periods, length)]
        windows.sort(key=lambda span: -losses[span].sum())
        for n, span in enumerate(windows):
            if sum(losses[left].sum() for left in windows[n:]) > self._negligible():
                yield from self._solve(safe, span, 0.0, _LEAST_GAIN, Deadline())

    def _solve(
        self, safe: "_SafeRule", span: slice, tolerated: float, gain: float, turn: Deadline
    ) -> Iterator[Fit]:
        self._problem.deadline.check()
        with droppable(f"corridor rule from period {span.start}", self.warnings):
            window = self._window(safe, span)
            aim = safe.relaxed.aim[span].sum() + tolerated
            for solution, policy in self._rounds(window, aim, gain, turn):
                binding = window.binding(solution, policy)
                for period, gate in binding:
                    self._gates[period][gate] = None
                if safe.improve(span, policy, window.shadow_prices(solution, binding), binding):
                    yield from self._offer(safe)
        # Even a window that gained nothing is a chance to pause.
        yield from self._offer(self._best or safe)

    def _window(self, safe: "_SafeRule", span: slice) -> Window:
        relaxed = safe.relaxed
        window = Window(self._problem, safe.start(span), span, relaxed.schedule_mw, self._distance)
        window.risk.focus(*(limit[:, span] for limit in relaxed.fit.limits))
        for period in range(span.start, span.stop):
            # The same lines tend to bind, and the same units to respond, in nearby periods.
            near = sorted(safe.fit.split, key=lambda t: abs(t - period))[:2]
            others = [Patterns.of(safe.fit.policy, t) for t in near if t != period]
            window.suggest(period, relaxed.fit.policy, others)
            window.add_gates(period, (gate for t in (period, *near) for gate in self._gates[t]))
            window.add_gates(period, self._problem.day.binding_gates.get(period, ()))
        return window

    def _rounds(
        self, window: Window, aim: float, gain: float, turn: Deadline
    ) -> Iterator[tuple[Solution, Policy]]:
        """The solutions that break no limit."""
        deadline = self._problem.deadline.share(_SHARE_FOR_A_WINDOW)
        rounds = _Rounds(window, deadline, turn, aim, gain, floor=self._relaxed.aim.mean() / 4)
        for found in solve_rounds(rounds.solve, rounds.extend):
            if found is None:  # One hard window must not use up the time of the rest.
                self._problem.deadline.check()
            elif not found.broken:
                yield found.solution, found.policy

    def _offer(self, safe: "_SafeRule") -> Iterator[Fit]:
        if safe.short:
            return
        if self._best is None or safe.fit.risk <= self._best.fit.risk:
            self._best = safe
            yield safe.fit

    def _negligible(self) -> float:
        share = _LEAST_LOSS * self._problem.options.gap
        return float(max(share * self._relaxed.aim.sum(), NEGLIGIBLE_RISK))

    def _settled(self, safe: "_SafeRule") -> bool:
        return bool(safe.fit.risk <= self._relaxed.aim.sum() + self._negligible())


class _Round(NamedTuple):
    solution: Solution
    policy: Policy
    broken: dict[int, list[Flowgate]]


@dataclass
class _Rounds:
    """Row and column generation in one window, until its risk reaches `aim` or stops falling."""

    window: Window
    deadline: Deadline
    turn: Deadline
    """After this, rounds only mend broken limits."""
    aim: float
    gain: float
    """The share of the risk that a round must remove, and that the tangents may miss."""
    floor: float
    """Shares are taken of at least this much risk."""
    risks: list[float] = field(default_factory=lambda: [math.inf])
    repriced: bool = False
    """Whether the last round netted a gate or found a pinned flow, so that its prices are new."""
    stiff: bool = False
    """Whether the last basis is too ill-conditioned for the simplex method to go on from."""

    def solve(self) -> _Round | None:
        """None once the window's time is up."""
        window = self.window
        try:
            solution = window.program.relax(self.deadline, "interior" if self.stiff else "simplex")
        except OutOfTimeError:
            return None
        self.stiff = bool(np.abs(solution.row_duals).max(initial=0) > _STIFF_PRICE)
        self.risks.append(window.curves.total(*window.band.values(solution)))
        policy = window.policy(solution)
        return _Round(solution, policy, window.broken_gates(policy))

    def extend(self, found: _Round | None) -> bool:
        """Add broken limits, and patterns and tangents while they pay. False if none was added."""
        if found is None:
            return False
        for period, gates in found.broken.items():
            self.window.add_gates(period, gates)
        (before, risk), added = self.risks[-2:], bool(found.broken)
        scale = max(risk, self.floor)
        # A stiff program is slow, and a first turn leaves it for when its corridors are wider.
        ended = self.turn.passed or (self.stiff and self.gain > _LEAST_GAIN)
        ended |= len(self.risks) > _MOST_ROUNDS
        if risk > self.aim + _LEAST_GAIN * scale and not ended:
            if self.window.unpin(found.solution):  # These prices say nothing else of use.
                self.repriced = True
                return True
            if self.repriced or abs(before - risk) > self.gain * scale:
                added |= self.window.add_cheaper(found.solution)
            # Netting makes a round slow, so it waits until every period has had its turn.
            last = self.gain <= _LEAST_GAIN
            self.repriced = last and self.window.net_dearest(found.solution, scale)
            added |= self.repriced
            added |= self.window.risk.refine(found.solution, self.gain)
        return added


class _SafeRule:
    """A safe rule that follows one solution of the relaxation."""

    def __init__(self, problem: BandProblem, relaxed: RelaxedRule) -> None:
        self._problem, self.relaxed = problem, relaxed
        self._reserved = relaxed.fit.policy
        """The rule, but with the relaxation's whole corridors in the periods that are narrowed."""
        shares = {period: self._safe_share(period) for period in range(problem.day.periods)}
        self.narrowed = {period: share for period, share in shares.items() if share < 1}
        policy = self._narrow(self._reserved, self.narrowed)
        risk = problem.curves.total(policy.lower_mw, policy.upper_mw)
        self.fit = replace(relaxed.fit, risk=risk, policy=policy)

    @property
    def short(self) -> frozenset[int]:
        """The periods whose narrowed band falls too far short of the schedule."""
        return self.relaxed.short.intersection(self.narrowed)

    def losses(self) -> Floats:
        """[period]: the risk beyond the relaxation's."""
        return np.maximum(self._problem.curves.by_period(*self.fit.limits) - self.relaxed.aim, 0)

    def start(self, span: slice) -> Policy:
        """A rule that is safe in these periods, and keeps the others' room for them."""
        inside = [t for t in self.narrowed if span.start <= t < span.stop]
        return self._narrow(self._reserved, dict.fromkeys(inside, 0.0))

    def improve(
        self,
        span: slice,
        found: Policy,
        shadow_prices: list[ShadowPrice],
        binding: dict[TimedGate, Floats],
    ) -> bool:
        """Take what was found for these periods, unless it is riskier than a band that will do."""
        periods, old = set(range(span.start, span.stop)), self.fit
        narrowed = {t: share for t, share in self.narrowed.items() if t not in periods}
        policy = self._narrow(found, narrowed)
        risk = self._problem.curves.total(policy.lower_mw, policy.upper_mw)
        if risk > old.risk and periods.isdisjoint(self.short):
            return False
        # A window also prices the ramp out of it, and the energy left after it.
        priced = {price.label for price in shadow_prices}
        kept = [
            p for p in old.shadow_prices if p.label.period not in periods and p.label not in priced
        ]
        binding = binding | {at: high for at, high in old.binding.items() if at[0] not in periods}
        self._reserved, self.narrowed = found, narrowed
        self.fit = Fit(risk, policy, kept + shadow_prices, old.split | periods, binding)
        return True

    def _narrow(self, policy: Policy, shares: dict[int, float]) -> Policy:
        return policy.narrowed(shares, self.relaxed.output_mw, self.relaxed.wind_mw)

    def _safe_share(self, period: int) -> float:
        self._problem.deadline.check()
        day, relaxed = self._problem.day, self.relaxed
        injected = np.append(relaxed.output_mw[:, period], relaxed.wind_mw[:, period])
        point = day.networks[period].flows(injected)
        if not self._reserved.reactions[period]:
            return 0.0
        centre, deviations = self._reserved.flows(period)
        for share in _NARROWINGS:
            if not day.networks[period].overloads(
                point + share * (centre - point), share * deviations
            ):
                return share
        return 0.0
