"""Checks a whole assessment: its plan, its limits, the guarantee that it claims, and its risk."""

from typing import Literal

import numpy as np

from windband.arrays import Floats
from windband.case.case import Case
from windband.case.methods.dynamic_options import Dynamic
from windband.case.methods.envelope_options import Envelope
from windband.case.methods.method_options import BandOptions
from windband.case.methods.multistage_options import Affine, Multistage
from windband.case.results.assessment_result import Assessment, Rule
from windband.case.results.base_result import Verification, relative_gap, risk_gap
from windband.case.results.plan_result import Plan, PlanResult
from windband.case.results.rule_result import AffineRule
from windband.case.results.tradeoff_result import Tradeoff
from windband.case.served_case import served_by
from windband.uncertainty.expected_risk import LOWER, UPPER, RiskCurves
from windband.uncertainty.fast_start_cover import priced_curves
from windband.verification.continuation_check import check_continuation
from windband.verification.dynamic_check import check_dynamic
from windband.verification.envelope_check import EnvelopeCheck
from windband.verification.farm_check import FarmCheck
from windband.verification.fleet_check import matrix
from windband.verification.ledger import Ledger, MisshapenError
from windband.verification.options_check import (
    OTHER_OPTIONS,
    check_band_options,
    check_periods,
    check_plan_objective,
)
from windband.verification.plan_check import check_plan
from windband.verification.rule_proof import check_rule
from windband.verification.system_check import SystemCheck
from windband.verification.takeover_check import check_start_states
from windband.verification.tradeoff_check import check_tradeoff
from windband.verification.witness_check import check_witnesses

Kind = Literal["proof", "sampled"]


def verify_plan(case: Case, plan: Plan, tradeoff: Tradeoff | None = None) -> Verification:
    return _verify_plan(Ledger(), case, plan, tradeoff)


def _verify_plan(ledger: Ledger, case: Case, plan: Plan, tradeoff: Tradeoff | None) -> Verification:
    try:
        check_plan(ledger, SystemCheck(case, plan.commitment), plan)
        if tradeoff is not None:
            check_tradeoff(ledger, case, plan, tradeoff)
    except MisshapenError as error:
        ledger.fail(str(error))
    return ledger.verdict("proof")


def verify_band(
    case: Case, plan: Plan, rule: Rule | None, lower: Floats, upper: Floats
) -> Verification:
    """A plan and a causal band that are not yet part of a result."""
    ledger = Ledger()
    try:
        system = SystemCheck(case, plan.commitment)
        check_plan(ledger, system, plan)
        FarmCheck(case).check_band(ledger, lower, upper)
        check_rule(ledger, system, rule, lower, upper)
    except MisshapenError as error:
        ledger.fail(str(error))
    return ledger.verdict("proof")


def verify_plan_result(case: Case, result: PlanResult) -> Verification:
    ledger = Ledger()
    check_periods(ledger, case, result)
    check_plan_objective(ledger, case, result.tradeoff is not None)
    return _verify_plan(ledger, case, result.plan, result.tradeoff)


def verify_assessment(case: Case, result: Assessment, finished: bool = False) -> Verification:
    """The choice of a plan is described only once the result is `finished`."""
    ledger = Ledger()
    kind: Kind = "proof"
    given = case, result
    case, result = served_by(case, result), result.model_copy(update={"reissue": None})
    try:
        options = check_band_options(ledger, case, result)
        check_periods(ledger, case, result)
        if finished:
            check_plan_objective(ledger, case, result.tradeoff is not None)
        system = SystemCheck(case, result.plan.commitment)
        check_plan(ledger, system, result.plan)
        lower, upper = _limits(ledger, system, result, options)
        kind = _check_guarantee(ledger, system, result, lower, upper)
        check_start_states(ledger, case, result)
        check_continuation(ledger, *given)
        _check_risk(ledger, system, result, lower, upper)
        _check_choice(ledger, case, result, lower, upper)
    except MisshapenError as error:
        ledger.fail(str(error))
    return ledger.verdict(kind)


