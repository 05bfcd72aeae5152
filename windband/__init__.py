"""Proven day-ahead limits for wind farms.

The solving functions load on first use, so that importing a type does not load Pyomo.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from windband.case.case import Case
from windband.case.progress import Progress
from windband.case.results.assessment import Assessment
from windband.case.results.plan import PlanResult
from windband.case.results.schedule import ScheduleResult
from windband.errors import CaseError, SolveError, UnservableError, WindbandError

if TYPE_CHECKING:
    from windband.formats.native import load_case
    from windband.pipeline.assessment import assess
    from windband.pipeline.planning import plan
    from windband.pipeline.recheck import verify
    from windband.pipeline.scheduling import schedule

__all__ = [
    "Assessment",
    "Case",
    "CaseError",
    "PlanResult",
    "Progress",
    "ScheduleResult",
    "SolveError",
    "UnservableError",
    "WindbandError",
    "assess",
    "load_case",
    "plan",
    "schedule",
    "verify",
]

_LAZY = {
    "assess": "windband.pipeline.assessment",
    "load_case": "windband.formats.native",
    "plan": "windband.pipeline.planning",
    "schedule": "windband.pipeline.scheduling",
    "verify": "windband.pipeline.recheck",
}


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module 'windband' has no attribute {name!r}")
    return getattr(import_module(_LAZY[name]), name)
