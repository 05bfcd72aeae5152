"""Narrower bands that a safe band's decision rule also proves, for methods that ask more."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from windband.arrays import Floats
from windband.bands.band_problem import Band, BandProblem
from windband.case.results.rule_result import AffineRule, AffineStep, Response
from windband.model.day import Day
from windband.policies.affine_policy import sparse


def restricted(day: Day, band: Band, lower_mw: Floats, upper_mw: Floats) -> Band:
    """The part of a band between these limits. Each wind keeps the dispatch that it had.

    A rule reads wind as a share of the band, and old share = offset + scale * new share.
    """
    width = band.upper_mw - band.lower_mw
    offset, scale = (
        np.divide(mw, width, out=np.zeros_like(width), where=width > 0)
        for mw in (lower_mw - band.lower_mw, upper_mw - lower_mw)
    )
    batteries, steps = [unit.id for unit in day.grid.storage_units], []
    for step in _steps(band):
        output, drawn = _vector(step.output_mw, day.outputs), _vector(step.drawn_mw, batteries)
        responses = []
        for response, weights, change in _responses(day, step):
            signal = weights @ offset[:, response.period]
            output += signal * change
            drawn += signal * _vector(response.drawn_mw, batteries)
            scaled = sparse(day.farms, weights * scale[:, response.period])
            if scaled or response.load_weight:
                responses.append(response.model_copy(update={"weights": scaled}))
        steps.append(_step(day, step, output, drawn, responses))
    return replace(band, lower_mw=lower_mw, upper_mw=upper_mw, rule=AffineRule(periods=steps))


def toward_plan(problem: BandProblem, band: Band, share: float) -> Band:
    """share * (band and rule) + (1 - share) * plan, which is safe since both are.

    The rule's `fill_slope` must be that of the plan, as in the first band.
    """
    day, steps = problem.day, []
    batteries = [store for store in day.reservoirs if not store.is_water]
    names = [store.id for store in batteries]

    def blend(own: Floats, planned: Floats) -> Floats:
        return planned + share * (own - planned)

    for step, planned in zip(_steps(band), problem.planned_mw.T, strict=True):
        planned_draw = np.array([store.drawn_mw(planned[store.output]) for store in batteries])
        output = blend(_vector(step.output_mw, day.outputs), planned)
        drawn = blend(_vector(step.drawn_mw, names), planned_draw)
        responses = [
            response.model_copy(update={"weights": sparse(day.farms, share * weights)})
            for response, weights, _ in _responses(day, step)
            if share
        ]
        steps.append(_step(day, step, output, drawn, responses))
    lower, upper = (blend(mw, problem.scheduled_mw) for mw in (band.lower_mw, band.upper_mw))
    return replace(band, lower_mw=lower, upper_mw=upper, rule=AffineRule(periods=steps))


def output_range_mw(day: Day, band: Band) -> tuple[Floats, Floats]:
    """[output, period]: the least and the most that the rule gives, over all wind in the band."""
    least, most = [], []
    for step in _steps(band):
        slopes: dict[int, Floats] = {}
        for response, weights, change in _responses(day, step):
            slopes[response.period] = slopes.get(response.period, 0) + np.outer(change, weights)
        base = _vector(step.output_mw, day.outputs)
        least.append(base + sum(np.minimum(own, 0).sum(axis=1) for own in slopes.values()))
        most.append(base + sum(np.maximum(own, 0).sum(axis=1) for own in slopes.values()))
    return np.column_stack(least), np.column_stack(most)


def _steps(band: Band) -> list[AffineStep]:
    assert isinstance(band.rule, AffineRule)
    return band.rule.periods


def _responses(day: Day, step: AffineStep) -> Iterator[tuple[Response, Floats, Floats]]:
    """Each response, with its weights [farm] and its change [output]."""
    for own in step.responses:
        yield own, _vector(own.weights, day.farms), _vector(own.change_mw, day.outputs)


def _step(
    day: Day, old: AffineStep, output_mw: Floats, drawn_mw: Floats, responses: list[Response]
) -> AffineStep:
    return AffineStep(
        output_mw=sparse(day.outputs, output_mw),
        responses=responses,
        drawn_mw=sparse([unit.id for unit in day.grid.storage_units], drawn_mw),
        fill_slope=old.fill_slope,
    )


def _vector(by_name: dict[str, float], names: list[str]) -> Floats:
    return np.array([by_name.get(name, 0.0) for name in names])
