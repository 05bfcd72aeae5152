"""A solved rule, as numbers."""

from dataclasses import dataclass, replace

import numpy as np

from windband.arrays import Floats
from windband.bands.rule.signals import Signal
from windband.case.results.rules import AffineRule, AffineStep, Response
from windband.model.day import Day

_DUST = 1e-11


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

    def swings(self, period: int) -> Floats:
        """[output or farm, n]: the farms' own shares first, then each remembered signal."""
        width, outputs = self.width_mw, len(self.day.outputs)
        present = np.vstack([np.zeros((outputs, len(width))), np.diag(width[:, period])])
        remembered = []
        for reaction in self.reactions[period]:
            if reaction.signal.period == period:
                present[:outputs] += np.outer(reaction.change_mw, reaction.signal.weights_at(width))
            else:
                remembered.append(np.concatenate([reaction.change_mw, np.zeros(len(width))]))
        return np.column_stack([present, *remembered])

    def flows(self, period: int) -> tuple[Floats, Floats]:
        """The centre [line] and the swings [line, n] of the flows over the band."""
        factors = self.day.network.shift_factors
        halves = self.swings(period) / 2
        start = np.concatenate([self.base_mw[:, period], self.lower_mw[:, period]])
        centre = factors @ (start + halves.sum(axis=1)) + self.day.load_flow_mw[:, period]
        return centre, factors @ halves

    def corridor_mw(self, period: int) -> tuple[Floats, Floats]:
        """The least and the most of each output."""
        changes, base = [r.change_mw for r in self.reactions[period]], self.base_mw[:, period]
        return base + np.minimum(changes, 0).sum(axis=0), base + np.maximum(changes, 0).sum(axis=0)

    def with_period(self, period: int, alone: "Policy") -> "Policy":
        """A copy in which the period follows a corridor rule that was solved for it alone."""
        lower, upper, base, drawn = map(
            np.copy, (self.lower_mw, self.upper_mw, self.base_mw, self.drawn_mw)
        )
        lower[:, [period]], upper[:, [period]] = alone.lower_mw, alone.upper_mw
        base[:, [period]], stores = alone.base_mw, self.day.reservoirs
        # No reservoir rises with the wind, so its losses are at most those at its base.
        drawn[:, period] = [store.drawn_mw(base[store.output, period]) for store in stores]
        reactions = list(self.reactions)
        reactions[period] = [
            Reaction(
                replace(own.signal, period=period),
                own.change_mw,
                np.array([store.charge_slope * own.change_mw[store.output] for store in stores]),
            )
            for own in alone.reactions[0]
        ]
        return Policy(self.day, lower, upper, base, drawn, self.fill_slopes, reactions)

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
                        if np.any(np.abs(np.append(reaction.change_mw, reaction.drawn_mw)) > _DUST)
                    ],
                )
                for period, step in enumerate(self.reactions)
            ]
        )


def sparse(names: list[str], values: Floats) -> dict[str, float]:
    """The first values by name, without the zeros."""
    pairs = zip(names, values.tolist(), strict=False)
    return {name: value for name, value in pairs if abs(value) > _DUST}
