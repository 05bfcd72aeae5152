"""A corridor rule that is safe at every step, while windows win back its width."""

from dataclasses import replace

import numpy as np

from windband.arrays import Floats
from windband.bands.band_problem import BandProblem, ShadowPrice
from windband.bands.rule.pooled_relaxation import RelaxedRule
from windband.bands.rule.rule_model import TimedGate
from windband.bands.rule.rule_search import Fit
from windband.policies.affine_policy import Policy

# The shares of an overloading band that are tried, until one is safe.
_NARROWINGS = (1.0, 0.75, 0.4)


class SafeRule:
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
