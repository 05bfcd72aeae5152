"""`windband fit` and `windband apply-errors`."""

from pathlib import Path
from typing import Annotated

import typer

import windband
from windband.app.cli import histories
from windband.app.cli.printing import print_result
from windband.app.cli.terminal import AsJson, CaseFile, read_data
from windband.case.error_model import DEFAULT_HELD_OUT_SHARE, ErrorModel
from windband.case.grid import Grid
from windband.case.parsing import parse

commands = typer.Typer()


@commands.command()
@histories.table_flags()
def fit(
    context: typer.Context,
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Tables, RTS-GMLC or a JSON history.")
    ],
    grid: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A grid or case, for its farms.")
    ] = None,
    held_out_share: Annotated[
        float, typer.Option(min=0, max=0.9, help="The last days, on which the fit is checked.")
    ] = DEFAULT_HELD_OUT_SHARE,
    output: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the model.")] = None,
    as_json: AsJson = False,
) -> None:
    """Fit each farm's forecast error to a history, and check the fit on held-out days."""
    data = None if grid is None else read_data(grid)
    farms = None if data is None else parse(Grid, data.get("grid", data))
    model = windband.fit_errors(histories.history_in(files, context.params, farms), held_out_share)
    if output is not None:
        output.write_text(model.model_dump_json())
    print_result(model, as_json)


@commands.command()
def apply_errors(
    case_file: CaseFile,
    model_file: Annotated[Path, typer.Argument(metavar="MODEL", help="From `windband fit`.")],
) -> None:
    """Print the case with a fitted model's errors in place of its own."""
    data, model = read_data(case_file), parse(ErrorModel, read_data(model_file))
    if isinstance(forecast := data.get("forecast"), dict):
        # The case need not have errors of its own.
        forecast["error_model_id"] = model_file.name
    case = windband.with_error_model(parse(windband.Case, data), model)
    print(case.model_dump_json(exclude_unset=True))
