"""Risk when idle fast-start units cover the first of any shortfall below the band."""

from collections.abc import Mapping, Sequence
from typing import Self

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from windband.arrays import Floats, Term, Terms
from windband.case.agreement import whole_periods
from windband.case.availability import availability
from windband.case.case import Case
from windband.case.methods.method_options import MethodOptions
from windband.case.units import ThermalUnit
from windband.uncertainty.expected_risk import LOWER, RiskCurves


class FastStartCover:
    """What idle fast-start units could give within `cover_hours`, shared among the farms."""

    def __init__(self, case: Case, options: MethodOptions) -> None:
        self._case, hours = case, case.forecast.hours
        self._periods = max(1, whole_periods(case.commitment.cover_hours or hours, hours))
        prices = {
            k: _price(unit, hours, self._periods)
            for k, unit in enumerate(case.grid.thermal_units)
            if unit.fast_start and not unit.must_run and unit.startup_mw(hours) > 0
        }
        self._units = [k for k, price in prices.items() if price < options.shedding_cost]
        self.saving = min((1 - prices[k] / options.shedding_cost for k in self._units), default=0.0)
        """The share of the shedding cost that a covered MWh saves, at the dearest unit's price."""
        self._island = _islands(case)
        self._shares = self._farm_shares()

    def cover_mw(self, on: Terms, stop: Terms) -> Terms:
        """[farm, period], given the status [thermal unit, period] as numbers or as decisions."""
        grid, hours = self._case.grid, self._case.forecast.hours
        pools: dict[tuple[int, int], Term] = {}
        for k in self._units:
            unit = grid.thermal_units[k]
            least, most = np.array(availability(unit, self._case.forecast, on.shape[1])[:2])
            run_mw = _run_mw(unit, hours, self._periods)
            can_start = least <= np.minimum(run_mw[0], most)
            idle_mw = np.minimum(run_mw[-1], most) * can_start * self._idle(unit, on[k], stop[k])
            for period, island in enumerate(self._island[unit.bus]):
                pools[period, island] = pools.get((period, island), 0.0) + idle_mw[period]
        pooled = [
            [pools.get(place, 0.0) for place in enumerate(self._island[farm.bus])]
            for farm in grid.wind_farms
        ]
        return np.asarray(self._shares * np.array(pooled, dtype=object))

    def given_mw(self, commitment: Mapping[str, Sequence[int]]) -> Floats:
        """The same for a known commitment."""
        units, forecast = self._case.grid.thermal_units, self._case.forecast
        states = forecast.initial_state.thermal_units
        on = np.array([commitment[u.id] for u in units], dtype=float).reshape(-1, forecast.periods)
        before = np.array([u.id in states and states[u.id].on for u in units], dtype=float)
        stop = np.maximum(-np.diff(on, prepend=before[:, None]), 0)
        return self.cover_mw(on, stop).astype(float)

    def _idle(self, unit: ThermalUnit, on: Terms, stop: Terms) -> Terms:
        """[period]: 1 where the unit is off and has served its minimum down time."""
        hours = self._case.forecast.hours
        down = max(1, whole_periods(unit.min_down_h, hours))
        idle = np.array(
            [1 - on[t] - sum(stop[max(0, t - down + 1) : t + 1]) for t in range(len(on))]
        )
        state = self._case.forecast.initial_state.thermal_units.get(unit.id)
        if state and not state.on:
            idle[: whole_periods(unit.min_down_h - state.hours, hours)] = 0.0
        return idle

    def _farm_shares(self) -> Floats:
        """[farm, period]: within an island, by how far each farm's wind can fall short."""
        chances = np.repeat([[0.01], [0.5]], self._case.forecast.periods, axis=1)
        winds = RiskCurves(self._case).winds
        depth = np.array([np.diff(wind.quantile(chances), axis=0)[0] for wind in winds]) + 1e-6
        island = np.array([self._island[farm.bus] for farm in self._case.grid.wind_farms])
        return np.asarray(depth / ((island[:, None] == island) * depth).sum(axis=1))


class CoveredCurves(RiskCurves):
    """Shortfall costs the units' price up to the cover, and the shedding cost beyond it."""

    def __init__(
        self, case: Case, options: MethodOptions, commitment: Mapping[str, Sequence[int]]
    ) -> None:
        super().__init__(case, options)
        cover = FastStartCover(case, options)
        self._saving, self._cover_mw = cover.saving, cover.given_mw(commitment)

    def during(self, periods: slice) -> Self:
        part = super().during(periods)
        part._cover_mw = self._cover_mw[:, periods]
        return part

    def risk(self, side: int, limit_mw: Floats) -> Floats:
        plain = super().risk(side, limit_mw)
        if side != LOWER:
            return plain
        return plain + self._saving * (super().risk(side, self._uncovered(limit_mw)) - plain)

    def marginal_risk(self, side: int, limit_mw: Floats) -> Floats:
        plain = super().marginal_risk(side, limit_mw)
        if side != LOWER:
            return plain
        uncovered = self._uncovered(limit_mw)
        return plain + self._saving * (
            super().marginal_risk(side, uncovered) * (uncovered > 0) - plain
        )

    def _uncovered(self, lower_mw: Floats) -> Floats:
        """The wind below which load is shed."""
        cover = np.expand_dims(self._cover_mw, tuple(range(1, lower_mw.ndim - 1)))
        return np.maximum(lower_mw - cover, 0)


def priced_curves(
    case: Case, options: MethodOptions, commitment: Mapping[str, Sequence[int]]
) -> RiskCurves:
    """The risk that the case asks to have minimised."""
    if case.commitment.fast_start_cover:
        return CoveredCurves(case, options, commitment)
    return RiskCurves(case, options)


def _run_mw(unit: ThermalUnit, hours: float, periods: int) -> Floats:
    """[period]: the most output in each period from a start."""
    ramp_mw = min(unit.ramp_up_mw(hours), unit.max_mw)
    return np.minimum(unit.startup_mw(hours) + ramp_mw * np.arange(periods), unit.max_mw)


def _price(unit: ThermalUnit, hours: float, periods: int) -> float:
    """Per MWh, for a cold start and that run."""
    mw = _run_mw(unit, hours, periods)
    levels, curve = np.transpose(unit.cost_points())
    running = hours * float(np.interp(mw, levels, curve).sum())
    switching = unit.startup_cost_after(np.inf) + unit.shutdown_cost
    return max(0.0, running + switching) / (hours * float(mw.sum()))


def _islands(case: Case) -> dict[str, list[int]]:
    """By bus and period."""
    index = {bus.id: number for number, bus in enumerate(case.grid.buses)}
    out, found = case.forecast.out_of_service.lines, []
    for period in range(case.forecast.periods):
        live = [x for x in case.grid.lines if x.id not in out or not out[x.id][period]]
        ends = np.array([(index[x.from_bus], index[x.to_bus]) for x in live], dtype=int)
        graph = coo_array((np.ones(len(live)), ends.reshape(-1, 2).T), shape=(len(index),) * 2)
        found.append(connected_components(graph, directed=False)[1])
    return dict(zip(index, np.transpose(found).tolist(), strict=True))
