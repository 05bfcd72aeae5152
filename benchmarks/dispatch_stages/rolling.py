"""Traditional, two-stage and three-stage operation, carried through days that none has seen."""

import numpy as np

import windband
from benchmarks.dispatch_stages.cases import Data, nine_buses, solve, with_options
from benchmarks.parallel import side_by_side
from benchmarks.report import check, table
from windband.arrays import Floats
from windband.case.parsing import parse
from windband.case.results.risk_limiting import RiskLimitingSchedule
from windband.replay.statistics import interval
from windband.uncertainty.tree import sample_paths

_WAYS = ("Traditional", "Two stages", "Three stages")
_SPREADS = ("30%", "20%", "10%")
_DAYS, _SEED = 100, 1
_SECOND_STAGE = {"scenarios": 12, "samples": 200}
_RESERVE_SPREADS = 2


def section() -> str:
    rows, by_spread = [], side_by_side(_operate, _SPREADS)
    for spread in sorted(by_spread):
        costs, shed = by_spread[spread]
        for way, name in enumerate(_WAYS):
            saving = _with_interval(costs[way - 1] - costs[way]) if way else ""
            spread_of_cost = f"{costs[way].std(ddof=1):,.0f}"
            cost, lost = _with_interval(costs[way]), _with_interval(shed[way], 2)
            rows.append([spread, name, cost, saving, spread_of_cost, lost])
    header = ["Wind error", "Operation", "Mean cost", "Saving on the row above"]
    return (
        f"## Out of sample\n\nThe nine-bus example as one area, on {_DAYS} days drawn with another "
        "seed than the scenarios. Every row of one wind error (a standard deviation, as a share of "
        "the forecast) meets the same days, so savings are paired. Brackets are 95% intervals.\n\n"
        "- *Traditional* commits and buys for the forecast alone, with a spinning reserve of "
        f"{_RESERVE_SPREADS} standard deviations of the net load.\n"
        "- *Two stages* commits and buys on 50 scenarios, within the example's CVaR limit.\n"
        "- *Three stages* does too, and trades again on "
        f"{_SECOND_STAGE['scenarios']} scenarios once half the error's spread is left.\n\n"
        "All three settle the rest at the last stage's prices, knowing the day.\n\n"
        + table([*header, "Spread of cost", "Lost load, MWh"], rows)
    )


def _operate(spread: str) -> Floats:
    """Realised cost and lost load, each [way, day]."""
    data = nine_buses(clusters={})
    for wind in data["forecast"]["wind"].values():
        wind["error"]["std_mw"] = [float(spread[:-1]) / 100 * mw for mw in wind["mw"]]
    case = parse(windband.Case, with_options(data, seed=_SEED))
    updates, _, actuals = sample_paths(case, case.method, _DAYS)
    net_spread = sample_paths(case, case.method, 10_000)[-1].sum(axis=1).std(axis=0)
    reserved = data["forecast"] | {"reserve_mw": (_RESERVE_SPREADS * net_spread).tolist()}
    two = with_options(data, stages=[{}, {}])
    traditional = solve(with_options(two | {"forecast": reserved}, scenarios=[{"probability": 1}]))
    check(traditional.plan is not None, "traditional operation cannot hold its reserve")
    two_stages, three_stages = solve(two), solve(data)
    days = []
    for update, actual in zip(updates, actuals, strict=True):
        second = _following(three_stages, data, update, 0.5, _SECOND_STAGE)
        known = {"scenarios": [{"probability": 1}], "cvar_limit_mw": None}
        ends = [_following(r, data, actual, 0, known) for r in (traditional, two_stages, second)]
        days.append([(end.expected_cost, end.expected_shed_mwh) for end in ends])
    return np.array(days).T


def _following(
    earlier: RiskLimitingSchedule, data: Data, known: Floats, error_share: float, options: Data
) -> RiskLimitingSchedule:
    """The next stage, on a forecast of `known`: each farm's wind, then each load's shortfall."""
    first, rows = data["forecast"], iter(known)
    wind = {
        farm: {
            "mw": next(rows).tolist(),
            "error": {
                "kind": "normal",
                "std_mw": [error_share * s for s in own["error"]["std_mw"]],
            },
        }
        for farm, own in first["wind"].items()
    }
    spreads = {bus: [error_share * s for s in own] for bus, own in first["load_std_mw"].items()}
    loads = {bus: (first["load_mw"][bus] - next(rows)).tolist() for bus in spreads}
    forecast = first | {"wind": wind, "load_mw": first["load_mw"] | loads, "load_std_mw": spreads}
    update = {"grid": data["grid"], "forecast": forecast, "method": options}
    return solve(windband.next_stage(update, earlier))


def _with_interval(values: Floats, digits: int = 0) -> str:
    span = interval(values)
    return f"{values.mean():,.{digits}f} ({span.low:,.{digits}f} to {span.high:,.{digits}f})"
