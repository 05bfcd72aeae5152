"""Fills a database with many ended jobs, far faster than solving them would."""

from datetime import UTC, datetime, timedelta

import sqlalchemy as sa

from windband.app.api.examples import GRID
from windband.app.store.inputs import NewGrid, add_grid
from windband.app.store.tables.jobs_tables import jobs
from windband.app.store.tables.results_tables import coverage, limits
from windband.case.grid import Grid

FIRST_DAY = datetime(2020, 1, 1, tzinfo=UTC)
JOBS_A_DAY = 100
_STEP, _PERIODS = timedelta(hours=6), 4


class History:
    """Job n is on day n // 100 and grid n % 2, and its upper limit is n MW. The first 50 failed."""

    def __init__(self, database):
        self.database, self.count = database, 0
        with database.write() as connection:
            self.grids = [
                add_grid(connection, NewGrid.of(Grid.model_validate(GRID))) for _ in range(2)
            ]

    def grow_to(self, count):
        numbers, self.count = range(self.count, count), count
        succeeded = [n for n in numbers if n >= 50]
        with self.database.write() as connection:
            connection.execute(sa.insert(jobs), [self._job(n) for n in numbers])
            connection.execute(sa.insert(coverage), [self._coverage(n) for n in succeeded])
            connection.execute(sa.insert(limits), [row for n in succeeded for row in _limits(n)])

    def _job(self, n):
        return {
            "id": f"job_{n}",
            "seq": n + 1,
            "kind": "assessment",
            "status": "succeeded" if n >= 50 else "failed",
            "stage": "ended",
            "queue": "long",
            "budget_s": 60,
            "grid_id": self.grids[n % 2],
            "delivery_day": _day(n).date(),
            "created_at": _day(n),
            "finished_at": _day(n),
        }

    def _coverage(self, n):
        span = {"starts_at": _day(n), "ends_at": _day(n) + _PERIODS * _STEP}
        where = {"grid_id": self.grids[n % 2], "utc_day": _day(n).date()}
        return {"job_id": f"job_{n}", "job_seq": n + 1, **where, **span}


def _day(n):
    return FIRST_DAY + timedelta(days=n // JOBS_A_DAY)


def _limits(n):
    band = {"lower_mw": 0, "upper_mw": n, "curtailment_risk": 0, "shedding_risk": 0}
    for period in range(_PERIODS):
        start = _day(n) + period * _STEP
        yield {
            "job_id": f"job_{n}",
            "farm": "ridge",
            "starts_at": start,
            "ends_at": start + _STEP,
            **band,
        }
