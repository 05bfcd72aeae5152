"""What the machinery needs to know about a kind of job."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, Generic, TypeVar

import sqlalchemy as sa
from pydantic import BaseModel

from windband.app.discovery import modules_in
from windband.app.jobs.drafts import Prepared, resolve_case
from windband.app.store.columns import Json
from windband.app.store.inputs import delivery_day
from windband.app.store.jobs import NewJob, Queue
from windband.app.store.large_documents import packed
from windband.app.store.rows import Row
from windband.case.forecast import Forecast
from windband.case.grid import Grid
from windband.case.outlook import OutlookOptions
from windband.case.progress import Watcher
from windband.case.record import Record
from windband.client.answers import Job

R = TypeVar("R", bound=Record)
Result = BaseModel | Json

SHORT_JOB_S = 30.0
# A day this small is solved in moments, although the default time limits allow it minutes.
_SMALL_DAY_ELEMENT_PERIODS = 250
_DEFAULT_BUDGET_S = 180.0
_DEFAULT_OUTLOOK_S = OutlookOptions().time_limit_s


@dataclass(frozen=True)
class Run:
    """A running job's line to the service."""

    watch: Watcher
    """Shows progress, and offers `Progress.provisional` as the answer so far."""
    checkpoints: Sequence[Any]
    """The JSON data that earlier attempts saved, in order."""
    save: Callable[[Result], None]
    """Appends a checkpoint."""


@dataclass(frozen=True)
class Child:
    kind: str
    request: Record
    label: str


@dataclass(frozen=True)
class FanOut:
    """What `run` returns to have the work done by child jobs."""

    children: Sequence[Child]


@dataclass(frozen=True)
class ChildOutcome:
    job: Job
    result: Json | None
    """None if the child failed or was cancelled."""


class JobKind(ABC, Generic[R]):
    """The API imports every kind, so a kind imports solvers only inside `run` and `join`."""

    name: str
    request_type: type[R]
    """All that `run` needs. It is stored as JSON and must read back from it."""
    result_type: type[BaseModel] | None = None
    """Describes the result in OpenAPI."""
    spans_days = False
    """Whether the request's forecast may be longer than the limit on periods."""
    is_study = False
    """Whether its jobs give way to the market's. Every child job does."""

    def prepare(self, body: object, connection: sa.Connection) -> Prepared[R]:
        """In the API: check a body and fetch what it refers to. Raises CaseError."""
        return resolve_case(body, connection).parse(self.request_type)

    @abstractmethod
    def time_budget_s(self, request: R) -> float:
        """The sum of the request's time limits. A solve that runs well past it is killed."""

    def queue(self, request: R) -> Queue:
        outlook_s = _DEFAULT_OUTLOOK_S if getattr(request, "outlook", None) else 0.0
        most_s = _DEFAULT_BUDGET_S + outlook_s if _is_small_day(request) else SHORT_JOB_S
        return "short" if self.time_budget_s(request) <= most_s else "long"

    def method(self, request: R) -> str | None:
        """The name that the job list shows."""
        return getattr(getattr(_case(request), "method", None), "name", None)

    @abstractmethod
    def run(self, request: R, run: Run) -> Result | FanOut:
        """In the solve process, with no database. A WindbandError fails the job at once."""

    def join(self, request: R, children: Sequence[ChildOutcome]) -> Result:
        """In the solve process, once every child of a FanOut has ended. Their order is kept."""
        raise NotImplementedError(f"{self.name} jobs have no children")

    def summary(self, result: Json) -> dict[str, float]:
        """The figures that the job list shows. A `gap` also goes into the metrics."""
        return {}

    def store(self, connection: sa.Connection, job: Row, result: Json) -> None:
        """In the transaction that stores the result: add rows, or fields to `result`."""

    def new_job(self, request: R, label: str | None = None) -> NewJob:
        grid, forecast = grid_of(request), forecast_of(request)
        return NewJob(
            kind=self.name,
            request=packed(request),
            queue=self.queue(request),
            budget_s=self.time_budget_s(request),
            grid_name=grid.name if grid else None,
            method=self.method(request),
            delivery_day=delivery_day(forecast) if forecast else None,
            label=label,
            is_study=self.is_study,
        )


@cache
def job_kinds() -> dict[str, JobKind[Any]]:
    return {module.KIND.name: module.KIND for module in modules_in("windband.app.jobs.kinds")}


def grid_of(request: Record) -> Grid | None:
    grid = getattr(_case(request), "grid", None)
    return grid if isinstance(grid, Grid) else None


def forecast_of(request: Record) -> Forecast | None:
    forecast = getattr(_case(request), "forecast", None)
    return forecast if isinstance(forecast, Forecast) else None


def _is_small_day(request: Record) -> bool:
    grid, forecast = grid_of(request), forecast_of(request)
    if grid is None or forecast is None:
        return False
    elements = sum(len(part) for _, part in grid if isinstance(part, list))
    return elements * forecast.periods <= _SMALL_DAY_ELEMENT_PERIODS


def _case(request: Record) -> object:
    """A request is a case, or has one in its field `case`, or has none."""
    return getattr(request, "case", request)
