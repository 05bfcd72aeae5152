"""The corridor rule for a grid that is too large for one program.

The pooled relaxation allocates ramps and stored energy. Where its rule overloads a line, the band
is narrowed until it does not, and then solved farm by farm in windows of a few periods. A window's
program contains a safe dispatch, so it is feasible, and the band is safe after every one.
"""

from collections.abc import Generator, Iterator
from contextlib import suppress

from windband.arrays import Floats
from windband.bands.band_model import CornerGates
from windband.bands.band_problem import BandProblem
from windband.bands.rule.pooled_relaxation import PooledRelaxation, RelaxedRule
from windband.bands.rule.response_patterns import Patterns, distances
from windband.bands.rule.rule_search import Fit
from windband.bands.rule.safe_rule import SafeRule
from windband.bands.rule.window_program import Window
from windband.bands.rule.window_rounds import LEAST_GAIN, Rounds
from windband.case.results.base_result import NEGLIGIBLE_RISK
from windband.errors import SolveError
from windband.model.flowgates import Flowgate
from windband.policies.affine_policy import Policy
from windband.solver.deadline import Deadline, OutOfTimeError
from windband.solver.dropped_steps import droppable
from windband.solver.row_generation import solve_rounds
from windband.solver.solution import Solution

# Every period has a turn before any is netted; with very many farms, only a short one.
_LEAST_GAIN_UNNETTED, _LEAST_GAIN_IF_LARGE = 3e-3, 0.1
_MORE_RELAXATIONS = 3
# Before the first bound. A loss is the share of the risk that the relaxation does not have.
# Once solving it again has paid, a smaller loss is worth a second try.
_SMALL_LOSSES, _LARGE_LOSS, _SHARE_FOR_RELAXING_AGAIN = (0.03, 0.01), 0.15, 0.25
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
        self._best: SafeRule | None = None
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
            for small_loss in _SMALL_LOSSES:
                before = self._best.fit.risk
                if self._relax_again(small_loss):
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

    def _relax_again(self, small_loss: float) -> bool:
        """With the corners that bind the best rule. False unless its ramps are likely to be better.

        A small loss that those corners do not explain comes from the windows' own patterns.
        """
        assert self._best is not None
        risk, aim = self._best.fit.risk, self._best.relaxed.aim.sum()
        if self._relaxation is None or risk - aim <= small_loss * risk:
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

    def _follow(self) -> Generator[Fit, None, SafeRule]:
        """Give each period that the relaxation's rule overloads one turn."""
        safe = SafeRule(self._problem, self._relaxed)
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

    def _sweep(self, safe: SafeRule, length: int) -> Iterator[Fit]:
        """Solve the windows of this many periods, until those left lose next to nothing."""
        losses, periods = safe.losses(), self._problem.day.periods
        windows = [slice(t, min(t + length, periods)) for t in range(0, periods, length)]
        windows.sort(key=lambda span: -losses[span].sum())
        for n, span in enumerate(windows):
            if sum(losses[left].sum() for left in windows[n:]) > self._negligible():
                yield from self._solve(safe, span, 0.0, LEAST_GAIN, Deadline())

    def _solve(
        self, safe: SafeRule, span: slice, tolerated: float, gain: float, turn: Deadline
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

    def _window(self, safe: SafeRule, span: slice) -> Window:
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
        rounds = Rounds(window, deadline, turn, aim, gain, floor=self._relaxed.aim.mean() / 4)
        for found in solve_rounds(rounds.solve, rounds.extend):
            if found is None:  # One hard window must not use up the time of the rest.
                self._problem.deadline.check()
            elif not found.broken:
                yield found.solution, found.policy

    def _offer(self, safe: SafeRule) -> Iterator[Fit]:
        if safe.short:
            return
        if self._best is None or safe.fit.risk <= self._best.fit.risk:
            self._best = safe
            yield safe.fit

    def _negligible(self) -> float:
        share = _LEAST_LOSS * self._problem.options.gap
        return float(max(share * self._relaxed.aim.sum(), NEGLIGIBLE_RISK))

    def _settled(self, safe: SafeRule) -> bool:
        return bool(safe.fit.risk <= self._relaxed.aim.sum() + self._negligible())
