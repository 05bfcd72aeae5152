"""When each forecast was submitted, so that limits from an older one are known to be stale."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import sqlalchemy as sa

from windband.app.store.columns import Json, utc_day, utc_days
from windband.app.store.large_documents import digest_of, json_view
from windband.app.store.rows import Row
from windband.app.store.tables.systems_tables import forecast_arrivals
from windband.case.forecast import Forecast


def forecast_digest(forecast: Json) -> str:
    return digest_of(forecast)


@dataclass(frozen=True)
class Arrival:
    starts_at: datetime
    ends_at: datetime
    digest: str

    @classmethod
    def of(cls, forecast: Forecast) -> "Arrival":
        start = forecast.start.astimezone(UTC)
        end = start + forecast.periods * timedelta(minutes=forecast.step_minutes)
        return cls(start, end, forecast_digest(json_view(forecast)))


def add_arrival(connection: sa.Connection, grid_id: str, arrival: Arrival, at: datetime) -> None:
    row = {"grid_id": grid_id, "arrived_at": at, **vars(arrival)}
    rows = [row | {"utc_day": day} for day in utc_days(arrival.starts_at, arrival.ends_at)]
    connection.execute(sa.insert(forecast_arrivals), rows)


def newest_arrival(
    connection: sa.Connection, grid_id: str, at: datetime, after: datetime, until: datetime
) -> Row | None:
    """The last forecast for the time `at` that was submitted between `after` and `until`."""
    table = forecast_arrivals.c
    query = (
        sa.select(table.digest, table.arrived_at)
        .where(table.grid_id == grid_id, table.utc_day == utc_day(at))
        .where(table.arrived_at > after, table.arrived_at <= until)
        .where(table.starts_at <= at, table.ends_at > at)
    )
    return connection.execute(query.order_by(table.arrived_at.desc()).limit(1)).first()
