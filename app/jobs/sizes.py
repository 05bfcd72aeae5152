"""The stated limits on what a body may ask for, checked before any costly work."""

from collections.abc import Iterable, Iterator
from itertools import compress, count
from typing import Any

from windband.app.settings import Settings
from windband.case.forecast import Forecast
from windband.case.grid import Grid
from windband.case.json_values import CONTAINERS, count_values, is_flat, is_table
from windband.case.parsing import refuse
from windband.case.record import pointer
from windband.errors import CaseError, Fault

# A field of this name, wherever it stands, is held to this setting: a list by its length.
_SETTING_BY_FIELD = {
    "buses": "max_buses",
    "lines": "max_lines",
    "links": "max_lines",
    "thermal_units": "max_units",
    "hydro_units": "max_units",
    "storage_units": "max_units",
    "profiled_units": "max_units",
    "wind_farms": "max_farms",
    "scenarios": "max_scenarios",
    "error_mw": "max_scenarios",
    "time_limit_s": "max_time_limit_s",
}
_LONGEST_NAME = 1000
# Checking a method's option takes about as long as reading this many numbers.
_OPTION_WEIGHT = 20


def check_sizes(data: object, settings: Settings) -> None:
    """Raise a CaseError if unchecked JSON data is too deep, or asks for too much."""
    if isinstance(data, dict | list):
        refuse(_faults(data, (), settings))
    if isinstance(data, dict) and isinstance(methods := data.get("methods"), list):
        size = _OPTION_WEIGHT * len(methods) * count_values(data.get("method"), settings.max_values)
        if size > settings.max_values:
            amount = f"the size of `method`, repeated for {len(methods)} methods,"
            raise CaseError([Fault("/methods", over_limit(amount, "max_values", settings))])


def check_stated_periods(
    forecast: object, place: str, settings: Settings, grid: object = None
) -> None:
    """As `check_periods` and `check_day_size`, on unchecked data: before anything is built."""
    if not isinstance(forecast, dict):
        return
    loads, farms = (forecast.get(name) for name in ("load_mw", "wind"))
    series = list(loads.values()) if isinstance(loads, dict) else []
    if isinstance(farms, dict):
        series += [farm.get("mw") for farm in farms.values() if isinstance(farm, dict)]
    lengths = [len(own) for own in series if isinstance(own, list)]
    _check_count(max(lengths, default=0), place, settings)
    if isinstance(grid, dict):
        _check_elements(grid.values(), min(lengths, default=0), place, settings)


def check_periods(forecast: Forecast, place: str, settings: Settings) -> None:
    _check_count(forecast.periods, place, settings)


def check_day_size(grid: Grid, forecast: Forecast, place: str, settings: Settings) -> None:
    """A few bytes can ask for a day whose every array has this many entries."""
    _check_elements(vars(grid).values(), forecast.periods, place, settings)


def _check_elements(grid: Iterable[object], periods: int, place: str, settings: Settings) -> None:
    elements = sum(len(part) for part in grid if isinstance(part, list))
    if elements * periods > settings.max_element_periods:
        amount = f"{elements} buses, lines and units by {periods} periods"
        raise CaseError([Fault(place, over_limit(amount, "max_element_periods", settings))])


def _check_count(periods: int, place: str, settings: Settings) -> None:
    if periods > settings.max_periods:
        raise CaseError([Fault(place, over_limit(f"{periods} periods", "max_periods", settings))])


def over_limit(amount: str, setting: str, settings: Settings) -> str:
    limit = getattr(settings, setting)
    return f"{amount} is above this service's limit of {limit:.10g} (WINDBAND_{setting.upper()})"


def _nested(items: list[Any], depth: int, settings: Settings) -> Iterable[int]:
    """The items that may have faults of their own."""
    is_shallow = depth + 1 < settings.max_nesting
    if is_shallow and is_table(items) and max(map(len, items)) <= settings.max_list_length:
        return ()
    return (
        () if is_flat(items) else compress(count(), map(CONTAINERS.__contains__, map(type, items)))
    )


def _faults(data: Any, path: tuple[str | int, ...], settings: Settings) -> Iterator[Fault]:
    if len(path) >= settings.max_nesting:
        yield Fault(pointer(*path), over_limit("the nesting", "max_nesting", settings))
        return
    if len(data) > settings.max_list_length:
        amount = f"a length of {len(data)}"
        yield Fault(pointer(*path), over_limit(amount, "max_list_length", settings))
        return
    if isinstance(data, list):
        for index in _nested(data, len(path), settings):
            yield from _faults(data[index], (*path, index), settings)
        return
    # Every fault beneath a name would repeat it.
    if max(map(len, data), default=0) > _LONGEST_NAME:
        yield Fault(pointer(*path), f"holds a name of more than {_LONGEST_NAME} characters")
        return
    for name, value in data.items():
        setting = _SETTING_BY_FIELD.get(name)
        size = len(value) if isinstance(value, list) else value
        if setting and isinstance(size, int | float) and size > getattr(settings, setting):
            yield Fault(pointer(*path, name), over_limit(str(size)[:20], setting, settings))
        elif type(value) in CONTAINERS:
            yield from _faults(value, (*path, name), settings)
