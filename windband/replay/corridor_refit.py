"""Corridor rules that a replay finds for itself."""

from collections.abc import Iterable
from itertools import islice

import numpy as np

from windband.arrays import Floats
from windband.bands.band_problem import BandProblem
from windband.bands.rule.rule_search import Family, Fit, RuleSearch
from windband.errors import SolveError
from windband.model.costs import running_cost
from windband.model.storage import add_drawn
from windband.policies.affine_policy import Policy
from windband.solver.deadline import OutOfTimeError
from windband.solver.linear import dot

# Beyond this many responses (outputs, by farms, by periods) a second rule takes too long to find.
_MOST_RESPONSES = 20_000


def inner_corridor(problem: BandProblem, lower: Floats, upper: Floats) -> Policy | None:
    """The corridor band of least risk that lies inside these limits."""
    return _last(_Inner(problem, lower, upper).fits(problem.deadline))


def cheapest_corridor(
    problem: BandProblem, lower: Floats, upper: Floats, slopes: Floats, energy_value: Floats
) -> Policy | None:
    """Of the corridor rules for exactly these limits, the cheapest on the forecast wind.

    The rule that proves a band was chosen with no thought of cost, and may keep an expensive slow
    unit high for no reason. `slopes` and `energy_value` are [reservoir, period].
    """
    if problem.limits.movable.sum() * len(lower) > _MOST_RESPONSES:
        return None
    search = _Cheapest(problem, lower, upper, energy_value)
    search.use_slopes(slopes)
    return _last(islice(search.fits(problem.deadline), 1))


def _last(fits: Iterable[Fit]) -> Policy | None:
    """Fixed limits leave these programs barely feasible at best, so the solver may not settle."""
    policy = None
    try:
        for fit in fits:
            policy = fit.policy
    except OutOfTimeError:
        raise
    except SolveError:
        pass
    return policy


class _Inner(RuleSearch):
    def __init__(self, problem: BandProblem, lower: Floats, upper: Floats) -> None:
        self._outer = lower.ravel(), upper.ravel()
        super().__init__(problem, Family())

    def _build(self) -> None:
        super()._build()
        for limit in (self._model.band.lower, self._model.band.upper):
            self._model.program.set_bounds(limit.flat, *self._outer)


class _Cheapest(RuleSearch):
    def __init__(self, problem: BandProblem, lower: Floats, upper: Floats, value: Floats) -> None:
        self._lower, self._upper, self._value = lower, upper, value
        super().__init__(problem, Family())

    def _build(self) -> None:
        super()._build()
        model, day, width = self._model, self._problem.day, self._upper - self._lower
        program, status = model.program, self._problem.limits.status
        for limit, mw in ((model.band.lower, self._lower), (model.band.upper, self._upper)):
            program.set_bounds(limit.flat, mw.ravel(), mw.ravel())
        shares = np.clip((day.wind_mw - self._lower) / np.maximum(width, 1e-9), 0, 1)
        for period, responses in enumerate(model.outputs.responses):
            outputs = model.outputs.base[:, period].copy()
            for signal, response in responses.items():
                level = float(signal.weights_at(width) @ shares[:, period])
                for k, coefficient in response.items():
                    outputs[k] = dot((1, level), (outputs[k], coefficient.change))
            program.add_cost(running_cost(program, day, status, period, outputs))
            for store, value in zip(day.reservoirs, self._value[:, period], strict=True):
                drawn = add_drawn(program, store, period, outputs[store.output])
                program.add_cost(dot((day.hours * value,), (drawn,)))
