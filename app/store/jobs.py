"""Adds jobs and reads them back."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date
from typing import Any, Literal

import sqlalchemy as sa

from windband.app.store.columns import Json, document_text, is_id, new_id
from windband.app.store.database import now
from windband.app.store.large_documents import Packed
from windband.app.store.rows import Row, page, row_by_id
from windband.app.store.tables.jobs_tables import checkpoints, jobs, provisional_results, requests
from windband.case.results.base_result import relative_gap
from windband.client.answers import Job, JobProgress, Page

Queue = Literal["short", "long"]

# Built once, since every poll runs it.
_NAMED = sa.select(jobs).where(jobs.c.id.in_(sa.bindparam("ids")))


@dataclass(frozen=True)
class NewJob:
    kind: str
    request: bytes | Packed
    queue: Queue
    budget_s: float
    grid_name: str | None = None
    method: str | None = None
    delivery_day: date | None = None
    label: str | None = None
    is_study: bool = False


@dataclass(frozen=True)
class Ticket:
    """A job that may now be claimed. Workers are told once the transaction has committed."""

    job_id: str
    queue: str


def add_job(connection: sa.Connection, job: NewJob, **links: str | None) -> Ticket:
    """Queue a job. `links` are its grid_id, forecast_id, parent_id, request_id and caller."""
    job_id, moment, fields = new_id("job"), now(connection), dict(vars(job))
    request = fields.pop("request")
    state = {"status": "queued", "stage": "queued", "created_at": moment, "ready_at": moment}
    connection.execute(sa.insert(jobs), {"id": job_id, **state, **fields, **links})
    connection.execute(sa.insert(requests), {"job_id": job_id, "document": request})
    return Ticket(job_id, job.queue)


def job_row(connection: sa.Connection, job_id: str) -> Row:
    return row_by_id(connection, sa.select(jobs), job_id, "job")


def get_job(connection: sa.Connection, job_id: str) -> Job:
    return _view(job_row(connection, job_id))


def find_jobs(connection: sa.Connection, job_ids: Collection[str]) -> dict[str, Job]:
    rows = connection.execute(_NAMED, {"ids": list(filter(is_id, job_ids))})
    return {row.id: _view(row) for row in rows}


def list_jobs(
    connection: sa.Connection, limit: int, cursor: int | None, **equal: object
) -> Page[Job]:
    """A page of the jobs whose columns have these values, newest first."""
    return page(connection, sa.select(jobs).filter_by(**equal), _view, limit, cursor)


def children_of(connection: sa.Connection, job_id: str) -> list[Job]:
    query = sa.select(jobs).where(jobs.c.parent_id == job_id).order_by(jobs.c.seq)
    return [_view(row) for row in connection.execute(query)]


def count_queued(connection: sa.Connection, caller: str, with_studies: bool) -> tuple[int, int]:
    """How many jobs wait for a worker, and how many of those are the caller's."""
    counts = sa.func.count(), sa.func.count().filter(jobs.c.caller == caller)
    query = sa.select(*counts).where(jobs.c.ready_at.is_not(None))
    queued, own = connection.execute(query if with_studies else query.where(~jobs.c.is_study)).one()
    return queued, own


def request_of(connection: sa.Connection, job_id: str) -> Json:
    """What the job was asked, with references resolved and defaults filled in."""
    query = sa.select(requests.c.document).where(requests.c.job_id == job_id)
    return dict(connection.execute(query).scalar_one())


def case_of(connection: sa.Connection, job_id: str) -> Json:
    """A request is a case, or has one in its field `case`."""
    request = request_of(connection, job_id)
    return dict(request.get("case", request))


def provisional_text(connection: sa.Connection, job_id: str) -> bytes | None:
    table = provisional_results
    return document_text(connection, table.c.document, table.c.job_id == job_id)


def checkpoints_of(
    connection: sa.Connection, job_id: str, start: int = 0, limit: int | None = None
) -> list[Any]:
    query = (
        sa.select(checkpoints.c.document)
        .where(checkpoints.c.job_id == job_id, checkpoints.c.position >= start)
        .order_by(checkpoints.c.position)
    )
    return list(connection.scalars(query.limit(limit)))


def _view(row: Row) -> Job:
    fields = row._asdict()
    bounds = row.upper_bound, row.lower_bound
    gap = None if None in bounds else relative_gap(*bounds)
    return Job(**fields, progress=JobProgress(**fields, gap=gap))
