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

    def total(self, lower_mw: Floats, upper_mw: Floats) -> float:
        return float(self.risk(LOWER, lower_mw).sum() + self.risk(UPPER, upper_mw).sum())
