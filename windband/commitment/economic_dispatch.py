"""The least-cost dispatch of a known commitment."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.sparse import csr_array

from windband.arrays import Floats
from windband.case.results.base_result import StopReason, relative_gap
from windband.case.results.plan_result import Plan
from windband.commitment.infeasibility import explain_infeasible
from windband.commitment.plan_model import Schedule
from windband.model.day import Day, by_name
from windband.model.unit_status import given_status
from windband.solver.deadline import Deadline
from windband.solver.linear import dot, total
from windband.solver.program import Program
from windband.solver.solution import InfeasibleError, Solution
from windband.uncertainty.expected_risk import curtailment_costs

# Per MWh: far below any real difference in price, and far above the solver's tolerance.
_WIND_PREFERENCE = 1e-5


def dispatch_commitment(
    day: Day, commitment: Mapping[str, Sequence[int]], deadline: Deadline
) -> Plan:
    """Of the least-cost dispatches, the one that takes the most wind, dearer farms first."""
    program = Program(deadline)
    schedule = Schedule(program, day, given_status(day, commitment))
    program.minimise(schedule.cost)
    try:
        cheapest = schedule.solve(deadline)
    except InfeasibleError:
        raise explain_infeasible(schedule, deadline) from None
    solution = cheapest
    if np.any(cheapest.values(schedule.wind) < day.wind_mw - 1e-9):
        worth = -_WIND_PREFERENCE * day.hours * (1 + _dearness(day))
        program.add_cost(dot(worth.tolist(), map(total, schedule.wind)))
        solution = schedule.solve(deadline)
    schedule.lines.remember(solution)
    plan = read_plan(schedule, solution, cheapest.bound)
    day.last_solved[:] = [(plan.commitment, schedule)]
    return plan


def take_schedule(
    day: Day, commitment: Mapping[str, Sequence[int]], deadline: Deadline
) -> Schedule:
    """This commitment's program, for the caller to keep: the one just solved, if it is the same."""
    solved, schedule = day.last_solved.pop() if day.last_solved else (None, None)
    if isinstance(schedule, Schedule) and schedule.day is day and solved == commitment:
        schedule.program.deadline = deadline
        return schedule
    return Schedule(Program(deadline), day, given_status(day, commitment))


def read_plan(
    schedule: Schedule,
    solution: Solution,
    lower_bound: float,
    band_mw: tuple[Floats, Floats] | None = None,
) -> Plan:
    """The farms at a bus share its curtailment, as evenly as their band allows."""
    day = schedule.day
    wind = _shared(day, np.clip(solution.values(schedule.wind), 0, day.wind_mw), band_mw)
    outputs, units = solution.values(schedule.outputs), day.links.start
    energy = solution.values(np.column_stack([step.energy for step in schedule.dispatches]))
    batteries = [unit.id for unit in day.grid.storage_units]
    cost = solution.value(schedule.cost)
    proven: StopReason = "optimal" if relative_gap(cost, lower_bound) <= 1e-6 else "gap"
    return Plan(
        commitment=schedule.status.commitment(day, solution),
        dispatch_mw=by_name(day.outputs[:units], outputs[:units]),
        link_mw=by_name(day.outputs[units:], outputs[units:]),
        wind_mw=by_name(day.farms, wind),
        storage_mwh=by_name(batteries, energy[: len(batteries)]),
        cost=cost,
        cost_lower_bound=min(cost, lower_bound),
        stop_reason="time_limit" if solution.timed_out else proven,
    )


def _dearness(day: Day) -> Floats:
    """[farm]: from 0, for those that cost least to curtail, to below 1."""
    costs, ranks = np.unique(curtailment_costs(day.case, day.case.method), return_inverse=True)
    return np.asarray(ranks / len(costs))


def _shared(day: Day, wind_mw: Floats, band_mw: tuple[Floats, Floats] | None) -> Floats:
    """The same wind at each bus, with its farms at one share of their forecasts."""
    # A farm with a share of its own, or a least output, keeps what the program gave it.
    apart = np.count_nonzero(day.farm_ranges.min_mw, axis=1) > 0
    apart[[farm for path in day.sharing[0] for farm in path.farms]] = True
    traits = [day.farm_sites(), _dearness(day), apart * apart.cumsum()]
    at = np.unique(traits, axis=1, return_inverse=True)[1].ravel()
    if len(set(at)) == len(at):
        return wind_mw
    least, most = np.clip(band_mw or (0 * wind_mw, day.wind_mw), 0, day.wind_mw)
    members = csr_array((np.ones(len(at)), (at, np.arange(len(at)))))
    taken = members @ wind_mw
    share = np.zeros(taken.shape)
    for step in 0.5 ** np.arange(1, 53):
        enough = members @ np.clip((share + step)[at] * day.wind_mw, least, most) > taken
        share += np.where(enough, 0, step)
    even = np.clip(share[at] * day.wind_mw, least, most)
    # A band that rounding makes miss the bus's wind must not upset the balance.
    missed = (taken - members @ even) / members.sum(axis=1)[:, None]
    return np.asarray(np.clip(even + missed[at], 0, day.wind_mw))
