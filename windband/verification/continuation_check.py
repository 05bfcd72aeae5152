"""Proves a reissue that goes on with an earlier rule, from every state that the rule can reach.

The earlier band is proven again from its own start. That proof covers the rest of its day, so it
covers any band inside it, on the same commitment and under the same limits of the grid.
"""

from typing import Any

import numpy as np

from windband.arrays import Floats
from windband.case.case import Case
from windband.case.forecast import Forecast
from windband.case.forecast_window import window
from windband.case.results.assessment_result import Assessment
from windband.case.results.rule_result import AffineRule
from windband.case.served_case import continued, in_force, served_by
from windband.case.states import Span, States
from windband.verification.fleet_check import matrix
from windband.verification.handover_proof import on_grid
from windband.verification.ledger import TOLERANCE_MW, Ledger, MisshapenError
from windband.verification.rule_proof import check_rule
from windband.verification.system_check import SystemCheck
from windband.verification.takeover_check import Takeover, check_start_states, own_start

_UNREAD = {"wind", "error_model_id", "error_correlation", "load_std_mw", "reserve_mw", "time_zone"}
_CHECKED_APART = {"start", "initial_state", "water_budget_m3"}


def check_continuation(ledger: Ledger, case: Case, result: Assessment) -> None:
    if (band := continued(case, result)) is None:
        return
    whole, earlier = in_force(case, result)
    for fault in whole.faults():
        raise MisshapenError(f"the earlier band's case has a fault at {fault}")
    first = _first_period(whole.forecast, case.forecast)
    _check_same_day(ledger, whole, served_by(case, result), first)
    system = SystemCheck(whole, band.commitment)
    if {unit: on[first:] for unit, on in band.commitment.items()} != result.plan.commitment:
        ledger.fail("the commitment is not that of the earlier band, whose rule goes on")
    if any(system.load_margin_mw) and not isinstance(band.rule, AffineRule):
        ledger.fail("the earlier rule does not respond to the load")
    lower, upper = (
        matrix(mw, system.farms, system.periods) for mw in (band.lower_mw, band.upper_mw)
    )
    check_rule(ledger, system, band.rule, lower, upper)
    check_start_states(ledger, whole, earlier)
    _check_inside(ledger, result, system.farms, lower[:, first:], upper[:, first:])

    course, at = Takeover(whole, earlier, band.entered or own_start(whole)), case.forecast.start
    for missed in course.faults:
        # A ramp or a minimum time that was missed in the past has no bearing on what is left.
        if missed.at >= at or missed.unit not in ("MW", "h"):
            ledger.fail(f"from the earlier band's hand-over, {missed}")
    _check_start(ledger, case, whole, on_grid(course.states_at(at), whole, case))


def _first_period(whole: Forecast, rest: Forecast) -> int:
    first = whole.periods - rest.periods
    if first < 0 or whole.period_starts()[first:] != rest.period_starts():
        raise MisshapenError("the periods are not the last ones of the earlier band")
    return first


def _check_same_day(ledger: Ledger, whole: Case, rest: Case, first: int) -> None:
    """The farms' own limits and outages bind only the band, which is checked against them."""
    farms = {farm.id for farm in rest.grid.wind_farms}
    free: dict[str, Any] = dict.fromkeys(_UNREAD | _CHECKED_APART, True)
    free |= {"unit_limits": farms, "out_of_service": {"units": farms}}
    was, now = (
        own.model_dump(exclude=free)
        for own in (window(whole.forecast, range(first, whole.forecast.periods)), rest.forecast)
    )
    for name in sorted(was.keys() | now.keys()):
        if (was.get(name) or None) != (now.get(name) or None):
            ledger.fail(f"the forecast's {name} is not what the earlier rule was proven for")


def _check_inside(
    ledger: Ledger, result: Assessment, farms: list[str], lower: Floats, upper: Floats
) -> None:
    low, high = (
        matrix({f: getattr(own, end) for f, own in result.limits.items()}, farms, lower.shape[1])
        for end in ("lower_mw", "upper_mw")
    )
    for period, excess in enumerate(np.maximum(lower - low, high - upper).T):
        ledger.excess(excess, farms, "the band passes the earlier one", period)


def _check_start(ledger: Ledger, case: Case, whole: Case, reached: States) -> None:
    """The case may not claim a start, or deny water, that the earlier rule has not allowed for."""
    stated, known = _spans(own_start(case)), _spans(reached)
    for name in sorted(stated.keys() & known.keys()):
        own, most = stated[name], known[name]
        beyond = np.array([max(most.low - own.low, own.high - most.high)])
        ledger.excess(beyond, [name], "starts outside what the earlier rule can reach", 0)
    for name, unit in own_start(case).thermal_units.items():
        was = reached.thermal_units.get(name)
        if was is not None and was.on != unit.on:
            ledger.fail(f"{name} does not start as the earlier band leaves it")
    for lake in case.grid.hydro_units:
        used_m3 = max((own.used_m3 for own in reached.water.get(lake.id, [])[-1:]), default=0.0)
        left_m3 = whole.forecast.water_budget_m3[lake.id] - used_m3
        if (
            left_m3 - case.forecast.water_budget_m3[lake.id]
        ) / lake.water_m3_per_mwh > TOLERANCE_MW:
            ledger.fail(f"{lake.id} has less water than the earlier rule counts on")


def _spans(states: States) -> dict[str, Span]:
    outputs = {name: own.mw for name, own in states.thermal_units.items()}
    return outputs | states.hydro_mw | states.storage_mwh
