"""Stored energy, in batteries and behind hydro units.

    energy[t] = energy[t-1] - hours * drawn[t],       least_mwh <= energy[t] <= most_mwh
    drawn = max(charge_slope * output, discharge_slope * output)

`drawn` is convex in the output, so a linear program states emptying exactly. Against overfilling it
needs either a choice of direction, or one slope alone, the *fill slope*, which is always safe.
"""

import math
from dataclasses import dataclass

import numpy as np

from windband.arrays import Floats, Term, Terms
from windband.model.day import Day, Reservoir
from windband.model.output_limits import OutputLimits
from windband.solver.linear import columns_of, dot, is_number, minus
from windband.solver.program import Program
from windband.solver.solution import Label, Solution


@dataclass(frozen=True)
class ChargeDischarge:
    """A lossy battery's two directions. `mode` (1: discharging) may be a fraction until needed."""

    charge: Term
    discharge: Term
    mode: Term

    def simultaneous(self, solution: Solution) -> bool:
        """Whether the solution wastes energy by charging and discharging at once."""
        return bool(solution.columns[columns_of((self.charge, self.discharge))].min() > 1e-6)


def add_storage(
    program: Program, limits: OutputLimits, period: int, outputs: Terms, before: Terms | None
) -> tuple[Terms, list[ChargeDischarge]]:
    """energy = before - hours * drawn, within each reservoir's range, for one known wind.

    Returns the energy [reservoir] and the lossy batteries' directions. `before` is None at the
    start of the day.
    """
    day = limits.day
    energy, directions = np.empty(len(day.reservoirs), dtype=object), []
    for index, store in enumerate(day.reservoirs):
        drawn = outputs[store.output]
        if store.lossy and not is_number(drawn):
            directions.append(pair := add_charge_discharge(program, limits, store, period, drawn))
            drawn = dot((store.discharge_slope, -store.charge_slope), (pair.discharge, pair.charge))
        held = store.initial_mwh if before is None else before[index]
        name = ("stored", store.id, period)
        energy[index] = program.variable(store.least_mwh, store.most_mwh, name=name)
        label = Label("water" if store.is_water else "energy", store.id, period)
        program.equal(energy[index], energy_after(store, day.hours, held, drawn, 1.0), label)
    return energy, directions


def add_charge_discharge(
    program: Program, limits: OutputLimits, store: Reservoir, period: int, output: Term
) -> ChargeDischarge:
    """output = discharge - charge, discharge <= most_out * mode, charge <= most_in * (1 - mode)."""
    most_in = -limits.lowest[store.output, period]
    most_out = limits.highest[store.output, period]
    place = (store.id, period)
    charge = program.variable(name=("charge", *place))
    discharge = program.variable(name=("discharge", *place))
    mode = program.variable(0, 1, name=("discharging", *place))
    program.equal(output, minus(discharge, charge), name=("net_discharge", *place))
    program.at_most(discharge, dot((most_out,), (mode,)), name=("max_discharge", *place))
    program.at_most(dot((1, most_in), (charge, mode)), most_in, name=("max_charge", *place))
    return ChargeDischarge(charge, discharge, mode)


def add_room_to_charge(
    program: Program,
    limits: OutputLimits,
    period: int,
    directions: list[ChargeDischarge],
    before: Terms | None,
) -> None:
    """before + hours * charge_slope * charge <= most_mwh, for each lossy battery that can move.

    One direction at a time implies it. A relaxation needs it, or a full battery could burn energy.
    """
    day = limits.day
    stores = [
        (index, store)
        for index, store in enumerate(day.reservoirs)
        if store.lossy and limits.movable[store.output, period]
    ]
    for (index, store), pair in zip(stores, directions, strict=True):
        held = store.initial_mwh if before is None else before[index]
        filled = dot((1, day.hours * store.charge_slope), (held, pair.charge))
        program.at_most(filled, store.most_mwh, name=("room_to_charge", store.id, period))


def forbid_simultaneous(
    program: Program, solution: Solution, directions: list[ChargeDischarge]
) -> bool:
    """Make `mode` binary wherever the solution charges and discharges at once."""
    return program.make_integer(pair.mode for pair in directions if pair.simultaneous(solution))


def add_final_energy(program: Program, day: Day, energy: Terms) -> None:
    """energy >= initial_mwh for each battery, given the energy [reservoir] as the day ends.

    A reissue starts in the middle of the day, from an energy that is there to be used.
    """
    for store, left in zip(day.reservoirs, energy, strict=True):
        if not store.is_water and day.case.reissue is None:
            add_energy_target(program, store, day.periods - 1, left, store.initial_mwh)


def add_energy_target(
    program: Program, store: Reservoir, period: int, energy: Term, target_mwh: float
) -> int:
    """energy >= target_mwh."""
    return program.at_most(target_mwh, energy, Label("final_energy", store.id, period))


def add_energy_floor(program: Program, store: Reservoir, period: int, energy: Term) -> int:
    """energy >= least_mwh."""
    return program.at_most(store.least_mwh, energy, Label(store.empty_kind, store.id, period))


