"""The corridors of a few periods, as changes to those of a safe rule.

Every row is a change from that rule, and its slack is never negative. So no change at
all is always feasible, whatever the rounding of earlier solves.
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy.sparse import csc_array, csr_array, diags_array, eye_array, kron

from windband.arrays import Flags, Floats, Indices
from windband.bands.band_problem import ShadowPrice
from windband.model.output_limits import OutputLimits
from windband.model.ramping import ramp_slack
from windband.model.storage import energy_path, fill_slopes
from windband.policies.affine_policy import Policy
from windband.solver.program import Program
from windband.solver.solution import Label, Solution

# Per MW. An output that moves for nothing uses up ramps that other periods need.
_STILLNESS_PREFERENCE = 1e-6


class Corridors:
    """Arrays are [output, period] over the whole day; matrices have a row for each such cell.

    Here a unit's base is the top of its corridor, even if it rises with some farm's wind. A link
    may also rise from its base, and has no ramps.
    """

    def __init__(self, program: Program, limits: OutputLimits, safe: Policy, window: slice) -> None:
        self._program, self._limits, self._day = program, limits, limits.day
        self._bottom_mw, top_mw = safe.corridors_mw()
        is_link = (np.arange(len(top_mw)) >= self._day.links.start)[:, None]
        self._base_mw = np.where(is_link, safe.base_mw, top_mw)
        self.safe_rise_mw = self._base_mw - safe.base_mw
        """How far each unit's top is above its output at the lower limits."""
        self.free: Flags = np.zeros(limits.movable.shape, dtype=bool)
        self.free[:, window] = limits.movable[:, window]
        self._cells = np.flatnonzero(self.free)
        above = np.maximum(limits.highest - self._base_mw, 0)[self.free]
        below = np.maximum(self._base_mw - limits.lowest, 0)[self.free]
        self._raised = self._columns(0, above, _STILLNESS_PREFERENCE)
        self._cut = self._columns(0, below, _STILLNESS_PREFERENCE)
        floor = np.minimum(limits.lowest - self._bottom_mw, 0)[self.free]
        self._lifted = self._columns(floor, np.full(len(floor), math.inf))
        self.base = self._picks(self._raised) - self._picks(self._cut)
        """The change in each base."""
        bottom = self._picks(self._lifted)
        drops = (self._bottom_mw - self._base_mw)[self.free]
        self.drop_rows = self._rows(self.free, (self.base - bottom)[self._cells], drops, drops)
        """Base less bottom, from which each pattern takes its drops, and a unit's rises; or -1."""
        links = self.free & is_link
        room = (np.maximum(limits.highest, top_mw) - self._base_mw)[links]
        self.rise_rows = self._rows(links, self.base[np.flatnonzero(links)], -math.inf, room)
        self._add_ramps(bottom)
        if self._day.reservoirs:
            self._add_energy(bottom, window)

    def base_mw(self, solution: Solution) -> Floats:
        change = self.base @ solution.columns[: self.base.shape[1]]
        return np.asarray(self._base_mw + change.reshape(self.free.shape))

    def base_in(self, period: int) -> csr_array:
        """[output, column]."""
        return csr_array(self.base[period :: self._day.periods])

    def room_mw(self, period: int) -> Floats:
        """[output]: the widest corridor that its range and the neighbouring periods allow."""
        limits, top, bottom = self._limits, self._base_mw, self._bottom_mw
        rise, fall = (
            np.pad(slack, ((0, 0), (0, 1)), constant_values=math.inf)
            for slack in ramp_slack(limits, top, bottom)
        )
        up = np.minimum(limits.highest - top, np.minimum(rise[:, :-1], fall[:, 1:]))
        down = np.minimum(bottom - limits.lowest, np.minimum(fall[:, :-1], rise[:, 1:]))
        return np.asarray(np.maximum(up + top - bottom + down, 0)[:, period] * self.free[:, period])

    def shadow_prices(self, solution: Solution) -> Iterator[ShadowPrice]:
        """The outputs that are at an end of their range."""
        day, duals = self._day, solution.column_duals
        floors = duals[self._lifted] + np.maximum(-duals[self._cut], 0)
        for kind, prices in (("max_output", -duals[self._raised]), ("min_output", floors)):
            for n in np.flatnonzero(prices > 1e-9).tolist():
                k, period = divmod(int(self._cells[n]), day.periods)
                label = Label("link" if k in day.links else kind, day.outputs[k], period)
                yield ShadowPrice(label, float(prices[n]))
        for k, period in np.argwhere(self.rise_rows >= 0).tolist():
            if (price := -solution.row_duals[self.rise_rows[k, period]]) > 1e-9:
                yield ShadowPrice(Label("link", day.outputs[k], period), float(price))

    def _columns(self, lower: Floats | float, upper: Floats, cost: float = 0.0) -> Indices:
        empty = csc_array((self._program.size[0], len(upper)))
        columns = np.array(self._program.add_columns(empty, upper, cost), dtype=np.intp)
        self._program.set_column_bounds(columns, lower, upper)
        return columns

    def _picks(self, columns: Indices) -> csr_array:
        shape = (self.free.size, self._program.size[1])
        return csr_array((np.ones(len(columns)), (self._cells, columns)), shape)

    def _rows(self, cells: Flags, entries: csr_array, low: Floats | float, high: Floats) -> Indices:
        rows = np.full(cells.shape, -1, dtype=np.intp)
        rows[cells] = self._program.add_rows(entries, low, high)
        return rows

    def _add_limits(self, entries: csr_array, room: Floats) -> list[tuple[int, int]]:
        """entries <= room, wherever that can bind. Returns the place and the row of each."""
        kept = np.flatnonzero(np.isfinite(room) & (np.diff(entries.indptr) > 0))
        rows = self._program.add_rows(entries[kept], -math.inf, np.maximum(room[kept], 0))
        return list(zip(kept.tolist(), rows, strict=True))

    def _add_ramps(self, bottom: csr_array) -> None:
        """The changes in top[t] - bottom[t-1] and top[t-1] - bottom[t] fit the ramps' slack."""
        day = self._day
        later = np.flatnonzero(np.arange(self.free.size) % day.periods)
        earlier = csr_array((np.ones(len(later)), (later, later - 1)), (self.free.size,) * 2)
        rise, fall = ramp_slack(self._limits, self._base_mw, self._bottom_mw)
        for kind, entries, room in (
            ("ramp_up", self.base - earlier @ bottom, rise),
            ("ramp_down", earlier @ self.base - bottom, fall),
        ):
            for cell, row in self._add_limits(entries, room.ravel()):
                k, period = divmod(cell, day.periods)
                self._program.labels[row] = Label(kind, day.outputs[k], period)

    def _add_energy(self, bottom: csr_array, window: slice) -> None:
        """The changes in the energy at the tops and at the bottoms fit the reservoirs' slack."""
        day, stores, length = self._day, self._day.reservoirs, window.stop - window.start
        outputs = np.array([store.output for store in stores])
        cells = (outputs[:, None] * day.periods + np.arange(day.periods)[window]).ravel()
        so_far = kron(eye_array(len(stores)), day.hours * np.tri(length), format="csr")
        slopes = diags_array(fill_slopes(day, self._bottom_mw)[:, window].ravel())
        left = [energy_path(s, day.hours, self._base_mw[s.output]) - s.least_mwh for s in stores]
        space = [s.most_mwh - energy_path(s, day.hours, self._bottom_mw[s.output]) for s in stores]
        for kinds, change, slack in (
            ([store.empty_kind for store in stores], self._add_drawn(cells, length), left),
            (["storage_full"] * len(stores), -slopes @ bottom[cells], space),
        ):
            # After the window nothing more changes, so only the tightest period can bind.
            periods = np.tile(np.arange(window.start, window.stop), (len(stores), 1))
            periods[:, -1] += np.argmin(np.array(slack)[:, window.stop - 1 :], axis=1)
            room = np.take_along_axis(np.array(slack), periods, axis=1).ravel()
            for n, row in self._add_limits(csr_array(so_far @ change), room):
                own, period = n // length, periods.item(n)
                self._program.labels[row] = Label(kinds[own], stores[own].id, period)

    def _add_drawn(self, cells: Indices, length: int) -> csr_array:
        """[cell, column]: `more`, with drawn + more >= slope * (base + change) for each slope."""
        stores = self._day.reservoirs
        slopes = np.repeat([(s.charge_slope, s.discharge_slope) for s in stores], length, axis=0).T
        base, free = self._base_mw.ravel()[cells], np.flatnonzero(self.free.ravel()[cells])
        columns = self._columns(-math.inf, np.full(len(free), math.inf))
        shape = (len(cells), self._program.size[1])
        more, change = csr_array((np.ones(len(free)), (free, columns)), shape), self.base[cells]
        change.resize(shape)
        drawn = (slopes * base).max(axis=0)
        for slope, kept in zip(slopes, (free, free[(slopes[1] > slopes[0])[free]]), strict=True):
            entries = csr_array(diags_array(slope) @ change - more)[kept]
            self._program.add_rows(entries, -math.inf, (drawn - slope * base)[kept])
        return more
