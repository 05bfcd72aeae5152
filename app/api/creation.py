"""Creates a thing once, however often its POST is repeated."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import sqlalchemy as sa
from pydantic import BaseModel
from starlette.responses import JSONResponse, Response

from windband.app.api.parameters import Call
from windband.app.jobs.kind import JobKind
from windband.app.jobs.submission import Submission, check_submission, enqueue
from windband.app.logs import log
from windband.app.store.arrivals import add_arrival
from windband.app.store.columns import Json
from windband.app.store.database import now, upsert
from windband.app.store.jobs import Ticket, get_job
from windband.app.store.large_documents import digest_of, is_digest_by_text
from windband.app.store.tables.operations_tables import first_answers
from windband.errors import CaseError, Fault

T = TypeVar("T")


@dataclass(frozen=True)
class Created:
    location: str
    body: BaseModel
    status: int = 201
    tickets: Sequence[Ticket] = ()


def create_once(
    call: Call,
    content: object,
    check: Callable[[sa.Connection], T],
    create: Callable[[sa.Connection, T], Created],
) -> Response:
    """Run `check`, which may be slow and only reads, then `create` in one transaction.

    `content` is the JSON data that tells a repeat from another request with the same key.
    """
    database = call.service.database
    fingerprint = _Fingerprint([call.path, content])
    with database.read() as connection:
        if first := _first_answer(connection, call, fingerprint):
            return _response(first)
        checked = check(connection)
    if call.idempotency_key is not None:
        fingerprint.digest()  # Not while the transaction is open.
    with database.write() as connection:
        if first := _reserve(connection, call, fingerprint):
            return _response(first)
        created = create(connection, checked)
        body = created.body.model_dump(mode="json")
        answer = {"status": created.status, "location": created.location, "body": body}
        if call.idempotency_key is not None:
            connection.execute(
                sa.update(first_answers).filter_by(**_key(call)), {"document": answer}
            )
    call.service.broker.announce(created.tickets)
    for ticket in created.tickets:
        log.info("job queued", job_id=ticket.job_id, queue=ticket.queue)
    return _response(answer)


def submit(call: Call, kind: JobKind[Any], body: object) -> Response:
    """Queue a job and answer 202. From then on it will have exactly one outcome."""
    settings = call.service.settings

    def check(connection: sa.Connection) -> Submission:
        return check_submission(connection, kind, body, settings)

    def create(connection: sa.Connection, submission: Submission) -> Created:
        ticket = enqueue(connection, submission, call.request_id, settings, call.caller)
        job = get_job(connection, ticket.job_id)
        if submission.arrival and job.grid_id:
            add_arrival(connection, job.grid_id, submission.arrival, job.created_at)
        return Created(f"/v1/jobs/{job.id}", job, 202, [ticket])

    return create_once(call, body, check, create)


class _Fingerprint:
    """It is taken only when needed, so a bad body is refused first."""

    def __init__(self, data: object) -> None:
        self._data, self._digest = data, ""

    def digest(self) -> str:
        self._digest = self._digest or digest_of(self._data)
        return self._digest

    def matches(self, stored: str) -> bool:
        return stored == self.digest() or is_digest_by_text(stored, self._data)


def _key(call: Call) -> Json:
    return {"caller": call.caller, "idempotency_key": call.idempotency_key}


def _first_answer(connection: sa.Connection, call: Call, fingerprint: _Fingerprint) -> Json | None:
    if call.idempotency_key is None:
        return None
    first = connection.execute(sa.select(first_answers).filter_by(**_key(call))).first()
    if first is not None and not fingerprint.matches(first.fingerprint):
        raise CaseError([Fault("", "this Idempotency-Key was used for another request")])
    return None if first is None else dict(first.document)


def _reserve(connection: sa.Connection, call: Call, fingerprint: _Fingerprint) -> Json | None:
    """Take the key, or wait for the concurrent request that has it and return its answer."""
    if call.idempotency_key is None:
        return None
    insert = upsert(connection, first_answers).on_conflict_do_nothing()
    row = {
        **_key(call),
        "fingerprint": fingerprint.digest(),
        "created_at": now(connection),
        "document": {},
    }
    taken = connection.execute(insert.returning(first_answers.c.caller), row).first()
    return None if taken else _first_answer(connection, call, fingerprint)


def _response(answer: Json) -> Response:
    return JSONResponse(answer["body"], answer["status"], {"Location": answer["location"]})
