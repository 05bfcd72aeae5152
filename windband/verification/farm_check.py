"""Checks the farms' limits of the day, their outages, and the sharing within their groups."""

import numpy as np

from windband.arrays import Floats
from windband.case.case import Case
from windband.verification.ledger import TOLERANCE_MW, Ledger


class FarmCheck:
    """Arrays are [farm, period]."""

    def __init__(self, case: Case) -> None:
        forecast, farms = case.forecast, case.grid.wind_farms
        self._groups, self._names = case.grid.farm_groups, [farm.id for farm in farms]
        shape = (len(farms), forecast.periods)
        self._forecast = np.reshape([forecast.wind[name].mw for name in self._names], shape)
        self._shared_by, kept = self._forecast.copy(), case.reissue and case.reissue.shared_by_mw
        self._capacity = np.array([farm.capacity_mw for farm in farms])[:, None] + np.zeros(shape)
        self._floor, self._ceiling = np.full(shape, -np.inf), np.full(shape, np.inf)
        for row, name in enumerate(self._names):
            if kept and name in kept:
                self._shared_by[row, 0] = kept[name]
            limits = forecast.unit_limits.get(name)
            if limits is not None and limits.min_mw is not None:
                self._floor[row] = limits.min_mw
            if limits is not None and limits.max_mw is not None:
                self._ceiling[row] = limits.max_mw
            out = np.flatnonzero(forecast.out_of_service.units.get(name, ()))
            self._floor[row, out] = self._ceiling[row, out] = 0

    def check_schedule(self, ledger: Ledger, wind: Floats) -> None:
        """In a group, each farm gives its share, or its forecast if that is less."""
        self._check(ledger, "the scheduled wind", wind, wind, self._forecast)

    def check_band(self, ledger: Ledger, lower: Floats, upper: Floats) -> None:
        self._check(ledger, "the band", lower, upper, self._capacity)

    def _check(self, ledger: Ledger, what: str, low: Floats, high: Floats, most: Floats) -> None:
        excesses = {
            f"{what} is above the farm's limit of the day": high - self._ceiling,
            f"{what} is below the farm's limit of the day": self._floor - low,
        }
        for group in self._groups:
            rows = [self._names.index(name) for name in group.farms]
            basis = (self._capacity if group.sharing == "capacity" else self._shared_by)[rows]
            # Rounding in a very small farm must not pass for a large share.
            shares = (high[rows] - TOLERANCE_MW / 2) / np.where(basis > 0, basis, np.inf)
            due = np.minimum(shares.max(axis=0) * basis, np.minimum(most, self._ceiling)[rows])
            unfair = np.zeros(high.shape)
            unfair[rows] = np.where(basis > 0, due - high[rows], high[rows])
            excesses[f"{what} misses the farm's share of group {group.id}"] = unfair
        for words, excess in excesses.items():
            for period in np.flatnonzero((excess > 0).any(axis=0)).tolist():
                ledger.excess(excess[:, period], self._names, words, period)
