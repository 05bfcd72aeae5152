"""A relaxation of the corridor rule that allocates the day's ramps and stored energy.

Outputs respond to the total wind, and network limits apply at a few winds only: the least, the
most, the scheduled, and corners known to load a line. The plan, with a band of no width, solves it.
"""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import product

import numpy as np

from windband.arrays import Floats
from windband.bands.band_model import CornerGates, RiskObjective, twin_farms
from windband.bands.band_problem import BandProblem
from windband.bands.rule.corner_lines import CornerLines
from windband.bands.rule.rule_model import RuleModel
from windband.bands.rule.rule_search import Fit
from windband.bands.scheduled_wind import band_and_wind
from windband.commitment.equal_dispatches import ROUNDING_MW
from windband.model.lazy_limits import next_gates
from windband.model.storage import fill_slopes
from windband.policies.affine_policy import Policy
from windband.policies.signals import Signal, farms_by_island
from windband.solver.deadline import Deadline, OutOfTimeError
from windband.solver.program import Program
from windband.solver.row_generation import generate_rows
from windband.solver.solution import Solution

# Solving period by period gives up more than this share of the risk anyway.
_PRECISION = 1e-3
_SHARE_KEPT = 0.9
# Counted in outputs times corners.
_CORNERS_AT_ONCE = 5_000
# With more network limits from the start, or more periods, interior point beats the simplex method.
_MANY_GATES, _MANY_PERIODS = 150, 48
_SHARE_FOR_SIMPLEX, _SHARE_FOR_TANGENTS = 0.2, 0.5


@dataclass(frozen=True)
class RelaxedRule:
    """A rule that may overload lines, and inside its corridors a dispatch that does not."""

    fit: Fit
    output_mw: Floats
    wind_mw: Floats
    """The scheduled wind, if the band must contain it."""
    schedule_mw: Floats
    """The same before any back-off."""
    aim: Floats
    """[period]: the relaxation's risk, which is the target for a safe rule."""
    short: frozenset[int] = frozenset()
    """The periods in which that dispatch is of the least wind, far short of the schedule."""

    @classmethod
    def of_plan(cls, problem: BandProblem) -> "RelaxedRule":
        outputs, wind = problem.planned_mw, problem.scheduled_mw
        policy = Policy.of_plan(problem.day, outputs, wind)
        fit = Fit(problem.curves.total(wind, wind), policy, [], frozenset(), {})
        return cls(fit, outputs, wind, wind, np.zeros(problem.day.periods))


