"""Submits schedules."""

from fastapi import APIRouter, Response

from app.api import examples
from app.api.bodies import JsonBody
from app.api.creation import submit
from app.api.openapi import json_body, with_references
from app.api.parameters import TheCall
from app.jobs.kinds import schedule
from windband import Case
from windband.client.answers import Job

router = APIRouter(prefix="/v1", tags=["submit"])


class Schedule(Case):
    """A case whose method is `risk_limiting` or `real_time`."""


_EXAMPLE = {**examples.CASE, "method": {"name": "risk_limiting", "cvar_limit_mw": 5}}
_SCHEDULE = json_body(with_references(Schedule), _EXAMPLE)


@router.post("/schedules", status_code=202, response_model=Job, openapi_extra=_SCHEDULE)
def submit_schedule(call: TheCall, body: JsonBody) -> Response:
    """Trade over dispatch stages (`risk_limiting`), or schedule the next hour (`real_time`)."""
    return submit(call, schedule.KIND, body)
