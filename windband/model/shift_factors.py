"""DC power flow on one topology: islands, PTDF and LODF."""

from collections.abc import Collection, Sequence

import numpy as np
from scipy.sparse import csc_array, csr_array, diags_array
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from windband.arrays import Floats, Indices
from windband.case.grid import Grid, Link
from windband.case.units import Unit
from windband.errors import CaseError, Fault

# Most outages move less than this share of their flow to a line, and are screened together.
SMALL_LODF = 0.01


class Topology:
    """An *injector* is a unit, link or farm. Each island's first bus is its reference bus.

    PTDF: power transfer distribution factors. LODF: line outage distribution factors,

        LODF[line, lost] = transfer[line, lost] / (1 - transfer[lost, lost]),

    where `transfer` is the flow per MW sent from one end of the lost line to the other.
    """

    def __init__(
        self,
        grid: Grid,
        injectors: Sequence[Unit | Link],
        outages: Sequence[str],
        out_of_service: Collection[str] = (),
    ) -> None:
        """A line that is out of service keeps its place, with no flow."""
        self.lines = [line.id for line in grid.lines]
        self.injectors = [injector.id for injector in injectors]
        self.injector_index = {name: index for index, name in enumerate(self.injectors)}
        self.bus_index = {bus.id: index for index, bus in enumerate(grid.buses)}
        self._live = {name: n for n, name in enumerate(self.lines) if name not in out_of_service}
        self._incidence = self._branch_ends([(x.from_bus, x.to_bus) for x in grid.lines])
        self.island_of = self._islands_without([])
        references = np.unique(self.island_of, return_index=True)[1]
        self.islands = [f"island of bus {grid.buses[bus].id}" for bus in references]
        if len(references) == 1:
            self.islands = ["system"]
        self._free = np.setdiff1d(np.arange(len(grid.buses)), references)
        susceptance = np.array([(x.id in self._live) / x.reactance_pu for x in grid.lines])
        self._factorise(susceptance)

        placement = self._placement(injectors)
        self.ptdf = np.asfortranarray(self.flows(placement))
        """[line, injector]: flow per MW injected."""
        self.membership = self.island_totals(placement)
        """[island, injector]: MW that the island receives per MW injected."""
        forced = -grid.base_mva * susceptance * np.radians([x.phase_shift_deg for x in grid.lines])
        self.shifter_flow_mw = forced - self.flows((self._incidence.T @ forced)[:, None])[:, 0]
        self._prepare_outages(outages)

    def flows(self, injection_mw: Floats) -> Floats:
        """[line, n] from injections [bus, n], phase shifters aside."""
        if not len(self._free):
            return np.zeros((len(self.lines), injection_mw.shape[1]))
        return np.asarray(self._angle_flows @ self._factors.solve(injection_mw[self._free]))

    def island_totals(self, by_bus: Floats) -> Floats:
        totals = np.zeros((len(self.islands), by_bus.shape[1]))
        np.add.at(totals, self.island_of, by_bus)
        return totals

    def in_service(self, names: Sequence[str]) -> list[int]:
        """The numbers of those of these lines that are."""
        return [self._live[name] for name in names if name in self._live]

    def splits(self, lost: list[int]) -> bool:
        return bool(lost) and bool(self._islands_without(lost).max() > self.island_of.max())

    def joint_lodf(self, lost: list[int]) -> Floats:
        """[line, lost] for lines lost together: transfer @ inverse(I - transfer[lost])."""
        transfer = self.flows(self._incidence[lost].T.toarray())
        lodf = np.linalg.solve(np.eye(len(lost)) - transfer[lost].T, transfer.T).T
        lodf[lost] = -np.eye(len(lost))
        return np.asarray(lodf)

    def _islands_without(self, lost: list[int]) -> Indices:
        kept = np.setdiff1d(np.fromiter(self._live.values(), np.intp), lost)
        ends = abs(self._incidence[kept])
        return np.asarray(connected_components(ends.T @ ends, directed=False)[1])

    def _branch_ends(self, ends: Sequence[tuple[str, str]]) -> csr_array:
        """[branch, bus]: +1 at the first end and -1 at the second."""
        buses = np.array([self.bus_index[bus] for pair in ends for bus in pair], dtype=int)
        entries = (np.tile([1.0, -1.0], len(ends)), (np.repeat(np.arange(len(ends)), 2), buses))
        return csr_array(entries, shape=(len(ends), len(self.bus_index)))

    def _factorise(self, susceptance: Floats) -> None:
        if not len(self._free):
            return
        reduced = self._incidence[:, self._free]
        self._angle_flows = diags_array(susceptance) @ reduced
        try:
            self._factors = splu(csc_array(reduced.T @ self._angle_flows))
        except RuntimeError:
            detail = "the reactances cancel, so the power flow has no unique solution"
            raise CaseError([Fault("/grid/lines", detail)]) from None

    def _placement(self, injectors: Sequence[Unit | Link]) -> Floats:
        placement = np.zeros((len(self.bus_index), len(injectors)))
        for column, injector in enumerate(injectors):
            if isinstance(injector, Link):
                placement[self.bus_index[injector.from_bus], column] = -1
                placement[self.bus_index[injector.to_bus], column] = 1
            else:
                placement[self.bus_index[injector.bus], column] = 1
        return placement

    def _prepare_outages(self, names: Sequence[str]) -> None:
        lost = np.array(self.in_service(names), dtype=int)
        transfer = self.flows(self._incidence[lost].T.toarray())
        bypass = 1 - transfer[lost, np.arange(len(lost))]
        # A line that carries all of a transfer between its ends is the only path between them.
        meshed = np.abs(bypass) > 1e-9
        self.splitting_outages = [self.lines[line] for line in lost[~meshed]]
        self.outages = lost[meshed]
        """The lines whose loss leaves the islands whole."""
        self.outage_column = {int(line): column for column, line in enumerate(self.outages)}
        self.lodf = np.ascontiguousarray(transfer[:, meshed] / bypass[meshed])
        """[line, outage]."""
        self.lodf[self.outages, np.arange(len(self.outages))] = -1
        large = np.nonzero(np.abs(self.lodf) > SMALL_LODF)
        self.large_lodfs = (*large, np.abs(self.lodf[large]))
        """Line, outage and size of each LODF above SMALL_LODF."""
