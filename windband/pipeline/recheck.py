"""Checks a stored result again. This loads no solver."""

from collections.abc import Mapping

from windband.case.case import Case
from windband.case.parsing import checked, parse
from windband.case.results.assessment import Assessment
from windband.case.results.common import Result, Verification
from windband.case.results.plan import PlanResult
from windband.errors import CaseError, Fault
from windband.verification.assessment import verify_assessment, verify_plan

_KINDS: dict[str, type[Result]] = {"assessment": Assessment, "plan": PlanResult}


def verify(case: Case, result: Result | Mapping[str, object]) -> Verification:
    """Check a result, or its JSON data, against the case. Its own `verification` is ignored."""
    checked(case)
    record = result if isinstance(result, Result) else _read(result)
    if isinstance(record, Assessment):
        return verify_assessment(case, record)
    if isinstance(record, PlanResult):
        return verify_plan(case, record.plan)
    raise CaseError([Fault("/kind", "this kind of result holds nothing to verify")])


def _read(data: Mapping[str, object]) -> Result:
    kind = data.get("kind") if isinstance(data, Mapping) else None
    if not isinstance(kind, str) or kind not in _KINDS:
        raise CaseError([Fault("/kind", f"must be one of: {', '.join(_KINDS)}")])
    return parse(_KINDS[kind], data)
