"""Says what holds each limit of a band where it is, from the duals of the program that found it."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import cast

import numpy as np

from windband.arrays import Floats, Indices, Terms
from windband.bands.problem import Band, BandProblem, Pressure
from windband.case.results.assessment import Binding, Cause, CauseKind, FarmBindings
from windband.model.day import Day
from windband.solver.linear import columns_of, is_number
from windband.solver.program import Program
from windband.solver.solution import Label, Solution
from windband.uncertainty.risk import LOWER, UPPER

# Duals below this, per MW, come from the preference for width and from rounding.
_WORTHLESS = 1e-4
_MOST_CAUSES = 5
_NEAR_MW = 1e-6
# For each kind of limit: the side of the band that it holds, and how many periods earlier.
_HOLDS = {
    "min_output": ((UPPER, 0),),
    "max_output": ((LOWER, 0),),
    "ramp_up": ((LOWER, 0), (UPPER, 1)),
    "ramp_down": ((UPPER, 0), (LOWER, 1)),
    "response": ((LOWER, 0), (UPPER, 0)),
    "link": ((LOWER, 0), (UPPER, 0)),
    "line": ((LOWER, 0), (UPPER, 0)),
}
# Energy holds the band in its own period and in all before.
_HOLDS_UNTIL = {"storage_full": UPPER, "storage_empty": LOWER, "water": LOWER}
_HOLDS_UNTIL |= {"spill_budget": UPPER, "shed_budget": LOWER}


def row_pressures(
    program: Program, solution: Solution, sides: Mapping[int, Indices]
) -> list[Pressure]:
    """The labelled rows that bind. `sides` says, by row, which corner loads a line."""
    duals = np.abs(solution.row_duals)
    return [
        Pressure(label, float(duals[row]), sides.get(row))
        for row, label in program.labels.items()
        if row < len(duals)
        and duals[row] > 1e-9
        and (label.kind in _HOLDS or label.kind in _HOLDS_UNTIL)
    ]


def bound_pressures(day: Day, solution: Solution, period: int, outputs: Terms) -> list[Pressure]:
    """The outputs that are held at an end of their range."""
    found = []
    for k, output in enumerate(outputs):
        if is_number(output) or not output.is_variable_type():
            continue
        if abs(dual := float(solution.column_duals[output.index()])) > 1e-9:
            kind = "link" if k in day.links else "min_output" if dual > 0 else "max_output"
            found.append(Pressure(Label(kind, day.outputs[k], period), abs(dual)))
    return found


def energy_pressures(day: Day, solution: Solution, period: int, energy: Terms) -> list[Pressure]:
    """The reservoirs that are held empty or full."""
    duals = solution.column_duals[columns_of(energy)].tolist()
    return [
        Pressure(
            Label(store.empty_kind if dual > 0 else "storage_full", store.id, period), abs(dual)
        )
        for store, dual in zip(day.reservoirs, duals, strict=True)
        if abs(dual) > 1e-9
    ]


def explain(problem: BandProblem, band: Band) -> dict[str, FarmBindings]:
    day = problem.day
    holding = _by_side_and_period(band.pressures)
    reach = _reach(day)
    sides = {}
    for side, limit in ((LOWER, band.lower_mw), (UPPER, band.upper_mw)):
        edge = day.capacity_mw[:, None] if side == UPPER else 0.0
        if band.reach_mw is not None:
            edge = band.reach_mw[side == UPPER]
        at_edge = np.abs(limit - edge) < _NEAR_MW
        worth = np.where(at_edge, 0.0, problem.curves.worth(side, limit))
        sides[side] = np.empty(limit.shape, dtype=object)
        for farm, period in np.ndindex(limit.shape):
            own = list(_own_causes(problem, band, side, farm, period, bool(at_edge[farm, period])))
            felt = [p for p in holding[side, period] if _felt(p, side, farm, reach)]
            causes = own + ([] if at_edge[farm, period] else _strongest(felt))
            sides[side][farm, period] = Binding(worth_per_mw=worth[farm, period], causes=causes)
    return {
        name: FarmBindings(lower=sides[LOWER][farm].tolist(), upper=sides[UPPER][farm].tolist())
        for farm, name in enumerate(day.farms)
    }


def _by_side_and_period(pressures: list[Pressure]) -> dict[tuple[int, int], list[Pressure]]:
    holding: dict[tuple[int, int], list[Pressure]] = defaultdict(list)
    for pressure in pressures:
        kind, period = pressure.label.kind, pressure.label.period
        if kind in _HOLDS_UNTIL:
            places = [(_HOLDS_UNTIL[kind], earlier) for earlier in range(period + 1)]
        else:
            places = [(side, period - back) for side, back in _HOLDS[kind]]
        for place in places:
            holding[place].append(pressure)
    return holding


def _reach(day: Day) -> dict[str, Floats]:
    """By unit, [farm]: nonzero where the two share an island. Links join all islands."""
    if day.grid.links:
        return {}
    outputs, farms = np.hsplit(day.network.membership, [len(day.outputs)])
    return dict(zip(day.outputs, outputs.T @ farms, strict=True))


def _felt(pressure: Pressure, side: int, farm: int, reach: Mapping[str, Floats]) -> bool:
    if pressure.label.kind == "line":
        return pressure.sides is None or bool(pressure.sides[farm] != -side)
    return pressure.label.element not in reach or bool(reach[pressure.label.element][farm])


def _strongest(pressures: list[Pressure]) -> list[Cause]:
    """The strongest of each kind, and then the strongest others."""
    worth: dict[Label, float] = defaultdict(float)
    for pressure in pressures:
        worth[pressure.label] += pressure.worth
    ranked = sorted(worth, key=lambda label: -worth[label])
    ranked = [label for label in ranked if worth[label] > min(_WORTHLESS, worth[ranked[0]] / 2)]
    leaders = {label.kind: label for label in reversed(ranked)}.values()
    kept = dict.fromkeys([*leaders, *ranked])
    shown = set(list(kept)[: max(_MOST_CAUSES, len(leaders))])
    return [_cause(label, worth[label]) for label in ranked if label in shown]


def _own_causes(
    problem: BandProblem, band: Band, side: int, farm: int, period: int, at_edge: bool
) -> Iterator[Cause]:
    """What holds a limit apart from the grid."""
    name = problem.day.farms[farm]
    lower, upper = band.lower_mw[farm, period], band.upper_mw[farm, period]
    scheduled, capacity = problem.scheduled_mw[farm, period], problem.day.capacity_mw[farm]
    if at_edge and _NEAR_MW < (upper if side == UPPER else lower) < capacity - _NEAR_MW:
        yield _cause(Label("range", name, period), 0.0)
    elif at_edge:
        yield _cause(Label("capacity" if side == UPPER else "zero", name, period), 0.0)
    elif not problem.options.contain_schedule:
        if upper - lower < _NEAR_MW:
            yield _cause(Label("width", name, period), 0.0)
    elif abs((upper if side == UPPER else lower) - scheduled) < _NEAR_MW:
        yield _cause(Label("schedule", name, period), 0.0)


def _cause(label: Label, worth: float) -> Cause:
    return Cause(
        kind=cast(CauseKind, label.kind),
        element=label.element,
        period=label.period,
        outage=label.outage,
        relief_worth_per_mw=worth,
    )
