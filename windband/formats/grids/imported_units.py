"""Adds the kinds of unit that several formats share."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from windband.case.forecast import UnitState
from windband.case.units import FarmKind, StorageUnit, ThermalUnit
from windband.formats.case_draft import Draft
from windband.formats.grids.imported_costs import Point, cost_at, cost_curve, polynomial_cost
from windband.formats.import_notes import Reading, refusal
from windband.formats.text_decoding import words

INTAKE = "-intake"
"""Ends the id of the profiled unit that stands for a generator's range below zero."""

_KIND_WORDS: dict[FarmKind, re.Pattern[str]] = {
    "wind": re.compile(
        r"(aggregated?|total|(on|off)(shore)?)?wind(farm|park|power|plant|turbine|gen|o(n|ff)shore)?s?"
    ),
    "solar": re.compile(r"(aggregated?|total)?(solar(pv|farm|park)?|(rt|d|u)?pv|csp|photovoltaic)"),
    "hydro": re.compile(r"hydro|ror|river"),
}
_SEAM = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])|\d+")
_MOST_POINTS = 50
# A limit this large stands for none, and a quadratic cost would overflow on the way there.
_PLACEHOLDER_MW = 1e6


@dataclass(frozen=True)
class Cost:
    """Cost per hour: a curve through points, or else a polynomial with the constant first."""

    points: Sequence[Point] = ()
    coefficients: Sequence[float] = ()

    def at(self, mw: float) -> float:
        if self.points:
            return cost_at(self.points, mw)
        return sum(factor * mw**power for power, factor in enumerate(self.coefficients))

    def per_mwh(self, low_mw: float, high_mw: float) -> float:
        span = high_mw - low_mw
        return (self.at(high_mw) - self.at(low_mw)) / span if span else 0.0


def mean_price(unit: str, prices: Sequence[float], reading: Reading) -> float:
    if len(set(prices)) == 1:
        return prices[0]
    reading.repaired("prices that vary over time are replaced by their mean", unit)
    return sum(prices) / len(prices)


