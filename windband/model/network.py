"""One period's network, as every method sees it: islands to balance and linear rows to respect.

    flows = factors @ injections + constant_mw
    across(gate, flows) <= limit_mw(gate)       for each gate of each family

The *flows* are those of the lines, and then the other sums that `MonitoredFlows` lists.
"""

import copy
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from windband.arrays import Flags, Floats, Indices
from windband.model.flowgates import Flowgate, FlowgateFamily
from windband.model.joint_outages import JointOutages, LostElements
from windband.model.monitored_flows import MonitoredFlows
from windband.solver.solution import Label

# With this many factors, and at most this share of nonzero changes, a sparse product is faster.
_LARGE, _SPARSE = 100_000, 0.08


class UnitLosses(NamedTuple):
    """The contingencies that lose a unit. Their rows are known only with the commitment."""

    lost: LostElements
    rating_mw: Floats


class Network:
    """Injections are the outputs and then the farms."""

    def __init__(
        self,
        period: int,
        monitored: MonitoredFlows,
        load_mw: Floats,
        families: Sequence[FlowgateFamily],
    ) -> None:
        self.period, self.monitored, self._families = period, monitored, families
        self.topology = topology = monitored.topology
        self.islands, self.membership = topology.islands, topology.membership
        self.island_load_mw = self._by_island = topology.island_totals(load_mw[:, None])[:, 0]
        self.factors = monitored.factors
        """[flow, injector]. For a line, its PTDF."""
        load_flow = topology.flows(-load_mw[:, None])[:, 0]
        self.constant_mw = monitored.of_lines(load_flow + topology.shifter_flow_mw)
        """[flow]: what load and phase shifters cause."""
        self.constant_mw += monitored.on_load * load_mw.sum()
        self._by_load = monitored.of_lines(load_flow) + monitored.on_load * load_mw.sum()
        self._total_load_mw = float(load_mw.sum()) or 1.0
        self.unit_losses: UnitLosses | None = None
        self.splitting: list[str] = []
        """The outages and contingencies that would split an island, and are not covered."""

    def with_pick_up(self, running_mw: Floats, alone: bool = False) -> "Network":
        """With the limits after the loss of units too, or with those `alone`.

        `running_mw` [injector] is the max_mw of each running thermal and hydro unit.
        """
        secured = copy.copy(self)
        own = [JointOutages(*self.unit_losses, running_mw)] if self.unit_losses else []
        secured._families = own if alone else [*self._families, *own]
        return secured

    def with_more_load(self, mw: float) -> "Network":
        """With the total load this much higher, shared among the buses by their load."""
        loaded, share = copy.copy(self), mw / self._total_load_mw
        loaded.constant_mw = self.constant_mw + share * self._by_load
        loaded.island_load_mw = self.island_load_mw + share * self._by_island
        return loaded

    def with_load_relief(self) -> "Network":
        """With one more injection, which lowers the total load in the same way."""
        wider, total_mw = copy.copy(self), self._total_load_mw
        wider.factors = np.column_stack([self.factors, -self._by_load / total_mw])
        wider.membership = np.column_stack([self.membership, self._by_island / total_mw])
        return wider

    def extended(self, buses: Sequence[int] | Indices, repeated: Sequence[int] = ()) -> "Network":
        """With more injections: a second one for each `repeated` injector, then one at each bus."""
        wider = copy.copy(self)
        wider.factors, wider.membership = self.monitored.extended([*repeated], [*buses])
        return wider

    def flows(self, injections: Floats) -> Floats:
        """[..., flow] from [..., injector]."""
        return np.asarray(injections @ self.factors.T + self.constant_mw)

    def changes(self, injections: Floats) -> Floats:
        """[flow, n] from changes in the injections [injector, n], which are mostly zero."""
        if self.factors.size < _LARGE or np.count_nonzero(injections) > _SPARSE * injections.size:
            return np.asarray(self.factors @ injections)
        return np.asarray(csr_array(injections.T) @ self.factors.T).T

    def row(self, gate: Flowgate) -> tuple[Floats, float]:
        """The gate as factors @ injections <= room."""
        family = self._family(gate)
        room = family.limit_mw(gate) - float(family.across(gate, self.constant_mw))
        return family.across(gate, self.factors), room

    def rows(self, gates: Sequence[Flowgate]) -> tuple[Floats, Floats]:
        """The same for many: [gate, injector] and [gate]."""
        factors, room = np.empty((len(gates), self.factors.shape[1])), np.empty(len(gates))
        for number, gate in enumerate(gates):
            factors[number], room[number] = self.row(gate)
        return factors, room

    def across(self, gate: Flowgate, by_flow: Floats) -> Floats:
        return self._family(gate).across(gate, by_flow)

    def limit_mw(self, gate: Flowgate) -> float:
        """Infinite for a gate of another period that does not apply in this one."""
        return next((own.limit_mw(gate) for own in self._families if own.owns(gate)), math.inf)

    def label(self, gate: Flowgate) -> Label:
        flows, outage = self.monitored, self._family(gate).outage_name(gate)
        return Label(flows.kinds[gate.line], flows.names[gate.line], self.period, outage)

    def overloads(self, centre_mw: Floats, deviations_mw: Floats | None = None) -> list[Flowgate]:
        """Gates broken by some flows `centre + deviations @ x` with x in -1..1, worst first."""
        deviations = np.zeros((len(centre_mw), 0)) if deviations_mw is None else deviations_mw
        radius = np.abs(deviations).sum(axis=1)
        found = [x for own in self._families for x in own.overloads(centre_mw, deviations, radius)]
        return [gate for _, gate in sorted(found, key=lambda pair: -pair[0])]

    def overloaded(self, flows_mw: Floats) -> Flags:
        """Which of many flows, [n, flow], break some gate."""
        return np.asarray(np.any([own.overloaded(flows_mw) for own in self._families], axis=0))

    def doubtful(self, centre_mw: Floats, radius_mw: Floats) -> list[Flowgate]:
        """Every gate that flows within `radius_mw` of `centre_mw` might break."""
        return [gate for own in self._families for gate in own.doubtful(centre_mw, radius_mw)]

    def blocks(self) -> Iterator[tuple[int, int | None, Floats, Floats]]:
        """Every row, a block at a time: direction, outage, factors [line, injector] and room."""
        by_flow = np.column_stack([self.factors, self.constant_mw])
        for family in self._families:
            for direction, outage, table, limit_mw in family.blocks(by_flow):
                yield direction, outage, table[:, :-1], limit_mw - table[:, -1]

    def _family(self, gate: Flowgate) -> FlowgateFamily:
        for family in self._families:
            if family.owns(gate):
                return family
        raise KeyError(gate)
