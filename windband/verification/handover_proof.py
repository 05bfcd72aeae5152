"""Proves that one band's rule can take over from every state that another's can reach."""

from collections.abc import Iterable
from datetime import datetime

from windband.case.case import Case
from windband.case.results.assessment_result import Assessment
from windband.case.served_case import continued, in_force
from windband.case.start_states import after_outages, as_measured
from windband.case.states import LONG_AGO_H, Handover, HandoverFault, Span, States, UnitStates
from windband.case.units import Unit
from windband.verification.ledger import MisshapenError
from windband.verification.takeover_check import (
    Faults,
    Takeover,
    own_start,
    passed_by,
    spell_faults,
    stop_faults,
)

_NOTHING = Span(low=0, high=0)


def judge_handover(
    old_case: Case,
    old_result: Assessment,
    new_case: Case,
    new_result: Assessment,
    at: datetime,
    entered: States | None = None,
) -> Handover:
    """Whether the new band can be followed from `at` to its end. Both must be verified.

    `entered` is that of the hand-over which brought the old band in. Without it, the old band is
    taken to have run from the start that its case gives.
    """
    old_case, old_result, entered = followed(old_case, old_result, entered)
    new_case, new_result = in_force(new_case, new_result)
    if _same_course(old_case, old_result, new_case, new_result):
        return Handover(proven=True, reasons=[], entered=entered)
    states, whose = None, "the earlier band"
    try:
        reached = reachable_states(old_case, old_result, at, entered)
        reached = _as_reissued(reached, new_case)
        states, whose = on_grid(reached, old_case, new_case), "the new band"
        faults = list(grid_faults(reached, old_case, new_case))
        faults += Takeover(new_case, new_result, states).faults
    except MisshapenError as error:
        faults = [HandoverFault(element="", at=at, detail=f"{whose}: {error}")]
    return Handover(proven=not faults, reasons=faults, entered=states)


def _as_reissued(reached: States, case: Case) -> States:
    """What was measured for a reissue replaces what the rule allows, during its first period."""
    state = case.reissue.state if case.reissue else None
    since = reached.at - case.forecast.start
    if state is None or not 0 <= since.total_seconds() < 60 * case.forecast.step_minutes:
        return reached
    return as_measured(reached, state).model_copy(update={"water": own_start(case).water})


def reachable_states(
    case: Case, result: Assessment, at: datetime, entered: States | None = None
) -> States:
    """A set that holds every state of a verified band's rule at a moment, up to the band's end."""
    case, result, entered = followed(case, result, entered)
    return Takeover(case, result, entered or own_start(case)).states_at(at)


def followed(
    case: Case, result: Assessment, entered: States | None
) -> tuple[Case, Assessment, States | None]:
    """The band whose rule is followed, which a reissue may have left as it was, and its entry."""
    earlier = continued(case, result)
    return *in_force(case, result), entered or (earlier.entered if earlier else None)


def on_grid(states: States, old: Case, new: Case) -> States:
    """The same in terms of the new grid. A unit that the old one lacks has given nothing."""
    idle = UnitStates(on=False, hours=LONG_AGO_H, mw=_NOTHING)
    was, now = old.grid, new.grid
    added = _ids(now.thermal_units) - _ids(was.thermal_units)
    thermal = states.thermal_units | dict.fromkeys(added, idle)
    stated = new.forecast.initial_state.thermal_units
    for name in added & stated.keys():
        if not stated[name].on:
            thermal[name] = idle.model_copy(update={"hours": stated[name].hours})
    hydro = states.hydro_mw | dict.fromkeys(_ids(now.hydro_units) - _ids(was.hydro_units), _NOTHING)
    kept = States(
        at=states.at,
        thermal_units={u.id: thermal[u.id] for u in now.thermal_units if u.id in thermal},
        hydro_mw={u.id: hydro[u.id] for u in now.hydro_units if u.id in hydro},
        storage_mwh={
            u.id: states.storage_mwh[u.id] for u in now.storage_units if u.id in states.storage_mwh
        },
        water={u.id: states.water[u.id] for u in now.hydro_units if u.id in states.water},
    )
    return after_outages(kept, now, new.forecast) if kept.at == new.forecast.start else kept


def grid_faults(states: States, old: Case, new: Case) -> Faults:
    """A unit that is gone must be able to stop. One that is added cannot have been running."""
    at, hours = states.at, min(old.forecast.hours, new.forecast.hours)
    thermal, hydro = _ids(new.grid.thermal_units), _ids(new.grid.hydro_units)
    for unit in old.grid.thermal_units:
        state = states.thermal_units.get(unit.id)
        if unit.id not in thermal and state is not None and state.on:
            yield from stop_faults(unit, state, hours, at)
            yield from spell_faults(unit, True, state.hours, at)
    for lake in old.grid.hydro_units:
        if lake.id not in hydro and lake.id in states.hydro_mw:
            over = states.hydro_mw[lake.id].high - lake.ramp_down_mw(hours)
            yield from passed_by(over, "MW", lake.id, "is gone, and ramps down too fast", at)
    stated, known = new.forecast.initial_state, _ids(old.grid.thermal_units)
    known |= _ids(old.grid.hydro_units)
    running = {name: own.mw for name, own in stated.thermal_units.items()} | stated.hydro_mw
    for name, mw in running.items():
        if name not in known:
            detail = "is not in the earlier grid, yet its initial output is above 0"
            yield from passed_by(mw, "MW", name, detail, at)


def _ids(units: Iterable[Unit]) -> set[str]:
    return {unit.id for unit in units}


def _same_course(old_case: Case, old: Assessment, new_case: Case, new: Assessment) -> bool:
    """Whether the new band is the old one again, so that its rule simply goes on."""

    def course(case: Case, result: Assessment) -> tuple[object, ...]:
        grid, forecast = case.grid, case.forecast
        units = (*grid.thermal_units, *grid.hydro_units, *grid.storage_units)
        return (
            (forecast.start, forecast.step_minutes, forecast.water_budget_m3, own_start(case)),
            {unit.id: unit for unit in units},
            (result.guarantee, result.limits, result.plan.commitment, result.rule),
            result.dynamic and result.dynamic.change_limits,
        )

    causal = new.guarantee == "causal" and new.rule is not None
    return causal and course(old_case, old) == course(new_case, new)
