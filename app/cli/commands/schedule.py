"""`windband schedule`."""

from collections.abc import Callable
from typing import Any

import typer

import windband
from app.cli.real_time import Within, place_within, print_real_time
from app.cli.terminal import AsJson, CaseFile, read_data, showing_progress
from windband.case.parsing import parse

commands = typer.Typer()

_PRINTERS: dict[str, Callable[[Any], None]] = {
    "real_time": print_real_time,
}


@commands.command()
def schedule(case_file: CaseFile, within: Within = None, as_json: AsJson = False) -> None:
    """Make a risk-limiting or real-time schedule, with no service."""
    data = read_data(case_file)
    case = parse(windband.Case, place_within(data, within) if within else data)
    with showing_progress() as watch:
        result = windband.schedule(case, watch=watch)
    if as_json:
        print(result.model_dump_json())
    else:
        _PRINTERS[case.method.name](result)
