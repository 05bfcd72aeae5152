"""The expected cost of wind outside a band."""

from collections.abc import Callable
from copy import copy
from typing import Self

import numpy as np

from windband.arrays import Floats
from windband.case.case import Case
from windband.case.methods.method_options import MethodOptions
from windband.uncertainty.distributions import Normal, WindDistribution, wind_distribution

LOWER, UPPER = -1, 1


def curtailment_costs(case: Case, prices: MethodOptions) -> Floats:
    """[farm]: per MWh."""
    own = (farm.curtailment_cost for farm in case.grid.wind_farms)
    return np.array(
        [prices.curtailment_cost if cost is None else cost for cost in own], dtype=float
    )


class RiskCurves:
    """Risk as a function of each limit. A *side* is LOWER or UPPER; arrays are [farm, ..., period].

    risk = hours * (curtailment_cost * E[(W - upper)+] + shedding_cost * E[(lower - W)+])
    """

    def __init__(self, case: Case, prices: MethodOptions | None = None) -> None:
        prices, hours = prices or case.method, case.forecast.hours
        self.winds = [wind_distribution(farm, case.forecast) for farm in case.grid.wind_farms]
        self.periods, self._joined = case.forecast.periods, Normal.joined(self.winds)
        shedding = np.full(len(self.winds), prices.shedding_cost)
        self._price = {LOWER: hours * shedding, UPPER: hours * curtailment_costs(case, prices)}

    def during(self, periods: slice) -> Self:
        """Some periods, as a day of their own."""
        part = copy(self)
        part.winds = [wind.during(periods) for wind in self.winds]
        part.periods, part._joined = periods.stop - periods.start, Normal.joined(part.winds)
        return part

    def risk(self, side: int, limit_mw: Floats) -> Floats:
        outside = self._each(
            lambda w, mw: (w.surplus if side == UPPER else w.shortfall)(mw), limit_mw
        )
        return self._priced(side, outside)

    def marginal_risk(self, side: int, limit_mw: Floats) -> Floats:
        """The fall in risk per MW by which the limit moves outward."""
        return self._priced(side, self._each(lambda wind, mw: wind.beyond(mw, side), limit_mw))

    def quantiles(self, chances: Floats) -> Floats:
        """[farm, n, period]: the wind that is not exceeded with each of these chances."""
        shape = (len(self.winds), len(chances), self.periods)
        return self._each(
            lambda wind, x: wind.quantile(x), np.broadcast_to(chances[:, None], shape)
        )

    def total(self, lower_mw: Floats, upper_mw: Floats) -> float:
        return float(self.risk(LOWER, lower_mw).sum() + self.risk(UPPER, upper_mw).sum())

    def by_period(self, lower_mw: Floats, upper_mw: Floats) -> Floats:
        return np.asarray((self.risk(LOWER, lower_mw) + self.risk(UPPER, upper_mw)).sum(axis=0))

    def _priced(self, side: int, mw: Floats) -> Floats:
        return np.asarray(self._price[side].reshape(-1, *[1] * (mw.ndim - 1)) * mw)

    def _each(self, ask: Callable[[WindDistribution, Floats], Floats], values: Floats) -> Floats:
        """Ask each farm's distribution about its values; all at once where that can be done."""
        if self._joined is None:
            answers = [ask(wind, own) for wind, own in zip(self.winds, values, strict=True)]
            return np.reshape(answers, values.shape)
        inner = np.moveaxis(values, 0, -2)
        answer = ask(self._joined, inner.reshape(*inner.shape[:-2], -1))
        return np.moveaxis(answer.reshape(inner.shape), -2, 0)
