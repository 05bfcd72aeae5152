"""The corridor rule for a grid that is too large for one program.

An outline of the whole day shares out the ramps and the stored energy, with lines held in the least
and the most wind only. Each period whose lines break in between is then solved alone, farm by farm,
in the room that its neighbours leave.
"""

from dataclasses import replace

import numpy as np

from windband.arrays import Floats
from windband.bands.band_model import BandVariables, RiskObjective
from windband.bands.causes import row_pressures
from windband.bands.problem import BandProblem
from windband.bands.rule.corners import CornerLines
from windband.bands.rule.model import RuleModel
from windband.bands.rule.policy import Policy
from windband.bands.rule.reservoirs import fill_slopes
from windband.bands.rule.search import Fit
from windband.bands.rule.signals import Signal, farms_by_island
from windband.model.limits import OutputLimits
from windband.solver.deadline import Deadline
from windband.solver.linear import dot
from windband.solver.program import Program
from windband.solver.solution import InfeasibleError
from windband.uncertainty.risk import PeriodCurves

# Solving period by period gives up more than this share of the risk anyway.
_PRECISION = 1e-3
# Per MW and typical distance. Without it most responses tie, and the simplex method wanders.
_NEARNESS_PREFERENCE = 1e-3
_RESPONDERS = 80


def fit_by_period(problem: BandProblem, deadline: Deadline) -> Fit:
    try:
        return _mend(problem, _outline(problem, False, deadline), deadline)
    except InfeasibleError:
        # Only the scheduled wind can fail to fit, so leave room for it.
        return _mend(problem, _outline(problem, True, deadline), deadline)


def _outline(problem: BandProblem, serve_schedule: bool, deadline: Deadline) -> Fit:
    day, program = problem.day, Program()
    band = BandVariables.of(program, problem)
    risk = RiskObjective(program, band, problem.curves)
    band.prefer_width(program)
    signals = [Signal(t, farms) for t in range(day.periods) for farms in farms_by_island(day)]
    model = RuleModel(program, problem.limits, band, signals, fill_slopes(day, problem.planned_mw))
    lines = CornerLines(model)
    for period, wind in enumerate(problem.scheduled_mw.T if serve_schedule else ()):
        lines.serve(period, wind)
    solution = lines.guard.relax(deadline)
    while risk.refine(solution, _PRECISION):
        solution = lines.guard.relax(deadline)
    policy = model.policy(solution)
    binding = {
        (period, gate): np.array(corner, dtype=float)
        for (period, corner), number in lines.numbers.items()
        for gate in lines.guard.binding(number, solution)
    }
    total = problem.curves.total(policy.lower_mw, policy.upper_mw)
    return Fit(total, policy, model.pressures(solution, policy), frozenset(), binding)


def _mend(problem: BandProblem, fit: Fit, deadline: Deadline) -> Fit:
    day = problem.day
    outputs, farms = np.hsplit(day.network.shift_factors, [len(day.outputs)])
    distance = np.array([np.abs(outputs - farm[:, None]).sum(axis=0) for farm in farms.T])
    for period in range(day.periods):
        if not day.network.overloads(*fit.policy.flows(period)):
            continue
        own = _solve_period(problem, period, fit.policy, distance / distance.mean(), deadline)
        policy = fit.policy.with_period(period, own.policy)
        pressures = [p for p in fit.pressures if (p.label.kind, p.label.period) != ("line", period)]
        pressures += [replace(p, label=p.label._replace(period=period)) for p in own.pressures]
        binding = {place: high for place, high in fit.binding.items() if place[0] != period}
        binding |= {(period, gate): high for (_, gate), high in own.binding.items()}
        total = problem.curves.total(policy.lower_mw, policy.upper_mw)
        fit = Fit(total, policy, pressures, fit.split | {period}, binding)
    return fit


def _solve_period(
    problem: BandProblem, period: int, near: Policy, distance: Floats, deadline: Deadline
) -> Fit:
    limits, program, only = _room(problem.limits, period, near), Program(), [period]
    inside = problem.scheduled_mw[:, only] if problem.options.contain_schedule else None
    within = problem.within and (problem.within[0][:, only], problem.within[1][:, only])
    band, curves = (
        BandVariables(program, limits.day, inside, within),
        PeriodCurves(problem.curves, period),
    )
    risk = RiskObjective(program, band, curves)
    risk.focus(near.lower_mw[:, only], near.upper_mw[:, only])
    signals = [
        Signal(0, (farm,), (1.0,), responders=_nearest(limits, own))
        for farm, own in enumerate(distance)
    ]
    model = RuleModel(program, limits, band, signals, np.zeros((0, 1)))
    for signal, own in zip(signals, _NEARNESS_PREFERENCE * distance, strict=True):
        response = model.outputs.responses[0][signal]
        program.add_cost(dot(own[list(response)], (part.drop for part in response.values())))
    while True:
        solution = program.relax(deadline)
        policy = model.policy(solution)
        model.hold_gates(broken := model.broken_gates(policy))
        if not risk.refine(solution, _PRECISION) and not broken:
            lines = row_pressures(program, solution, model.loaded_sides(solution, policy))
            total = curves.total(policy.lower_mw, policy.upper_mw)
            return Fit(total, policy, lines, frozenset([0]), model.flows.binding(solution))


def _nearest(limits: OutputLimits, distance: Floats) -> tuple[int, ...]:
    """The outputs that respond to one farm. With all of them, size would grow as a square."""
    movable = np.flatnonzero(limits.movable[:, 0])
    nearest = movable[np.argsort(distance[movable], kind="stable")[:_RESPONDERS]]
    return tuple(sorted({*nearest.tolist(), *limits.day.links}))


def _room(limits: OutputLimits, period: int, policy: Policy) -> OutputLimits:
    """The period alone, with each output kept to where its neighbours' corridors can reach."""
    lowest, highest = limits.lowest[:, period], limits.highest[:, period]
    rise, fall = limits.rise.astype(float), limits.fall.astype(float)
    bottom, top = policy.corridor_mw(period - 1) if period else (limits.initial_mw,) * 2
    lowest = np.maximum(lowest, top - fall[:, period])
    highest = np.minimum(highest, bottom + rise[:, period])
    if period + 1 < limits.day.periods:
        bottom, top = policy.corridor_mw(period + 1)
        lowest = np.maximum(lowest, top - rise[:, period + 1])
        highest = np.minimum(highest, bottom + fall[:, period + 1])
    # A reservoir keeps the corridor that the outline gave it energy for.
    bottom, top = policy.corridor_mw(period)
    stores = [reservoir.output for reservoir in limits.day.reservoirs]
    lowest[stores], highest[stores] = bottom[stores], top[stores]
    return limits.during(period, np.minimum(lowest, bottom), np.maximum(highest, top))
