"""A plan, its band and the band's risk."""

import sqlalchemy as sa

import windband
from app.jobs.kind import JobKind, Run
from app.store.columns import Json
from app.store.limits import add_limits
from app.store.rows import Row
from windband import Assessment, Case


class AssessmentKind(JobKind[Case]):
    name = "assessment"
    request_type = Case
    result_type = Assessment

    def time_budget_s(self, request: Case) -> float:
        planning_s = request.commitment.time_limit_s if request.plan is None else 0.0
        return planning_s + request.method.time_limit_s

    def run(self, request: Case, run: Run) -> Assessment:
        return windband.assess(request, watch=run.watch)

    def summary(self, result: Json) -> dict[str, float]:
        risk = result["risk"]
        return {"risk": risk["total"], "gap": risk["gap"], "cost": result["plan"]["cost"]}

    def store(self, connection: sa.Connection, job: Row, result: Json) -> None:
        add_limits(connection, job, result)


KIND = AssessmentKind()
