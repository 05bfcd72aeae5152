"""The plan and a corridor rule in one program, with the commitment as decisions.

Each output has a corridor, from its level in the least wind to its level in the most. Lines are
held at those two ends, and at whichever mixed corners are added. That relaxes the corridor rule,
which holds them for every wind, and is a fraction of its size.
"""

from collections.abc import Iterable, Mapping

import numpy as np

from windband.arrays import Floats, Terms
from windband.bands.band_model import BandVariables
from windband.bands.rule.model import RuleModel, TimedGate
from windband.bands.rule.signals import Signal, farms_by_island
from windband.commitment.schedule import Schedule
from windband.model.day import Day
from windband.model.dispatch import hold_balance
from windband.model.lines import LineGuard
from windband.model.network import Flowgate
from windband.model.status import chosen_status
from windband.solver.linear import is_number, minus, total
from windband.solver.program import Program
from windband.solver.solution import Solution


class JointModel:
    """The caller states the objective. Only `responders`, if given, follow the wind."""

    def __init__(
        self, day: Day, fill_slopes: Floats, responders: tuple[int, ...] | None = None
    ) -> None:
        self.day, self.program = day, Program()
        self.status = chosen_status(self.program, day)
        self.schedule = Schedule(self.program, day, self.status)
        self.band = BandVariables(self.program, day)
        signals = [
            Signal(period, farms, responders=responders)
            for period in range(day.periods)
            for farms in farms_by_island(day)
        ]
        first_row = self.program.size[0]
        self.rule = RuleModel(self.program, self.schedule.limits, self.band, signals, fill_slopes)
        self.rule_rows = range(first_row, self.program.size[0])
        self._lines = LineGuard(self.program, day)
        self._guards: dict[tuple[int, tuple[bool, ...]], int] = {}
        for period in range(day.periods):
            calm = self.rule.outputs.base[:, period]
            for high, outputs in ((False, calm), (True, self._windy(period))):
                self._watch(period, (high,) * len(day.farms), outputs)

    def contain_schedule(self) -> None:
        band, program = self.band, self.program
        for lower, wind, upper in np.broadcast(band.lower, self.schedule.wind, band.upper):
            program.at_most(lower, wind)
            program.at_most(wind, upper)

    def tighten(self, solution: Solution) -> bool:
        """Add the lines that this solution overloads. False means that it overloads none."""
        return self.schedule.lines.add_broken(solution) | self._lines.add_broken(solution)

    def hold_corners(self, binding: Mapping[TimedGate, Floats]) -> bool:
        """Hold each gate at the corner that loads it. Returns whether that is anything new."""
        rows = self.program.size[0]
        for (period, gate), weights in binding.items():
            self._hold(period, tuple((weights > 0.5).tolist()), [gate])
        return self.program.size[0] > rows

    def _hold(self, period: int, corner: tuple[bool, ...], gates: Iterable[Flowgate]) -> None:
        if (period, corner) not in self._guards:
            outputs = self._between(period)
            wind = self.band.corner(period, corner)
            hold_balance(self.program, self.day, period, np.concatenate([outputs, wind]))
            self._watch(period, corner, outputs)
        self._lines.hold(self._guards[period, corner], gates)

    def _watch(self, period: int, corner: tuple[bool, ...], outputs: Terms) -> None:
        injections = np.concatenate([outputs, self.band.corner(period, corner)])
        self._guards[period, corner] = self._lines.watch(period, injections)

    def _windy(self, period: int) -> Terms:
        """The outputs in the most wind. Only a link may be away from its corridor's bottom."""
        outputs = self.rule.outputs
        windy = outputs.bottom[:, period].copy()
        for k in self.day.links:
            changes = (step[k].change for step in outputs.responses[period].values() if k in step)
            windy[k] = total([outputs.base[k, period], *changes])
        return windy

    def _between(self, period: int) -> Terms:
        """New outputs, each anywhere in its corridor."""
        top, bottom = self.rule.outputs.top[:, period], self.rule.outputs.bottom[:, period]
        outputs = top.copy()
        for k in range(len(top)):
            if not is_number(top[k]):
                outputs[k] = minus(top[k], self.program.variable())
                self.program.at_most(bottom[k], outputs[k])
        return outputs
