"""Reads a wind history for a command, with the flags that `windband import` has for series."""

import sys
from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import wraps
from inspect import Parameter, signature
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from windband.case.case import Case
from windband.case.error_model import WindHistory
from windband.case.forecast_history import History
from windband.case.grid import Grid
from windband.case.parsing import parse
from windband.errors import CaseError, WindbandError
from windband.formats.options import ImportOptions

if TYPE_CHECKING:
    from windband.formats.history import ImportedHistory


_FLAGS: dict[str, tuple[Any, str | None]] = {
    "time_zone": (str | None, "ZONE"),
    "step_minutes": (str | None, "N"),
    "map": (list[str] | None, "TARGET=SERIES"),
    "split": (bool, None),
    "region_capacity_mw": (str | None, "MW"),
    "vintage": (str | None, "WORDS"),
    "encoding": (str | None, "NAME"),
    "decimal": (str | None, "point|comma"),
    "date_order": (str | None, "dmy|mdy|ymd"),
    "stamps": (str | None, "start|end"),
    "time_column": (str | None, "HEADING"),
}
_Command = Callable[..., None]


def table_flags(without: Container[str] = ()) -> Callable[[_Command], _Command]:
    """Gives a command the flags for reading tables. It finds them in its context's `params`."""
    added = [_parameter(name) for name in _FLAGS if name not in without]

    def extend(command: _Command) -> _Command:
        @wraps(command)
        def extended(**given: object) -> None:
            command(**{name: value for name, value in given.items() if name not in _FLAGS})

        own = signature(command)
        vars(extended)["__signature__"] = own.replace(parameters=[*own.parameters.values(), *added])
        return extended

    return extend


def _parameter(name: str) -> Parameter:
    (kind, metavar), described = _FLAGS[name], ImportOptions.model_fields[name].description
    flag = "--" + name.replace("_", "-")
    option = typer.Option(flag, metavar=metavar, help=described, rich_help_panel="Reading tables")
    default = False if kind is bool else None
    return Parameter(
        name, Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[kind, option]
    )


def actual_in(path: Path, case: Case, flags: Mapping[str, object]) -> dict[str, list[float]]:
    """The case's own periods, out of a table of actual wind or an RTS-GMLC folder."""
    from windband.formats.files import read_paths
    from windband.formats.history import read_actuals
    from windband.studies.backtest_days import actual_wind

    forecast = case.forecast
    with _worded():
        options = _options({**flags, "step_minutes": forecast.step_minutes})
        history = _shown(read_actuals(read_paths([path]), options, case.grid, forecast.time_zone))
    if history.step_minutes != forecast.step_minutes:
        raise WindbandError(f"{path} has no periods of {forecast.step_minutes:g} minutes")
    return actual_wind(history, case.grid, forecast)


def history_in(
    paths: Sequence[Path], flags: Mapping[str, object], grid: Grid | None, zone: str | None = None
) -> History:
    """From tables, an RTS-GMLC folder or JSON histories. `zone` is that of the case."""
    from windband.app.cli.terminal import read_data
    from windband.formats.files import read_paths
    from windband.formats.history import joined_histories, read_history

    if all(path.suffix.lower() == ".json" or str(path) == "-" for path in paths):
        parts = [parse(WindHistory, read_data(path, WindHistory)).arrays(grid) for path in paths]
        with _worded():
            return joined_histories(dict(zip(map(str, paths), parts, strict=True)))
    with _worded():
        return _shown(read_history(read_paths(paths), _options(flags), grid=grid, case_zone=zone))


def _options(flags: Mapping[str, object]) -> ImportOptions:
    given = {name: flags[name] for name in ImportOptions.model_fields if flags.get(name)}
    return parse(ImportOptions, given)


def _shown(found: "ImportedHistory") -> History:
    for line in (*found.notes, *(f"read: {line}" for line in found.summary)):
        print(line, file=sys.stderr)
    return found.history


@contextmanager
def _worded() -> Iterator[None]:
    try:
        yield
    except CaseError as error:
        raise WindbandError("\n".join(str(f).removeprefix("/: ") for f in error.faults)) from None
