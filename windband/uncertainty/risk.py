"""The expected cost of wind outside a band."""

import numpy as np

from windband.arrays import Floats
from windband.case.case import Case
from windband.case.methods.common import MethodOptions
from windband.uncertainty.distributions import wind_distribution

LOWER, UPPER = -1, 1


class RiskCurves:
    """Risk as a function of each limit. A *side* is LOWER or UPPER; arrays are [farm, ..., period].

    risk = hours * (curtailment_cost * E[(W - upper)+] + shedding_cost * E[(lower - W)+])
    """

    def __init__(self, case: Case, prices: MethodOptions | None = None) -> None:
        prices, hours = prices or case.method, case.forecast.hours
        self.winds = [wind_distribution(farm, case.forecast) for farm in case.grid.wind_farms]
        self.periods = case.forecast.periods
        self._price = {LOWER: hours * prices.shedding_cost, UPPER: hours * prices.curtailment_cost}

    def risk(self, side: int, limit_mw: Floats) -> Floats:
        outside = [
            wind.surplus(mw) if side == UPPER else wind.shortfall(mw)
            for wind, mw in zip(self.winds, limit_mw, strict=True)
        ]
        return self._price[side] * np.reshape(outside, limit_mw.shape)

    def worth(self, side: int, limit_mw: Floats) -> Floats:
        """The fall in risk per MW by which the limit moves outward."""
        chance = [wind.beyond(mw, side) for wind, mw in zip(self.winds, limit_mw, strict=True)]
        return self._price[side] * np.reshape(chance, limit_mw.shape)

    def quantiles(self, chances: Floats) -> Floats:
        """[farm, n, period]: the wind that is not exceeded with each of these chances."""
        return np.array(
            [wind.quantile(np.repeat(chances[:, None], self.periods, 1)) for wind in self.winds]
        )

    def total(self, lower_mw: Floats, upper_mw: Floats) -> float:
        return float(self.risk(LOWER, lower_mw).sum() + self.risk(UPPER, upper_mw).sum())


class PeriodCurves(RiskCurves):
    """One period of other curves, as a day of its own."""

    def __init__(self, whole: RiskCurves, period: int) -> None:
        self.winds, self.periods, self._whole, self._period = whole.winds, 1, whole, period

    def risk(self, side: int, limit_mw: Floats) -> Floats:
        return self._whole.risk(side, self._all_day(limit_mw))[..., [self._period]]

    def worth(self, side: int, limit_mw: Floats) -> Floats:
        return self._whole.worth(side, self._all_day(limit_mw))[..., [self._period]]

    def quantiles(self, chances: Floats) -> Floats:
        return self._whole.quantiles(chances)[..., [self._period]]

    def _all_day(self, limit_mw: Floats) -> Floats:
        return np.repeat(limit_mw, self._whole.periods, axis=-1)
