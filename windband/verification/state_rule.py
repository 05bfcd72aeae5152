"""Proves that a rule of states and moves follows every wind path in a band.

If the grid is in a blend of a period's states, any wind is a blend of the band's corners, and the
same blend of the moves keeps every linear limit and ends in a blend of the next states.
"""

from dataclasses import dataclass

import numpy as np

from windband.arrays import Floats
from windband.case.results.rules import Move, State, StateRule, StateStep
from windband.verification.fleet import FleetCheck, vector
from windband.verification.ledger import Ledger, MisshapenError
from windband.verification.swing import Swing
from windband.verification.system import SystemCheck


@dataclass(frozen=True)
class _Boxes:
    """[state, output then store]."""

    low: Floats
    high: Floats


def check_state_rule(
    ledger: Ledger, system: SystemCheck, rule: StateRule, lower: Floats, upper: Floats
) -> None:
    if len(rule.periods) != system.periods:
        raise MisshapenError(
            f"the rule has {len(rule.periods)} periods; the case has {system.periods}"
        )
    fleet, count = system.fleet, len(system.fleet.names)
    start = np.concatenate([fleet.initial_mw, fleet.initial_mwh])[None]
    origins = _Boxes(start, start)
    for period, step in enumerate(rule.periods):
        _check_complete(system, step, len(origins.low), period)
        stated = _boxes(fleet, step.states, period)
        slopes = fleet.fill_slopes(step.fill_slope)
        spill = np.zeros(start.shape[1])
        for move in step.moves:
            high = vector(dict.fromkeys(move.high_farms, 1.0), system.farm_index) > 0
            wind, outputs = (
                np.where(high, upper[:, period], lower[:, period]),
                fleet.outputs(move.output_mw),
            )
            system.check_period(ledger, period, Swing.fixed(outputs), Swing.fixed(wind))
            was_low, was_high = origins.low[move.origin], origins.high[move.origin]
            fleet.check_ramps(ledger, period, outputs - was_low[:count], was_high[:count] - outputs)
            least = was_low[count:] - fleet.hours * fleet.drawn_mw(outputs)
            most = was_high[count:] - fleet.hours * slopes * outputs[fleet.store_rows]
            fleet.check_energy(ledger, period, least, most)
            blend = _blend(move, len(step.states), period)
            below = blend @ stated.low - np.append(outputs, least)
            above = np.append(outputs, most) - blend @ stated.high
            spill = np.maximum(spill, np.maximum(below, above))
        # Widening the states by what the moves miss keeps the induction exact.
        origins = _Boxes(stated.low - spill, stated.high + spill)


def _check_complete(system: SystemCheck, step: StateStep, origins: int, period: int) -> None:
    covered = {(move.origin, frozenset(move.high_farms)) for move in step.moves}
    known = all(0 <= origin < origins for origin, _ in covered)
    if not known or len(covered) != origins * 2 ** len(system.farms):
        raise MisshapenError(f"period {period} of the rule lacks a move for some state and corner")


def _boxes(fleet: FleetCheck, states: list[State], period: int) -> _Boxes:
    """An output that a state leaves out may be anywhere in its range."""
    stores = {name: index for index, name in enumerate(fleet.stores)}

    def corner(mw: dict[str, float], default: Floats, mwh: dict[str, float]) -> Floats:
        named = fleet.outputs(dict.fromkeys(mw, 1.0)) > 0
        return np.append(np.where(named, fleet.outputs(mw), default), vector(mwh, stores))

    low = [corner(state.low_mw, fleet.floor[:, period], state.least_mwh) for state in states]
    high = [corner(state.high_mw, fleet.ceiling[:, period], state.most_mwh) for state in states]
    return _Boxes(np.array(low), np.array(high))


def _blend(move: Move, states: int, period: int) -> Floats:
    weights = np.zeros(states)
    for state, weight in move.destination.items():
        if not 0 <= state < states or weight < 0:
            raise MisshapenError(f"a move in period {period} leads to no state")
        weights[state] = weight
    if abs(weights.sum() - 1) > 1e-6:
        raise MisshapenError(f"the weights of a move in period {period} do not add up to 1")
    return np.asarray(weights / weights.sum())