def add_energy_ceiling(program: Program, store: Reservoir, period: int, energy: Term) -> int:
    """energy <= most_mwh."""
    return program.at_most(energy, store.most_mwh, Label("storage_full", store.id, period))


def add_energy_step(
    program: Program, store: Reservoir, hours: float, period: int, before: Term, drawn: Term
) -> Term:
    """A new variable: energy = before - hours * drawn."""
    energy = program.variable(-math.inf, name=("stored", store.id, period))
    after = energy_after(store, hours, before, drawn, 1.0)
    program.equal(energy, after, name=("energy", store.id, period))
    return energy


def add_least_energy(
    program: Program, store: Reservoir, hours: float, period: int, before: Term, output: Term
) -> Term:
    """A new variable: energy <= before - hours * slope * output, for both slopes."""
    energy = program.variable(-math.inf, name=("least_stored", store.id, period))
    for floor in energy_floors(store, hours, before, output):
        program.at_most(energy, floor, name=("least_energy", store.id, period))
    return energy


def add_drawn(program: Program, store: Reservoir, period: int, output: Term) -> Term:
    """A new variable: drawn >= slope * output, for both slopes. Exact where it is minimised."""
    drawn = program.variable(-math.inf, name=("drawn", store.id, period))
    for slope in store.slopes:
        program.at_most(dot((slope,), (output,)), drawn, name=("least_drawn", store.id, period))
    return drawn


def add_relaxed_drawn(
    program: Program, store: Reservoir, period: int, output: Term, low: float, high: float
) -> tuple[Term, tuple[int, int] | None]:
    """drawn <= the chord of the true rate between outputs `low` and `high`.

    Also returns two rows, drawn <= charge_slope * output and drawn <= discharge_slope * output.
    Either alone is safe against overfilling; with both released, the battery may waste energy.
    """
    if high == low:
        return store.drawn_mw(low), None
    drawn = program.variable(-math.inf, name=("drawn", store.id, period))
    chord = (store.drawn_mw(high) - store.drawn_mw(low)) / (high - low)
    most = dot((chord, 1), (output, store.drawn_mw(low) - chord * low))
    program.at_most(drawn, most, name=("most_drawn", store.id, period))
    name = ("fill_slope", store.id, period)
    charging, discharging = (
        program.between(-math.inf, minus(drawn, dot((slope,), (output,))), 0.0, name=name)
        for slope in (store.charge_slope, store.discharge_slope)
    )
    return drawn, (charging, discharging)


def energy_after(store: Reservoir, hours: float, before: Term, output: Term, slope: float) -> Term:
    """before - hours * slope * output. With a fill slope, it is never below the true energy."""
    return dot((1, -hours * slope), (before, output))


def energy_floors(store: Reservoir, hours: float, before: Term, output: Term) -> list[Term]:
    """before - hours * slope * output, for both slopes. The least is the true energy."""
    return [energy_after(store, hours, before, output, slope) for slope in store.slopes]


def drawn_above(store: Reservoir, output: Term, discharge: Term) -> Term:
    """charge_slope * output + (discharge_slope - charge_slope) * discharge.

    It is never below the true rate if discharge >= max(0, output).
    """
    loss = store.discharge_slope - store.charge_slope
    return dot((store.charge_slope, loss), (output, discharge))


def energy_path(store: Reservoir, hours: float, output_mw: Floats) -> Floats:
    """The true energy after each period, from the reservoir's own output [period]."""
    return np.asarray(store.initial_mwh - hours * np.cumsum([*map(store.drawn_mw, output_mw)]))


def fill_slopes(day: Day, output_mw: Floats) -> Floats:
    """[reservoir, period]: the slopes that are exact for these outputs [output, period]."""
    slopes = [
        [store.slope_at(mw - 1e-7) for mw in output_mw[store.output]] for store in day.reservoirs
    ]
    return np.reshape(slopes, (len(day.reservoirs), day.periods))


class StorageRates:
    """The same physics for many known dispatches at once. Arrays are [reservoir]."""

    def __init__(self, day: Day) -> None:
        self._hours, self.rows = day.hours, [store.output for store in day.reservoirs]
        table = [
            (own.initial_mwh, own.least_mwh, own.most_mwh, own.charge_slope, own.discharge_slope)
            for own in day.reservoirs
        ]
        columns = np.reshape(table, (-1, 5)).T
        self.initial_mwh, self.least_mwh, self.most_mwh = columns[:3]
        self.charge_slope, self.discharge_slope = columns[3:]

    def energy_after(self, before: Floats, outputs: Floats) -> Floats:
        """before - hours * drawn, from [..., reservoir] and [..., output]."""
        power = outputs[..., self.rows]
        drawn = np.maximum(power * self.charge_slope, power * self.discharge_slope)
        return np.asarray(before - self._hours * drawn)

    def output_range(self, before: Floats) -> tuple[Floats, Floats]:
        """The outputs that would just fill each reservoir in one period, and just empty it."""
        return (
            (before - self.most_mwh) / (self._hours * self.charge_slope),
            (before - self.least_mwh) / (self._hours * self.discharge_slope),
        )
