"""A day that starts from a set of states, as tighter limits on the day from its initial state.

A dispatch that does not look at the starting state serves the whole set exactly when

    high - fall <= output[0] <= low + rise                     for each output's span low..high
    least + (initial - low) <= energy[t] <= most - (high - initial)      for each battery's span

A lower bound must allow for a dispatch that does look, so it starts `from_one_state`.
"""

import copy
from dataclasses import replace
from datetime import timedelta
from typing import TYPE_CHECKING

import numpy as np

from windband.case.case import Case
from windband.case.start_states import End, at_ends
from windband.case.states import Span, States
from windband.case.units import HydroUnit
from windband.errors import CaseError, Fault
from windband.model.ramping import can_bind, ramp_weights
from windband.solver.linear import dot, minus

if TYPE_CHECKING:
    from windband.model.day import Day, Reservoir
    from windband.model.output_limits import OutputLimits


def for_every_start(case: Case, reservoirs: list["Reservoir"]) -> list["Reservoir"]:
    """The reservoirs with the room that every starting state leaves."""
    if case.start_states is not None:
        return [_tightened(case, case.start_states, store) for store in reservoirs]
    if case.follows is not None:
        detail = "only the service knows a job: with no service, use `following` or --follows"
        raise CaseError([Fault("/follows", detail)])
    return reservoirs


def _tightened(case: Case, states: States, store: "Reservoir") -> "Reservoir":
    if store.is_water:
        unit = next(own for own in case.grid.hydro_units if own.id == store.id)
        whole = case.forecast.periods * case.forecast.hours
        left = [mwh for mwh, hours in _water_left(case, unit) if hours >= whole - 1e-9]
        return replace(store, least_mwh=store.initial_mwh - min([store.initial_mwh, *left]))
    below, above = _offsets(store, states.storage_mwh.get(store.id))
    return replace(store, least_mwh=store.least_mwh + below, most_mwh=store.most_mwh - above)


def tighten_start(limits: "OutputLimits") -> None:
    """Take the spans out of the first ramps, and ration water that must last a part of the day."""
    day, status = limits.day, limits.status
    if (states := day.case.start_states) is None:
        return
    for k, unit in enumerate(day.grid.thermal_units):
        own = states.thermal_units.get(unit.id)
        if own and own.on and (own.mw.low < unit.min_mw - 1e-6 or own.mw.high > unit.max_mw + 1e-6):
            # From outside the unit's range, even a ramp that spans that range can bind.
            switches = (status.on[k, 0], status.start[k, 0], status.stop[k, 0])
            rooms = (dot(weights, switches) for weights in ramp_weights(unit, day.hours))
            rise, limits.fall[k, 0] = rooms
            # A unit may stop from below its least output.
            limits.rise[k, 0] = dot((1, max(unit.min_mw - own.mw.low, 0)), (rise, switches[2]))
    spans = {name: own.mw for name, own in states.thermal_units.items()} | states.hydro_mw
    for name, span in spans.items():
        k = day.output_index[name]
        taken = (limits.initial_mw[k] - span.low, span.high - limits.initial_mw[k])
        for room, mw in zip((limits.rise, limits.fall), taken, strict=True):
            if can_bind(room[k, 0]):
                room[k, 0] = minus(room[k, 0], float(mw))
    for name, periods, mw in water_rations(day.case):
        cells = day.output_index[name], slice(periods)
        limits.highest[cells] = np.clip(mw, limits.lowest[cells], limits.highest[cells])


def water_rations(case: Case) -> list[tuple[str, int, float]]:
    """For each budget that ends within the day: the unit, its periods, and an even share in MW."""
    step_h, periods = case.forecast.hours, case.forecast.periods
    return [
        (unit.id, int(np.ceil(hours / step_h - 1e-9)), mwh / hours)
        for unit in case.grid.hydro_units
        for mwh, hours in _water_left(case, unit)
        if hours < periods * step_h - 1e-9
    ]


def from_one_state(day: "Day", end: End) -> "Day":
    """The day from the corner of its set where every output and stored energy is at this end."""
    if (states := day.case.start_states) is None:
        return day
    state, corner = day.forecast.initial_state, at_ends(states, end)
    state = state.model_copy(update={name: getattr(state, name) | own for name, own in corner})
    alone = copy.copy(day)
    alone.forecast = day.forecast.model_copy(update={"initial_state": state})
    alone.case = day.case.model_copy(update={"forecast": alone.forecast, "start_states": None})
    alone.reservoirs = []
    for store in day.reservoirs:
        below, above = _offsets(store, states.storage_mwh.get(store.id))
        initial = corner.storage_mwh.get(store.id, store.initial_mwh)
        least, most = store.least_mwh - below, store.most_mwh + above
        alone.reservoirs.append(replace(store, initial_mwh=initial, least_mwh=least, most_mwh=most))
    return alone


def _offsets(store: "Reservoir", span: Span | None) -> tuple[float, float]:
    """How far below and above its initial energy a battery may start."""
    if span is None:
        return 0.0, 0.0
    return store.initial_mwh - span.low, span.high - store.initial_mwh


def _water_left(case: Case, unit: HydroUnit) -> list[tuple[float, float]]:
    """The MWh left of each earlier budget that still holds, and the hours that it must last."""
    forecast = case.forecast
    budgets = case.start_states.water.get(unit.id, []) if case.start_states else []
    lasting = ((own.left_m3, (own.until - forecast.start) / timedelta(hours=1)) for own in budgets)
    return [(m3 / unit.water_m3_per_mwh, hours) for m3, hours in lasting if hours > 0]
