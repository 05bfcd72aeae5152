"""An earlier job's result, followed through actual or sampled wind."""

from typing import Any

import sqlalchemy as sa
from pydantic import RootModel

import windband
from windband import Case, CaseError
from windband.app.jobs.drafts import Prepared
from windband.app.jobs.earlier_jobs import named_job
from windband.app.jobs.kind import JobKind, Run
from windband.app.store.columns import Json
from windband.app.store.jobs import Queue, case_of
from windband.app.store.results import result_of
from windband.case.parsing import parse, refuse
from windband.case.record import Id, Record
from windband.case.replays import ReplayOptions
from windband.case.results.base_result import Result
from windband.case.results.real_time_replay_result import RealTimeReplay
from windband.case.results.replay_result import Replay
from windband.errors import Fault

# The kinds of result that can be replayed, and the kind of job that makes each.
_REPLAYABLE = {"assessment": "assessment", "real_time": "schedule"}
# Up to this many days times periods times buses take seconds.
_SHORT_WORK = 4_000_000
# A live day takes about as long as this many others.
_LIVE_WORK = 100
_SUMMARY = ("curtailed_mwh", "shed_mwh", "fast_start_mwh", "failures_inside_band")


class ReplayBody(ReplayOptions):
    job_id: Id
    """A job that has succeeded."""


class ReplayRequest(Record):
    job_id: str
    case: Case
    result: dict[str, Any]
    options: ReplayOptions


class AnyReplay(RootModel[Replay | RealTimeReplay]):
    """The replay of an assessment has the kind `replay`; of a schedule, `real_time_replay`."""


class ReplayKind(JobKind[ReplayRequest]):
    name = "replay"
    request_type = ReplayRequest
    result_type = AnyReplay

    def prepare(self, body: object, connection: sa.Connection) -> Prepared[ReplayRequest]:
        asked = parse(ReplayBody, body)
        job = named_job(connection, asked.job_id, "job_id", [*_REPLAYABLE.values(), "reissue"])
        result = result_of(connection, job.id)
        if result["kind"] not in _REPLAYABLE:
            raise CaseError([Fault("/job_id", f"a {result['kind']} result cannot be replayed")])
        case = Case.model_validate(case_of(connection, job.id))
        options = ReplayOptions.model_construct(None, **{n: v for n, v in asked if n != "job_id"})
        refuse(options.faults_on(case))
        request = ReplayRequest(job_id=job.id, case=case, result=result, options=options)
        return Prepared(request, job.grid_id, job.forecast_id)

    def time_budget_s(self, request: ReplayRequest) -> float:
        return request.options.time_limit_s

    def queue(self, request: ReplayRequest) -> Queue:
        case = request.case
        work = request.options.days * case.forecast.periods * len(case.grid.buses)
        work *= _LIVE_WORK if request.options.operator == "live" else 1
        return "short" if work <= _SHORT_WORK and request.options.days <= 1000 else "long"

    def run(self, request: ReplayRequest, run: Run) -> Result:
        found = windband.run_replay(request.case, request.result, request.options, watch=run.watch)
        return found.model_copy(update={"job_id": request.job_id})

    def summary(self, result: Json) -> dict[str, float]:
        if result["kind"] != "replay":
            return {"cost": result["as_drawn"]["cost"]}
        figures = {"cost": result["cost"]["total"], "risk": result["realised_risk"]}
        return figures | {name: result[name] for name in _SUMMARY}


KIND = ReplayKind()
