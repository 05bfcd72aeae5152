"""A reissue's rule at one known wind, which responds to the load alone if it has a margin."""

import numpy as np

from windband.arrays import Floats
from windband.case.results.rule_result import AffineRule, AffineStep, Response
from windband.model.day import Day
from windband.policies.affine_policy import sparse


def known_wind_step(day: Day, period: int, ends_mw: Floats) -> AffineStep:
    """`ends_mw` is [at the most load or at the least, output]."""
    stores = [own for own in day.reservoirs if not own.is_water]
    names, (high, low) = [store.id for store in stores], ends_mw
    drawn = np.array([[store.drawn_mw(mw[store.output]) for store in stores] for mw in ends_mw])
    response = Response(
        period=period,
        weights={},
        change_mw=sparse(day.outputs, (high - low) / 2),
        drawn_mw=sparse(names, (drawn[0] - drawn[1]) / 2),
        load_weight=1.0,
    )
    return AffineStep(
        output_mw=sparse(day.outputs, (high + low) / 2),
        responses=[response] if day.load_margin_mw[period] else [],
        drawn_mw=dict(zip(names, drawn.mean(axis=0).tolist(), strict=True)),
        fill_slope={store.id: store.slope_at(low[store.output]) for store in stores},
    )


def load_as_farm(rule: AffineRule, name: str) -> AffineRule:
    """The same rule, with the load's error read as the share of one more farm."""
    steps = []
    for step in rule.periods:
        output_mw, drawn_mw, responses = dict(step.output_mw), dict(step.drawn_mw), []
        for own in step.responses:
            # The error, as a share of the margin, is 1 - 2 * share.
            weight = own.load_weight or 0.0
            for base, change in ((output_mw, own.change_mw), (drawn_mw, own.drawn_mw)):
                base |= {k: base.get(k, 0.0) + weight * mw for k, mw in change.items() if weight}
            responses.append(own.model_copy(update={"weights": own.weights | {name: -2 * weight}}))
        parts = {"output_mw": output_mw, "drawn_mw": drawn_mw, "responses": responses}
        steps.append(step.model_copy(update=parts))
    return AffineRule(periods=steps)
