"""The case that a reissue's rule is proven for, if that is not quite the one it was given."""

from collections.abc import Container, Sequence

from windband.case.case import Case
from windband.case.record import pointer
from windband.case.reissues import EarlierBand, Unserved, UnservedKind
from windband.case.results.assessment_result import Assessment, Limits
from windband.errors import CaseError, Fault

_NOT_OF_THIS_CASE = "is not of this case: use the reissue's own"


def served_by(case: Case, result: Assessment) -> Case:
    if result.reissue is None:
        return case
    served = as_served(case, result.reissue.shortfalls)
    return from_initial_state(served) if result.reissue.continues else served


def from_initial_state(case: Case) -> Case:
    return case.model_copy(update={"start_states": None})


def continued(case: Case, result: Assessment) -> EarlierBand | None:
    """The band whose rule goes on under this result, if it is not its own."""
    if result.reissue is None or not result.reissue.continues:
        return None
    if case.reissue is None or case.reissue.earlier is None:
        raise CaseError([Fault(pointer("reissue", "continues"), _NOT_OF_THIS_CASE)])
    return case.reissue.earlier


def in_force(case: Case, result: Assessment) -> tuple[Case, Assessment]:
    """The band whose rule is followed. Of an earlier one, only what a proof reads is its own."""
    if (band := continued(case, result)) is None:
        return case, result
    limits = {
        farm: Limits(lower_mw=mw, upper_mw=band.upper_mw.get(farm, []))
        for farm, mw in band.lower_mw.items()
    }
    plan = result.plan.model_copy(update={"commitment": band.commitment})
    whole = {"forecast": band.forecast, "start_states": band.start_states, "reissue": None}
    proven = {"limits": limits, "plan": plan, "rule": band.rule, "reissue": None}
    return case.model_copy(update=whole), result.model_copy(update=proven)


def as_served(case: Case, shortfalls: Sequence[Unserved]) -> Case:
    if not shortfalls:
        return case
    _check_known(case, shortfalls)
    grid, forecast = case.grid, case.forecast
    load = {bus: list(mw) for bus, mw in forecast.load_mw.items()}
    margin, limits = list(forecast.load_margin_mw or ()), dict(forecast.unit_limits)
    short = dict.fromkeys((rule.id for rule in grid.unit_requirements), 0.0)
    for own in shortfalls:
        if own.kind == "requirement":
            short[own.element] = max(short[own.element], own.mw)
        elif own.kind == "load_margin":
            margin[own.period] = max(margin[own.period] - own.mw, 0.0)
        elif own.kind == "least_output":
            least = list(limits[own.element].min_mw or ())
            least[own.period] = max(least[own.period] - own.mw, 0.0)
            limits[own.element] = limits[own.element].model_copy(update={"min_mw": least})
        elif own.kind == "derating":
            most = list(limits[own.element].max_mw or ())
            most[own.period] += own.mw
            limits[own.element] = limits[own.element].model_copy(update={"max_mw": most})
        elif own.kind in ("load", "surplus"):
            series = load.setdefault(own.element, [0.0] * forecast.periods)
            series[own.period] += own.mw if own.kind == "surplus" else -own.mw
    gone = {(own.kind, own.element) for own in shortfalls}
    rules = {
        "unit_requirements": [
            rule.model_copy(update={"at_least": rule.at_least - short[rule.id]})
            for rule in grid.unit_requirements
        ],
        "farm_groups": [own for own in grid.farm_groups if ("sharing", own.id) not in gone],
        "constraints": [own for own in grid.constraints if ("constraint", own.id) not in gone],
    }
    by_period = {
        "load_mw": load,
        "load_margin_mw": margin or None,
        "unit_limits": limits,
        "constraint_limits": {
            k: own for k, own in forecast.constraint_limits.items() if ("constraint", k) not in gone
        },
    }
    covered = [own for own in case.security.contingencies if ("contingency", own.id) not in gone]
    return case.model_copy(
        update={
            "grid": grid.model_copy(update=rules),
            "forecast": forecast.model_copy(update=by_period),
            "security": case.security.model_copy(update={"contingencies": covered}),
        }
    )


def _check_known(case: Case, shortfalls: Sequence[Unserved]) -> None:
    grid, forecast = case.grid, case.forecast
    buses = {bus.id for bus in grid.buses}
    elements: dict[UnservedKind, Container[str]] = {
        "load": buses,
        "surplus": buses,
        "load_margin": [""] * bool(forecast.load_margin_mw),
        "requirement": {own.id for own in grid.unit_requirements},
        "contingency": {own.id for own in case.security.contingencies},
        "least_output": {k for k, own in forecast.unit_limits.items() if own.min_mw},
        "derating": {k for k, own in forecast.unit_limits.items() if own.max_mw},
        "sharing": {own.id for own in grid.farm_groups},
        "constraint": {own.id for own in grid.constraints},
    }
    periods = forecast.periods
    for index, own in enumerate(shortfalls):
        if case.reissue is None or own.period >= periods or own.element not in elements[own.kind]:
            raise CaseError([Fault(pointer("reissue", "shortfalls", index), _NOT_OF_THIS_CASE)])
