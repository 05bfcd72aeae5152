"""Stores the grid or forecast that uploaded files hold."""

import sqlalchemy as sa
from fastapi import Response

from windband.app.api.creation import Created, create_once
from windband.app.api.parameters import Call
from windband.app.api.uploads import Upload, importing, worded
from windband.app.jobs.drafts import resolve_case
from windband.app.jobs.sizes import check_periods, check_sizes
from windband.app.settings import Settings
from windband.app.store import inputs
from windband.app.store.columns import Json
from windband.app.store.large_documents import json_view
from windband.app.store.snapshots import add_snapshot, snapshot_of
from windband.case.case import Case
from windband.case.grid import Grid
from windband.case.parsing import parse
from windband.client.answers import Answer
from windband.errors import CaseError, Fault
from windband.formats.import_notes import Note
from windband.formats.importing import Imported, import_files, import_grid

_Checked = tuple[Imported, inputs.NewForecast | None]


class Uploaded(Answer):
    """`case` names what was stored and has the files' settings: it is the body for a job."""

    id: str
    notes: list[Note]
    summary: list[str]
    """What was read, in a few lines."""
    case: Json


def upload_grid(call: Call, upload: Upload) -> Response:
    settings, options = call.service.settings, upload.options()

    def check(connection: sa.Connection) -> tuple[inputs.NewGrid, _Checked]:
        with importing(settings):
            imported = import_grid(upload.files, options, max_bytes=settings.max_body_bytes)
        assert imported.grid is not None
        checked = _checked(imported, connection, settings)
        return inputs.NewGrid.of(imported.grid), checked

    def create(connection: sa.Connection, checked: tuple[inputs.NewGrid, _Checked]) -> Created:
        grid, (imported, forecast) = checked
        grid_id = inputs.add_grid(connection, grid)
        if imported.snapshot:
            add_snapshot(connection, grid_id, imported.snapshot)
        ids = {"grid_id": grid_id}
        if forecast:
            ids["forecast_id"] = inputs.add_forecast(connection, grid_id, forecast)
        return Created(f"/v1/grids/{grid_id}", _stored(grid_id, ids, imported))

    return create_once(call, upload.fingerprint(), check, create)


def upload_forecast(call: Call, upload: Upload) -> Response:
    settings, options = call.service.settings, upload.options("grid_id")
    if (grid_id := upload.fields.get("grid_id")) is None:
        raise CaseError([Fault("/grid_id", "this field is required")])

    def check(connection: sa.Connection) -> _Checked:
        grid = parse(Grid, resolve_case({"grid_id": grid_id}, connection).data["grid"])
        with importing(settings):
            imported = import_files(
                upload.files,
                options,
                grid=grid,
                snapshot=snapshot_of(connection, grid_id),
                max_bytes=settings.max_body_bytes,
            )
            if imported.forecast is None:
                details = ["the files hold no forecast for this grid", *map(str, imported.notes)]
                raise CaseError(Fault("", detail) for detail in details)
        return _checked(imported, connection, settings)

    def create(connection: sa.Connection, checked: _Checked) -> Created:
        imported, forecast = checked
        assert forecast is not None
        forecast_id = inputs.add_forecast(connection, grid_id, forecast)
        ids = {"grid_id": grid_id, "forecast_id": forecast_id}
        return Created(f"/v1/forecasts/{forecast_id}", _stored(forecast_id, ids, imported))

    return create_once(call, upload.fingerprint(), check, create)


def _checked(imported: Imported, connection: sa.Connection, settings: Settings) -> _Checked:
    """Held to the same limits as a JSON body."""
    if imported.forecast:
        check_periods(imported.forecast, "/day", settings)
    parts = {"grid": imported.grid, "forecast": imported.forecast}
    data = {name: json_view(part) for name, part in parts.items() if part} | dict(imported.settings)
    check_sizes(data, settings)
    if imported.forecast and imported.forecast.error_model_id:
        resolve_case(data, connection).parse(Case)
    return imported, inputs.NewForecast.of(imported.forecast) if imported.forecast else None


def _stored(stored_id: str, ids: Json, imported: Imported) -> Uploaded:
    return Uploaded(
        id=stored_id,
        notes=worded(imported.notes),
        summary=imported.summary,
        case={**ids, **imported.settings},
    )
