"""`windband backtest`."""

import hashlib
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

import windband
from windband import Backtest
from windband.app.cli import histories
from windband.app.cli.commands.replay_command import OperatorFlag
from windband.app.cli.commands.studies_command import AsCsv
from windband.app.cli.printing import print_result
from windband.app.cli.terminal import AsJson, read_data, showing_progress
from windband.case.error_model import WindHistory
from windband.case.forecast import Forecast
from windband.case.grid import Grid
from windband.case.parsing import parse
from windband.case.results.study_result import BacktestDay
from windband.errors import WindbandError
from windband.formats.options import ImportOptions

commands = typer.Typer()

_DAY = ["%Y-%m-%d"]


@commands.command()
@histories.table_flags()
def backtest(
    context: typer.Context,
    source: Annotated[
        Path, typer.Argument(help="A backtest, or a case over many days, in JSON; or RTS-GMLC.")
    ],
    first: Annotated[datetime | None, typer.Option("--from", formats=_DAY)] = None,
    last: Annotated[datetime | None, typer.Option("--to", formats=_DAY)] = None,
    history: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="Forecasts and actual wind.")
    ] = None,
    options: Annotated[
        Path | None, typer.Option(metavar="FILE", help="JSON with method, commitment and the like.")
    ] = None,
    store: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Keep finished days here, and resume.")
    ] = None,
    print_request: Annotated[
        bool, typer.Option("--print-request", help="Print the body for a service, and run nothing.")
    ] = False,
    as_json: AsJson = False,
    as_csv: AsCsv = False,
    operator: OperatorFlag = None,
) -> None:
    """Fit, plan, assess and replay the actual wind, day after day."""
    data = _source(source, first, last) | (read_data(options, Backtest) if options else {})
    data |= {name: day.date() for name, day in (("first_day", first), ("last_day", last)) if day}
    data |= {"operator": operator} if operator else {}
    request = _request(data, history, context.params)
    if print_request:
        return print(request.model_dump_json())
    days = None if store is None else _DayStore(store, request)
    with showing_progress() as watch:
        finished, save = (days.finished(), days.save) if days else ([], None)
        result = windband.run_backtest(request, finished=finished, save=save, watch=watch)
    return print_result(result, as_json, as_csv)


def _source(path: Path, first: datetime | None, last: datetime | None) -> dict[str, object]:
    if not path.is_dir() and path.suffix.lower() != ".zip":
        return read_data(path, Backtest)
    if first is None or last is None:
        raise WindbandError("an RTS-GMLC folder needs --from and --to")
    from windband.formats.grids.rts_gmlc import load_rts_gmlc
    from windband.studies.rts_gmlc_backtest import rts_gmlc_days

    return rts_gmlc_days(load_rts_gmlc(path), first.date(), last.date())


def _request(
    data: dict[str, object], history: list[Path] | None, flags: Mapping[str, object]
) -> Backtest:
    if history:
        grid = parse(Grid, data.get("grid"))
        # The forecast is not checked as a whole yet: in a backtest it needs no errors.
        forecast = data.get("forecast")
        stated = dict(forecast) if isinstance(forecast, dict | Forecast) else {}
        zone = parse(ImportOptions, {"time_zone": stated.get("time_zone")}).time_zone
        data["history"] = WindHistory.of(histories.history_in(history, flags, grid, zone))
    return parse(Backtest, data)


class _DayStore:
    """A file for each finished day, and one that says which backtest they belong to."""

    def __init__(self, folder: Path, request: Backtest) -> None:
        self._folder = folder
        folder.mkdir(parents=True, exist_ok=True)
        stated = request.model_dump_json(exclude_defaults=True)
        digest, mark = hashlib.sha256(stated.encode()).hexdigest(), folder / "request.sha256"
        if not mark.exists():
            self._write(mark, digest)
        elif mark.read_text() != digest:
            raise WindbandError(f"{folder} holds the days of another backtest; use a new folder")

    def finished(self) -> list[BacktestDay]:
        files = sorted(self._folder.glob("????-??-??.json"))
        return [parse(BacktestDay, read_data(file)) for file in files]

    def save(self, day: BacktestDay) -> None:
        self._write(self._folder / f"{day.day}.json", day.model_dump_json())

    def _write(self, path: Path, text: str) -> None:
        # A stop in mid-write must not leave half a day.
        partial = path.with_suffix(".partial")
        partial.write_text(text, encoding="utf-8")
        partial.replace(path)
