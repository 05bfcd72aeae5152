"""`windband assess`."""

import typer

import windband
from app.cli.summaries import print_assessment
from app.cli.terminal import AsJson, CaseFile, read_data, showing_progress
from windband.case.parsing import parse

commands = typer.Typer()


@commands.command()
def assess(case_file: CaseFile, as_json: AsJson = False) -> None:
    """Find each farm's limits and their risk, with no service."""
    case = parse(windband.Case, read_data(case_file))
    with showing_progress() as watch:
        result = windband.assess(case, watch=watch)
    if as_json:
        print(result.model_dump_json())
    else:
        print_assessment(result)
