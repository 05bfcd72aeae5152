"""The case of a reissue: the rest of the day, from what was measured. This loads no solver."""

from collections.abc import Iterator, Mapping
from datetime import timedelta
from typing import Any

from windband.case.agreement import unknown, unmatched
from windband.case.case import Case
from windband.case.forecast import Forecast, InitialState
from windband.case.forecast_window import window
from windband.case.methods.multistage_options import Multistage
from windband.case.parsing import checked
from windband.case.period_limits import Bounds
from windband.case.record import pointer, under
from windband.case.reissues import ReissueBasis, ReissueOptions
from windband.case.results.assessment_result import Assessment
from windband.case.start_states import as_measured
from windband.case.states import States
from windband.errors import CaseError, Fault
from windband.pipeline.continuing import earlier_band, state_on_course
from windband.pipeline.following import starting_from
from windband.verification.handover_proof import on_grid, reachable_states
from windband.verification.ledger import MisshapenError


def reissue_case(
    case: Case, earlier: Assessment, asked: ReissueOptions, entered: States | None = None
) -> Case:
    """`entered` is that of the earlier band's own hand-over, if it had one."""
    if faults := list(_faults(case, earlier, asked)):
        raise CaseError(faults)
    if asked.state == InitialState():
        asked = asked.model_copy(update={"state": None})
    forecast = _rest_of_day(case, asked)
    try:
        reached = reachable_states(case, earlier, forecast.start, entered)
    except MisshapenError as error:
        raise CaseError([Fault("", f"the earlier band cannot be reissued: {error}")]) from None
    forecast, reached = _with_water_left(case, asked, forecast, reached)
    state = asked.state
    if state is not None:
        state = _as_modelled(case, state)
        forecast = _with_trips(forecast, reached, state, renewed=asked.forecast is not None)
    # The same period may be reissued again, and a new measurement then replaces the last.
    again = case.reissue if asked.period == 0 and asked.forecast is None else None
    shared_by = (again.shared_by_mw if again else {}) or _shared_by(case, asked, forecast)
    unmeasured = again.unmeasured_limits if again else {}
    if asked.wind_mw is not None:
        stated = forecast.unit_limits | unmeasured
        forecast = _with_wind(
            case, forecast.model_copy(update={"unit_limits": stated}), asked.wind_mw
        )
        changed = (k for k, own in forecast.unit_limits.items() if own != stated.get(k))
        unmeasured = {name: stated.get(name, Bounds()) for name in changed}
    kept = earlier_band(case, earlier, entered) if state is None else None
    prices = {name: getattr(case.method, name) for name in ("curtailment_cost", "shedding_cost")}
    rest = Case(
        grid=case.grid,
        forecast=forecast,
        method=Multistage(**prices, algorithm="corridor", contain_schedule=False),
        security=case.security,
        trial=case.trial,
        reissue=ReissueBasis(
            period=asked.period,
            state=state,
            wind_measured=asked.wind_mw is not None,
            forecast_renewed=asked.forecast is not None,
            shared_by_mw=shared_by,
            unmeasured_limits=unmeasured,
            earlier=kept,
        ),
    )
    states = on_grid(as_measured(reached, state), case, rest)
    if kept is not None:
        start = {"initial_state": state_on_course(rest, states)}
        rest = rest.model_copy(update={"forecast": forecast.model_copy(update=start)})
    return starting_from(rest, states)


def _faults(case: Case, earlier: Assessment, asked: ReissueOptions) -> Iterator[Fault]:
    grid, periods = case.grid, case.forecast.periods
    named = {farm.id for farm in grid.wind_farms}, {unit.id for unit in grid.thermal_units}
    if earlier.period_starts != case.forecast.period_starts() or named != (
        set(earlier.limits),
        set(earlier.plan.commitment),
    ):
        yield Fault("", "the result is not of this case")
    if asked.period >= periods:
        yield Fault("/period", f"the band's periods are 0 to {periods - 1}")
    if asked.wind_mw is not None:
        yield from under(unmatched(asked.wind_mw, grid.wind_farms, "wind farm"), "wind_mw")
        for farm in grid.wind_farms:
            if (mw := asked.wind_mw.get(farm.id, 0.0)) > farm.capacity_mw:
                detail = f"{mw:g} MW is above the farm's capacity, {farm.capacity_mw:g} MW"
                yield Fault(pointer("wind_mw", farm.id), detail)
    if asked.state is not None:
        yield from under(_state_faults(case, asked.state), "state")


def _state_faults(case: Case, state: InitialState) -> Iterator[Fault]:
    """An output may be measured outside its unit's range."""
    grid = case.grid
    yield from under(unknown(state.thermal_units, grid.thermal_units, "unit"), "thermal_units")
    yield from under(unknown(state.hydro_mw, grid.hydro_units, "hydro unit"), "hydro_mw")
    yield from under(unknown(state.storage_mwh, grid.storage_units, "storage unit"), "storage_mwh")
    for name, own in state.thermal_units.items():
        if own.mw > 0 and not own.on:
            detail = f"the unit is off but gives {own.mw:g} MW"
            yield Fault(pointer("thermal_units", name, "mw"), detail)
    for store in grid.storage_units:
        least, most = store.min_mwh, store.capacity_mwh
        if not least - 1e-6 <= (mwh := state.storage_mwh.get(store.id, least)) <= most + 1e-6:
            detail = f"{mwh:g} is outside the unit's range, {least:g} to {most:g}"
            yield Fault(pointer("storage_mwh", store.id), detail)


