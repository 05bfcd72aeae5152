"""Random days on which things go wrong, and what a reissue must still do on each."""

import numpy as np

import windband
from tests.library.brute_operations import least_risk
from tests.library.cases import changed, read, unit
from tests.library.test_operations_by_brute_force import mixed_case
from windband.case.served_case import served_by
from windband.verification.handover_proof import reachable_states

METHODS = [{"algorithm": "corridor"}, {}, {"name": "affine"}]


def earlier_band(seed):
    """A mix of the operating limits, with an idle fast-start unit, under each kind of rule."""
    data, plan = mixed_case(seed)
    peaker = unit("PEAK", "123"[seed % 3], 5, 30, 90, fast_start=True, min_up_h=1 + seed % 2)
    data["grid"]["thermal_units"].append(peaker)
    idle = [0] * len(plan.commitment["SLOW"])
    data["plan"] = {"commitment": plan.commitment | {"PEAK": idle}}
    problem = read(changed(data, method=METHODS[seed % 3] | {"time_limit_s": 600}))
    return problem, windband.assess(problem)


def end_of_first_period(problem, replayed):
    before, units = problem.forecast.initial_state.thermal_units, {}
    for name, status in replayed.commitment.items():
        was = before.get(name)
        hours = 99 if was is None else problem.forecast.hours + was.hours * (was.on == status[0])
        mw = max(replayed.dispatch_mw[name][0], 0) * status[0]
        units[name] = {"on": bool(status[0]), "hours": hours, "mw": mw}
    return {
        "thermal_units": units,
        "hydro_mw": {u.id: max(replayed.dispatch_mw[u.id][0], 0) for u in problem.grid.hydro_units},
        "storage_mwh": {name: max(mwh[0], 0) for name, mwh in replayed.storage_mwh.items()},
    }


def state_in_reach(rng, reached):
    def within(span):
        return max(rng.uniform(span.low, span.high), 0.0)

    units = {
        name: {"on": own.on, "hours": own.hours, "mw": within(own.mw) * own.on}
        for name, own in reached.thermal_units.items()
    }
    return {
        "thermal_units": units,
        "hydro_mw": {name: within(span) for name, span in reached.hydro_mw.items()},
        "storage_mwh": {name: within(span) for name, span in reached.storage_mwh.items()},
    }


def trip(rng, problem, asked):
    units = asked["state"]["thermal_units"]
    running = sorted(name for name, own in units.items() if own["on"])
    for name in rng.sample(running, min(len(running), rng.choice((1, 1, 2)))):
        units[name] = {"on": False, "hours": 0.1, "mw": 0.0}


def stray(rng, problem, asked):
    for own in problem.grid.thermal_units:
        if (state := asked["state"]["thermal_units"].get(own.id)) and state["on"]:
            state["mw"] = rng.uniform(0.8 * own.min_mw, 1.02 * own.max_mw)
    for own in problem.grid.storage_units:
        asked["state"]["storage_mwh"][own.id] = rng.choice((own.min_mwh, own.capacity_mwh))


def fast_start(rng, problem, asked):
    asked["state"]["thermal_units"]["PEAK"] = {"on": True, "hours": 0.5, "mw": rng.uniform(5, 30)}


def calm(rng, problem, asked):
    asked["wind_mw"] = {
        farm.id: rng.choice((0, rng.uniform(0, 15))) for farm in problem.grid.wind_farms
    }


def newer_forecast(rng, problem, asked):
    newer, load = problem.forecast.model_dump(mode="json"), rng.uniform(0.7, 1.3)
    newer["load_mw"] = {bus: [load * mw for mw in own] for bus, own in newer["load_mw"].items()}
    for name, wind in newer["wind"].items():
        least = newer.get("unit_limits", {}).get(name, {}).get("min_mw") or [0] * len(wind["mw"])
        wind["mw"] = [rng.uniform(mw, 40) for mw in least]
    asked["forecast"] = newer | {"initial_state": {}}


def ask(rng, problem, result, entered):
    """A reissue's arguments, and whether the earlier band covers all that they tell."""
    period = rng.randrange(problem.forecast.periods)
    asked = {"period": period, "entered": entered}
    if rng.random() < 0.8:
        asked["wind_mw"] = {
            farm.id: rng.uniform(result.limits[farm.id].lower_mw[period], farm.capacity_mw)
            for farm in problem.grid.wind_farms
        }
    if rng.random() < 0.3:
        return asked, not (result.reissue and result.reissue.shortfalls)
    if period == 1 and not result.reissue and "wind_mw" in asked and rng.random() < 0.7:
        wind = {
            farm: [rng.uniform(*ends) for ends in zip(own.lower_mw, own.upper_mw, strict=True)]
            for farm, own in result.limits.items()
        }
        followed = windband.run_replay(problem, result, windband.ReplayOptions(actual_mw=wind))
        asked["state"] = end_of_first_period(problem, followed.day)
        return asked, not problem.forecast.load_margin_mw
    reached = reachable_states(problem, result, result.period_starts[period], entered)
    asked["state"] = state_in_reach(rng, reached)
    for event in rng.sample([trip, trip, stray, fast_start, calm, newer_forecast], 2):
        event(rng, problem, asked)
    return asked, False


def is_safe_on_its_tree(problem, band):
    """By brute force, from the case's own initial state."""
    served = served_by(problem, band)
    data = served.model_dump(mode="json", exclude_none=True)
    lists = {name: own for name, own in data["grid"].items() if isinstance(own, list)}
    data["grid"] = lists | {"farm_groups": []}
    for own in (*data["grid"]["thermal_units"], *data["grid"]["hydro_units"]):
        for ramp in ("ramp_up_mw_per_h", "ramp_down_mw_per_h"):
            own.setdefault(ramp, 1e4)
    for name, wind in data["forecast"]["wind"].items():
        # The brute force prices the limits by a true normal.
        wind["error"] = {"kind": "normal", "std_mw": [10.0] * len(band.limits[name].lower_mw)}
    if min(map(sum, zip(*data["forecast"]["load_mw"].values(), strict=True))) == 0:
        data["forecast"]["load_mw"]["1"] = [1e-9] * served.forecast.periods  # It divides by this.
    return least_risk(data, band, fixed=True) is not None


def check_reissue(problem, result, asked, covered):
    """Returns the reissue, and the states from which it takes over."""
    rest, band = windband.reissue(problem, result, **asked)
    stored = windband.Case.model_validate_json(rest.model_dump_json())
    assert windband.verify(stored, band.model_dump(mode="json")).passed
    assert not [own for own in band.warnings if "dropped" in own]
    start, period = rest.forecast.start, asked["period"]
    handover = windband.judge_handover(problem, result, rest, band, start, asked["entered"])
    assert handover.proven, handover.reason
    if covered:
        assert not band.reissue.shortfalls and not band.reissue.raised_lower_mw
    if covered and "wind_mw" in asked:
        was, now = (
            np.minimum([own[f].upper_mw[t] for f in asked["wind_mw"]], [*asked["wind_mw"].values()])
            for own, t in ((result.limits, period), (band.limits, 0))
        )
        assert now.sum() >= was.sum() - 1e-3
    return rest, band, handover.entered
