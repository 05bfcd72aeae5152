"""A solved affine decision rule, as numbers: output = base + sum of change * signal."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from windband.arrays import Floats
from windband.case.results.rule_result import AffineRule, AffineStep, Response
from windband.model.day import Day
from windband.policies.signals import Signal

_NOISE = 1e-11


@dataclass(frozen=True)
class Reaction:
    """One period's response to one signal."""

    signal: Signal
    change_mw: Floats
    """[output], as the signal goes from 0 to 1."""
    drawn_mw: Floats
    """[reservoir]."""


@dataclass(frozen=True)
class Policy:
    day: Day
    lower_mw: Floats
    upper_mw: Floats
    base_mw: Floats
    """[output, period], when every signal is 0."""
    drawn_mw: Floats
    """[reservoir, period], likewise."""
    fill_slopes: Floats
    reactions: list[list[Reaction]]
    """By period."""

    @property
    def width_mw(self) -> Floats:
        return self.upper_mw - self.lower_mw

    def sensitivities(self, period: int) -> Floats:
        """[output or farm, n]: the change in each injection as signal n goes from 0 to 1.

        The farms' own shares come first, then the remembered signals.
        """
        width, outputs = self.width_mw, len(self.day.outputs)
        present = np.vstack([np.zeros((outputs, len(width))), np.diag(width[:, period])])
        remembered = []
        for reaction in self.reactions[period]:
            if reaction.signal.period == period and len(reaction.signal.farms) == 1:
                present[:outputs, reaction.signal.farms[0]] += reaction.change_mw
            elif reaction.signal.period == period:
                present[:outputs] += np.outer(reaction.change_mw, reaction.signal.weights_at(width))
            else:
                remembered.append(np.concatenate([reaction.change_mw, np.zeros(len(width))]))
        return np.column_stack([present, *remembered])

    def flows(self, period: int) -> tuple[Floats, Floats]:
        """Over the band, flows = centre [flow] + deviations [flow, n] @ x, with x in -1..1."""
        network = self.day.networks[period]
        halves = self.sensitivities(period) / 2
        start = np.concatenate([self.base_mw[:, period], self.lower_mw[:, period]])
        return network.flows(start + halves.sum(axis=1)), network.changes(halves)

    def corridor_mw(self, period: int) -> tuple[Floats, Floats]:
        """The least and the most of each output."""
        base = self.base_mw[:, period]
        changes = np.reshape([r.change_mw for r in self.reactions[period]], (-1, len(base)))
        return base + np.minimum(changes, 0).sum(axis=0), base + np.maximum(changes, 0).sum(axis=0)

    def corridors_mw(self) -> tuple[Floats, Floats]:
        """The same for the whole day, [output, period]."""
        bottom, top = zip(*map(self.corridor_mw, range(self.day.periods)), strict=True)
        return np.column_stack(bottom), np.column_stack(top)

    def outputs_at(self, wind_mw: Floats) -> Floats:
        """[output, period] on a day of wind inside the band."""
        width, outputs = self.width_mw, self.base_mw.copy()
        shares = np.divide(wind_mw - self.lower_mw, width, out=0 * width, where=width > 0)
        for period, step in enumerate(self.reactions):
            for reaction in step:
                weights, seen = reaction.signal.weights_at(width), reaction.signal.period
                outputs[:, period] += reaction.change_mw * (weights @ shares[:, seen])
        return outputs

    def with_responses(self, changes: Mapping[int, Floats]) -> "Policy":
        """A corridor rule with new responses [output, farm] in these periods."""
        reactions, stores = list(self.reactions), self.day.reservoirs
        rows, slopes = [s.output for s in stores], np.array([s.charge_slope for s in stores])
        for period, change in changes.items():
            reactions[period] = [
                Reaction(Signal(period, (farm,), (1.0,)), own, slopes * own[rows])
                for farm, own in enumerate(change.T)
            ]
        return replace(self, reactions=reactions).with_exact_energy(changes)

    def narrowed(self, shares: Mapping[int, float], output_mw: Floats, wind_mw: Floats) -> "Policy":
        """A corridor rule that keeps, by period, a share of its reach around this dispatch."""
        kept, reactions = np.ones(self.day.periods), list(self.reactions)
        for period, share in shares.items():
            kept[period] = share
            reactions[period] = [
                Reaction(own.signal, share * own.change_mw, share * own.drawn_mw)
                for own in reactions[period]
            ]
        lower, upper, base = (
            np.where(kept < 1, centre + kept * (end - centre), end)
            for end, centre in (
                (self.lower_mw, wind_mw),
                (self.upper_mw, wind_mw),
                (self.base_mw, output_mw),
            )
        )
        narrow = replace(self, lower_mw=lower, upper_mw=upper, base_mw=base, reactions=reactions)
        return narrow.with_exact_energy(shares)

    def with_exact_energy(self, periods: Iterable[int] | None = None) -> "Policy":
        """A corridor rule whose bounds on stored energy are exact at the ends of its corridors."""
        stores, drawn, slopes = self.day.reservoirs, self.drawn_mw.copy(), self.fill_slopes.copy()
        for period in range(self.day.periods) if periods is None else periods:
            bottom, top = self.corridor_mw(period)
            # No reservoir rises with the wind, so its losses are at most those at its base.
            drawn[:, period] = [store.drawn_mw(top[store.output]) for store in stores]
            slopes[:, period] = [store.slope_at(bottom[store.output]) for store in stores]
        return replace(self, drawn_mw=drawn, fill_slopes=slopes)

    @classmethod
    def of_plan(cls, day: Day, output_mw: Floats, wind_mw: Floats) -> "Policy":
        """The band of no width that a dispatch follows."""
        stores = np.zeros((len(day.reservoirs), day.periods))
        still: list[list[Reaction]] = [[] for _ in range(day.periods)]
        return cls(day, wind_mw, wind_mw, output_mw, stores, stores, still).with_exact_energy()

    def windy_mw(self) -> Floats:
        """[output, period] on the day when every farm is at its upper limit."""
        outputs = self.base_mw.copy()
        for period, step in enumerate(self.reactions):
            outputs[:, period] += sum(reaction.change_mw for reaction in step)
        return outputs

    def rule(self) -> AffineRule:
        day, width = self.day, self.width_mw
        batteries = [unit.id for unit in day.grid.storage_units]
        return AffineRule(
            periods=[
                AffineStep(
                    output_mw=sparse(day.outputs, self.base_mw[:, period]),
                    drawn_mw=sparse(batteries, self.drawn_mw[:, period]),
                    fill_slope=sparse(batteries, self.fill_slopes[:, period]),
                    responses=[
                        Response(
                            period=reaction.signal.period,
                            weights=sparse(day.farms, reaction.signal.weights_at(width)),
                            change_mw=sparse(day.outputs, reaction.change_mw),
                            drawn_mw=sparse(batteries, reaction.drawn_mw),
                        )
                        for reaction in step
                        if np.any(np.abs(np.append(reaction.change_mw, reaction.drawn_mw)) > _NOISE)
                    ],
                )
                for period, step in enumerate(self.reactions)
            ]
        )


def sparse(names: list[str], values: Floats) -> dict[str, float]:
    """The first values by name, without the zeros."""
    kept = np.flatnonzero(np.abs(values[: len(names)]) > _NOISE)
    return {names[k]: value for k, value in zip(kept.tolist(), values[kept].tolist(), strict=True)}