def _rest_of_day(case: Case, asked: ReissueOptions) -> Forecast:
    """It has no reserve: that was held for the errors that the band now covers."""
    old, forecast = case.forecast, asked.forecast or case.forecast
    if asked.forecast is not None:
        # A requirement that its outages put out of reach is reported, like one after a trip.
        able = case.grid.model_copy(update={"unit_requirements": []})
        checked(Case(grid=able, forecast=asked.forecast))
    if forecast.step_minutes != old.step_minutes:
        detail = f"must be that of the band, {old.step_minutes:g}"
        raise CaseError([Fault("/forecast/step_minutes", detail)])
    start, count = old.period_starts()[asked.period], old.periods - asked.period
    first, odd = divmod(start - forecast.period_starts()[0], timedelta(minutes=old.step_minutes))
    if odd or first < 0 or first + count > forecast.periods:
        detail = f"must cover the {count} periods from {start.isoformat()}"
        raise CaseError([Fault("/forecast", detail)])
    rest = window(forecast, range(first, first + count))
    return rest.model_copy(update={"reserve_mw": None, "initial_state": InitialState()})


def _with_water_left(
    case: Case, asked: ReissueOptions, forecast: Forecast, reached: States
) -> tuple[Forecast, States]:
    """The rule is taken to have used the most that it can, unless a forecast says what is left."""
    if asked.forecast is not None and asked.forecast.start == forecast.start and asked.state:
        return forecast, reached.model_copy(update={"water": {}})
    left = dict(forecast.water_budget_m3)
    if asked.forecast is None or asked.forecast.start != forecast.start:
        for name, budgets in reached.water.items():
            left[name] = max(left[name] - (budgets[-1].used_m3 if asked.period else 0.0), 0.0)
    return forecast.model_copy(update={"water_budget_m3": left}), reached


def _as_modelled(case: Case, state: InitialState) -> InitialState:
    """The state as the model of a unit knows it.

    A must-run unit that is off has tripped, and waits for its outage and not for min_down_h. A unit
    on its way up reaches its least output within a period, as it would from a standstill.
    """
    units = dict(state.thermal_units)
    for unit in case.grid.thermal_units:
        if (own := units.get(unit.id)) and own.on:
            least_mw = unit.min_mw - unit.ramp_up_mw(case.forecast.hours)
            units[unit.id] = own.model_copy(update={"mw": max(own.mw, least_mw)})
        elif own and unit.must_run:
            units[unit.id] = own.model_copy(update={"hours": max(own.hours, unit.min_down_h)})
    return state.model_copy(update={"thermal_units": units})


def _with_trips(
    forecast: Forecast, reached: States, state: InitialState, renewed: bool
) -> Forecast:
    """A unit that is off against the plan is out, unless a newer forecast gives its outage."""
    out = dict(forecast.out_of_service.units)
    for name, own in state.thermal_units.items():
        planned = reached.thermal_units.get(name)
        if planned and planned.on and not own.on and not (renewed and name in out):
            out[name] = [1] * forecast.periods
    outages = forecast.out_of_service.model_copy(update={"units": out})
    return forecast.model_copy(update={"out_of_service": outages})


def _shared_by(case: Case, asked: ReissueOptions, forecast: Forecast) -> dict[str, float]:
    """The first period's forecast of the farms that share by it, where a measurement hides it."""
    groups = [own for own in case.grid.farm_groups if own.sharing == "forecast" and asked.wind_mw]
    return {name: forecast.wind[name].mw[0] for own in groups for name in own.farms}


def _with_wind(case: Case, forecast: Forecast, wind_mw: Mapping[str, float]) -> Forecast:
    """The first period's wind is certain. It also caps a farm's share of its group."""
    wind, limits = dict(forecast.wind), dict(forecast.unit_limits)
    grouped = {name for group in case.grid.farm_groups for name in group.farms}
    for farm in case.grid.wind_farms:
        own, mw = wind[farm.id], wind_mw[farm.id]
        error = own.error
        if error is not None:
            name = "std_mw" if error.kind == "normal" else "error_mw"
            error = error.model_copy(update={name: _certain_first(getattr(error, name))})
        wind[farm.id] = own.model_copy(update={"mw": [mw, *own.mw[1:]], "error": error})
        least, most = (getattr(limits.get(farm.id), end, None) for end in ("min_mw", "max_mw"))
        if farm.id in grouped:
            most = most or [farm.capacity_mw] * len(own.mw)
            most = [min(most[0], mw), *most[1:]]
        if least or most:
            limits[farm.id] = Bounds(min_mw=least and [min(least[0], mw), *least[1:]], max_mw=most)
    return forecast.model_copy(update={"wind": wind, "unit_limits": limits})


def _certain_first(series: list[Any]) -> list[Any]:
    return list(map(_certain_first, series)) if isinstance(series[0], list) else [0.0, *series[1:]]
