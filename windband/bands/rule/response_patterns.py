"""Ways in which the outputs can take up one MW of a farm's wind, and the search for better ones.

A *pattern* is a vector of changes in output. A *transfer* is the simplest kind: one unit drops, and
at most one link carries the wind to it. Given the duals of a program, a pattern p for farm f costs

    price @ p + sum over gates g of gate_price[g] * max(0, PTDF[g, f] + PTDF[g] @ p)

which is convex in p, so Frank-Wolfe steps between transfers find a cheap one. A *lever* is the
pattern in which one unit rises and another drops twice as far. A little of it cancels a flow that
no mix of transfers can.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csc_array, eye_array, hstack

from windband.arrays import Flags, Floats, Indices
from windband.model.day import Day
from windband.policies.affine_policy import Policy

_NEAREST_UNITS, _NEAREST_FARMS = 4, 2
# Each link adds two transfers for each unit. No more than this many join a program at once.
_TRANSFERS_PER_UNIT = 3
# Per MW and typical distance. Of equally cheap units the nearest loads the fewest other lines.
_NEARNESS_PREFERENCE = 1e-7
_LEAST_SAVING = 1e-6  # Per MW.
_NOISE_MW = 1e-9
# The kink of max(0, effect) is rounded over these widths, one for each Frank-Wolfe step.
_ROUNDINGS = np.geomspace(0.02, 5e-4, 10)
_STEPS = np.array([0, 0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 0.7, 1])


@dataclass(frozen=True)
class Patterns:
    farms: Indices
    change: csc_array
    """[output, pattern], per MW of the farm's wind."""

    @classmethod
    def of(cls, policy: Policy, period: int) -> "Patterns":
        """Each farm's response in a corridor rule."""
        day = policy.day
        change = policy.sensitivities(period)[: len(day.outputs)]
        carried = -day.networks[period].membership[:, : len(day.outputs)].sum(axis=0) @ change
        wide = np.flatnonzero(carried > _NOISE_MW)
        return cls(wide, csc_array(change[:, wide] / carried[wide]))

    def using_only(self, outputs: Flags) -> "Patterns":
        return self[~outputs @ abs(self.change) == 0]

    def __add__(self, other: "Patterns") -> "Patterns":
        change = hstack([self.change, other.change], format="csc")
        return Patterns(np.append(self.farms, other.farms), change)

    def __getitem__(self, kept: Flags) -> "Patterns":
        return Patterns(self.farms[kept], self.change[:, np.flatnonzero(kept)])

    def effects(self, factors: Floats) -> Floats:
        """[gate, pattern]: flow per MW, given the gates' PTDFs [gate, output or farm]."""
        outputs, farms = np.hsplit(factors, [self.change.shape[0]])
        return np.asarray(outputs @ self.change + farms[:, self.farms])


@dataclass(frozen=True)
class Prices:
    """The shadow prices of one period."""

    drop: Floats
    """[output], per MW."""
    rise: Floats
    width: Floats
    """[farm]: the fall in risk per MW of band."""
    gate_prices: Floats
    """[gate], per MW of flow."""
    factors: Floats
    """[gate, output or farm]."""
    net_prices: Floats
    """[netted gate, farm], per MW of flow in either direction."""
    net_factors: Floats


def distances(day: Day) -> Floats:
    """[farm, output]: how much their PTDFs differ, as a multiple of the mean.

    It only orders the search, so the PTDFs with every line in service serve for all periods.
    """
    outputs, farms = np.hsplit(day.topology.ptdf, [len(day.outputs)])
    squares = (farms**2).sum(axis=0)[:, None] + (outputs**2).sum(axis=0) - 2 * farms.T @ outputs
    apart = np.sqrt(np.maximum(squares, 0))
    return np.asarray(apart / (apart.mean() or 1.0))


