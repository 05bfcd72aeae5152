"""A case as arrays."""

import copy
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from windband.arrays import Flags, Floats, Indices
from windband.case.availability import availability, restricted, starting_state
from windband.case.case import Case
from windband.case.forecast import Forecast
from windband.case.grid import Link
from windband.case.units import Unit
from windband.model.flowgates import Flowgate
from windband.model.network import Network
from windband.model.period_networks import networks_of
from windband.model.sharing import Sharing, share_paths
from windband.model.start_set import for_every_start


@dataclass(frozen=True)
class Reservoir:
    """Energy that an output draws on: a battery's charge, or a hydro unit's water."""

    id: str
    output: int
    initial_mwh: float
    least_mwh: float
    most_mwh: float
    charge_slope: float = 1.0
    """MWh drawn per MWh of output, while output is negative."""
    discharge_slope: float = 1.0
    """The same while output is positive."""

    @property
    def lossy(self) -> bool:
        return self.discharge_slope > self.charge_slope

    @property
    def slopes(self) -> list[float]:
        """The distinct ones."""
        return sorted({self.charge_slope, self.discharge_slope})

    @property
    def is_water(self) -> bool:
        return self.most_mwh == math.inf

    @property
    def empty_kind(self) -> str:
        return "water" if self.is_water else "storage_empty"

    def slope_at(self, output_mw: float) -> float:
        return self.discharge_slope if output_mw > 0 else self.charge_slope

    def drawn_mw(self, output_mw: float) -> float:
        return self.slope_at(output_mw) * output_mw


@dataclass(frozen=True)
class Ranges:
    """Each [element, period], after the day's limits and outages. What is out has 0 to 0.

    A thermal unit's range is the one that it has while it runs.
    """

    min_mw: Floats
    max_mw: Floats
    out: Flags

    @classmethod
    def of(cls, elements: Sequence[Unit | Link], forecast: Forecast) -> "Ranges":
        periods = forecast.periods
        rows = [availability(element, forecast, periods) for element in elements]
        table = np.array(rows, dtype=float).reshape(len(rows), 3, periods)
        return cls(table[:, 0], table[:, 1], table[:, 2] > 0)

    def __getitem__(self, periods: slice) -> "Ranges":
        return Ranges(self.min_mw[:, periods], self.max_mw[:, periods], self.out[:, periods])


