"""What the day's outages and deratings leave of each unit."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from windband.case.forecast import Forecast, InitialState, UnitState
from windband.case.grid import Grid, Link
from windband.case.record import pointer
from windband.case.units import (
    Generator,
    StorageUnit,
    ThermalUnit,
    Unit,
    WindFarm,
    whole_periods,
)
from windband.errors import Fault

TOO_HIGH = "the unit cannot ramp down from its initial"


class Availability(NamedTuple):
    """By period. The range is a thermal unit's while it runs, and 0 to 0 for what is out."""

    min_mw: list[float]
    max_mw: list[float]
    out: list[bool]


def restricted(forecast: Forecast) -> set[str]:
    """The units, links and farms that have limits or outages of the day."""
    return {*forecast.unit_limits, *forecast.out_of_service.units}


def availability(unit: Unit | Link, forecast: Forecast, periods: int = 0) -> Availability:
    """`unit_limits` only narrow a range. A thermal unit held below its least output is out.

    Counting the `periods` takes a while on a large grid, so a caller that knows them passes them.
    """
    lowest, highest = own_range(unit, forecast, periods or _periods(unit, forecast))
    if unit.id not in forecast.unit_limits and unit.id not in forecast.out_of_service.units:
        return Availability(lowest, highest, [False] * len(lowest))
    if limits := forecast.unit_limits.get(unit.id):
        lowest = list(map(max, lowest, limits.min_mw or lowest))
        highest = list(map(min, highest, limits.max_mw or highest))
    out = [bool(flag) for flag in forecast.out_of_service.units.get(unit.id, [0] * len(lowest))]
    if isinstance(unit, ThermalUnit):
        out = [flag or mw < unit.min_mw for flag, mw in zip(out, highest, strict=True)]
    ends = (
        [0.0 if flag else mw for flag, mw in zip(out, own, strict=True)]
        for own in (lowest, highest)
    )
    return Availability(next(ends), next(ends), out)


def _periods(unit: Unit | Link, forecast: Forecast) -> int:
    limits = forecast.unit_limits.get(unit.id)
    own = (limits.max_mw or limits.min_mw) if limits else forecast.out_of_service.units.get(unit.id)
    return len(own) if own else forecast.periods


def own_range(
    unit: Unit | Link, forecast: Forecast, periods: int
) -> tuple[list[float], list[float]]:
    if isinstance(unit, Generator):
        low, high = unit.min_mw, unit.max_mw
    elif isinstance(unit, StorageUnit):
        low, high = -unit.charge_mw, unit.discharge_mw
    elif isinstance(unit, Link):
        low, high = -unit.limit_mw, unit.limit_mw
    elif isinstance(unit, WindFarm):
        low, high = 0.0, unit.capacity_mw
    else:
        return forecast.profiles[unit.id].lowest_mw(), forecast.profiles[unit.id].max_mw
    return [low] * periods, [high] * periods


def starting_state(grid: Grid, forecast: Forecast) -> InitialState:
    """The initial state, as far as the day's outages and deratings let it bind.

    One that holds from the first period has already happened, so the fall into it is never too
    fast. An outage also cuts short a minimum up time that began before the day.
    """
    state, hours, names = forecast.initial_state, forecast.hours, restricted(forecast)
    if not names:
        return state
    thermal, hydro = dict(state.thermal_units), dict(state.hydro_mw)
    for unit in grid.thermal_units:
        if unit.id in names and unit.id in thermal and (own := thermal[unit.id]).on:
            _, highest, out = availability(unit, forecast)
            most = unit.shutdown_mw(hours) if out[0] else highest[0] + unit.ramp_down_mw(hours)
            served = unit.min_up_h - out.index(True) * hours if any(out) else 0.0
            thermal[unit.id] = UnitState(
                on=True, hours=max(own.hours, served), mw=min(own.mw, most)
            )
    for lake in grid.hydro_units:
        if lake.id in names and lake.id in hydro:
            most = availability(lake, forecast).max_mw[0] + lake.ramp_down_mw(hours)
            hydro[lake.id] = min(hydro[lake.id], most)
    return state.model_copy(update={"thermal_units": thermal, "hydro_mw": hydro})


