"""Proves a band by its rule, of either kind."""

from windband.arrays import Floats
from windband.case.results.assessment_result import Rule
from windband.case.results.rule_result import AffineRule, StateRule
from windband.verification.affine_rule_proof import check_affine_rule
from windband.verification.ledger import Ledger
from windband.verification.state_rule_proof import check_state_rule
from windband.verification.system_check import SystemCheck


def check_rule(
    ledger: Ledger, system: SystemCheck, rule: Rule | None, lower: Floats, upper: Floats
) -> None:
    if isinstance(rule, AffineRule):
        check_affine_rule(ledger, system, rule, lower, upper)
    elif isinstance(rule, StateRule):
        check_state_rule(ledger, system, rule, lower, upper)
    else:
        ledger.fail("nothing in the result supports its guarantee")
