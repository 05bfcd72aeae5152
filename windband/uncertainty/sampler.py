"""Seeded days of wind and load, for everything that needs scenarios.

Errors follow a Gaussian copula: each farm and period has a standard normal *score*, and the wind
is the quantile of its own distribution at that score. Scores are correlated between farms, and
form a first-order autoregression over time. Drawing more days never changes the first ones.
"""

from collections.abc import Iterator

import numpy as np
from scipy.special import ndtr

from windband.arrays import Floats
from windband.case.case import Case
from windband.case.wind import NormalError, WindForecast
from windband.uncertainty.distributions import wind_distribution

_WIND_STREAM, _LOAD_STREAM = 0, 1


def sample_wind(
    case: Case, count: int, seed: int, error_std_fraction: float | None = None
) -> Floats:
    """Available wind in MW, [scenario, farm, period], with farms in the grid's order.

    `error_std_fraction` replaces each farm's error by a normal one of that share of its forecast.
    """
    if error_std_fraction is not None:
        case = with_error_spread(case, error_std_fraction)
    return wind_at_scores(case, sample_scores(case, count, seed))


def wind_batches(case: Case, count: int, seed: int, size: int) -> Iterator[Floats]:
    """The days of `sample_wind`, at most `size` at a time, to bound the memory that they take."""
    generator, size = np.random.default_rng([seed, _WIND_STREAM]), max(size, 1)
    for first in range(0, count, size):
        yield wind_at_scores(case, _draw_scores(case, min(size, count - first), generator))


def sample_scores(case: Case, count: int, seed: int) -> Floats:
    """The normal scores behind `sample_wind`, [scenario, farm, period]."""
    return _draw_scores(case, count, np.random.default_rng([seed, _WIND_STREAM]))


def _draw_scores(case: Case, count: int, generator: np.random.Generator) -> Floats:
    shape = (count, len(case.grid.wind_farms), case.forecast.periods)
    scores = farm_mixing(case) @ generator.standard_normal(shape)
    memory = period_correlation(case)
    for period in range(1, shape[2]):
        scores[..., period] *= np.sqrt(1 - memory**2)
        scores[..., period] += memory * scores[..., period - 1]
    return scores


def wind_at_scores(case: Case, scores: Floats) -> Floats:
    """The wind in MW that normal scores stand for. Both are [..., farm, period]."""
    wind = np.empty_like(scores)
    for index, farm in enumerate(case.grid.wind_farms):
        chance = ndtr(scores[..., index, :])
        wind[..., index, :] = wind_distribution(farm, case.forecast).quantile(chance)
    return wind


def sample_load_errors(case: Case, count: int, seed: int) -> Floats:
    """Actual minus forecast load in MW, [scenario, bus, period], for the buses of `load_std_mw`.

    They are independent of each other and of the wind that the same seed gives.
    """
    return _draw_load_errors(case, count, np.random.default_rng([seed, _LOAD_STREAM]))


def load_error_batches(case: Case, count: int, seed: int, size: int) -> Iterator[Floats]:
    """The errors of `sample_load_errors`, at most `size` scenarios at a time."""
    generator, size = np.random.default_rng([seed, _LOAD_STREAM]), max(size, 1)
    for first in range(0, count, size):
        yield _draw_load_errors(case, min(size, count - first), generator)


def _draw_load_errors(case: Case, count: int, generator: np.random.Generator) -> Floats:
    spread = np.reshape([*case.forecast.load_std_mw.values()], (-1, case.forecast.periods))
    return np.asarray(spread * generator.standard_normal((count, *spread.shape)))


def period_correlation(case: Case) -> float:
    """The correlation of one farm's scores in neighbouring periods."""
    correlation = case.forecast.error_correlation
    return 0.0 if correlation is None else float(correlation.hourly**case.forecast.hours)


def farm_mixing(case: Case) -> Floats:
    """M, [farm, farm], such that M M' is the correlation between the farms' scores.

    Coefficients that no joint distribution can have are moved to nearby ones that one can.
    """
    index = {farm.id: row for row, farm in enumerate(case.grid.wind_farms)}
    matrix, correlation = np.zeros((len(index), len(index))), case.forecast.error_correlation
    for farm, others in correlation.farms.items() if correlation else ():
        for other, coefficient in others.items():
            matrix[index[farm], index[other]] = matrix[index[other], index[farm]] = coefficient
    np.fill_diagonal(matrix, 1)
    values, vectors = np.linalg.eigh(matrix)
    # The symmetric root is unique, so a seed gives the same days with any linear algebra library.
    root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
    return np.asarray(root / np.linalg.norm(root, axis=1, keepdims=True))


def with_error_spread(case: Case, fraction: float) -> Case:
    """The case with normal errors whose standard deviation is `fraction` of each forecast."""
    wind = {
        farm: WindForecast(
            mw=given.mw,
            error=NormalError(kind="normal", std_mw=[fraction * mw for mw in given.mw]),
        )
        for farm, given in case.forecast.wind.items()
    }
    return case.model_copy(update={"forecast": case.forecast.model_copy(update={"wind": wind})})
