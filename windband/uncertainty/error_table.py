"""One farm's error quantiles by forecast level, and their use in a forecast."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from windband.arrays import Floats
from windband.case.case import Case
from windband.case.error_model import ErrorModel
from windband.case.wind import ErrorCorrelation, QuantileError
from windband.errors import CaseError, Fault

_TAIL = np.array([0, 0.001, 0.0025, 0.005, 0.01, 0.025])
PROBABILITIES = np.round(np.concatenate([_TAIL, np.arange(1, 20) / 20, 1 - _TAIL[::-1]]), 4)
_LEVELS = np.array([0, 0.01, 0.025, 0.05, *np.arange(1, 10) / 10, 0.95, 0.975, 0.99, 1])
# Each level learns from the periods with the nearest forecasts: this many, or this share of all.
_LEAST_NEIGHBOURS, _NEIGHBOUR_SHARE = 250, 0.125


@dataclass(frozen=True)
class ErrorTable:
    """Forecasts, actuals and errors are shares of capacity."""

    levels: Floats
    errors: Floats
    """[level, probability]."""

    @classmethod
    def fit(cls, forecast: Floats, actual: Floats) -> "ErrorTable":
        """A neighbour's error is carried over as a share of the room on its side of the forecast.

        Wind then never leaves 0..capacity, and a calm or a full farm stays exactly that.
        """
        error = actual - forecast
        room = np.where(error < 0, forecast, 1 - forecast)
        used = np.divide(error, room, out=np.zeros_like(error), where=room > 0)
        count = min(len(error), max(_LEAST_NEIGHBOURS, int(_NEIGHBOUR_SHARE * len(error))))
        rows = []
        for level in _LEVELS:
            distance = np.abs(forecast - level)
            near = distance <= np.partition(distance, count - 1)[count - 1]
            # These plotting positions make a new error fall below each with the stated chance.
            quantiles = np.quantile(used[near], PROBABILITIES, method="weibull")
            rows.append(quantiles * np.where(quantiles < 0, level, 1 - level))
        return cls(_LEVELS, np.round(rows, 9) + 0.0)

    def at(self, forecast: Floats) -> Floats:
        """The error quantiles, [probability, period]."""
        quantiles = [np.interp(forecast, self.levels, column) for column in self.errors.T]
        return np.maximum.accumulate(quantiles, axis=0)

    def scores(self, forecast: Floats, actual: Floats) -> Floats:
        """Each error's normal score; NaN in a gap. Equal quantiles give their middle."""
        quantiles, periods = self.at(forecast), np.arange(len(forecast))
        chances = []
        for error in (actual - forecast - 1e-8, actual - forecast + 1e-8):
            above = np.clip((quantiles < error).sum(axis=0), 1, len(quantiles) - 1)
            low, high = quantiles[above - 1, periods], quantiles[above, periods]
            within = np.clip((error - low) / np.maximum(high - low, 1e-12), 0, 1)
            chances.append(PROBABILITIES[above - 1] + within * np.diff(PROBABILITIES)[above - 1])
        return np.asarray(ndtri(np.clip(np.mean(chances, axis=0), _TAIL[1], 1 - _TAIL[1])))


def fitted_error(
    model: ErrorModel, farm: str, forecast_mw: Sequence[float], capacity_mw: float
) -> QuantileError:
    own = model.farms[farm]
    table = ErrorTable(np.array(own.levels), np.array(own.errors))
    errors = capacity_mw * table.at(np.array(forecast_mw) / (capacity_mw or 1))
    return QuantileError(
        kind="quantiles", probabilities=model.probabilities, error_mw=errors.round(6).tolist()
    )


def fitted_correlation(model: ErrorModel, farms: Sequence[str]) -> ErrorCorrelation:
    pairs = {
        farm: {other: value for other, value in row.items() if other in farms}
        for farm, row in model.correlation.farms.items()
        if farm in farms
    }
    return ErrorCorrelation(hourly=model.correlation.hourly, farms=pairs)


def unmodelled(model: ErrorModel, farms: Sequence[str]) -> Iterator[Fault]:
    for farm in farms:
        if farm not in model.farms:
            known = ", ".join(list(model.farms)[:10])
            detail = f"the error model has no farm {farm!r}; it has {known}"
            yield Fault("/forecast/error_model_id", detail)


def with_error_model(case: Case, model: ErrorModel) -> Case:
    """The case with the model's errors and correlation in place of its own."""
    capacities = {farm.id: farm.capacity_mw for farm in case.grid.wind_farms}
    if faults := list(unmodelled(model, list(capacities))):
        raise CaseError(faults)
    wind = {
        farm: own.model_copy(update={"error": fitted_error(model, farm, own.mw, capacities[farm])})
        for farm, own in case.forecast.wind.items()
    }
    changes = {
        "wind": wind,
        "error_model_id": model.id,
        "error_correlation": fitted_correlation(model, list(capacities)),
    }
    return case.model_copy(update={"forecast": case.forecast.model_copy(update=changes)})
