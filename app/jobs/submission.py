"""From a body to a queued job: first the checks, then one short transaction."""

from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from windband.app.errors import QueueFullError
from windband.app.jobs.drafts import Prepared
from windband.app.jobs.forecast_notes import arrival_of
from windband.app.jobs.kind import JobKind, forecast_of, grid_of
from windband.app.jobs.sizes import check_day_size, check_periods, check_stated_periods, over_limit
from windband.app.settings import Settings
from windband.app.store.arrivals import Arrival
from windband.app.store.inputs import NewGrid, find_or_add_grid
from windband.app.store.jobs import NewJob, Ticket, add_job, count_queued
from windband.errors import CaseError, Fault

_OWN_SHARE = 0.1


@dataclass(frozen=True)
class Submission:
    prepared: Prepared[Any]
    job: NewJob
    arrival: Arrival | None
    grid: NewGrid | None
    """If the body has it written out."""


def check_submission(
    connection: sa.Connection, kind: JobKind[Any], body: object, settings: Settings
) -> Submission:
    if not kind.spans_days and isinstance(body, dict):
        check_stated_periods(body.get("forecast"), "/forecast", settings, body.get("grid"))
    prepared = kind.prepare(body, connection)
    if not kind.spans_days and (forecast := forecast_of(prepared.request)):
        check_periods(forecast, "/forecast", settings)
        if grid := grid_of(prepared.request):
            check_day_size(grid, forecast, "/forecast", settings)
    job = kind.new_job(prepared.request)
    if job.budget_s > settings.max_job_s:
        amount = f"the sum of the time limits, {job.budget_s:g} s,"
        raise CaseError([Fault("", over_limit(amount, "max_job_s", settings))])
    written = grid_of(prepared.request) if prepared.grid_id is None else None
    new_grid = NewGrid.of(written) if written else None
    return Submission(prepared, job, arrival_of(kind, prepared), new_grid)


def enqueue(
    connection: sa.Connection,
    submission: Submission,
    request_id: str | None,
    settings: Settings,
    caller: str = "",
) -> Ticket:
    _check_room(connection, submission.job, caller, settings)
    prepared = submission.prepared
    grid_id = prepared.grid_id
    if submission.grid:
        grid_id = find_or_add_grid(connection, submission.grid)
    links = {"grid_id": grid_id, "forecast_id": prepared.forecast_id, "request_id": request_id}
    return add_job(connection, submission.job, caller=caller, **links)


def _check_room(connection: sa.Connection, job: NewJob, caller: str, settings: Settings) -> None:
    """Studies take no room from the market, and a key keeps its share of a queue that is full."""
    most = settings.max_queued_jobs
    queued, own = count_queued(connection, caller, with_studies=job.is_study)
    if queued >= most and own >= _OWN_SHARE * most:
        raise QueueFullError(
            f"{queued} jobs are queued, {own} of them yours, and this service's limit is {most} "
            "(WINDBAND_MAX_QUEUED_JOBS); try again later"
        )