class Transfers:
    """Those of one period."""

    def __init__(self, day: Day, period: int, movable: Flags, distance: Floats) -> None:
        topology = day.networks[period].topology
        outputs, farms = np.hsplit(topology.membership, [len(day.outputs)])
        self._units = units = np.flatnonzero(movable[: day.links.start])
        self._may_rise = ~np.isin(units, [store.output for store in day.reservoirs])
        island = outputs[:, units].argmax(axis=0)
        own = eye_array(len(movable), format="csc")
        changes, sources, takers = [-own[:, units]], [island], [units]
        for k, link in zip(day.links, day.grid.links, strict=True):
            ends = [topology.bus_index[bus] for bus in (link.from_bus, link.to_bus)]
            first, second = topology.island_of[ends]
            for sign, source, sink in ((1, first, second), (-1, second, first)):
                beyond = units[(island == sink) & movable[k]]
                changes.append(sign * own[:, np.full(len(beyond), k)] - own[:, beyond])
                sources.append(np.full(len(beyond), source))
                takers.append(beyond)
        self._change = hstack(changes, format="csc")
        reaches = farms.argmax(axis=0)[:, None] == np.concatenate(sources)
        self._distance = np.where(reaches, distance[:, np.concatenate(takers)], np.inf)
        """[farm, transfer]; infinite for one that starts in another island."""

    def nearest(self) -> Patterns:
        """Each farm's nearest units, and each unit's nearest farms."""
        chosen = np.zeros(self._distance.shape, dtype=bool)
        for axis, count in ((1, _NEAREST_UNITS), (0, _NEAREST_FARMS)):
            order = np.argsort(self._distance, axis=axis, kind="stable")
            np.put_along_axis(chosen, np.split(order, [count], axis=axis)[0], True, axis=axis)
        if self._change.shape[1] > _TRANSFERS_PER_UNIT * len(self._units):
            chosen[:, len(self._units) :] = False  # Pricing finds the links that are of use.
        return self._chosen(chosen & np.isfinite(self._distance))

    def sharing(self, width_mw: Floats, drop_mw: Floats) -> Patterns:
        """Transfers that carry these widths [farm] to these drops [output], the nearest first."""
        chosen, left = np.zeros(self._distance.shape, dtype=bool), drop_mw[self._units].copy()
        for farm in np.argsort(-width_mw, kind="stable").tolist():
            apart = self._distance[farm, : len(left)]
            order = np.flatnonzero((left > 0) & np.isfinite(apart))
            order = order[np.argsort(apart[order], kind="stable")]
            taken = np.clip(width_mw[farm] - (np.cumsum(left[order]) - left[order]), 0, left[order])
            left[order] -= taken
            chosen[farm, order[taken > 0]] = True
        return self._chosen(chosen)

    def cheaper(self, prices: Prices) -> Patterns:
        """Patterns of negative reduced cost: transfers, and a blend for each farm."""
        change, gate_prices = self._change, prices.gate_prices
        if not change.shape[1]:
            return self.nearest()
        outputs, farms = np.hsplit(prices.factors, [change.shape[0]])
        relief = np.asarray(outputs @ change)
        price = prices.rise @ change.maximum(0) - prices.drop @ change.minimum(0)
        price = price + _NEARNESS_PREFERENCE * self._distance - prices.width[:, None]
        by_output, by_farm = np.hsplit(prices.net_factors, [change.shape[0]])
        net = prices.net_prices.T @ (by_output @ change)
        net += (prices.net_prices * by_farm).sum(axis=0)[:, None]
        price += net
        cost = price.copy()
        for gate_price, farm, transfer in zip(gate_prices, farms, relief, strict=True):
            cost += gate_price * np.maximum(farm[:, None] + transfer, 0)
        chosen = np.zeros(cost.shape, dtype=bool)
        cheapest = np.argsort(cost.min(axis=0), kind="stable")[
            : _TRANSFERS_PER_UNIT * len(self._units)
        ]
        chosen[cost.argmin(axis=0)[cheapest], cheapest] = True
        np.put_along_axis(chosen, cost.argmin(axis=1, keepdims=True), True, axis=1)
        found = self._chosen(chosen & (cost < -_LEAST_SAVING))
        if len(prices.net_prices) and self._may_rise.any():
            found += self._levers(prices, net, price, cost)
        served = np.flatnonzero(np.isfinite(cost).any(axis=1))
        if not len(gate_prices) or not len(served):
            return found
        cost = cost[served]
        shares, blended = _blend(
            price[served], gate_prices, farms.T[served], relief.T, cost.argmin(1)
        )
        blends = Patterns(served, csc_array(change @ csc_array(shares.T)))
        return found + blends[blended < np.minimum(cost.min(axis=1), 0) - _LEAST_SAVING]

    def _levers(self, prices: Prices, net: Floats, price: Floats, cost: Floats) -> Patterns:
        """For each farm, the best on its cheapest unit. The arrays are [farm, transfer]."""
        units, each = self._units, np.arange(len(cost))
        drops = cost[:, : len(units)].argmin(axis=1)
        total = (2 * price[each, drops] + prices.width)[:, None] + prices.rise[units]
        total -= net[:, : len(units)]
        outputs, farms = np.hsplit(prices.factors, [self._change.shape[0]])
        for gate_price, farm, unit in zip(
            prices.gate_prices, farms, outputs[:, units], strict=True
        ):
            total += gate_price * np.maximum((farm - 2 * unit[drops])[:, None] + unit, 0)
        total[~(self._may_rise & np.isfinite(self._distance[:, : len(units)]))] = np.inf
        total[each, drops] = np.inf
        rises = total.argmin(axis=1)
        levers = Patterns(each, csc_array(2 * self._change[:, drops] - self._change[:, rises]))
        return levers[total[each, rises] < -_LEAST_SAVING]

    def _chosen(self, chosen: Flags) -> Patterns:
        farms, transfers = np.nonzero(chosen)
        return Patterns(farms, self._change[:, transfers])


def _blend(
    price: Floats, gate_prices: Floats, farms: Floats, relief: Floats, start: Indices
) -> tuple[Floats, Floats]:
    """Shares [farm, transfer] and their cost. `farms` and `relief` are [.., gate]."""
    each = np.arange(len(price))
    shares = np.zeros(price.shape)
    shares[each, start] = 1
    paid, effect = price[each, start], farms + relief[start]
    for rounding in _ROUNDINGS:
        slopes = gate_prices * (1 + effect / np.hypot(effect, rounding)) / 2
        target = (price + slopes @ relief.T).argmin(axis=1)
        dearer, moved = price[each, target] - paid, farms + relief[target] - effect
        tried = effect + _STEPS[:, None, None] * moved
        costs = (
            _STEPS[:, None] * dearer + (tried + np.sqrt(tried**2 + rounding**2)) @ gate_prices / 2
        )
        step = _STEPS[costs.argmin(axis=0)]
        shares *= 1 - step[:, None]
        shares[each, target] += step
        paid, effect = paid + step * dearer, effect + step[:, None] * moved
    return shares, paid + np.maximum(effect, 0) @ gate_prices
