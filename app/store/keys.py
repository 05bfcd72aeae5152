"""API keys. Only a digest is kept; a key has 256 random bits, so a fast hash is enough."""

import hashlib
import secrets
from collections.abc import Iterable, Sequence

import sqlalchemy as sa

from app.store.columns import new_id
from app.store.database import now
from app.store.rows import Row, row_by_id
from app.store.tables.operations import api_keys


def add_key(connection: sa.Connection, name: str, scopes: Iterable[str]) -> tuple[str, str]:
    """The new key's id, and the key itself, which cannot be shown again."""
    key_id, secret = new_id("key"), f"wb_{secrets.token_urlsafe(32)}"
    fields = {"name": name, "scopes": sorted(set(scopes)), "created_at": now(connection)}
    connection.execute(sa.insert(api_keys).values(id=key_id, digest=_digest(secret), **fields))
    return key_id, secret


def revoke_key(connection: sa.Connection, key_id: str) -> None:
    if row_by_id(connection, sa.select(api_keys), key_id, "key").revoked_at is None:
        revoke = sa.update(api_keys).filter_by(id=key_id).values(revoked_at=now(connection))
        connection.execute(revoke)


def list_keys(connection: sa.Connection) -> Sequence[Row]:
    return connection.execute(sa.select(api_keys).order_by(api_keys.c.created_at)).all()


def valid_key(connection: sa.Connection, secret: str) -> Row | None:
    query = sa.select(api_keys).filter_by(digest=_digest(secret), revoked_at=None)
    return connection.execute(query).first()


def has_keys(connection: sa.Connection) -> bool:
    """Revoked keys count: revoking the last one must not open the service to everyone."""
    return connection.scalar(sa.select(api_keys.c.id).limit(1)) is not None


def _digest(secret: str) -> str:
    return hashlib.sha256(secret.encode()).hexdigest()
