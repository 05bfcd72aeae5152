"""`windband schedule`."""

from collections.abc import Callable
from typing import Any

import typer

import windband
from app.cli.terminal import AsJson, CaseFile, read_data, showing_progress
from windband.case.parsing import parse

commands = typer.Typer()

_PRINTERS: dict[str, Callable[[Any], None]] = {}


@commands.command()
def schedule(case_file: CaseFile, as_json: AsJson = False) -> None:
    """Make a risk-limiting or real-time schedule, with no service."""
    case = parse(windband.Case, read_data(case_file))
    with showing_progress() as watch:
        result = windband.schedule(case, watch=watch)
    if as_json:
        print(result.model_dump_json())
    else:
        _PRINTERS[case.method.name](result)