def mean_cost(unit: str, curves: Sequence[Sequence[Point]], reading: Reading) -> Cost:
    """One curve for all periods. Each period's own is extended to the points of the others."""
    if len(set(map(tuple, curves))) == 1:
        return Cost(points=curves[0])
    levels = sorted({mw for curve in curves for mw, _ in curve})
    levels = sorted({*levels[:: 1 + len(levels) // _MOST_POINTS], levels[-1]})
    points = []
    for mw in levels:
        costs = [float(f"{cost_at(list(dict.fromkeys(c)), mw):.12g}") for c in curves]
        points.append((mw, mean_price(unit, costs, reading)))
    return Cost(points=points)


def unknown_cost(unit: str, reading: Reading) -> Cost:
    reading.assumed("units that have no cost get 1 per MWh; a unit table sets cost_per_mwh", unit)
    return Cost(coefficients=(0.0, 1.0))


def thermal_unit(
    unit: str, bus: str, min_mw: float, max_mw: float, cost: Cost, reading: Reading
) -> ThermalUnit:
    if min_mw > max_mw:
        raise refusal(f"its least output, {min_mw:g} MW, is above its most, {max_mw:g} MW")
    bare = ThermalUnit(id=unit, bus=bus, min_mw=min_mw, max_mw=max_mw)
    if cost.points:
        return changed(bare, cost_curve=cost_curve(unit, cost.points, min_mw, max_mw, reading))
    shape = polynomial_cost(unit, cost.coefficients, min_mw, max_mw, reading)
    return changed(bare, **{"cost_curve" if isinstance(shape, list) else "quadratic_cost": shape})


def changed(unit: ThermalUnit, **fields: object) -> ThermalUnit:
    """A copy with other values, which are checked."""
    return ThermalUnit.model_validate({**vars(unit), **fields})


def add_dispatchable(
    draft: Draft,
    unit: str,
    bus: str,
    range_mw: tuple[float, float],
    cost: Cost,
    reading: Reading,
    **fields: object,
) -> None:
    """A generator whose range may reach below zero. `fields` are those of a thermal unit."""
    low, high = range_mw
    if any(cost.coefficients[2:]):
        low = -math.inf if low <= -_PLACEHOLDER_MW else low
        high = math.inf if high >= _PLACEHOLDER_MW else high
    if low == -math.inf or high == math.inf:
        reach = _unlimited_mw(draft)
        low = -reach if low == -math.inf else low
        high = max(low, 0.0) + reach if high == math.inf else high
        reading.assumed(
            f"a unit or slack with no limit can give or take {reach:g} MW, the grid's load and "
            "generation together, so the band may be too wide",
            unit,
        )
    if low == high == 0:
        draft.idle.add(("unit", unit))
        reading.dropped("generators that give no active power", unit)
    if high > 0 or low > high:
        draft.thermal_units.append(
            changed(thermal_unit(unit, bus, max(low, 0.0), high, cost, reading), **fields)
        )
    if low < 0:
        name, top = (unit + INTAKE, 0.0) if high > 0 else (unit, high)
        periods = draft.periods
        draft.add_profiled(name, bus, [low] * periods, [top] * periods, cost.per_mwh(low, top))
        reading.assumed("output below zero is a profiled unit, at its mean cost per MWh", name)


def _unlimited_mw(draft: Draft) -> float:
    """Readers add the units with no limit last, when all else is known."""
    if draft.unlimited_mw is None:
        sizes = [unit.max_mw for unit in draft.thermal_units]
        sizes += [farm.capacity_mw for farm in draft.wind_farms]
        sizes += draft.shunt_mw.values()
        series = [*draft.load_mw.values(), *(own.max_mw for own in draft.profiles.values())]
        draft.unlimited_mw = sum(map(abs, sizes)) + sum(max(map(abs, mw)) for mw in series)
    return draft.unlimited_mw


def outer_range(low: Sequence[float], high: Sequence[float]) -> tuple[float, float]:
    """The range that holds every period's in which the unit can run."""
    fitting = [pair for pair in zip(low, high, strict=True) if pair[0] <= pair[1]]
    fitting = [pair for pair in fitting if pair[1] > 0] or fitting or [(low[0], high[0])]
    least, most = min(mw for mw, _ in fitting), max(mw for _, mw in fitting)
    if least < 0 and len(set(zip(low, high, strict=True))) > 1:
        raise refusal("a range that varies over time and reaches below zero cannot be modelled")
    return least, most


def derate(draft: Draft, unit: str, low: Sequence[float], high: Sequence[float]) -> None:
    """Hold a unit of `outer_range` to each period's range. It is out where there is none."""
    if len(set(zip(low, high, strict=True))) > 1 and max(high) > 0:
        tops = [top if bottom <= top else 0.0 for bottom, top in zip(low, high, strict=True)]
        draft.limits.narrow_unit(unit, list(map(min, low, tops)), tops)


def plant_kind(*names: str) -> FarmKind:
    """What a plant's name, fuel or carrier says that it is."""
    said = [word for name in names for word in words(_SEAM.sub(" ", name))]
    said += [word for name in names for word in words(re.sub(r"\d", " ", name))]
    found = (kind for kind, word in _KIND_WORDS.items() if any(map(word.fullmatch, said)))
    return next(found, "other")


@dataclass(frozen=True)
class Plant:
    """A plant that follows a profile, with no ramps and no commitment."""

    id: str
    bus: str
    kind: FarmKind
    min_mw: list[float]
    max_mw: list[float]
    capacity_mw: float | None = None
    cost_per_mwh: float = 0.0


def add_plant(draft: Draft, plant: Plant, reading: Reading) -> None:
    """As a farm if its kind is to get limits, and otherwise as a profiled unit."""
    name, mw = plant.id, plant.max_mw
    if not reading.options.gives_limits_to(plant.kind) or (
        plant.kind == "other" and min(plant.min_mw) < 0
    ):
        draft.add_profiled(name, plant.bus, plant.min_mw, mw, plant.cost_per_mwh)
        reading.assumed(
            "these plants are certain and get no limits; --farm-kinds or a unit table makes "
            "them farms",
            name,
        )
        return
    called = (
        "other plants are"
        if plant.kind == "other"
        else f"units called {plant.kind} are {plant.kind}"
    )
    reading.assumed(f"{called} farms, which may be curtailed at no cost", name)
    if plant.cost_per_mwh:
        reading.dropped("the running cost of farms", name)
    if plant.capacity_mw is None:
        reading.assumed("a farm's capacity is its highest forecast; a unit table sets it", name)
    capacity_mw = max(mw) if plant.capacity_mw is None else plant.capacity_mw
    draft.add_farm(name, plant.bus, capacity_mw, mw, plant.kind)


def add_storage(
    draft: Draft,
    unit: StorageUnit,
    initial_mwh: float | None,
    unmodelled: Mapping[str, object],
    reading: Reading,
    rates_mw: tuple[list[float], list[float]] | None = None,
) -> None:
    """`unmodelled` maps each feature that a case cannot hold to whether the unit has it.

    `rates_mw` are the most that it may charge and discharge in each period.
    """
    if features := [feature for feature, present in unmodelled.items() if present]:
        reading.dropped(
            f"storage with {' and '.join(features)}, which cannot be modelled; "
            "it stands idle, which can only narrow the band",
            unit.id,
        )
        draft.idle.add(("unit", unit.id))
        return
    draft.storage_units.append(unit)
    if rates_mw and len(set(zip(*rates_mw, strict=True))) > 1:
        draft.limits.narrow_unit(unit.id, [-mw for mw in rates_mw[0]], rates_mw[1])
    if initial_mwh is not None:
        draft.storage_mwh[unit.id] = initial_mwh
    reading.assumed("storage cycles at no cost, and the plan ends with it no emptier", unit.id)


def signed_state(status_h: float, mw: float) -> UnitState:
    """From hours that are positive when the unit is on, and negative when it is off."""
    if status_h == 0:
        raise refusal("its initial status is 0, which is neither on nor off")
    return UnitState(on=status_h > 0, hours=abs(status_h), mw=mw)


def lowest(limits: Sequence[float], element: str, reading: Reading) -> float:
    if min(limits) != max(limits):
        reading.repaired("limits that vary over time are held at their tightest", element)
    return min(limits)
