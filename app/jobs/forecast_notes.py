"""Notes a forecast that is written out in a case, as a stored one is noted when it is stored."""

from typing import Any

from windband.app.jobs.drafts import Prepared
from windband.app.jobs.kind import JobKind, forecast_of
from windband.app.store.arrivals import Arrival
from windband.case.results.assessment_result import Assessment


def arrival_of(kind: JobKind[Any], prepared: Prepared[Any]) -> Arrival | None:
    """Only a job that is meant to give limits can make the published ones stale."""
    request = prepared.request
    is_trial = getattr(getattr(request, "case", request), "trial", False)
    if kind.result_type is not Assessment or is_trial or prepared.forecast_id is not None:
        return None
    return Arrival.of(forecast) if (forecast := forecast_of(request)) else None
