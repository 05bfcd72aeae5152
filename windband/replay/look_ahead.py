"""The rest of the day as one LP: the present wind, and then a path at the later lower limits.

Any wind above that path can be curtailed down to it, so later upper limits need no care. Prices are
penalties, not money. Each remedy is closed until the program has no solution without one.
"""

from contextlib import ExitStack, suppress
from dataclasses import dataclass

import numpy as np

from windband.arrays import Floats, Term, Terms
from windband.case.results.assessment_result import Assessment
from windband.case.results.rule_result import AffineRule
from windband.model.costs import running_cost
from windband.model.day import Day
from windband.model.lazy_limits import LazyLimits
from windband.model.ramping import add_ramps
from windband.model.sharing import SharePath, add_sharing
from windband.model.storage import ChargeDischarge, add_storage, forbid_simultaneous
from windband.policies.safe_sets import SafeSet
from windband.replay.replay_setting import Setting
from windband.solver.deadline import Deadline
from windband.solver.linear import Compiled, dot, is_number, minus, total
from windband.solver.program import Program
from windband.solver.row_generation import generate_rows
from windband.solver.solution import InfeasibleError, Label, Solution
from windband.uncertainty.expected_risk import curtailment_costs

# Fuel costs at most 1. To *give up* is to raise a later lower limit, or to cut the load margin.
NEAR, PREFERRED, CURTAIL, START, GIVE_UP, SHED, DUMP = 1e-4, 1e1, 1e3, 3e3, 2e4, 4e5, 4e6
_DUST = 1e-6


@dataclass(frozen=True)
class Course:
    """A solution. All are [..., period]."""

    outputs: Floats
    wind: Floats
    energy: Floats
    standby: Floats
    shed: Floats
    """By bus; negative where output is dumped."""
    margin_lost: Floats
    """By side of the load margin."""
    remedies_mw: float
    """All that is shed, dumped or given up."""


@dataclass(frozen=True)
class _Dispatch:
    outputs: Terms
    energy: Terms
    moves: Terms
    """[above or below the reference, movable output]."""
    more_load: Term


def reference_of(day: Day, result: Assessment, first: int = 0) -> Floats:
    """[output, period]: the dispatch at the lower limits if the rule states it, or the plan's."""
    if isinstance(result.rule, AffineRule):
        steps = result.rule.periods[first:]
        return np.array([[step.output_mw.get(k, 0.0) for step in steps] for k in day.outputs])
    planned = result.plan.dispatch_mw | result.plan.link_mw
    return day.stack({name: mw[first:] for name, mw in planned.items()}, day.outputs)


