"""The distribution of a farm's available wind W in each period, clipped to 0..capacity.

Every method takes and returns arrays whose last axis is the period.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr, ndtri

from windband.arrays import Floats
from windband.case.forecast import Forecast
from windband.case.record import pointer
from windband.case.units import WindFarm
from windband.case.wind import NormalError, QuantileError
from windband.errors import CaseError, Fault


class WindDistribution(ABC):
    def __init__(self, capacity_mw: float, periods: int) -> None:
        self.capacity_mw = capacity_mw
        self._zero, self._full = np.zeros(periods), np.full(periods, capacity_mw)

    def shortfall(self, mw: Floats) -> Floats:
        """E[(mw - W)+], for mw in 0..capacity."""
        return np.maximum(0, self._excess(mw, -1) - self._excess(self._zero, -1))

    def surplus(self, mw: Floats) -> Floats:
        """E[(W - mw)+], for mw in 0..capacity."""
        return np.maximum(0, self._excess(mw, 1) - self._excess(self._full, 1))

    def quantile(self, probability: Floats) -> Floats:
        return np.clip(self._quantile(probability), 0, self._full)

    @abstractmethod
    def during(self, periods: slice) -> "WindDistribution": ...

    @abstractmethod
    def beyond(self, mw: Floats, side: int) -> Floats:
        """The chance of strictly more wind than `mw` (side 1), or less (-1), before clipping."""

    @abstractmethod
    def _excess(self, mw: Floats, side: int) -> Floats:
        """E[(side * (wind - mw))+] before clipping."""

    @abstractmethod
    def _quantile(self, probability: Floats) -> Floats: ...


class Normal(WindDistribution):
    def __init__(self, capacity_mw: float, mean_mw: Floats, std_mw: Floats) -> None:
        super().__init__(capacity_mw, len(mean_mw))
        self._mean, self._std = mean_mw, std_mw

    @staticmethod
    def joined(winds: Sequence[WindDistribution]) -> "Normal | None":
        """If all are normal, one distribution whose periods are theirs, farm after farm."""
        normal = [wind for wind in winds if isinstance(wind, Normal)]
        if not winds or len(normal) < len(winds):
            return None
        full, mean, std = np.hstack([(wind._full, wind._mean, wind._std) for wind in normal])
        joined = Normal(full.max(), mean, std)
        joined._full = full
        return joined

    def during(self, periods: slice) -> "Normal":
        return Normal(self.capacity_mw, self._mean[periods], self._std[periods])

    def _score(self, mw: Floats, side: int) -> Floats:
        room = side * (self._mean - mw)
        certain = np.where(room > 0, 40.0, -40.0)
        return np.clip(np.divide(room, self._std, out=certain, where=self._std > 1e-12), -40, 40)

    def beyond(self, mw: Floats, side: int) -> Floats:
        return ndtr(self._score(mw, side))

    def _excess(self, mw: Floats, side: int) -> Floats:
        z = self._score(mw, side)
        density = np.exp(-z * z / 2) / np.sqrt(2 * np.pi)
        return np.asarray(side * (self._mean - mw) * ndtr(z) + self._std * density)

    def _quantile(self, probability: Floats) -> Floats:
        return self._mean + self._std * ndtri(np.clip(probability, 1e-300, 1 - 1e-16))


class Piecewise(WindDistribution):
    """Piece i has probability mass[i], spread evenly from low[i] to high[i], each [period]."""

    def __init__(self, capacity_mw: float, mass: Floats, low: Floats, high: Floats) -> None:
        super().__init__(capacity_mw, low.shape[1])
        self._mass, self._low, self._width = mass, low, high - low

    def during(self, periods: slice) -> "Piecewise":
        low = self._low[:, periods]
        return Piecewise(self.capacity_mw, self._mass, low, low + self._width[:, periods])

    def _reach(self, mw: Floats, side: int) -> tuple[Floats, Floats]:
        """[..., piece, period]: how far each piece reaches beyond mw, and the share that does."""
        edge = self._low + self._width * (side > 0)
        reach = np.maximum(0, side * (edge - mw[..., None, :]))
        share = np.divide(reach, self._width, out=(reach > 0) * 1.0, where=self._width > 1e-12)
        return reach, np.minimum(1, share)

    def beyond(self, mw: Floats, side: int) -> Floats:
        return self._mass @ self._reach(mw, side)[1]

    def _excess(self, mw: Floats, side: int) -> Floats:
        reach, share = self._reach(mw, side)
        return self._mass @ (share * (reach - share * self._width / 2))

    def _quantile(self, probability: Floats) -> Floats:
        ends = np.cumsum(self._mass)
        piece = np.minimum(np.searchsorted(ends, probability), len(ends) - 1)
        within = 1 - (ends[piece] - probability) / self._mass[piece]
        period = np.arange(self._low.shape[1])
        return np.asarray(self._low[piece, period] + within * self._width[piece, period])


def wind_distribution(farm: WindFarm, forecast: Forecast) -> WindDistribution:
    wind = forecast.wind[farm.id]
    mean, error = np.array(wind.mw), wind.error
    if error is None:
        detail = f"the error model {forecast.error_model_id!r} was not supplied"
        raise CaseError([Fault(pointer("forecast", "wind", farm.id, "error"), detail)])
    if isinstance(error, NormalError):
        return Normal(farm.capacity_mw, mean, np.array(error.std_mw))
    levels = mean + np.array(error.error_mw)
    if isinstance(error, QuantileError):
        return _from_quantiles(farm.capacity_mw, np.array(error.probabilities), levels)
    ordered = np.sort(levels, axis=0)
    return Piecewise(farm.capacity_mw, np.full(len(levels), 1 / len(levels)), ordered, ordered)


def _from_quantiles(capacity_mw: float, probabilities: Floats, levels: Floats) -> Piecewise:
    slopes = np.diff(levels, axis=0) / np.diff(probabilities)[:, None]
    first = levels[0] - slopes[0] * probabilities[0]
    last = levels[-1] + slopes[-1] * (1 - probabilities[-1])
    knots = np.vstack([first, levels, last])
    mass = np.diff(probabilities, prepend=0, append=1)
    return Piecewise(capacity_mw, mass[mass > 0], knots[:-1][mass > 0], knots[1:][mass > 0])
