"""What an assessment promises, in the form that the operator of a replay needs."""

from contextlib import suppress

import numpy as np

from windband.arrays import Flags, Floats
from windband.bands.problem import BandProblem
from windband.bands.rule.search import Family, RuleSearch
from windband.case.results.assessment import Assessment
from windband.case.results.rules import AffineRule, StateRule
from windband.replay.safe_sets import Known, SafeSet, affine_sets, state_sets, unguarded_sets
from windband.solver.solution import InfeasibleError
from windband.verification.ledger import TOLERANCE_MW
from windband.verification.system import SystemCheck


class Guarantee:
    """Limits are [farm, period]; wind is [scenario, farm, period] and lies within them."""

    def __init__(self, problem: BandProblem, result: Assessment) -> None:
        day, limits = problem.day, result.limits
        self.lower = day.stack({farm: own.lower_mw for farm, own in limits.items()}, day.farms)
        self.upper = day.stack({farm: own.upper_mw for farm, own in limits.items()}, day.farms)
        self._fall, self._rise = (np.full(self.lower.shape, side * np.inf) for side in (-1, 1))
        changes = result.dynamic.change_limits if result.dynamic else None
        for farm, change in (changes or {}).items():
            row = day.farms.index(farm)
            self._fall[row] = [-np.inf if mw is None else mw for mw in change.lower_mw]
            self._rise[row] = [np.inf if mw is None else mw for mw in change.upper_mw]
        self.proven = result.rule is not None
        self.safe_sets = self._safe_sets(problem, result)

    def jumps(self, wind: Floats) -> Flags:
        """[scenario, period]: whether some farm's wind changed by more than is covered."""
        change = np.diff(wind, axis=2, prepend=wind[..., :1])
        excess = np.maximum(self._fall - change, change - self._rise)
        return np.asarray((excess > TOLERANCE_MW).any(axis=1))

    def known(self, wind_so_far: Floats) -> Known:
        periods = wind_so_far.shape[2]
        shares = self._shares(wind_so_far, slice(periods)).transpose(0, 2, 1)
        coming = min(periods, self.lower.shape[1] - 1)
        span = slice(coming, coming + 1)
        lowest, highest = (
            self._shares(wind_so_far[..., -1:] + change[:, span], span)[..., 0]
            for change in (self._fall, self._rise)
        )
        return Known(shares.reshape(len(shares), -1), lowest, highest)

    def _shares(self, wind: Floats, periods: slice) -> Floats:
        lower, width = self.lower[:, periods], (self.upper - self.lower)[:, periods]
        shares = np.divide(wind - lower, width, out=np.zeros(wind.shape), where=width > 0)
        return np.asarray(np.clip(shares, 0, 1))

    def _safe_sets(self, problem: BandProblem, result: Assessment) -> list[SafeSet]:
        system = SystemCheck(problem.day.case, result.plan.commitment)
        if isinstance(result.rule, StateRule):
            return state_sets(system.fleet, result.rule)
        if isinstance(result.rule, AffineRule):
            return affine_sets(system, result.rule, self.lower, self.upper)
        # A band with no rule gets a prudent operator, who stays ready for as much of it as a
        # corridor can cover. One who looked no further than this period would fail on any band.
        with suppress(InfeasibleError):
            *_, fit = _InnerCorridor(problem, self.lower, self.upper).fits(problem.deadline)
            return affine_sets(system, fit.policy.rule(), fit.policy.lower_mw, fit.policy.upper_mw)
        return unguarded_sets(system.fleet)


class _InnerCorridor(RuleSearch):
    """The corridor band of least risk that lies inside given limits."""

    def __init__(self, problem: BandProblem, lower: Floats, upper: Floats) -> None:
        self._outer = lower.ravel(), upper.ravel()
        super().__init__(problem, Family())

    def _build(self) -> None:
        super()._build()
        for limit in (self._model.band.lower, self._model.band.upper):
            self._model.program.set_bounds(limit.flat, *self._outer)
