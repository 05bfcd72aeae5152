"""Checks that a forecast and a commitment belong to their grid."""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import groupby

from windband.case.forecast import Forecast, InitialState, UnitState
from windband.case.grid import Bus, Grid
from windband.case.record import pointer, under
from windband.case.units import ThermalUnit, Unit
from windband.errors import Fault


def whole_periods(duration_h: float, hours: float) -> int:
    """A duration rounded up to periods of `hours`."""
    return max(0, math.ceil(duration_h / hours - 1e-9))


def forecast_faults(grid: Grid, forecast: Forecast) -> Iterator[Fault]:
    """Faults of the forecast against its grid, placed within the forecast."""
    yield from under(unknown(forecast.load_mw, grid.buses, "bus"), "load_mw")
    yield from under(unknown(forecast.load_std_mw, grid.buses, "bus"), "load_std_mw")
    yield from under(unmatched(forecast.wind, grid.wind_farms, "wind farm"), "wind")
    yield from under(unmatched(forecast.profiles, grid.profiled_units, "profiled unit"), "profiles")
    budgets = unmatched(forecast.water_budget_m3, grid.hydro_units, "hydro unit")
    yield from under(budgets, "water_budget_m3")
    for farm in grid.wind_farms:
        for period, mw in enumerate(forecast.wind[farm.id].mw if farm.id in forecast.wind else ()):
            if mw > farm.capacity_mw:
                detail = f"{mw:g} MW is above the farm's capacity, {farm.capacity_mw:g} MW"
                yield Fault(pointer("wind", farm.id, "mw", period), detail)
    if forecast.error_correlation is not None:
        pairs = forecast.error_correlation.farms
        named = {*pairs, *(other for row in pairs.values() for other in row)}
        faults = unknown(sorted(named), grid.wind_farms, "wind farm")
        yield from under(faults, "error_correlation", "farms")
    yield from under(_state_faults(grid, forecast.initial_state), "initial_state")


def commitment_faults(
    grid: Grid, forecast: Forecast, commitment: Mapping[str, Sequence[int]]
) -> Iterator[Fault]:
    """Faults of a commitment, placed within it."""
    yield from unmatched(commitment, grid.thermal_units, "thermal unit")
    periods = forecast.periods
    for unit in grid.thermal_units:
        if (status := commitment.get(unit.id)) is None:
            continue
        if len(status) != periods:
            detail = f"has {len(status)} periods where the forecast has {periods}"
            yield Fault(pointer(unit.id), detail)
        elif status and set(status) <= {0, 1} and forecast.hours > 0:
            state = forecast.initial_state.thermal_units.get(unit.id)
            yield from under(_status_faults(unit, status, state, forecast.hours), unit.id)


def unknown(named: Iterable[str], elements: Sequence[Bus | Unit], noun: str) -> Iterator[Fault]:
    known = {element.id for element in elements}
    return (Fault(pointer(name), f"unknown {noun} {name!r}") for name in named if name not in known)


def unmatched(named: Collection[str], elements: Sequence[Unit], noun: str) -> Iterator[Fault]:
    yield from unknown(named, elements, noun)
    for element in elements:
        if element.id and element.id not in named:
            yield Fault(pointer(element.id), f"missing: the grid has {noun} {element.id!r}")


def _state_faults(grid: Grid, state: InitialState) -> Iterator[Fault]:
    yield from under(unknown(state.thermal_units, grid.thermal_units, "unit"), "thermal_units")
    yield from under(unknown(state.hydro_mw, grid.hydro_units, "hydro unit"), "hydro_mw")
    yield from under(unknown(state.storage_mwh, grid.storage_units, "storage unit"), "storage_mwh")
    for unit in grid.thermal_units:
        if unit.id in state.thermal_units:
            faults = _unit_state_faults(unit, state.thermal_units[unit.id])
            yield from under(faults, "thermal_units", unit.id)
    for hydro in grid.hydro_units:
        mw = state.hydro_mw.get(hydro.id, math.nan)
        yield from _outside(mw, hydro.min_mw, hydro.max_mw, "hydro_mw", hydro.id)
    for store in grid.storage_units:
        mwh = state.storage_mwh.get(store.id, math.nan)
        yield from _outside(mwh, store.min_mwh, store.capacity_mwh, "storage_mwh", store.id)


def _outside(value: float, low: float, high: float, *path: str) -> Iterator[Fault]:
    # A state carried over from a solved day may miss its range by the solver's tolerance.
    if value < low - 1e-6 or value > high + 1e-6:
        yield Fault(pointer(*path), f"{value:g} is outside the unit's range, {low:g} to {high:g}")


def _unit_state_faults(unit: ThermalUnit, state: UnitState) -> Iterator[Fault]:
    if state.on:
        yield from _outside(state.mw, unit.min_mw, unit.max_mw, "mw")
        return
    if state.mw > 0:
        yield Fault("/mw", f"the unit is off but gives {state.mw:g} MW")
    if unit.must_run and state.hours < unit.min_down_h:
        yield Fault("/hours", "the unit must run, but has not yet served its min_down_h")


def _status_faults(
    unit: ThermalUnit, status: Sequence[int], state: UnitState | None, hours: float
) -> Iterator[Fault]:
    if unit.must_run and 0 in status:
        yield Fault(pointer(status.index(0)), "the unit must run, but is off")
    if state and state.on and not status[0] and state.mw > unit.shutdown_mw(hours) + 1e-6:
        detail = f"cannot stop from {state.mw:g} MW; its limit is {unit.shutdown_mw(hours):g} MW"
        yield Fault("/0", detail)
    was_on, spell_h = (state.on, state.hours) if state else (status[0], math.inf)
    period = 0
    for on, run in groupby(status):
        if on != was_on:
            name = "min_up_h" if was_on else "min_down_h"
            if spell_h < getattr(unit, name) - 1e-9:
                detail = f"switches after {spell_h:g} h, but {name} is {getattr(unit, name):g}"
                yield Fault(pointer(period), detail)
            was_on, spell_h = on, 0.0
        length = len(list(run))
        period, spell_h = period + length, spell_h + length * hours