def _check_guarantee(
    ledger: Ledger, system: SystemCheck, result: Assessment, lower: Floats, upper: Floats
) -> Kind:
    options = system.case.method
    if any(system.load_margin_mw) and not isinstance(result.rule, AffineRule):
        ledger.fail("the band has no rule that responds to the load, so it holds no load margin")
    if isinstance(options, Dynamic):
        check_dynamic(ledger, system, result, options, lower, upper)
        return "proof"
    if isinstance(options, Envelope):
        EnvelopeCheck(system.case, result, options).check(ledger, lower, upper)
        return "proof" if result.envelope and result.envelope.rule else "sampled"
    if result.guarantee == "foresight" and result.rule is None:
        check_witnesses(ledger, system, result.witnesses, lower, upper)
        return "sampled"
    check_rule(ledger, system, result.rule, lower, upper)
    return "proof"


def _check_choice(
    ledger: Ledger, case: Case, result: Assessment, lower: Floats, upper: Floats
) -> None:
    """The risk as the commitment options price it, and what is claimed of the choice."""
    if result.tradeoff is not None:
        check_tradeoff(ledger, case, result.plan, result.tradeoff)
    if not isinstance(case.method, Multistage | Affine):
        return
    priced = priced_curves(case, case.method, result.plan.commitment).total(lower, upper)
    if result.tradeoff is not None:
        ledger.agree(result.tradeoff.chosen.risk, priced, "the chosen plan's risk")
    if (result.objective is not None) != case.commitment.fast_start_cover:
        ledger.fail(f"{OTHER_OPTIONS}: fast_start_cover")
    if result.objective is not None:
        ledger.agree(result.objective.value, priced, "the objective")


def _limits(
    ledger: Ledger, system: SystemCheck, result: Assessment, options: BandOptions
) -> tuple[Floats, Floats]:
    farms, periods = system.farms, system.periods
    lower = matrix({farm: own.lower_mw for farm, own in result.limits.items()}, farms, periods)
    upper = matrix({farm: own.upper_mw for farm, own in result.limits.items()}, farms, periods)
    capacity = np.array([farm.capacity_mw for farm in system.case.grid.wind_farms])[:, None]
    excesses = {
        "the lower limit is below 0": -lower,
        "the lower limit is above the upper": lower - upper,
        "the upper limit is above capacity": upper - capacity,
    }
    if options.contain_schedule:
        scheduled = matrix(result.plan.wind_mw, farms, periods)
        excesses["the band misses the scheduled wind"] = np.maximum(
            lower - scheduled, scheduled - upper
        )
    for what, excess in excesses.items():
        for period in range(periods):
            ledger.excess(excess[:, period], farms, what, period)
    FarmCheck(system.case).check_band(ledger, lower, upper)
    return lower, upper


def _check_risk(
    ledger: Ledger, system: SystemCheck, result: Assessment, lower: Floats, upper: Floats
) -> None:
    curves, risk = RiskCurves(system.case), result.risk
    parts = {"shedding": curves.risk(LOWER, lower), "curtailment": curves.risk(UPPER, upper)}
    for name, computed in parts.items():
        ledger.agree(getattr(risk, name), float(computed.sum()), f"the {name} risk")
        series = {farm: getattr(own, name) for farm, own in risk.by_farm.items()}
        if not np.allclose(matrix(series, system.farms, system.periods), computed, 1e-6, 1e-3):
            ledger.fail(f"the {name} risk by farm and period is not that of these limits")
    ledger.agree(risk.total, sum(float(part.sum()) for part in parts.values()), "the total risk")
    if (fairness := result.fairness) is not None:
        ledger.agree(fairness.risk, risk.total, "the risk with groups")
        saved = risk.total - fairness.risk_without_groups
        ledger.agree(fairness.price, saved, "the price of fairness")
    # A stored result may state a negligible gap as it is, rather than as 0.
    gaps = (gap(risk.total, risk.lower_bound) for gap in (risk_gap, relative_gap))
    if risk.lower_bound > risk.total or min(abs(risk.gap - gap) for gap in gaps) > 1e-9:
        ledger.fail("the gap does not follow from the risk and its lower bound")
