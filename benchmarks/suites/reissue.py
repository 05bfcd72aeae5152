"""How long a reissue takes, and what the live operator curtails."""

from collections.abc import Iterator

import windband
from benchmarks.assessing import against
from benchmarks.data_folder import DATA
from benchmarks.ready_cases import RTS_DAYS, ready
from benchmarks.report import check, table, timed
from windband.bands.band_problem import BandProblem
from windband.case.forecast_history import History
from windband.formats.grids.rts_gmlc import load_rts_gmlc
from windband.model.day import Day
from windband.replay.day_accounts import unit_end_state
from windband.replay.look_ahead import LookAhead, reference_of
from windband.replay.replay_setting import Setting
from windband.solver.deadline import Deadline
from windband.studies.backtest_days import actual_wind

TITLE = "Live limits"
NEEDS = ["cases", "data/rts-gmlc"]

_WITH_MARGIN = f"{RTS_DAYS[2]}, load margin"
_TARGETS_S = dict.fromkeys([*RTS_DAYS, _WITH_MARGIN], 1) | {"large/texas": 15}
_PERIOD = 2
# The wind, as a share of its forecast.
_EVENTS = {"More wind": 1.3, "Far less wind": 0.3, "The largest output trips": 1.0}


def run() -> list[str]:
    cases = {name: windband.Case.model_validate(_data(name)) for name in _TARGETS_S}
    bands = {name: (case, windband.assess(case)) for name, case in cases.items()}
    windband.reissue(*bands[RTS_DAYS[0]], _PERIOD)  # A worker has its modules loaded.
    history = load_rts_gmlc(DATA / NEEDS[1]).history
    return [
        f"Seconds to a verified reissue of period {_PERIOD}, from the plan's state, with the wind "
        "at 130% or 30% of its forecast, or as forecast after a trip. The earlier band has default "
        "options; the load margin is 1% of the load. The targets are 1 s on RTS-GMLC and 15 s on "
        "`texas`.",
        table(("Case", *_EVENTS), ([f"`{n}`", *_times(*own, n)] for n, own in bands.items())),
        "Curtailed MWh on the wind that blew. Foresight is the least on the same commitment.",
        table(
            ("Case", "`day_ahead`", "`live`", "Foresight", "Seconds for a live day"),
            ([f"`{name}`", *_curtailed(*bands[name], history)] for name in RTS_DAYS),
        ),
    ]


def least_curtailed_mwh(case: windband.Case, band: windband.Assessment, actual_mw: dict) -> float:
    day = Day(case)
    wind, setting = (
        day.stack(actual_mw, day.farms),
        Setting(BandProblem(day, band.plan, case.method, Deadline())),
    )
    whole = LookAhead(setting, reference_of(day, band), wind, wind, relief=True)
    for period in range(day.periods):
        whole.measure(period, wind[:, period])
    return day.hours * float((wind - whole.solve(Deadline()).wind).sum())


def _data(name: str) -> dict:
    data = ready(name.split(",")[0])
    if name == _WITH_MARGIN:
        loads = zip(*data["forecast"]["load_mw"].values(), strict=True)
        data["forecast"]["load_margin_mw"] = [sum(mw) / 100 for mw in loads]
    return data


def _times(case: windband.Case, band: windband.Assessment, name: str) -> Iterator[str]:
    plan, before = band.plan, case.forecast.initial_state.thermal_units
    for share in _EVENTS.values():
        units = {
            unit.id: unit_end_state(
                unit,
                plan.commitment[unit.id][:_PERIOD],
                plan.dispatch_mw[unit.id][_PERIOD - 1],
                before.get(unit.id),
                case.forecast.hours,
            )
            for unit in case.grid.thermal_units
        }
        if share == 1:
            units[max(units, key=lambda unit: units[unit].mw)] = {"on": False, "hours": 0.0}
        stored = {store: max(mwh[_PERIOD - 1], 0.0) for store, mwh in plan.storage_mwh.items()}
        wind = {
            farm.id: min(share * case.forecast.wind[farm.id].mw[_PERIOD], farm.capacity_mw)
            for farm in case.grid.wind_farms
        }
        state = {"thermal_units": units, "storage_mwh": stored}
        with timed() as timing:
            again = windband.reissue(case, band, _PERIOD, state=state, wind_mw=wind)
        check(windband.verify(*again).passed, f"{name}: a reissue failed verification")
        yield against(timing.seconds, _TARGETS_S[name])


def _curtailed(case: windband.Case, band: windband.Assessment, history: History) -> list[str]:
    actual_mw, found = actual_wind(history, case.grid, case.forecast), []
    for operator in ("day_ahead", "live"):
        options = windband.ReplayOptions(actual_mw=actual_mw, operator=operator)
        with timed() as timing:
            replay = windband.run_replay(case, band, options)
        check(not replay.failures_inside_band, f"{operator} failed inside its band")
        found.append(replay.curtailed_mwh)
    found.append(least_curtailed_mwh(case, band, actual_mw))
    return [*(f"{mwh:,.0f}" for mwh in found), f"{timing.seconds:.1f}"]
