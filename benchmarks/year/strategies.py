"""Each way of planning one day, and what it cost on the wind that blew."""

import numpy as np

import windband
from benchmarks.year.days import Wind
from benchmarks.year.journal import Figures, Runs
from windband import Assessment, Case, ReplayOptions
from windband.bands.band_problem import BandProblem
from windband.case.methods.commitment_options import PRESETS
from windband.case.ordering import in_order
from windband.case.progress import unwatched
from windband.case.results.base_result import relative_gap
from windband.model.day import Day
from windband.replay.band_replay import Replayer, replay_with
from windband.replay.look_ahead import LookAhead, reference_of
from windband.replay.replay_setting import Setting
from windband.solver.collector import fewer_scans
from windband.solver.deadline import Deadline
from windband.uncertainty.distributions import wind_distribution

GAP, RESERVE_SHARE, FORESIGHT_LIMIT_S = 0.02, 0.8, 20
SETTINGS = {"gap": GAP, "reserve_share": RESERVE_SHARE, "preset": PRESETS["recommended"]}
_COMMITMENT = {"gap": GAP}
# Any gap will do, so no time goes into a bound that the backtest has no use for.
_METHOD = {"name": "multistage", "algorithm": "corridor", "gap": 1.0}


def least_cost(case: Case, actual: Wind) -> Runs:
    case, result, runs = _operated(case.model_dump(), actual)
    return runs | {"foresight": {"curtailed_mwh": _least_curtailment(case, result, actual)}}


def reserve(case: Case, actual: Wind) -> Runs:
    """More spinning reserve: a share of the farms' summed shortfalls at their P10."""
    forecast, data = case.forecast, case.model_dump()
    needed_mw = np.array(forecast.reserve_mw)
    for farm in case.grid.wind_farms:
        p10 = wind_distribution(farm, forecast).quantile(np.full(forecast.periods, 0.1))
        needed_mw += RESERVE_SHARE * np.maximum(forecast.wind[farm.id].mw - p10, 0)
    data["forecast"]["reserve_mw"] = needed_mw.tolist()
    return _operated(data, actual)[2]


def preset(case: Case, actual: Wind) -> Runs:
    return _operated(case.model_dump(), actual, preset="recommended")[2]


def foresight(case: Case, actual: Wind) -> Runs:
    """The plan of least cost on the actual wind, with curtailment priced as a replay prices it."""
    data, price = case.model_dump(), case.method.curtailment_cost
    grid, forecast = data["grid"], data["forecast"]
    # A plan curtails for free, so a farm becomes its whole wind, and a sink that has a price.
    for farm in case.grid.wind_farms:
        mw, sink = actual[farm.id], f"{farm.id} curtailed"
        for name, cost in ((farm.id, 0.0), (sink, -price)):
            grid["profiled_units"].append({"id": name, "bus": farm.bus, "cost_per_mwh": cost})
        forecast["profiles"][farm.id] = {"min_mw": mw, "max_mw": mw}
        forecast["profiles"][sink] = {"min_mw": [-x for x in mw], "max_mw": [0.0] * len(mw)}
    grid["wind_farms"] = []
    forecast |= {"wind": {}, "error_correlation": None, "error_model_id": None}
    # On a few days the last of this gap takes many minutes. The page gives the bound too.
    options = _COMMITMENT | {"time_limit_s": FORESIGHT_LIMIT_S}
    plan = windband.plan(windband.load_case(data | {"commitment": options})).plan
    curtailed_mw = -sum(sum(plan.dispatch_mw[f"{farm} curtailed"]) for farm in actual)
    figures = {
        "cost": plan.cost,
        "cost_lower_bound": plan.cost_lower_bound,
        "curtailed_mwh": case.forecast.hours * curtailed_mw,
        "fast_start_mwh": 0.0,
        "shed_mwh": 0.0,
        "gap": relative_gap(plan.cost, plan.cost_lower_bound),
    }
    return {"foresight": figures}


PLANS = {plan.__name__: plan for plan in (least_cost, reserve, preset, foresight)}


@fewer_scans()
def _operated(data: dict, actual: Wind, **asked: object) -> tuple[Case, Assessment, Runs]:
    case = windband.load_case(data | {"method": _METHOD, "commitment": _COMMITMENT | asked})
    case = in_order(case, sampled=True)  # As a replay would put it.
    result = windband.assess(case)
    gap = relative_gap(result.plan.cost, result.plan.cost_lower_bound)
    gap = result.tradeoff.gap if result.tradeoff else gap
    replayer, operators = Replayer(case, result, Deadline(), live=True), ("live", "day_ahead")
    runs = {name: {"gap": gap} | _replayed(replayer, result, actual, name) for name in operators}
    return case, result, runs


def _replayed(replayer: Replayer, result: Assessment, actual: Wind, operator: str) -> Figures:
    replayer.operate(live=operator == "live")
    options = ReplayOptions(actual_mw=actual, operator=operator)
    replay = replay_with(replayer, result, options, unwatched, Deadline())
    kept = ("curtailed_mwh", "fast_start_mwh", "shed_mwh", "dumped_mwh")
    kept += ("inside_band_share", "failures_inside_band")
    costs = {f"cost.{part}": cost for part, cost in replay.cost.model_dump().items()}
    return {"cost": costs.pop("cost.total"), **costs} | {
        name: getattr(replay, name) for name in kept
    }


def _least_curtailment(case: Case, result: Assessment, actual: Wind) -> float:
    """In MWh, on the result's commitment, with the whole day's wind known."""
    day = Day(case)
    wind = day.stack(actual, day.farms)
    setting = Setting(BandProblem(day, result.plan, case.method, Deadline()))
    whole_day = LookAhead(setting, reference_of(day, result), wind, wind, True)
    for period in range(day.periods):
        whole_day.measure(period, wind[:, period])
    return day.hours * float((wind - whole_day.solve(Deadline()).wind).sum())
