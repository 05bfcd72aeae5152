"""Network limits as lazy constraints: a row joins the program only once a solution breaks it."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from windband.arrays import Floats, Terms
from windband.model.day import Day
from windband.model.flowgates import Flowgate
from windband.model.network import Network
from windband.solver.deadline import Deadline
from windband.solver.linear import Compiled
from windband.solver.program import Program
from windband.solver.row_generation import generate_rows
from windband.solver.solution import Solution

# Removing the worst overloads removes most others, so each round takes only a few.
GATES_PER_ROUND = 8
# A flow within this share of its limit is likely to bind in the next program too.
_NEARLY = 0.02


def next_gates(
    network: Network, broken: Iterable[Flowgate], most: int = GATES_PER_ROUND
) -> list[Flowgate]:
    """The worst few, and every limit on a unit's pick-up: holding one unit relieves no other."""
    gates, kinds = list(broken), network.monitored.kinds
    units = [gate for gate in gates if kinds[gate.line] == "pick_up"]
    return [gate for gate in gates if kinds[gate.line] != "pick_up"][:most] + units


@dataclass
class _Watched:
    network: Network
    injections: Terms
    terms: Compiled
    rows: dict[Flowgate, int] = field(default_factory=dict)


class LazyLimits:
    """factors @ injections <= room, for each gate of each watched dispatch's period."""

    def __init__(self, program: Program, day: Day) -> None:
        self._program, self._day = program, day
        self._watched: list[_Watched] = []

    def watch(
        self,
        period: int,
        injections: Terms,
        gates: Iterable[Flowgate] = (),
        network: Network | None = None,
    ) -> int:
        """Watch one dispatch, with `gates` added from the start, and return its number.

        `injections` are outputs then wind, unless an extended `network` has more.
        """
        self._watched.append(
            _Watched(network or self._day.networks[period], injections, Compiled.of(injections))
        )
        self.add(len(self._watched) - 1, gates)
        return len(self._watched) - 1

    def add(self, number: int, gates: Iterable[Flowgate]) -> None:
        watched = self._watched[number]
        for gate in gates:
            if gate not in watched.rows and watched.network.limit_mw(gate) < math.inf:
                factors, room = watched.network.row(gate)
                label = watched.network.label(gate)
                watched.rows[gate] = self._program.cut(factors, watched.terms, room, label)

    @property
    def entries(self) -> int:
        """About how many coefficients its rows have."""
        return sum(len(own.rows) * len(own.terms.columns) for own in self._watched)

    def gates(self, number: int) -> list[Flowgate]:
        return sorted(
            self._watched[number].rows, key=lambda g: (g.line, g.direction, g.outage or 0)
        )

    def rows(self, number: int) -> list[int]:
        return list(self._watched[number].rows.values())

    def binding(self, number: int, solution: Solution) -> list[Flowgate]:
        """The gates that have a shadow price in a solution with no integers."""
        rows, duals = self._watched[number].rows.items(), solution.row_duals
        return [gate for gate, row in rows if row < len(duals) and abs(duals[row]) > 1e-7]

    def prices(self, number: int, solution: Solution) -> Floats:
        """[term]: the congestion part of each injection's price, in an LP's solution."""
        watched = self._watched[number]
        factors, _ = watched.network.rows(list(watched.rows))
        return np.asarray(solution.row_duals[self.rows(number)] @ factors)

    def remember(self, solution: Solution) -> None:
        """Note on the day which limits this solution reaches, in each period's first dispatch."""
        for number, watched in enumerate(self._watched[: self._day.periods]):
            self._day.binding_gates[watched.network.period] = self.reached(number, solution)

    def reached(self, number: int, solution: Solution) -> list[Flowgate]:
        """The gates that are at or near their limits."""
        network, flows = self._watched[number].network, self.flows(number, solution)
        limits = {gate: network.limit_mw(gate) for gate in self._watched[number].rows}
        return [g for g, mw in limits.items() if network.across(g, flows) >= mw - _NEARLY * abs(mw)]

    def flows(self, number: int, solution: Solution) -> Floats:
        watched = self._watched[number]
        return watched.network.flows(solution.values(watched.terms))

    def relax(self, deadline: Deadline) -> Solution:
        """Solve the program's relaxation until it breaks no limit."""
        return generate_rows(lambda: self._program.relax(deadline), self.add_broken)

    def add_broken(self, solution: Solution) -> bool:
        """Add the limits that this solution breaks. False means that it breaks none."""
        added = False
        for number, watched in enumerate(self._watched):
            broken = watched.network.overloads(self.flows(number, solution))
            new = next_gates(watched.network, (gate for gate in broken if gate not in watched.rows))
            self.add(number, new)
            added |= bool(new)
        return added
