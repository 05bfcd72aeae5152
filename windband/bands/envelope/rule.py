"""An envelope that an affine re-dispatch can follow. It comes with its own proof."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

import numpy as np

from windband.arrays import Flags, Floats, Term
from windband.bands.band_model import RiskObjective
from windband.bands.envelope.redispatch import Room
from windband.bands.problem import Band
from windband.bands.rule.model import RuleModel
from windband.bands.rule.policy import Policy
from windband.bands.rule.signals import Signal, farms_by_island
from windband.solver.deadline import Deadline
from windband.solver.linear import dot, is_number, total
from windband.solver.program import Program
from windband.solver.solution import Solution

# MWh: what the objective may lose to rounding while the width is shared out.
_SLACK = 1e-7


def farm_signals(room: Room, memory: int = 0) -> list[Signal]:
    places = np.ndindex(room.day.periods, len(room.day.farms))
    return [Signal(period, (farm,), (1.0,), memory, memory > 0) for period, farm in places]


def pooled_signals(room: Room) -> Iterator[Signal]:
    """One for each island, which keeps its farms' widths in proportion to their reach."""
    for period in range(room.day.periods):
        for farms in farms_by_island(room.day):
            reach = room.reach_mw[list(farms), period] + 1e-9
            yield Signal(period, farms, tuple((reach / reach.sum()).tolist()))


class RuleEnvelope:
    def __init__(self, room: Room, signals: list[Signal]) -> None:
        self._room, self._program, day = room, Program(), room.day
        program, options, periods = self._program, room.options, range(day.periods)
        self._band = room.band(program)
        self._model = RuleModel(program, room.limits, self._band, signals, room.fill_slopes)
        calm, farms, outputs = np.zeros(len(day.farms)), np.eye(len(day.farms)), len(day.outputs)
        for farm, k in enumerate(np.flatnonzero(room.spill).tolist()):
            for period in periods:
                program.at_most(self._most({period: (-np.eye(1, outputs, k)[0], -farms[farm])}), 0)
        if options.spill_ratio:
            over = self._most(dict.fromkeys(periods, (room.spill, calm - options.spill_ratio)))
            program.at_most(over, 0.0, room.budget_label("spill"))
        if options.shed_ratio:
            shed = self._most(dict.fromkeys(periods, (room.shed, calm)))
            program.at_most(shed, room.shed_budget_mwh, room.budget_label("shed"))
        relief = self._most(dict.fromkeys(periods, (room.spill + room.shed, calm)))
        self._objective = room.objective(self._band.width, relief)
        program.minimise(self._objective)

    def solve(self, deadline: Deadline) -> tuple[Band, Flags]:
        """Of the best envelopes, the one of least risk; and its worst corner."""
        room, program = self._room, self._program
        solution, policy = self._solve(deadline)
        pressures = room.own_pressures(self._model.pressures(solution, policy))
        program.at_most(self._objective, solution.objective + _SLACK)
        program.minimise(0.0)
        RiskObjective(program, self._band, room.problem.curves)
        policy = self._solve(deadline)[1]
        high, outputs = _worst_day(room, policy)
        wind = np.where(high, policy.upper_mw, policy.lower_mw)
        report = room.report(policy.upper_mw, wind, outputs, policy.rule())
        relief = report.worst_case.spill_mwh + report.worst_case.shed_mwh
        band = Band(
            policy.lower_mw,
            policy.upper_mw,
            None,
            pressures,
            objective=room.objective(policy.width_mw, relief),
            reach_mw=(room.scheduled_mw - room.reach_mw, room.scheduled_mw + room.reach_mw),
            envelope=report,
        )
        return band, high

    def _solve(self, deadline: Deadline) -> tuple[Solution, Policy]:
        while True:
            solution = self._program.relax(deadline)
            policy = self._model.policy(solution)
            if not (broken := self._model.broken_gates(policy)):
                return solution, policy
            self._model.hold_gates(broken)

    def _most(self, weights: Mapping[int, tuple[Floats, Floats]]) -> Term:
        """The most, in MWh, of a sum over periods of weights on outputs and on farms."""
        outputs, band, parts = self._model.outputs, self._band, []
        effects: dict[tuple[int, int], list[Term]] = defaultdict(list)
        for period, (on_outputs, on_farms) in weights.items():
            parts += [
                dot(on_outputs, outputs.base[:, period]),
                dot(on_farms, band.lower[:, period]),
            ]
            for farm, weight in enumerate(on_farms):
                effects[farm, period].append(dot((weight,), (band.width[farm, period],)))
            for signal in outputs.responses[period]:
                effect = outputs.weighted(period, signal, on_outputs)
                for farm, share in zip(signal.farms, signal.weights or (), strict=True):
                    effects[farm, signal.period].append(dot((share,), (effect,)))
        for effect in map(total, effects.values()):
            if not is_number(effect):
                parts.append(self._program.variable())
                self._program.at_most(effect, parts[-1])
        return dot([self._room.day.hours] * len(parts), parts)


def _worst_day(room: Room, policy: Policy) -> tuple[Flags, Floats]:
    """The corner [farm, period] at which the rule spills and sheds most, and its outputs there."""
    width, effects = policy.width_mw, np.zeros(policy.width_mw.shape)
    reactions = [(t, reaction) for t, step in enumerate(policy.reactions) for reaction in step]
    for _, reaction in reactions:
        relief = (room.spill + room.shed) @ reaction.change_mw
        effects[:, reaction.signal.period] += relief * reaction.signal.weights_at(width)
    high, outputs = effects > 0, policy.base_mw.copy()
    for period, reaction in reactions:
        level = reaction.signal.weights_at(width) @ high[:, reaction.signal.period]
        outputs[:, period] += level * reaction.change_mw
    return high, outputs