class PooledRelaxation:
    def __init__(self, problem: BandProblem) -> None:
        self._problem, day, program = problem, problem.day, Program(problem.deadline)
        band, self._choice, self._held = band_and_wind(program, problem)
        if self._choice is not None:
            self._choice.keep_directions()
        self._risk = RiskObjective(program, band, problem.curves)
        band.prefer_width(program)
        signals = [Signal(t, farms) for t in range(day.periods) for farms in farms_by_island(day)]
        slopes = fill_slopes(day, problem.planned_mw)
        self._model = RuleModel(program, problem.limits, band, signals, slopes)
        self._lines = CornerLines(self._model)
        for (period, _), number in self._lines.numbers.items():
            self._lines.guard.add(number, day.binding_gates.get(period, ()))
        gates = sum(map(len, day.binding_gates.values()))
        self._warm, self._sparse = False, gates <= _MANY_GATES and day.periods <= _MANY_PERIODS
        self.corner_gates: CornerGates = {}
        """The limits that the last solution nearly reaches, at each side and each priced corner."""
        self._served: dict[int, int] = {}
        """By period: the number of a dispatch of the scheduled wind."""
        back_off = problem.back_off
        self._eased = [] if back_off is None else np.flatnonzero(back_off.budget).tolist()
        """The periods whose windows find a dispatch of the schedule for themselves."""
        if problem.options.contain_schedule and self._choice is None and back_off is None:
            # Curtailed wind is at the edge of what the lines take, so it will need one.
            curtailed = (day.wind_mw - problem.scheduled_mw).max(axis=0) > ROUNDING_MW
            for period in np.flatnonzero(curtailed).tolist():
                number = self._lines.serve(period, self._held[:, period])
                self._lines.guard.add(number, day.binding_gates.get(period, ()))
                self._served[period] = number

    def solve(self, deadline: Deadline) -> RelaxedRule:
        # Tangents only refine it, so they stop early enough for its limits to be mended.
        tighten = partial(self._tighten, refining=deadline.share(_SHARE_FOR_TANGENTS))
        solution = generate_rows(lambda: self._solve(deadline), tighten)
        relaxed, guard = self._relaxed(solution), self._lines.guard
        self.corner_gates = {
            place: guard.reached(number, solution)
            for place, number in self._lines.numbers.items()
            if len(set(place[1])) == 1 or guard.binding(number, solution)
        }
        if any(guard.binding(number, solution) for number in self._served.values()):
            return self._toward_plan(relaxed)
        return relaxed

    def _toward_plan(self, relaxed: RelaxedRule) -> RelaxedRule:
        """A mix with the plan, which gives back some of each ramp that the plan does not use.

        The optimum leaves the scheduled wind barely feasible, and a window then cannot move.
        """
        planned, wind = self._problem.planned_mw, self._problem.scheduled_mw
        shares = dict.fromkeys(range(self._problem.day.periods), _SHARE_KEPT)
        policy = relaxed.fit.policy.narrowed(shares, planned, wind)
        risk = self._problem.curves.total(policy.lower_mw, policy.upper_mw)
        return replace(
            relaxed,
            fit=replace(relaxed.fit, risk=risk, policy=policy),
            output_mw=planned + _SHARE_KEPT * (relaxed.output_mw - planned),
            wind_mw=wind + _SHARE_KEPT * (relaxed.wind_mw - wind),
            schedule_mw=wind + _SHARE_KEPT * (relaxed.schedule_mw - wind),
        )

    def _solve(self, deadline: Deadline) -> Solution:
        program, solution = self._model.program, None
        if self._sparse and not self._warm:
            with suppress(OutOfTimeError):
                solution = program.relax(deadline.share(_SHARE_FOR_SIMPLEX))
        solution = solution or program.relax(deadline, "simplex" if self._warm else "interior")
        self._warm = True
        return solution

    def add_corners(self, fit: Fit) -> None:
        """Add the limits that bind this rule at their worst corners, dearest first."""
        room = _CORNERS_AT_ONCE / max(1.0, self._problem.limits.movable.sum(axis=0).mean())
        most = len(self._lines.numbers) + room
        for period, gate, corner in fit.dearest_corners():
            if (period, corner) in self._lines.numbers or len(self._lines.numbers) < most:
                self._lines.add(period, corner, [gate])

    def _tighten(self, solution: Solution, refining: Deadline) -> bool:
        added = self._lines.add_broken(solution)
        added |= not refining.passed and self._risk.refine(solution, _PRECISION)
        return added or self._serve_schedule(self._relaxed(solution))

    def _serve_schedule(self, relaxed: RelaxedRule) -> bool:
        """Give the schedule a dispatch of its own where the rule's would overload a line."""
        day, count = self._problem.day, len(self._served)
        injections = np.vstack([relaxed.output_mw, relaxed.wind_mw])
        for period in range(day.periods if self._problem.options.contain_schedule else 0):
            network = day.networks[period]
            flows = network.flows(injections[:, period])
            if period not in self._served and (broken := network.overloads(flows)):
                self._served[period] = number = self._lines.serve(period, self._held[:, period])
                self._lines.guard.add(number, next_gates(network, broken))
        return len(self._served) > count

    def _relaxed(self, solution: Solution) -> RelaxedRule:
        problem, policy, guard = self._problem, self._model.policy(solution), self._lines.guard
        binding = {
            (period, gate): np.array(corner, dtype=float)
            for (period, corner), number in self._lines.numbers.items()
            for gate in guard.binding(number, solution)
        }
        risks = problem.curves.by_period(policy.lower_mw, policy.upper_mw)
        shadow_prices = self._model.shadow_prices(solution, policy)
        wind = schedule = policy.lower_mw + policy.width_mw / 2
        if problem.options.contain_schedule:
            wind = np.clip(solution.values(self._held), policy.lower_mw, policy.upper_mw)
            chosen = problem.scheduled_mw if self._choice is None else self._choice.wind
            schedule = wind if problem.back_off is None else solution.values(chosen)
            for twins, own in product(twin_farms(problem.day), (wind, schedule)):
                own[twins] = own[twins].mean(axis=0)
            wind[:, self._eased] = policy.lower_mw[:, self._eased]
        outputs = policy.outputs_at(wind)
        for period in self._served:
            outputs[:, period] = solution.values(self._lines.served[self._served[period]])
        fit = Fit(
            float(risks.sum()), policy.with_exact_energy(), shadow_prices, frozenset(), binding
        )
        return RelaxedRule(fit, outputs, wind, schedule, risks, frozenset(self._eased))