def must_run_status(unit: ThermalUnit, forecast: Forecast) -> list[int]:
    """A must-run unit is on whenever its outages and minimum times allow."""
    out, hours = availability(unit, forecast).out, forecast.hours
    state = forecast.initial_state.thermal_units.get(unit.id)
    on, off_h = (state.on, state.hours) if state else (not out[0], math.inf)
    run, status = max(1, whole_periods(unit.min_up_h, hours)), []
    for period, is_out in enumerate(out):
        if on and is_out:
            on, off_h = False, 0.0
        elif not on:
            on = off_h >= unit.min_down_h - 1e-9 and not any(out[period : period + run])
        status.append(int(on))
        off_h += hours
    return status


def availability_faults(grid: Grid, forecast: Forecast) -> Iterator[Fault]:
    """Contradictions, placed within a forecast whose ids and lengths are right."""
    names, state = restricted(forecast), starting_state(grid, forecast)
    for unit in grid.injectors():
        if unit.id in names:
            faults = list(_range_faults(unit, forecast))
            yield from faults
            if isinstance(unit, Generator) and not faults:
                yield from _descent_faults(unit, forecast, state)
    yield from _requirement_faults(grid, forecast)


def _range_faults(unit: Unit | Link, forecast: Forecast) -> Iterator[Fault]:
    lowest, highest, _ = availability(unit, forecast)
    own_lowest, own_highest = own_range(unit, forecast, len(lowest))
    for period, (low, high) in enumerate(zip(lowest, highest, strict=True)):
        place = ("unit_limits", unit.id)
        if low > high and low > own_highest[period]:
            detail = f"{low:g} is above the most that it can give, {own_highest[period]:g}"
            yield Fault(pointer(*place, "min_mw", period), detail)
        elif low > high and high < own_lowest[period]:
            detail = f"{high:g} is below the least that it can give, {own_lowest[period]:g}"
            yield Fault(pointer(*place, "max_mw", period), detail)
        elif isinstance(unit, WindFarm) and low > (mw := forecast.wind[unit.id].mw[period]):
            detail = f"{low:g} is above the farm's forecast, {mw:g}"
            yield Fault(pointer(*place, "min_mw", period), detail)


def _descent_faults(unit: Generator, forecast: Forecast, state: InitialState) -> Iterator[Fault]:
    """A derating or an outage that the unit cannot ramp down to from its initial output."""
    hours, (lowest, highest, out) = forecast.hours, availability(unit, forecast)
    down, may_stop_from = unit.ramp_down_mw(hours), math.inf
    if isinstance(unit, ThermalUnit):
        own = state.thermal_units.get(unit.id)
        first, last_mw = own.mw if own and own.on else None, unit.shutdown_mw(hours)
        if own and not unit.must_run:
            may_stop_from = whole_periods(unit.min_up_h - own.hours, hours)
    else:
        first, last_mw = state.hydro_mw.get(unit.id), down
    if (mw := first) is None:
        return
    for period, is_out in enumerate(out):
        if period and not isinstance(unit, ThermalUnit):
            last_mw = max(down, lowest[period - 1])
        if mw <= last_mw + 1e-6 and (is_out or period >= may_stop_from):
            return
        mw = max(lowest[period], mw - down)
        if is_out or mw > highest[period] + 1e-6:
            listed = forecast.out_of_service.units.get(unit.id)
            place = ("unit_limits", unit.id, "max_mw")
            if listed and listed[period]:
                place = ("out_of_service", "units", unit.id)
            detail = f"{TOO_HIGH} {first:g} MW in time"
            yield Fault(pointer(*place, period), detail)
            return


def _requirement_faults(grid: Grid, forecast: Forecast) -> Iterator[Fault]:
    names = restricted(forecast) if grid.unit_requirements else set()
    out = {u.id: availability(u, forecast).out for u in grid.injectors() if u.id in names}
    for rule in grid.unit_requirements if out else ():
        for period in range(forecast.periods):
            lost = [name for name in rule.weights if name in out and out[name][period]]
            left = sum(max(w, 0.0) for name, w in rule.weights.items() if name not in lost)
            if lost and left < rule.at_least - 1e-9:
                listed = lost[0] in forecast.out_of_service.units
                place = ("out_of_service", "units") if listed else ("unit_limits",)
                detail = (
                    f"in period {period} the units in service give {left:g} of the "
                    f"{rule.at_least:g} that requirement {rule.id!r} needs"
                )
                yield Fault(pointer(*place, lost[0]), detail)
                break
