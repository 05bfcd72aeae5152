"""The quantities that a network limits, as linear functions of the injections."""

from collections.abc import Sequence

import numpy as np

from windband.arrays import Floats
from windband.model.linear_constraints import LinearConstraint, term_weights
from windband.model.shift_factors import Topology

LOST_OUTPUT = "lost output"
"""Names the output that a contingency loses and no unit is there to pick up."""


class MonitoredFlows:
    """The sensitivities of the *flows*. They are large, so periods share them where they can.

    The flows are those of the lines, the sum of each linear constraint, the `outputs` that a
    contingency loses or raises, and `stranded` zeros, to which it adds what nothing picks up.
    """

    def __init__(
        self,
        topology: Topology,
        constraints: Sequence[LinearConstraint],
        outputs: Sequence[str] = (),
        stranded: int = 0,
    ) -> None:
        self.topology, lines = topology, len(topology.lines)
        sums = [*constraints, *(LinearConstraint(name, injectors={name: 1.0}) for name in outputs)]
        sums += [LinearConstraint(LOST_OUTPUT)] * stranded
        self.names = [*topology.lines, *(own.name or own.id for own in sums)]
        self.kinds = ["line"] * lines + ["constraint"] * len(constraints)
        self.output_row = {name: len(self.kinds) + n for n, name in enumerate(outputs)}
        self.kinds += ["pick_up"] * (len(outputs) + stranded)
        self.stranded_rows = slice(len(self.names) - stranded, len(self.names))
        self._on_lines, self.on_injectors = term_weights(topology, sums)
        self.on_load = np.append(np.zeros(lines), [own.load for own in sums])
        """[flow]: per MW of the total load, apart from the flows that it causes."""
        self.factors = np.asfortranarray(self.of_lines(topology.ptdf))
        self.factors[lines:] += self.on_injectors
        self._extended: dict[tuple[tuple[int, ...], ...], tuple[Floats, Floats]] = {}

    def of_lines(self, by_line: Floats) -> Floats:
        """[flow, ...] from [line, ...], with no injector counted."""
        if not self._on_lines.shape[0]:
            return by_line
        return np.concatenate([by_line, self._on_lines @ by_line])

    def extended(self, repeated: list[int], buses: list[int]) -> tuple[Floats, Floats]:
        """Factors and island membership, with these further columns. A bus's is less load."""
        key, topology = (tuple(repeated), tuple(buses)), self.topology
        if key not in self._extended:
            placement = 1.0 * (np.arange(len(topology.bus_index))[:, None] == np.array(buses))
            flows, islands = self.factors, topology.membership
            by_bus = self.of_lines(topology.flows(placement)) - self.on_load[:, None]
            self._extended[key] = (
                np.hstack([flows, flows[:, repeated], by_bus]),
                np.hstack([islands, islands[:, repeated], topology.island_totals(placement)]),
            )
        return self._extended[key]
