"""A plan or a band, summarised for a reader."""

from windband.case.results.assessment_result import Assessment
from windband.case.results.base_result import relative_gap
from windband.case.results.envelope_result import EnvelopeReport
from windband.case.results.plan_result import Plan, PlanResult
from windband.case.results.tradeoff_result import Tradeoff
from windband.reporting.band_tables import limits_table, plan_table
from windband.reporting.inward_rounding import limit_texts, rounded_down
from windband.reporting.summary_parts import Summary, Timetable, closing_lines, data_of, tenths

_GUARANTEES = {
    "causal": "any wind inside these limits can be followed without foresight",
    "foresight": "these limits hold only if the whole day's wind is known in advance",
    "budgeted": "these limits hold within the budgets for spilled wind and shed load",
}
_REISSUED = "A reissue seeks safe limits at once, and works out no gap."


def assessment_summary(result: Assessment) -> Summary:
    starts, columns = result.period_starts, limits_table(data_of(result)).columns
    bands = {
        farm: list(map(_band_text, lower, columns["upper_mw"][farm]))
        for farm, lower in columns["lower_mw"].items()
    }
    yield Timetable("Lower and do-not-exceed limits in MW", starts, bands)
    promise = _GUARANTEES[result.guarantee]
    if "lower_change_mw" in columns:
        changes = {
            farm: list(map(_change_text, lower, columns["upper_change_mw"][farm]))
            for farm, lower in columns["lower_change_mw"].items()
        }
        yield Timetable("Limits on the change from the period before in MW", starts, changes)
        promise += ", if it keeps to the limits on its change"
    yield f"Guarantee: {result.guarantee}: {promise}"
    yield from _objective_lines(result)
    if fairness := result.fairness:
        without = f"the risk is {fairness.risk_without_groups:,.2f} without groups"
        yield f"Price of fairness: {fairness.price:,.2f}; {without}"
    if dynamic := result.dynamic:
        cap = "" if dynamic.cost_cap is None else f", capped at {dynamic.cost_cap:,.2f}"
        yield f"Worst-case cost: {dynamic.worst_case_cost:,.2f}{cap}"
    if result.envelope:
        yield from _envelope_lines(result.envelope)
    if result.reissue:
        yield f"Reissued from period {result.reissue.period} of the earlier band. {_REISSUED}"
    else:
        yield from _cost_lines(result.plan, result.tradeoff)
        yield f"Stopped: {result.stop_reason}"
    yield from closing_lines(result)


def plan_summary(result: PlanResult) -> Summary:
    plan, table = result.plan, plan_table(data_of(result))
    totals = {
        "Units on": [f"{count:.0f}" for count in table.total("on")],
        "Dispatch, MW": tenths(table.total("mw", plan.dispatch_mw)),
        "Wind, MW": tenths(table.total("mw", plan.wind_mw)),
        "Stored, MWh": tenths(table.total("stored_mwh")),
    }
    yield Timetable("Plan", result.period_starts, totals)
    yield "Commitment, one mark a period (# on, . off)"
    width = max(map(len, table.columns["on"]), default=0)
    for unit, status in table.columns["on"].items():
        yield f"  {unit:<{width}}  {''.join('#' if on else '.' for on in status)}"
    yield ""
    yield from _cost_lines(plan, result.tradeoff)
    yield f"Stopped: {plan.stop_reason}"
    yield from closing_lines(result)


def _band_text(lower_mw: float, upper_mw: float) -> str:
    low, high = limit_texts(lower_mw, upper_mw)
    return f"{low} - {high:>5}"


def _change_text(lower_mw: float | None, upper_mw: float | None) -> str:
    if lower_mw is None or upper_mw is None:
        return ""
    return " to ".join(limit_texts(lower_mw, upper_mw, sign="+"))


def _bound_text(lower_bound: float | None, gap: float | None) -> str:
    if lower_bound is None or gap is None:
        return ""
    return f"; at least {lower_bound:,.2f}, gap {gap:.2%}"


def _objective_lines(result: Assessment) -> Summary:
    risk, objective = result.risk, result.objective
    # A method with an objective of its own puts no bound on the risk, and nor does a reissue.
    bound = "" if objective or result.reissue else _bound_text(risk.lower_bound, risk.gap)
    parts = f"curtailment {risk.curtailment:,.2f}, shedding {risk.shedding:,.2f}"
    yield f"Risk: {risk.total:,.2f} ({parts}){bound}"
    if objective:
        bound = _bound_text(objective.lower_bound, objective.gap)
        yield f"Objective ({objective.name}): {objective.value:,.2f}{bound}"


def _envelope_lines(envelope: EnvelopeReport) -> Summary:
    allowed, worst = envelope.statistics, envelope.worst_case
    yield (
        f"Allowed deviation in MW: maximum {rounded_down(allowed.maximum_mw):,.1f}, minimum "
        f"{rounded_down(allowed.minimum_mw):,.1f}, mean {rounded_down(allowed.mean_mw):,.1f}, "
        f"standard deviation {allowed.std_mw:,.1f}"
    )
    yield f"Worst day: {worst.spill_mwh:,.1f} MWh spilled, {worst.shed_mwh:,.1f} MWh shed"


def _cost_lines(plan: Plan, tradeoff: Tradeoff | None) -> Summary:
    yield f"Plan cost: {plan.cost:,.2f}, gap {relative_gap(plan.cost, plan.cost_lower_bound):.2%}"
    if tradeoff is None:
        return
    chosen, bound = tradeoff.chosen, _bound_text(tradeoff.lower_bound, tradeoff.gap)
    yield f"Cost plus risk: {chosen.cost + chosen.risk:,.2f}{bound}"
    yield (
        f"Against the least-cost plan: cost {tradeoff.added_cost:+,.2f}, "
        f"risk {0.0 - tradeoff.risk_removed:+,.2f}"
    )
    for change in tradeoff.units:
        periods = f"{len(change.added_periods)} added, {len(change.removed_periods)} removed"
        yield f"  {change.unit}: periods on: {periods}; its cost {change.added_cost:+,.2f}"
    if len(tradeoff.frontier) > 1:
        yield "Frontier:"
        for point in tradeoff.frontier:
            mark = " (chosen)" if point.commitment == chosen.commitment else ""
            yield f"  cost {point.cost:,.2f}, risk {point.risk:,.2f}{mark}"
