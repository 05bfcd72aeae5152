"""The rounds in which one window gains limits, patterns and tangents."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from windband.bands.rule.window_program import Window
from windband.model.flowgates import Flowgate
from windband.policies.affine_policy import Policy
from windband.solver.deadline import Deadline, OutOfTimeError
from windband.solver.solution import Solution

# The share of a window's risk that a round of patterns must gain, and that its tangents may miss.
LEAST_GAIN = 1e-3
_MOST_ROUNDS = 25
_STIFF_PRICE = 1e7  # Per MW.


class Round(NamedTuple):
    solution: Solution
    policy: Policy
    broken: dict[int, list[Flowgate]]


@dataclass
class Rounds:
    """Row and column generation in one window, until its risk reaches `aim` or stops falling."""

    window: Window
    deadline: Deadline
    turn: Deadline
    """After this, rounds only mend broken limits."""
    aim: float
    gain: float
    """The share of the risk that a round must remove, and that the tangents may miss."""
    floor: float
    """Shares are taken of at least this much risk."""
    risks: list[float] = field(default_factory=lambda: [math.inf])
    repriced: bool = False
    """Whether the last round netted a gate or found a pinned flow, so that its prices are new."""
    stiff: bool = False
    """Whether the last basis is too ill-conditioned for the simplex method to go on from."""

    def solve(self) -> Round | None:
        """None once the window's time is up."""
        window = self.window
        try:
            solution = window.program.relax(self.deadline, "interior" if self.stiff else "simplex")
        except OutOfTimeError:
            return None
        self.stiff = bool(np.abs(solution.row_duals).max(initial=0) > _STIFF_PRICE)
        self.risks.append(window.curves.total(*window.band.values(solution)))
        policy = window.policy(solution)
        return Round(solution, policy, window.broken_gates(policy))

    def extend(self, found: Round | None) -> bool:
        """Add broken limits, and patterns and tangents while they pay. False if none was added."""
        if found is None:
            return False
        for period, gates in found.broken.items():
            self.window.add_gates(period, gates)
        (before, risk), added = self.risks[-2:], bool(found.broken)
        scale = max(risk, self.floor)
        # A stiff program is slow, and a first turn leaves it for when its corridors are wider.
        ended = self.turn.passed or (self.stiff and self.gain > LEAST_GAIN)
        ended |= len(self.risks) > _MOST_ROUNDS
        if risk > self.aim + LEAST_GAIN * scale and not ended:
            if self.window.unpin(found.solution):  # These prices say nothing else of use.
                self.repriced = True
                return True
            if self.repriced or abs(before - risk) > self.gain * scale:
                added |= self.window.add_cheaper(found.solution)
            # Netting makes a round slow, so it waits until every period has had its turn.
            last = self.gain <= LEAST_GAIN
            self.repriced = last and self.window.net_dearest(found.solution, scale)
            added |= self.repriced
            added |= self.window.risk.refine(found.solution, self.gain)
        return added
