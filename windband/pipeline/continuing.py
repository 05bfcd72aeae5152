"""An earlier rule that looks at the state or at past wind, carried on. This loads no solver.

Its outputs and energies move together, so no rule that ignores the state may be able to take over
from all of their spans. A result states the rule from one state on its course.
"""

from collections.abc import Iterable, Mapping
from itertools import compress, product
from typing import TypeVar

import numpy as np

from windband.arrays import Floats
from windband.case.case import Case
from windband.case.forecast import InitialState, UnitState
from windband.case.reissues import EarlierBand
from windband.case.results.assessment_result import Assessment
from windband.case.results.rule_result import AffineRule, Move, StateRule
from windband.case.served_case import continued
from windband.case.start_states import at_ends
from windband.case.states import States
from windband.verification.fleet_check import FleetCheck
from windband.verification.state_rule_proof import state_boxes

_Key = TypeVar("_Key")


def earlier_band(case: Case, result: Assessment, entered: States | None) -> EarlierBand | None:
    """None if the rule needs no carrying on, or does not hold for all wind in its band."""
    if (band := continued(case, result)) is not None:
        return band.model_copy(update={"entered": entered or band.entered})
    rule, short = result.rule, result.reissue and result.reissue.shortfalls
    if rule is None or short or (result.dynamic and result.dynamic.change_limits):
        return None
    if isinstance(rule, AffineRule) and not _remembers(rule) and not case.grid.farm_groups:
        return None
    return EarlierBand(
        forecast=case.forecast,
        start_states=case.start_states,
        entered=entered,
        commitment=result.plan.commitment,
        lower_mw={farm: own.lower_mw for farm, own in result.limits.items()},
        upper_mw={farm: own.upper_mw for farm, own in result.limits.items()},
        rule=rule,
    )


def _remembers(rule: AffineRule) -> bool:
    return any(own.period < t for t, step in enumerate(rule.periods) for own in step.responses)


def state_on_course(rest: Case, states: States) -> InitialState:
    """A state within these spans from which the earlier rule goes on."""
    band, fleet, first = _earlier(rest)
    if first == 0:
        return band.forecast.initial_state
    if isinstance(band.rule, AffineRule):  # With all wind at its lower limits.
        outputs = [fleet.outputs(step.output_mw) for step in band.rule.periods[:first]]
        energy = fleet.initial_mwh - fleet.hours * sum(map(fleet.drawn_mw, outputs))
        point = np.append(outputs[-1], energy)
    else:
        least, most = (_coordinates(rest, fleet, at_ends(states, end)) for end in ("low", "high"))
        low, high = _nearest_state(band.rule, fleet, first, least, most)[1:]
        point = (np.fmax(low, least) + np.fmin(high, most)) / 2
    mw = dict(zip(fleet.names, np.maximum(point, 0).tolist(), strict=False))
    mwh = np.maximum(point[len(fleet.names) :], 0).tolist()
    return InitialState(
        thermal_units={
            name: UnitState(on=own.on, hours=own.hours, mw=mw[name] * own.on)
            for name, own in states.thermal_units.items()
        },
        hydro_mw={name: mw[name] for name in states.hydro_mw},
        storage_mwh=dict(zip(fleet.batteries, mwh, strict=False)),
    )


def state_rule_from(rest: Case, first_shares: Floats) -> StateRule:
    """The earlier state rule from `initial_state`, with the moves of its first period blended.

    `first_shares` is [farm, end]: where that period's new limits lie in the earlier band.
    """
    band, fleet, first = _earlier(rest)
    assert isinstance(band.rule, StateRule)
    step, farms = band.rule.periods[first], [farm.id for farm in rest.grid.wind_farms]
    origin, full = 0, dict.fromkeys(step.watched, 0.0)
    if first:
        point = _coordinates(rest, fleet, rest.forecast.initial_state)
        origin, low, high = _nearest_state(band.rule, fleet, first, point, point)
        levels = share_of(point, low, high)[len(fleet.names) :]
        full = {name: levels[fleet.stores.index(name)] for name in step.watched}
    own, moves = [move for move in step.moves if move.origin == origin], []
    marks = np.array(
        [[f in x.high_farms for f in farms] + [s in x.full_stores for s in full] for x in own]
    )
    for corner in product((0, 1), repeat=len(farms)):
        shares = np.append(first_shares[np.arange(len(farms)), corner], list(full.values()))
        weights = np.where(marks, shares, 1 - shares).prod(axis=1)
        parts, weights = list(compress(own, weights > 0)), weights[weights > 0]
        move = Move(
            origin=0,
            high_farms=list(compress(farms, corner)),
            output_mw=_blend((x.output_mw for x in parts), weights),
            destination=_blend((x.destination for x in parts), weights),
        )
        moves.append(move)
    start = step.model_copy(update={"moves": moves, "watched": []})
    return StateRule(periods=[start, *band.rule.periods[first + 1 :]])


def share_of(value: Floats, low: Floats, high: Floats) -> Floats:
    """From 0 at `low` to 1 at `high`."""
    shares = np.divide(value - low, high - low, out=np.zeros(value.shape), where=high > low)
    return np.asarray(np.clip(shares, 0, 1))


def _earlier(rest: Case) -> tuple[EarlierBand, FleetCheck, int]:
    """The band, its units, and its period that is the first of the rest."""
    assert rest.reissue is not None and rest.reissue.earlier is not None
    band = rest.reissue.earlier
    fleet = FleetCheck(rest.model_copy(update={"forecast": band.forecast}), band.commitment)
    return band, fleet, band.forecast.periods - rest.forecast.periods


def _coordinates(rest: Case, fleet: FleetCheck, state: InitialState) -> Floats:
    """[output then store]. NaN for an output with no ramp, which is no part of a state."""
    mw = {name: own.mw for name, own in state.thermal_units.items()} | state.hydro_mw
    left = rest.forecast.water_budget_m3
    water = {lake.id: left[lake.id] / lake.water_m3_per_mwh for lake in rest.grid.hydro_units}
    mwh = state.storage_mwh | water
    return np.array([mw.get(k, np.nan) for k in fleet.names] + [mwh[k] for k in fleet.stores])


def _nearest_state(
    rule: StateRule, fleet: FleetCheck, first: int, least: Floats, most: Floats
) -> tuple[int, Floats, Floats]:
    """Of those before period `first`, the one nearest to a box: its number and its two ends."""
    boxes = state_boxes(fleet, rule.periods[first - 1].states, first - 1)
    apart = np.fmax(boxes.low - most, 0) + np.fmax(least - boxes.high, 0)
    origin = int(apart.sum(axis=1).round(6).argmin())
    return origin, boxes.low[origin], boxes.high[origin]


def _blend(parts: Iterable[Mapping[_Key, float]], weights: Floats) -> dict[_Key, float]:
    total: dict[_Key, float] = {}
    for part, weight in zip(parts, weights.tolist(), strict=True):
        for key, value in part.items():
            total[key] = total.get(key, 0.0) + weight * value
    return total