class LookAhead:
    """`lower_mw` and `most_mw` are [farm, period]. Outputs stay near `reference_mw` if they can.

    With no `relief`, no load is shed and no standby unit runs, which keeps a large program small.
    """

    def __init__(
        self,
        setting: Setting,
        reference_mw: Floats,
        lower_mw: Floats,
        most_mw: Floats,
        relief: bool,
    ) -> None:
        self._setting, self.day = setting, (day := setting.day)
        self.program = program = Program()
        self._lines, self._relief = LazyLimits(program, day), relief
        self._reference = np.clip(reference_mw, setting.limits.lowest, setting.limits.highest)
        self._directions: list[ChargeDischarge] = []
        self._remedies: list[tuple[Term, float]] = []
        self._reliefs: dict[int, list[Term]] = {}
        kept = np.minimum(lower_mw, most_mw)
        self._kept = program.variables(kept.shape, np.minimum(day.farm_ranges.min_mw, kept), kept)
        self._raised = np.array([self._remedy(mw, GIVE_UP) for mw in (most_mw - kept).flat], object)
        self._raised = self._raised.reshape(kept.shape)
        self._wind = np.frompyfunc(lambda *parts: total(parts), 2, 1)(self._kept, self._raised)
        program.add_cost(dot([-10 * NEAR] * kept.size, self._kept.flat))
        self.standby = program.variables((len(setting.standby_rows) * relief, day.periods), 0, 0)
        self._shed = np.zeros((len(day.grid.buses) * relief, day.periods), dtype=object)
        self._margin_lost = np.zeros((2, day.periods), dtype=object)
        self._steps: list[list[_Dispatch]] = []
        for period in range(day.periods):
            self._add_period(period)
        outputs, energy = (
            np.column_stack([getattr(step[0], name) for step in self._steps])
            for name in ("outputs", "energy")
        )
        parts = (outputs, self._wind, energy, self.standby, self._shed, self._margin_lost)
        self._read = Compiled.of(np.vstack(parts).flat)
        self._ends = np.cumsum([len(part) for part in parts[:-1]])

    def measure(self, period: int, available_mw: Floats) -> None:
        """Take as much of this wind as is safe, from the dearer farms first."""
        day, costs = self.day, curtailment_costs(self.day.case, self.day.case.method)
        most = np.minimum(available_mw, day.farm_ranges.max_mw[:, period])
        least = np.minimum(day.farm_ranges.min_mw[:, period], most)
        self.program.set_bounds(self._kept[:, period], least, most)
        self._close(list(self._raised[:, period]))
        worth = 0.5 + 0.5 * costs / max(costs.max(), 1e-9)
        self.program.add_cost(dot(-CURTAIL * worth, self._kept[:, period]))

    def price_fuel(self, period: int, energy_value: Floats | None) -> None:
        """Reservoirs that are given no value, per MWh left, stay near their reference."""
        setting, program, step = self._setting, self.program, self._steps[period][0]
        scale = 1 / (self.day.hours * setting.highest_price)
        fuel = running_cost(program, self.day, setting.limits.status, period, step.outputs)
        program.add_cost(dot((scale,), (fuel,)))
        if energy_value is not None:
            program.add_cost(dot(-scale * energy_value, step.energy))
        else:
            movable = np.flatnonzero(setting.limits.movable[:, period])
            program.add_cost(total(step.moves[:, np.isin(movable, setting.storage.rows)].flat))

    def end_in(self, period: int, safe: SafeSet, shifts: Floats, firmly: bool) -> list[Term]:
        """End the period in a safe set, if need be at the cost of wind. Returns the slacks."""
        program, slacks = self.program, []
        tops = np.nan_to_num(safe.high, posinf=0)  # Only water is unbounded, and gets no row.
        for step in self._steps[period]:
            state = np.concatenate([step.outputs, step.energy])[safe.coordinates]
            weights = program.variables(len(safe.low))
            program.equal(total(weights), 1.0)
            for place, own in enumerate(state):
                slack = self._remedy(np.inf, GIVE_UP) if firmly else program.variable()
                low = dot((*safe.low[:, place], 1, -1), (*weights, shifts[0, place], slack))
                program.at_most(low, own)
                if np.isfinite(safe.high[0, place]):
                    high = dot((*tops[:, place], 1, 1), (*weights, shifts[1, place], slack))
                    program.at_most(own, high)
                slacks.append(slack)
        program.add_cost(dot([PREFERRED] * len(slacks), slacks))
        return slacks

    def share(self, period: int, path: SharePath, piece: int) -> range:
        """Hold a group's wind to one piece of its path. Returns the rows."""
        first = self.program.size[0]
        add_sharing(self.program, path, piece, self._wind[:, period], self.day.farms, period)
        return range(first, self.program.size[0])

    def share_best(self, period: int, paths: list[SharePath], deadline: Deadline) -> None:
        """Hold each group to the piece of its path that does best."""
        for path in paths:
            scores = {}
            for piece in reversed(range(max(path.pieces, 1))):
                rows = self.share(period, path, piece)
                with suppress(InfeasibleError):
                    scores[piece] = self._solved(deadline).objective
                self.program.release(rows)
            self.share(period, path, min(scores, key=scores.__getitem__, default=0))

    def solve(self, deadline: Deadline) -> Course:
        """Raises InfeasibleError if no remedy is enough."""
        self.solution = found = self._solved(deadline)
        parts = np.split(found.values(self._read).reshape(-1, self.day.periods), self._ends)
        used = float(found.values([term for term, _ in self._remedies]).sum())
        outputs, wind, energy, standby, shed, margin_lost = parts
        return Course(outputs, wind, energy, standby, shed, margin_lost, used)

    def load_ends(self, solution: Solution) -> Floats:
        """[at the most load or at the least, output, period], for the margin that both hold."""
        by_side = np.array([[own.outputs for own in step] for step in self._steps], dtype=object)
        mw = solution.values(by_side.ravel()).reshape(by_side.shape).transpose(1, 2, 0)
        held = self.day.load_margin_mw - solution.values(self._margin_lost.ravel()).reshape(2, -1)
        shares = np.divide(held.min(axis=0), held, out=np.zeros(held.shape), where=held > _DUST)
        return np.asarray(mw[0] + shares[:, None] * (mw[1:] - mw[0]))

    def settle(self, period: int, solution: Solution, slacks: list[Term]) -> None:
        """The period has passed as in this solution, at the forecast load."""
        program, steps = self.program, self._steps[period]
        done = [*self._kept[:, period], *self.standby[:, period]]
        done += self._reliefs.get(period, [])
        values, moves = solution.values(done), solution.values(steps[0].moves.ravel())
        program.set_bounds(done, values, values)
        for step in steps:
            program.set_bounds(step.moves.flat, moves, moves)
        lost = [own for own in self._margin_lost[:, period] if not is_number(own)]
        program.set_bounds([*lost, *slacks], 0, np.inf)
        self._forget([*done, *lost, *slacks])

    def _solved(self, deadline: Deadline) -> Solution:
        terms, most = [term for term, _ in self._remedies], [mw for _, mw in self._remedies]
        self.program.set_bounds(terms, 0, 0)
        with suppress(InfeasibleError):
            return self._one_way(deadline)
        self.program.set_bounds(terms, 0, most)
        return self._one_way(deadline)

    def _one_way(self, deadline: Deadline) -> Solution:
        """With no battery that charges and discharges at once."""
        program, pairs = self.program, self._directions
        relaxed = found = self._lines.relax(deadline)
        with suppress(InfeasibleError), ExitStack() as fixed:
            free = pairs
            while both := [pair for pair in free if pair.simultaneous(found)]:
                out = [found.value(p.discharge) > found.value(p.charge) + _DUST for p in both]
                fixed.enter_context(program.fixed([pair.mode for pair in both], out))
                free = [pair for pair in free if not pair.simultaneous(found)]
                found = self._lines.relax(deadline)
            return found
        forbid_simultaneous(program, relaxed, pairs)
        return generate_rows(
            lambda: program.solve(deadline),
            self._lines.add_broken,
            lambda solution: forbid_simultaneous(program, solution, pairs),
        )

    def _remedy(self, most: float, price: float) -> Term:
        variable = self.program.variable(0, most)
        self.program.add_cost(dot((price,), (variable,)))
        self._remedies.append((variable, most))
        return variable

    def _forget(self, variables: list[Term]) -> None:
        gone = set(map(id, variables))
        self._remedies = [own for own in self._remedies if id(own[0]) not in gone]

    def _close(self, variables: list[Term]) -> None:
        self.program.set_bounds(variables, 0, 0)
        self._forget(variables)

    def _add_period(self, period: int) -> None:
        """With a load margin, also a dispatch at the most load and one at the least."""
        program, setting, day = self.program, self._setting, self.day
        network = (setting.networks if self._relief else day.networks)[period]
        others = [*self._wind[:, period], *self.standby[:, period], *self._add_relief(period)]
        steps = [self._add_dispatch(period, 0)]
        if day.load_margin_mw.any():
            steps += [self._add_dispatch(period, 1), self._add_dispatch(period, 2)]
            network = network.with_load_relief()
            for k in setting.storage.rows:
                program.at_most(steps[0].outputs[k], steps[1].outputs[k])
                program.at_most(steps[2].outputs[k], steps[0].outputs[k])
        for step in steps:
            relief = [minus(0.0, step.more_load)] * (len(steps) > 1)
            injections = np.array([*step.outputs, *others, *relief], dtype=object)
            for island, name in enumerate(network.islands):
                supply = dot(network.membership[island], injections)
                load = float(network.island_load_mw[island])
                program.equal(supply, load, Label("balance", name, period))
            self._lines.watch(period, injections, network=network)
            for before in [own.outputs for own in self._steps[-1]] if period else [None]:
                add_ramps(program, setting.limits, period, before, step.outputs)
        self._steps.append(steps)

    def _add_dispatch(self, period: int, side: int) -> _Dispatch:
        """`side` is 0 for the forecast load, 1 for the most and 2 for the least."""
        program, limits, near = self.program, self._setting.limits, self._reference[:, period]
        movable = np.flatnonzero(limits.movable[:, period])
        room = np.array([limits.highest[:, period] - near, near - limits.lowest[:, period]])
        moves, outputs = program.variables((2, len(movable)), 0, room[:, movable]), near.astype("O")
        for k, (up, down) in zip(movable.tolist(), moves.T, strict=True):
            outputs[k] = dot((1, 1, -1), (outputs[k], up, down))
        program.add_cost(dot([NEAR] * moves.size, moves.flat))
        before = self._steps[-1][side].energy if period else None
        energy, directions = add_storage(program, limits, period, outputs, before)
        program.add_cost(dot([NEAR] * len(directions), [pair.charge for pair in directions]))
        self._directions += directions
        more_load: Term = 0.0
        if side:
            margin_mw, sign = float(self.day.load_margin_mw[period]), 3 - 2 * side
            self._margin_lost[side - 1, period] = lost = self._remedy(margin_mw, 2 * GIVE_UP)
            more_load = dot((sign, -sign), (margin_mw, lost))
        return _Dispatch(outputs, energy, moves, more_load)

    def _add_relief(self, period: int) -> list[Term]:
        """By bus: load that is shed, less output that is dumped. Later is a little cheaper."""
        if not self._relief:
            return []
        setting, haste = self._setting, 1 - 0.1 * period / self.day.periods
        shed, dumped = (
            [self._remedy(mw, haste * price) if mw > 0 else 0.0 for mw in most[:, period].tolist()]
            for most, price in ((setting.sheddable_mw, SHED), (setting.dumpable_mw, DUMP))
        )
        self._reliefs[period] = [own for own in (*shed, *dumped) if not is_number(own)]
        self._shed[:, period] = [minus(*pair) for pair in zip(shed, dumped, strict=True)]
        return list(self._shed[:, period])