class Day:
    """An *output* is anything that dispatch controls.

    Outputs are numbered thermal units first, then hydro, storage, profiled units and links.
    """

    def __init__(self, case: Case) -> None:
        grid, forecast = case.grid, case.forecast
        if restricted(forecast):
            forecast = forecast.model_copy(update={"initial_state": starting_state(grid, forecast)})
        self.case, self.grid, self.forecast = case, grid, forecast
        self.periods, self.hours = forecast.periods, forecast.hours
        units = [*grid.thermal_units, *grid.hydro_units, *grid.storage_units, *grid.profiled_units]
        self.outputs = [unit.id for unit in units] + [link.id for link in grid.links]
        self.output_index = {name: index for index, name in enumerate(self.outputs)}
        self.links = range(len(units), len(self.outputs))
        self.farms = [farm.id for farm in grid.wind_farms]
        self.capacity_mw = np.array([farm.capacity_mw for farm in grid.wind_farms])
        self.ranges = Ranges.of([*units, *grid.links], forecast)
        """[output, period]."""
        self.farm_ranges = Ranges.of(grid.wind_farms, forecast)
        """[farm, period]: the band and the scheduled wind lie within these."""
        self.sharing = share_paths(case, self.farm_ranges.max_mw)
        self.lower_within_forecast = False
        """Whether a band must leave room for a schedule that is yet to be chosen."""
        self.first_period = 0
        """Its number in the case, if this is a part of the day."""
        expected = self.stack({f: wind.mw for f, wind in forecast.wind.items()}, self.farms)
        self.wind_mw: Floats = np.minimum(expected, self.farm_ranges.max_mw)
        """[farm, period]: the forecast, as far as the farm may give it."""
        load = self.stack(forecast.load_mw, [bus.id for bus in grid.buses])
        self.total_load_mw: Floats = load.sum(axis=0)
        """[period]."""
        self.load_margin_mw: Floats = np.array(forecast.load_margin_mw or [0.0] * self.periods)
        self.has_load_farm = False
        """Whether the last farm stands for the load's error: see `bands/uncertain_load.py`."""
        self.networks = networks_of(case, [*units, *grid.links, *grid.wind_farms], load)
        """By period. They hold the limits after the loss of a unit only once it is `committed`."""
        self.topology = self.networks[0].topology
        """The first period's. Flows, limits and islands come from `networks`."""
        self.loses_units = any(network.unit_losses for network in self.networks)
        self._uncommitted = self.networks
        self._latest: dict[bytes, list[Network]] = {}
        self.reservoirs = for_every_start(case, [*self._batteries(), *self._lakes()])
        self.binding_gates: dict[int, list[Flowgate]] = {}
        """By period: the line limits met while planning, for later programs to start from."""
        self.last_solved: list[tuple[object, object]] = []
        """The last commitment that was dispatched and its program, until a step takes them."""

    def stack(self, series: Mapping[str, Sequence[float]], names: Sequence[str]) -> Floats:
        """[name, period]; zero for a name that has no series."""
        zeros = [0.0] * self.periods
        rows = [series.get(name, zeros) for name in names]
        return np.array(rows, dtype=float).reshape(len(names), self.periods)

    def committed(self, on: Floats | None) -> "Day":
        """The day under a status [thermal unit, period], which decides who picks up a lost unit.

        With None, those limits are left out, which is a relaxation for any status.
        """
        if not self.loses_units:
            return self
        day = copy.copy(self)
        day.networks = self._uncommitted
        if on is not None:
            running_mw = self.running_mw(on)
            if (key := running_mw.tobytes()) not in self._latest:
                self._latest.clear()
                periods = zip(self._uncommitted, running_mw.T, strict=True)
                self._latest[key] = [network.with_pick_up(mw) for network, mw in periods]
            day.networks = self._latest[key]
        return day

    def running_mw(self, on: Floats) -> Floats:
        """`pick_up_mw`, of the units that run."""
        running = self.pick_up_mw.copy()
        running[: len(on)] *= on
        return running

    @cached_property
    def pick_up_mw(self) -> Floats:
        """[output or farm, period]: max_mw for the thermal and hydro units, and else 0."""
        units = len(self.grid.thermal_units) + len(self.grid.hydro_units)
        max_mw = np.zeros((len(self.outputs) + len(self.farms), self.periods))
        max_mw[:units] = self.ranges.max_mw[:units]
        return max_mw

    def during(self, periods: slice) -> "Day":
        """Some periods as a day of their own, with no reservoirs to account for."""
        alone = copy.copy(self)
        alone.periods, alone.reservoirs = periods.stop - periods.start, []
        alone.binding_gates = {
            t: self.binding_gates.get(periods.start + t, []) for t in range(alone.periods)
        }
        alone.wind_mw, alone.total_load_mw = self.wind_mw[:, periods], self.total_load_mw[periods]
        alone.ranges, alone.farm_ranges = self.ranges[periods], self.farm_ranges[periods]
        alone.sharing, alone.first_period = self.sharing[periods], periods.start
        alone.networks = self.networks[periods]
        return alone

    def shared(self, sharing: Sharing | None) -> "Day":
        """The day with other paths for its groups of farms, or with none."""
        other = copy.copy(self)
        other.sharing = sharing or [[] for _ in range(self.periods)]
        return other

    def wind_within(self, lower_mw: Floats, upper_mw: Floats) -> "Day":
        """The day for a plan whose scheduled wind keeps to these, in place of the groups' rows."""
        held = self.shared(None)
        held.wind_mw = np.minimum(self.wind_mw, upper_mw)
        held.farm_ranges = Ranges(
            np.minimum(lower_mw, held.wind_mw), upper_mw, self.farm_ranges.out
        )
        return held

    def farm_sites(self) -> Indices:
        """[farm]: a number shared by the farms that no network limit tells apart."""
        monitored = {network.monitored for network in self.networks}
        buses = [self.topology.bus_index[farm.bus] for farm in self.grid.wind_farms]
        traits = np.vstack(
            [buses, *(own.on_injectors[:, len(self.outputs) :] for own in monitored)]
        )
        return np.unique(traits, axis=1, return_inverse=True)[1].ravel()

    def _batteries(self) -> list[Reservoir]:
        return [
            Reservoir(
                unit.id,
                self.output_index[unit.id],
                self.forecast.initial_state.stored_mwh(unit),
                unit.min_mwh,
                unit.capacity_mwh,
                charge_slope=unit.charge_efficiency,
                discharge_slope=1 / unit.discharge_efficiency,
            )
            for unit in self.grid.storage_units
        ]

    def _lakes(self) -> list[Reservoir]:
        water = self.forecast.water_budget_m3
        return [
            Reservoir(u.id, self.output_index[u.id], water[u.id] / u.water_m3_per_mwh, 0, math.inf)
            for u in self.grid.hydro_units
        ]


def by_name(names: Sequence[str], values: Floats) -> dict[str, list[float]]:
    """Rows as lists, rid of solver dust and negative zeros."""
    return dict(zip(names, (np.round(values, 9) + 0.0).tolist(), strict=True))
