"""Stores and finds grids and forecasts."""

import hashlib
import json
from dataclasses import dataclass
from datetime import date

import sqlalchemy as sa

from windband.app.store.arrivals import Arrival, add_arrival
from windband.app.store.columns import new_id
from windband.app.store.database import now, upsert
from windband.app.store.large_documents import Packed, packed
from windband.app.store.rows import Row, row_by_id
from windband.app.store.tables.inputs_tables import forecasts, grids
from windband.case.forecast import Forecast
from windband.case.grid import Grid


@dataclass(frozen=True)
class NewGrid:
    """The slow part of storing one, which is done before the transaction."""

    name: str | None
    document: Packed
    digest: str

    @classmethod
    def of(cls, grid: Grid) -> "NewGrid":
        return cls(grid.name, packed(grid), _digest(grid))


def add_grid(connection: sa.Connection, grid: NewGrid) -> str:
    return _insert_grid(connection, grid, new_id("grid"))


def find_or_add_grid(connection: sa.Connection, grid: NewGrid) -> str:
    """The id of the first stored grid with the same content, which is stored now if need be."""
    same = sa.select(grids.c.id).where(grids.c.digest == grid.digest)
    first = connection.scalar(same.order_by(grids.c.seq).limit(1))
    # An id made from the content lets two concurrent submissions agree.
    return first or _insert_grid(connection, grid, f"grid_{grid.digest[:24]}")


def grid_row(connection: sa.Connection, grid_id: str) -> Row:
    return row_by_id(connection, sa.select(grids), grid_id, "grid")


@dataclass(frozen=True)
class NewForecast:
    """The slow part of storing one, which is done before the transaction."""

    document: Packed
    delivery_day: date
    arrival: Arrival

    @classmethod
    def of(cls, forecast: Forecast) -> "NewForecast":
        return cls(packed(forecast), delivery_day(forecast), Arrival.of(forecast))


def add_forecast(connection: sa.Connection, grid_id: str, forecast: NewForecast) -> str:
    forecast_id, moment = new_id("forecast"), now(connection)
    connection.execute(
        sa.insert(forecasts).values(
            id=forecast_id,
            grid_id=grid_id,
            delivery_day=forecast.delivery_day,
            created_at=moment,
            document=forecast.document,
        )
    )
    add_arrival(connection, grid_id, forecast.arrival, moment)
    return forecast_id


def forecast_row(connection: sa.Connection, forecast_id: str) -> Row:
    return row_by_id(connection, sa.select(forecasts), forecast_id, "forecast")


def delivery_day(forecast: Forecast) -> date:
    return forecast.period_starts()[0].date()


def _digest(grid: Grid) -> str:
    # Without defaults, so that a new optional field leaves the digests of stored grids as they are.
    content = json.dumps(grid.model_dump(mode="json", exclude_defaults=True), sort_keys=True)
    return hashlib.sha256(content.encode()).hexdigest()


def _insert_grid(connection: sa.Connection, grid: NewGrid, grid_id: str) -> str:
    insert = upsert(connection, grids).values(id=grid_id, created_at=now(connection), **vars(grid))
    connection.execute(insert.on_conflict_do_nothing())
    return grid_id
