"""Proves that an affine rule follows every wind path in a band.

Every quantity is affine in the farms' shares, so its extremes over the band are exact sums.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from windband.arrays import Floats
from windband.case.results.rules import AffineRule, AffineStep
from windband.verification.fleet import vector
from windband.verification.ledger import Ledger, MisshapenError
from windband.verification.swing import Swing
from windband.verification.system import SystemCheck


@dataclass(frozen=True)
class RulePeriod:
    """The unknowns are the shares of all farms in period 0, then in period 1, and so on."""

    wind: Swing
    outputs: Swing
    drawn: Swing
    """[store]: the rule's claimed bound on the rate of emptying."""
    fill_slopes: Floats


def check_affine_rule(
    ledger: Ledger,
    system: SystemCheck,
    rule: AffineRule,
    lower: Floats,
    upper: Floats,
    extremes: Callable[[int, Swing], tuple[Floats, Floats]] | None = None,
) -> None:
    """`extremes` gives the highest and lowest of a period's moves, if not all wind can happen."""
    fleet = system.fleet
    before = Swing.fixed(fleet.initial_mw, lower.size)
    least = most = Swing.fixed(fleet.initial_mwh, lower.size)
    hours = np.full(len(fleet.stores), fleet.hours)
    for period, step in enumerate(rule_periods(system, rule, lower, upper)):
        system.check_period(ledger, period, step.outputs, step.wind)
        move, before = step.outputs - before, step.outputs
        highest, lowest = (move.high, move.low) if extremes is None else extremes(period, move)
        fleet.check_ramps(ledger, period, highest, -lowest)
        power = step.outputs[fleet.store_rows]
        # Whatever the claimed bound misses is counted as drawn too, so the sum is always safe.
        slopes = (fleet.charge_slope, fleet.discharge_slope)
        missed = np.max([(power.times(slope) - step.drawn).high for slope in slopes], axis=0)
        least -= (step.drawn + Swing.fixed(missed, lower.size)).times(hours)
        most -= power.times(step.fill_slopes * hours)
        fleet.check_energy(ledger, period, least.low, most.high)


def rule_periods(
    system: SystemCheck, rule: AffineRule, lower: Floats, upper: Floats
) -> Iterator[RulePeriod]:
    if len(rule.periods) != system.periods:
        raise MisshapenError(
            f"the rule has {len(rule.periods)} periods; the case has {system.periods}"
        )
    farms = len(system.farms)
    for period, step in enumerate(rule.periods):
        wind = Swing.fixed(lower[:, period], lower.size)
        wind.slopes[:, period * farms : (period + 1) * farms] = np.diag((upper - lower)[:, period])
        outputs, drawn = _expand(system, step, period)
        yield RulePeriod(wind, outputs, drawn, system.fleet.fill_slopes(step.fill_slope))


def _expand(system: SystemCheck, step: AffineStep, period: int) -> tuple[Swing, Swing]:
    fleet, farms = system.fleet, len(system.farms)
    batteries = {name: index for index, name in enumerate(fleet.batteries)}
    outputs = Swing.fixed(fleet.outputs(step.output_mw), farms * system.periods)
    drawn = Swing.fixed(vector(step.drawn_mw, batteries), farms * system.periods)
    for response in step.responses:
        if not 0 <= response.period <= period:
            raise MisshapenError(
                f"the rule for period {period} uses the wind of period {response.period}"
            )
        weights = vector(response.weights, system.farm_index)
        columns = slice(response.period * farms, (response.period + 1) * farms)
        outputs.slopes[:, columns] += np.outer(fleet.outputs(response.change_mw), weights)
        drawn.slopes[:, columns] += np.outer(vector(response.drawn_mw, batteries), weights)
    water = outputs[fleet.store_rows[len(batteries) :]]
    return outputs, Swing(
        np.append(drawn.base, water.base), np.vstack([drawn.slopes, water.slopes])
    )
