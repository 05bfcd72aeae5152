"""The corridor rule's program for a few periods, with the rest of the day fixed.

Each farm's response is a sum of patterns, and a network limit counts the positive part of each
pattern's flow. That is safe, takes one row per limit, and is exact once the right patterns are in.
The dearest limits are *netted*: a row for each farm lets the flows of its patterns cancel.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.sparse import csc_array, csr_array, diags_array

from windband.arrays import Floats, Indices
from windband.bands.band_model import RiskObjective
from windband.bands.band_problem import BandProblem, ShadowPrice
from windband.bands.causes import row_prices
from windband.bands.rule.pinned_flows import neutral
from windband.bands.rule.response_patterns import Patterns, Prices, Transfers
from windband.bands.rule.rule_model import TimedGate
from windband.bands.rule.window_corridors import Corridors
from windband.bands.scheduled_wind import band_holding
from windband.model.flowgates import OVERLOAD_MW, Flowgate
from windband.model.lazy_limits import next_gates
from windband.policies.affine_policy import Policy
from windband.solver.linear import columns_of
from windband.solver.program import Program
from windband.solver.solution import Solution

_NOISE = 1e-9
_GATES_PER_ROUND = 20
# With more farms, the tie-break would double the time of a search that time cuts short anyway.
_MOST_FARMS_TIED = 200
# A farm whose effect on a line is within this many MW per MW may load it from either side.
_NEUTRAL = 2e-3
# Counted in farms times netted gates, for each period.
_MOST_NETTED_ROWS = 480
# A gate is netted if one MW more on it would save this share of the window's risk.
_DEAR = 1e-2
# Per MW. A price this far above any risk comes only from a pinned flow.
_PINNED_PRICE = 1e7
# Per MW. A smaller flow is rounded up to this, which is safe and keeps the prices within bounds.
_LEAST_LOAD = 1e-5


@dataclass
class _Period:
    transfers: Transfers
    patterns: Patterns
    columns: Indices
    """Those of the patterns."""
    safe_change_mw: Floats
    """[output, farm]: the responses of the rule that the program starts from."""
    balance_rows: Indices
    width_rows: Indices
    gates: dict[Flowgate, int]
    """The row of each."""
    factors: Floats
    """[gate, output or farm]."""
    safe_count: int
    """The first patterns are those of that rule."""
    room_mw: dict[Flowgate, float] = field(default_factory=dict)
    netted: dict[Flowgate, Indices] = field(default_factory=dict)
    """The row of each farm's net flow."""
    pinned: dict[Flowgate, float] = field(default_factory=dict)
    """Their prices, when they were found to pin a flow."""


def _rounded_up(effects: Floats) -> Floats:
    return np.where(effects > _NOISE, np.maximum(effects, _LEAST_LOAD), 0)


