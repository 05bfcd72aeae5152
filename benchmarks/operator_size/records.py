"""What a row's run gave, and the checks on it."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from benchmarks.operator_size.rows import ROWS, Row
from benchmarks.ready_cases import expected
from windband.case.results.base_result import risk_gap

# The solvers' tolerances, as a share of a cost or a risk.
_ROUNDING = 1e-5
_BURNT = 1e-3


@dataclass(frozen=True)
class Record:
    commit: str
    at_once: int
    seconds: float
    load: float
    failure: str | None = None
    cpu_seconds: float | None = None
    solver_seconds: float | None = None
    megabytes: int | None = None
    verified: bool | None = None
    """None for another tool's plan."""
    plan_seconds: float | None = None
    commitment: dict | None = None
    cost: float | None = None
    cost_bound: float | None = None
    steps: list[tuple[float, float, float]] = field(default_factory=list)
    """Seconds since the plan, the lower bound, and the risk of the verified band."""

    @property
    def gap(self) -> float:
        """The band's, or else the plan's."""
        bound, value = self.steps[-1][1:] if self.steps else (self.cost_bound, self.cost)
        return risk_gap(value, min(bound, value))

    def seconds_to(self, gap: float, after_plan: bool = False) -> float | None:
        if self.failure:
            return None
        if not self.steps:
            return self.seconds if self.gap <= gap else None
        start = 0.0 if after_plan else self.plan_seconds
        within = (at for at, bound, risk in self.steps if risk_gap(risk, min(bound, risk)) <= gap)
        return next((start + at for at in within), None)


def faults(row: Row, record: Record, rival: Record | None = None) -> Iterator[str]:
    """Why the answer is wrong. A run that gave none has no faults."""
    if record.failure:
        return
    if record.verified is False:
        yield "it fails verification"
    if record.steps and _above(*record.steps[-1][1:]):
        yield "its bound is above the risk of its own band"
    if rival and not rival.failure:
        # PyPSA lets storage charge and discharge at once, so its plan may cost a little too little.
        most = rival.cost * (1 + _BURNT * (ROWS[row.target.rival].work == "pypsa"))
        if _apart(record, rival.cost_bound, most):
            yield "its cost and the other tool's rule each other out"
    if row.reference is None:
        return
    known = expected(row.reference)
    if not row.case().get("plan"):
        if _apart(record, *known["least_plan_cost"]):
            yield "its cost and the reference rule each other out"
    elif _above(known["least_risk"][0], record.steps[-1][2]):
        yield "its risk is below the least that is possible"


def _above(value: float, limit: float) -> bool:
    return value > limit + _ROUNDING * max(1.0, abs(limit))


def _apart(record: Record, least: float, most: float) -> bool:
    return _above(record.cost_bound, most) or _above(least, record.cost)
