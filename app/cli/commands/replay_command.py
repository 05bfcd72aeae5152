"""`windband replay` and `windband intraday`."""

from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

import typer

import windband
from windband.app.cli import histories
from windband.app.cli.printing import print_result
from windband.app.cli.terminal import AsJson, CaseFile, read_data, showing_progress
from windband.case.parsing import parse
from windband.errors import WindbandError

commands = typer.Typer()

_TABLES = (".csv", ".tsv", ".txt", ".xlsx", ".zip", ".gz", ".xml", ".parquet")

ResultFile = Annotated[Path, typer.Argument(metavar="RESULT", help="The case's result, in JSON.")]
Actual = Annotated[
    Path | None, typer.Option(metavar="FILE", help="JSON with a list for each farm, or a history.")
]
Scenarios = Annotated[int | None, typer.Option(help="How many days to sample.")]
Seed = Annotated[int | None, typer.Option(help="Of the sampled days.")]
Spread = Annotated[
    float | None, typer.Option(help="Sample normal errors of this share of the forecast.")
]
OperatorFlag = Annotated[
    str | None, typer.Option(help="day_ahead (the default), or live: reissue in every period.")
]


def replay_options(
    case: Mapping[str, object],
    actual: Path | None,
    reading: Mapping[str, object] | None = None,
    **flags: object,
) -> dict[str, object]:
    """The options that were given. JSON holds `actual_mw`, or options that include it."""
    from windband.formats.native_json import tidy_case

    given: dict[str, object] = {name: value for name, value in flags.items() if value is not None}
    if actual is None:
        return given
    if actual.is_dir() or actual.suffix.lower() in _TABLES:
        parts = {part: case.get(part) for part in ("grid", "forecast")}
        return given | {
            "actual_mw": histories.actual_in(actual, parse(windband.Case, parts), reading or {})
        }
    data = read_data(actual, dict)
    if not any(isinstance(part, dict) for part in data.values()):
        data = {"actual_mw": data}
    return tidy_case(data, windband.ReplayOptions) | given


@commands.command()
@histories.table_flags(without=("step_minutes", "vintage"))
def replay(
    context: typer.Context,
    case_file: CaseFile,
    result_file: ResultFile,
    actual: Actual = None,
    scenarios: Scenarios = None,
    seed: Seed = None,
    error_std_fraction: Spread = None,
    time_limit_s: Annotated[float | None, typer.Option(help="Default: 1800.")] = None,
    as_json: AsJson = False,
    operator: OperatorFlag = None,
) -> None:
    """Follow a result period by period through actual wind, or 1000 sampled days."""
    case = parse(windband.Case, data := read_data(case_file))
    sampling = {"scenarios": scenarios, "seed": seed, "error_std_fraction": error_std_fraction}
    given = replay_options(
        data, actual, context.params, **sampling, time_limit_s=time_limit_s, operator=operator
    )
    options = parse(windband.ReplayOptions, given)
    with showing_progress() as watch:
        found = windband.run_replay(case, read_data(result_file), options, watch=watch)
    print_result(found, as_json)


@commands.command()
def intraday(
    case_file: CaseFile,
    result_file: ResultFile,
    wind: Annotated[list[str], typer.Argument(metavar="FARM=MW...", help="The measured wind.")],
    period: Annotated[int | None, typer.Option(help="Counted from 0.")] = None,
    at: Annotated[str | None, typer.Option(metavar="TIME", help="ISO 8601. Default: now.")] = None,
    previous: Annotated[
        list[str] | None,
        typer.Option(metavar="FARM=MW", help="The wind taken in the period before. Repeatable."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Say if measured wind is in the band, what may be bought, and the emergency power needed."""
    if period is not None and at is not None:
        raise WindbandError("give --period or --at, not both")
    try:
        moment = datetime.now(UTC) if at is None else datetime.fromisoformat(at)
    except ValueError:
        raise WindbandError("--at must be a time such as 2026-01-15T09:30:00+01:00") from None
    measured, before = by_farm(wind), by_farm(previous) if previous else None
    case = parse(windband.Case, read_data(case_file))
    result = parse(windband.Assessment, read_data(result_file))
    answer = windband.intraday(case, result, moment if period is None else period, measured, before)
    print_result(answer, as_json)


def by_farm(pairs: list[str]) -> dict[str, float]:
    try:
        return {farm: float(mw) for farm, mw in (pair.rsplit("=", 1) for pair in pairs)}
    except ValueError:
        raise WindbandError("write each farm's wind as FARM=MW, such as ridge=81.5") from None
