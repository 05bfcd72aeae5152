"""From a case to a verified plan."""

from windband.case.case import Case
from windband.case.parsing import checked
from windband.case.progress import Progress, Watcher, unwatched
from windband.case.results.common import Verification, relative_gap
from windband.case.results.plan import Plan, PlanResult
from windband.commitment.least_cost import least_cost_plan
from windband.errors import SolveError
from windband.model.day import Day
from windband.solver.deadline import Deadline
from windband.verification.assessment import verify_plan


def plan(case: Case, *, watch: Watcher = unwatched) -> PlanResult:
    """The least-cost commitment and its dispatch, or the dispatch of the case's own commitment."""
    deadline = Deadline(case.commitment.time_limit_s)
    day = Day(checked(case))
    watch(Progress("commitment"))
    found = least_cost_plan(day, deadline, watch)
    solved_s = deadline.elapsed
    return PlanResult(
        period_starts=case.forecast.period_starts(),
        step_minutes=case.forecast.step_minutes,
        plan=found,
        verification=passed(verify_plan(case, found), "plan"),
        timing_s={"commitment": solved_s, "total": deadline.elapsed},
        warnings=plan_warnings(day, found),
    )


def passed(verification: Verification, what: str) -> Verification:
    """An answer that fails verification is never served."""
    if not verification.passed:
        raise SolveError(
            f"the {what} failed verification: " + "; ".join(verification.violations[:3])
        )
    return verification


def plan_warnings(day: Day, found: Plan) -> list[str]:
    warnings = []
    if len(day.network.islands) > 1:
        warnings.append(f"The grid has {len(day.network.islands)} islands; each is balanced.")
    if splitting := day.network.splitting_outages:
        lines = ", ".join(splitting)
        warnings.append(f"These outages would split the grid, and are not covered: {lines}.")
    if found.stop_reason == "time_limit":
        gap = relative_gap(found.cost, found.cost_lower_bound)
        warnings.append(
            f"The plan reached its time limit with its cost within {gap:.2%} of the least."
        )
    return warnings
