"""The set of wind and load errors that a real-time schedule must follow, and points within it."""

from dataclasses import dataclass
from functools import cached_property
from itertools import count, islice
from math import isqrt

import numpy as np
from numpy.polynomial.hermite_e import hermegauss
from scipy.special import ndtr, ndtri

from windband.arrays import Floats
from windband.case.case import Case
from windband.uncertainty.sampler import farm_mixing, wind_at_scores

_LATTICE_POINTS = 4096


@dataclass(frozen=True)
class Range:
    """A box of errors [name, period] that holds 0, cut by a range of their total [period]."""

    names: list[str]
    lower: Floats
    upper: Floats
    total_lower: Floats
    total_upper: Floats

    def pull_in(self, errors: Floats) -> Floats:
        """Errors [..., name, period], clipped to the box and shrunk until their total fits."""
        boxed = np.clip(errors, self.lower, self.upper)
        total = boxed.sum(axis=-2, keepdims=True)
        held = np.clip(total, self.total_lower, self.total_upper)
        return np.asarray(boxed * np.divide(held, total, np.ones_like(total), where=total != 0))


@dataclass(frozen=True)
class Points:
    """A discrete distribution of a total error; both are [point, period]."""

    mw: Floats
    weights: Floats


@dataclass(frozen=True)
class Outcomes:
    """Total wind and load errors, independent of each other."""

    wind: Points
    load: Points

    @property
    def weights(self) -> Floats:
        """[wind point, load point, period]."""
        return self.wind.weights[:, None] * self.load.weights


class Fluctuations:
    def __init__(self, case: Case, confidence: float) -> None:
        self._case, periods = case, case.forecast.periods
        farms = [farm.id for farm in case.grid.wind_farms]
        self.forecast_mw = np.reshape([case.forecast.wind[f].mw for f in farms], (-1, periods))
        self._score = float(ndtri((1 + confidence) / 2))
        self.wind = self._wind_range(farms)
        spread = np.reshape([*case.forecast.load_std_mw.values()], (-1, periods))
        self._load_std = np.sqrt((spread**2).sum(axis=0))
        each, total = self._score * spread, self._score * self._load_std
        self.load = Range(list(case.forecast.load_std_mw), -each, each, -total, total)

    def wind_quantile(self, probability: float | Floats) -> Floats:
        """Of the total wind error, held to the set: [..., period]."""
        return np.asarray(np.quantile(self._wind_totals, probability, axis=0))

    def estimate(self, points: int) -> Outcomes:
        """Each total's quantiles at the Gauss-Hermite nodes."""
        nodes, mass = hermegauss(points)
        weights = np.outer(mass / mass.sum(), np.ones_like(self._load_std))
        load = np.outer(np.clip(nodes, -self._score, self._score), self._load_std)
        return Outcomes(Points(self.wind_quantile(ndtr(nodes)), weights), Points(load, weights))

    def worst(self) -> Outcomes:
        """The dearest distributions on the set with each total's mean and mean absolute deviation.

        For any convex cost they lie on the two ends and the mean (Ben-Tal and Hochman).
        """
        wind, load = _extreme(self._wind_totals, self.wind), _extreme(self._load_totals, self.load)
        return Outcomes(wind, load)

    def finely(self) -> Outcomes:
        """Many points, by which to judge an estimate from few."""
        return Outcomes(_slices(self._wind_totals, 64), _slices(self._load_totals, 16))

    def _wind_range(self, farms: list[str]) -> Range:
        """The farms' reaches from their medians add up as normal errors would."""
        scores = np.multiply.outer([-self._score, 0, self._score], np.ones_like(self.forecast_mw))
        low, median, high = wind_at_scores(self._case, scores) - self.forecast_mw
        mixing, middle = farm_mixing(self._case), median.sum(axis=0)
        below, above = (np.linalg.norm(mixing.T @ (end - median), axis=0) for end in (low, high))
        lower, upper = np.minimum(low, 0), np.maximum(high, 0)
        total_lower = np.clip(middle - below, lower.sum(axis=0), 0)
        return Range(farms, lower, upper, total_lower, np.clip(middle + above, 0, upper.sum(0)))

    @cached_property
    def _load_totals(self) -> Floats:
        scores = ndtri((np.arange(_LATTICE_POINTS) + 0.5) / _LATTICE_POINTS)
        return np.outer(np.clip(scores, -self._score, self._score), self._load_std)

    @cached_property
    def _wind_totals(self) -> Floats:
        """[point, period]. A mirrored lattice, not a random draw, so that every run agrees."""
        primes = (n for n in count(2) if all(n % d for d in range(2, isqrt(n) + 1)))
        strides = np.sqrt(list(islice(primes, len(self.forecast_mw))))
        half = np.outer(np.arange(1, _LATTICE_POINTS + 1), strides) % 1
        ranks = np.vstack([half, 1 - half]).argsort(axis=0).argsort(axis=0)
        mixed = ndtri((ranks + 0.5) / len(ranks)) @ farm_mixing(self._case).T
        scores = np.repeat(mixed[..., None], self.forecast_mw.shape[1], axis=2)
        errors = wind_at_scores(self._case, scores) - self.forecast_mw
        return np.asarray(self.wind.pull_in(errors).sum(axis=1))


def _slices(totals: Floats, count: int) -> Points:
    """The means of equally likely slices."""
    means = np.sort(totals, axis=0).reshape(count, -1, totals.shape[1]).mean(axis=1)
    return Points(means, np.full(means.shape, 1 / count))


def _extreme(totals: Floats, limits: Range) -> Points:
    mean = totals.mean(axis=0)
    half_deviation = np.abs(totals - mean).mean(axis=0) / 2
    low, high = (
        np.divide(half_deviation, reach, np.zeros_like(mean), where=reach > 1e-9)
        for reach in (mean - limits.total_lower, limits.total_upper - mean)
    )
    ends = np.array([limits.total_lower, mean, limits.total_upper])
    return Points(ends, np.array([low, np.maximum(0, 1 - low - high), high]))
