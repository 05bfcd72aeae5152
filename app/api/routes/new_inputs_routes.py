"""Takes grids and forecasts."""

import sqlalchemy as sa
from fastapi import APIRouter, Response

from windband import Case
from windband.app.api import examples
from windband.app.api.creation import Created, create_once
from windband.app.api.openapi import json_body
from windband.app.api.parameters import TheCall
from windband.app.api.uploaded_inputs import Uploaded, upload_forecast, upload_grid
from windband.app.api.uploads import FilesOrJson, Upload, or_upload
from windband.app.jobs.drafts import resolve_case
from windband.app.jobs.sizes import check_periods, check_stated_periods
from windband.app.settings import Settings
from windband.app.store import inputs
from windband.case.forecast import Forecast
from windband.case.grid import Grid
from windband.case.parsing import parse
from windband.client.answers import Answer
from windband.errors import CaseError, Fault

router = APIRouter(prefix="/v1", tags=["grids and forecasts"])

_GRID = or_upload(json_body(Grid, examples.GRID))


class Stored(Answer):
    id: str


class ForecastBody(Forecast):
    grid_id: str


@router.post("/grids", status_code=201, response_model=Stored | Uploaded, openapi_extra=_GRID)
def add_grid(call: TheCall, body: FilesOrJson) -> Response:
    """Store a grid, which never changes afterwards. Each POST makes a grid with its own limits.

    Files in any format that `windband import` reads are taken too, as a form or as the bare body.
    """
    if isinstance(body, Upload):
        return upload_grid(call, body)

    def create(connection: sa.Connection, grid: inputs.NewGrid) -> Created:
        grid_id = inputs.add_grid(connection, grid)
        return Created(f"/v1/grids/{grid_id}", Stored(id=grid_id))

    return create_once(call, body, lambda _: inputs.NewGrid.of(parse(Grid, body)), create)


_FORECAST = or_upload(
    json_body(ForecastBody, {"grid_id": "the id of the example grid", **examples.FORECAST}),
    {"grid_id": "The grid that the forecast is for."},
)


@router.post(
    "/forecasts", status_code=201, response_model=Stored | Uploaded, openapi_extra=_FORECAST
)
def add_forecast(call: TheCall, body: FilesOrJson) -> Response:
    """Store a forecast, checked against the grid that `grid_id` names.

    Files in any format that `windband import` reads are taken too, as a form or as the bare body.
    """
    if isinstance(body, Upload):
        return upload_forecast(call, body)

    def check(connection: sa.Connection) -> tuple[str, inputs.NewForecast]:
        return _checked_forecast(connection, body, call.service.settings)

    def create(connection: sa.Connection, checked: tuple[str, inputs.NewForecast]) -> Created:
        forecast_id = inputs.add_forecast(connection, *checked)
        return Created(f"/v1/forecasts/{forecast_id}", Stored(id=forecast_id))

    return create_once(call, body, check, create)


def _checked_forecast(
    connection: sa.Connection, body: object, settings: Settings
) -> tuple[str, inputs.NewForecast]:
    """The grid's id, and the forecast as given, if the two would make a sound case."""
    if not isinstance(body, dict):
        raise CaseError([Fault("", "must be an object")])
    data = dict(body)
    if (grid_id := data.pop("grid_id", None)) is None:
        raise CaseError([Fault("/grid_id", "this field is required")])
    check_stated_periods(data, "", settings)
    try:
        draft = resolve_case({"grid_id": grid_id, "forecast": data}, connection)
        forecast = draft.parse(Case).request.forecast
    except CaseError as error:
        faults = (Fault(f.pointer.removeprefix("/forecast"), f.detail) for f in error.faults)
        raise CaseError(faults) from None
    if draft.data["forecast"] is not data:  # An error model's errors are not stored with it.
        forecast = parse(Forecast, data)
    check_periods(forecast, "", settings)
    return grid_id, inputs.NewForecast.of(forecast)
