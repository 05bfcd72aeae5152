"""The metadata that all tables share, and their kinds of column."""

import re
import secrets
import zlib
from datetime import UTC, date, datetime, timedelta
from typing import Any

import sqlalchemy as sa
from pydantic_core import from_json, to_json

from windband.app.store.large_documents import Packed

Json = dict[str, Any]

metadata = sa.MetaData(
    naming_convention={
        "pk": "pk_%(table_name)s",
        "ix": "ix_%(table_name)s_%(column_0_N_name)s",
        "uq": "uq_%(table_name)s_%(column_0_N_name)s",
        "fk": "fk_%(table_name)s_%(column_0_name)s",
    }
)

# SQLite numbers rows by itself only in a column that is spelled INTEGER.
Serial = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
ID_PATTERN = r"^[A-Za-z0-9_-]{1,64}$"


def new_id(prefix: str) -> str:
    return f"{prefix}_{secrets.token_hex(12)}"


def is_id(text: str) -> bool:
    """Whether `text` could be one of our ids. PostgreSQL refuses even to look for a NUL."""
    return re.fullmatch(ID_PATTERN, text) is not None


def utc_day(at: datetime) -> date:
    return at.astimezone(UTC).date()


def utc_days(start: datetime, end: datetime) -> list[date]:
    """The days that hold some of the time from `start` to just before `end`."""
    first, last = utc_day(start), utc_day(end - timedelta.resolution)
    return [first + timedelta(days=n) for n in range((last - first).days + 1)]


class Moment(sa.TypeDecorator[datetime]):
    """A time that goes in with any offset and comes out in UTC, on SQLite too."""

    impl = sa.DateTime(timezone=True)
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: sa.Dialect) -> datetime | None:
        return value and value.astimezone(UTC)

    def process_result_value(self, value: datetime | None, dialect: sa.Dialect) -> datetime | None:
        return value and (value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC))


class Document(sa.TypeDecorator[Any]):
    """JSON, compressed. It takes data, records, bytes that are already JSON, or a `Packed`."""

    impl = sa.LargeBinary
    cache_ok = True

    def process_bind_param(self, value: Any, dialect: sa.Dialect) -> bytes:
        if isinstance(value, Packed):
            return value.content
        return zlib.compress(value if isinstance(value, bytes) else to_json(value), 1)

    def process_result_value(self, value: bytes | None, dialect: sa.Dialect) -> Any:
        return None if value is None else from_json(zlib.decompress(value))


def document_text(connection: sa.Connection, column: sa.Column[Any], *where: Any) -> bytes | None:
    """A document as JSON text, for passing on without the cost of reading it."""
    packed = connection.scalar(sa.select(sa.type_coerce(column, sa.LargeBinary)).where(*where))
    return None if packed is None else zlib.decompress(packed)
