"""Looks up a caller's key and, for a plain poll, its job too, on one trip to the database.

The gate answers such a poll itself, since the router's work would be most of its cost. A poll
with a query, or of no job, goes on to the route.
"""

import re
from collections.abc import Collection
from typing import NamedTuple

import sqlalchemy as sa
from starlette.types import Scope

from windband.app.store.jobs import find_jobs
from windband.app.store.keys import Key, keys_presented

_POLL = re.compile(r"/v1/jobs/(job_\w+)")


class Asked(NamedTuple):
    secret: str
    job_id: str | None


class Found(NamedTuple):
    key: Key
    job: bytes | None
    """As JSON."""


def polled_job(scope: Scope) -> str | None:
    is_plain = scope["method"] == "GET" and not scope["query_string"]
    return poll[1] if is_plain and (poll := _POLL.fullmatch(scope["path"])) else None


def look_up(connection: sa.Connection, asked: Collection[Asked]) -> dict[Asked, Found]:
    """Nothing is found for a secret that is unknown or revoked."""
    keys = keys_presented(connection, {own.secret for own in asked})
    known = [own for own in asked if own.secret in keys]
    ids = {own.job_id for own in known if own.job_id}
    jobs = find_jobs(connection, ids) if ids else {}
    texts = {job_id: job.model_dump_json().encode() for job_id, job in jobs.items()}
    return {own: Found(keys[own.secret], texts.get(own.job_id or "")) for own in known}