class Window:
    """Contains `safe`, a corridor rule. `wind_mw` is the schedule that its band holds."""

    def __init__(
        self, problem: BandProblem, safe: Policy, periods: slice, wind_mw: Floats, distance: Floats
    ) -> None:
        self._problem, self._day, self._safe, self._span = problem, problem.day, safe, periods
        self.program = program = Program(problem.deadline)
        self.curves = problem.curves.during(periods)
        self.band = band_holding(program, problem, periods, wind_mw, self.curves)
        self.risk = RiskObjective(program, self.band, self.curves)
        self.risk.focus(safe.lower_mw[:, periods], safe.upper_mw[:, periods])
        if len(self._day.farms) <= _MOST_FARMS_TIED:
            self.band.prefer_width(program)
        self._corridors = Corridors(program, problem.limits, safe, periods)
        self._periods: dict[int, _Period] = {}
        for period in range(periods.start, periods.stop):
            self._add_period(period, distance)

    def policy(self, solution: Solution) -> Policy:
        lower, upper = self._safe.lower_mw.copy(), self._safe.upper_mw.copy()
        lower[:, self._span], upper[:, self._span] = self.band.values(solution)
        changes = {period: self._change_mw(period, solution) for period in self._periods}
        base = self._corridors.base_mw(solution)
        outside = np.ones(self._day.periods, dtype=bool)
        outside[self._span] = False
        base[:, outside] = self._safe.base_mw[:, outside]
        for period, own in self._periods.items():
            carried = np.maximum(solution.columns[own.columns], 0)
            base[:, period] -= self._rises(own.patterns) @ carried
        moved = replace(self._safe, lower_mw=lower, upper_mw=upper, base_mw=base)
        return moved.with_responses(changes)

    def suggest(self, period: int, relaxed: Policy, others: Iterable[Patterns]) -> None:
        """Add patterns that come near a relaxed rule's corridors, and those of other periods."""
        bottom, top = relaxed.corridor_mw(period)
        found = self._periods[period].transfers.sharing(relaxed.width_mw[:, period], top - bottom)
        for patterns in others:
            found += patterns.using_only(self._problem.limits.movable[:, period])
        self._add_patterns(period, found)

    def broken_gates(self, policy: Policy) -> dict[int, list[Flowgate]]:
        """By period: the worst of the limits that this rule breaks, if it breaks any."""
        found = {}
        for period, own in self._periods.items():
            broken = self._day.networks[period].overloads(*policy.flows(period))
            if new := [gate for gate in broken if gate not in own.gates]:
                found[period] = next_gates(self._day.networks[period], new, _GATES_PER_ROUND)
        return found

    def add_gates(self, period: int, gates: Iterable[Flowgate]) -> None:
        """flow at the lower limits + sum over patterns of max(0, effect) * MW <= rating."""
        own, network, safe = self._periods[period], self._day.networks[period], self._safe
        # A gate from another period may have no limit in this one.
        new = [
            g for g in dict.fromkeys(gates) if g not in own.gates and network.limit_mw(g) < math.inf
        ]
        if not new:
            return
        factors, room = network.rows(new)
        outputs, farms = np.hsplit(factors, [len(self._day.outputs)])
        effects = outputs @ own.safe_change_mw + farms * safe.width_mw[:, period]
        used = farms @ safe.lower_mw[:, period] + np.maximum(effects, 0).sum(axis=1)
        exact = own.patterns.effects(factors)
        counted = np.where(np.arange(len(own.columns)) < own.safe_count, exact, _rounded_up(exact))
        loads = self._spread(np.maximum(counted, 0), own.columns)
        # A full line with no room at all leaves a program too ill-conditioned to solve.
        top = np.maximum(room - outputs @ safe.base_mw[:, period] + OVERLOAD_MW, used)
        top -= outputs @ self._corridors.safe_rise_mw[:, period]
        rows = self.program.add_rows(self._at_lower(period, factors) + loads, -math.inf, top)
        for gate, row in zip(new, rows, strict=True):
            own.gates[gate], self.program.labels[row] = row, network.label(gate)
        own.room_mw.update(zip(new, top.tolist(), strict=True))
        own.factors = np.vstack([own.factors, factors])

    def unpin(self, solution: Solution) -> bool:
        """Add patterns that spare the flows found to be pinned. False if none is newly found."""
        duals, added = solution.row_duals, False
        for period, own in self._periods.items():
            prices = {gate: -duals[row] for gate, row in own.gates.items() if row < len(duals)}
            least = max(_PINNED_PRICE, max(prices.values(), default=0) / 100)
            new = {g: x for g, x in prices.items() if x > least and g not in own.pinned}
            if len(new) > 1:
                known = own.patterns
                own.pinned |= {gate: x / max(new.values()) for gate, x in new.items()}
                added |= self._add_patterns(period, self._neutral(period, known))
        return added

    def _neutral(self, period: int, patterns: Patterns) -> Patterns:
        own, network = self._periods[period], self._day.networks[period]
        room = self._corridors.room_mw(period)
        room[[*self._day.links, *(store.output for store in self._day.reservoirs)]] = 0
        factors, prices = network.rows(list(own.pinned))[0], np.array(list(own.pinned.values()))
        return neutral(patterns, factors, prices, network.membership, room)

    def net_dearest(self, solution: Solution, risk: float) -> bool:
        """Net the gates whose shadow prices are high. False if there are none."""
        duals, added = solution.row_duals, False
        for period, own in self._periods.items():
            prices = {
                gate: -duals[row]
                for gate, row in own.gates.items()
                if row < len(duals) and -duals[row] > _DEAR * risk and gate not in own.netted
            }
            room = _MOST_NETTED_ROWS // len(self._day.farms) - len(own.netted)
            for gate in sorted(prices, key=lambda g: -prices[g])[:room]:
                self._net(period, gate)
                added = True
        return added

    def _net(self, period: int, gate: Flowgate) -> None:
        """flow at the lower limits + sum over farms of max(0, sum of effect * MW) <= rating."""
        own, program, count = self._periods[period], self.program, len(self._day.farms)
        factors, old = own.factors[[list(own.gates).index(gate)]], own.gates[gate]
        loads = np.array(program.add_columns(csc_array((program.size[0], count)), math.inf, 0.0))
        effects = (own.patterns.farms == np.arange(count)[:, None]) * own.patterns.effects(factors)
        net = self._spread(effects, own.columns) - self._spread(np.eye(count), loads)
        own.netted[gate] = np.array(program.add_rows(net, -math.inf, 0.0))
        flow = self._at_lower(period, factors) + self._spread(np.ones((1, count)), loads)
        own.gates[gate] = row = program.add_rows(flow, -math.inf, own.room_mw[gate])[0]
        program.labels[row] = program.labels.pop(old)
        program.release([old])

    def add_cheaper(self, solution: Solution) -> bool:
        """Add the patterns that would lower the risk. False if there are none."""
        duals, added = np.append(solution.row_duals, 0.0), False  # Row -1 stands for none.
        for period, own in self._periods.items():
            rows = np.array([row for row in own.gates.values() if row < len(duals) - 1], dtype=int)
            netted = np.array([gate in own.netted for gate in own.gates], dtype=bool)
            binding = np.flatnonzero((duals[rows] < -1e-7) & ~netted[: len(rows)])
            net_rows = [own.netted[gate] for gate in own.gates if gate in own.netted]
            drop = duals[self._corridors.drop_rows[:, period]]
            rise, units = -duals[self._corridors.rise_rows[:, period]], self._day.links.start
            nodal = duals[own.balance_rows] @ self._day.networks[period].membership
            nodal += duals[rows] @ own.factors[: len(rows)]
            rise[:units] = drop[:units] + nodal[:units]
            prices = Prices(
                drop=drop,
                rise=rise,
                width=duals[own.width_rows],
                gate_prices=-duals[rows[binding]],
                factors=own.factors[binding],
                net_prices=-duals[
                    np.array(net_rows, dtype=np.intp).reshape(-1, len(own.width_rows))
                ],
                net_factors=own.factors[netted],
            )
            found = own.transfers.cheaper(prices)
            if own.pinned:
                found += self._neutral(period, found)
            added |= self._add_patterns(period, found)
        return added

    def binding(self, solution: Solution, policy: Policy) -> dict[TimedGate, Floats]:
        """For each gate that binds, [farm]: the weight of the upper limit in its worst wind."""
        found = {}
        for period, own in self._periods.items():
            width, deviations = policy.width_mw[:, period], policy.sensitivities(period)
            for (gate, row), factors in zip(own.gates.items(), own.factors, strict=True):
                if row < len(solution.row_duals) and solution.row_duals[row] < -1e-7:
                    alone = factors[len(self._day.outputs) :].copy()
                    effect = np.divide(factors @ deviations, width, out=alone, where=width > 1e-6)
                    found[period, gate] = np.clip(0.5 + effect / (2 * _NEUTRAL), 0, 1)
        return found

    def shadow_prices(
        self, solution: Solution, binding: dict[TimedGate, Floats]
    ) -> list[ShadowPrice]:
        sides = {
            self._periods[period].gates[gate]: np.sign(np.round(high - 0.5, 4)).astype(np.intp)
            for (period, gate), high in binding.items()
        }
        return [
            *row_prices(self.program, solution, sides),
            *self._corridors.shadow_prices(solution),
        ]

    def _add_period(self, period: int, distance: Floats) -> None:
        """Each island stays in balance, and each farm's patterns carry the width of its band."""
        day, safe, at = self._day, self._safe, period - self._span.start
        outputs, farms = np.hsplit(day.networks[period].membership, [len(day.outputs)])
        wind = farms @ safe.lower_mw[:, period] - outputs @ self._corridors.safe_rise_mw[:, period]
        supply = self._changes(period, day.networks[period].membership)
        balance = np.array(self.program.add_rows(supply, wind, wind))
        change = safe.sensitivities(period)[: len(day.outputs)]
        carried = -(outputs @ change).sum(axis=0)
        each = np.eye(len(day.farms))
        lower, upper = (columns_of(ends[:, at]) for ends in (self.band.lower, self.band.upper))
        rounding = np.minimum(carried - safe.width_mw[:, period], 0)
        width = self._spread(each, lower) - self._spread(each, upper)
        rows = np.array(self.program.add_rows(width, rounding, rounding))
        transfers = Transfers(day, period, self._problem.limits.movable[:, period], distance)
        known = Patterns.of(safe, period)
        none, factors = np.zeros(0, dtype=np.intp), day.networks[period].factors[:0]
        empty = Patterns(none, known.change[:, none])
        self._periods[period] = _Period(
            transfers, empty, none, change, balance, rows, {}, factors, len(known.farms)
        )
        self._add_patterns(period, known + transfers.nearest())

    def _add_patterns(self, period: int, new: Patterns) -> bool:
        own, count = self._periods[period], len(new.farms)
        if not count:
            return False
        change, loads = new.change.tocoo(), new.effects(own.factors)
        outputs, patterns = change.coords
        drops, rises = self._corridors.drop_rows, self._corridors.rise_rows
        carries = (change.data > 0) & (outputs >= self._day.links.start)
        moved = np.where(carries, rises[outputs, period], drops[outputs, period])
        moves = np.where(carries, change.data, -np.abs(change.data))
        # A unit that rises starts below its top, which counts in the balance and in every gate.
        weights = np.vstack([self._day.networks[period].membership, own.factors])
        below = -weights[:, : len(self._day.outputs)] @ self._rises(new)
        sums, rising = np.nonzero(np.abs(below) > _NOISE)
        sum_rows = np.array([*own.balance_rows, *own.gates.values()], dtype=np.intp)[sums]
        gate_rows = np.empty(loads.shape, dtype=np.intp)
        for n, (gate, row) in enumerate(own.gates.items()):
            if gate in own.netted:
                gate_rows[n] = own.netted[gate][new.farms]
            else:
                gate_rows[n], loads[n] = row, _rounded_up(loads[n])
        gates, loading = np.nonzero(np.abs(loads) > _NOISE)
        rows = np.concatenate(
            [moved, own.width_rows[new.farms], gate_rows[gates, loading], sum_rows]
        )
        columns = np.concatenate([patterns, np.arange(count), loading, rising])
        values = np.concatenate([moves, np.ones(count), loads[gates, loading], below[sums, rising]])
        real = rows >= 0
        entries = csc_array(
            (values[real], (rows[real], columns[real])), (self.program.size[0], count)
        )
        own.columns = np.append(own.columns, self.program.add_columns(entries, math.inf, 0.0))
        own.patterns += new
        return True

    def _change_mw(self, period: int, solution: Solution) -> Floats:
        """[output, farm]: the responses, as the farm goes from its lower limit to its upper."""
        own, count = self._periods[period], len(self._periods[period].columns)
        carried = np.maximum(solution.columns[own.columns], 0)
        by_farm = csr_array(
            (carried, (np.arange(count), own.patterns.farms)), (count, len(self._day.farms))
        )
        return np.asarray((own.patterns.change @ by_farm).toarray())

    def _rises(self, patterns: Patterns) -> csc_array:
        """[output, pattern]: those of the units."""
        units = np.arange(len(self._day.outputs)) < self._day.links.start
        return csc_array(diags_array(1.0 * units) @ patterns.change.maximum(0))

    def _at_lower(self, period: int, weights: Floats) -> csr_array:
        """weights [n, output or farm] times the injections at the lower limits, less a constant."""
        own = self._periods[period]
        below = weights[:, : len(self._day.outputs)] @ self._rises(own.patterns)
        return csr_array(self._changes(period, weights) - self._spread(below, own.columns))

    def _changes(self, period: int, weights: Floats) -> csr_array:
        """weights [n, output or farm] times the changes of the bases, and the lower limits."""
        outputs, farms = np.hsplit(weights, [len(self._day.outputs)])
        base = csr_array(np.where(np.abs(outputs) > _NOISE, outputs, 0)) @ self._corridors.base_in(
            period
        )
        base.resize((len(weights), self.program.size[1]))
        lower = columns_of(self.band.lower[:, period - self._span.start])
        return csr_array(base + self._spread(farms, lower))

    def _spread(self, values: Floats, columns: Indices) -> csr_array:
        """Rows with these values [row, n] in these columns."""
        row, at = np.nonzero(np.abs(values) > _NOISE)
        return csr_array((values[row, at], (row, columns[at])), (len(values), self.program.size[1]))
