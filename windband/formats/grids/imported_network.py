"""Adds the lines, links, constraints and contingencies that several formats share."""

import math
from collections.abc import Iterable, Sequence

from windband.case.grid import Line, Link
from windband.case.operating_rules import Constraint, ConstraintTerm, Contingency
from windband.case.period_limits import Bounds, LineLimits
from windband.formats.case_draft import Draft
from windband.formats.grids.imported_units import lowest
from windband.formats.import_notes import Reading, refusal

NO_ANGLE_LIMIT = 360.0
Mw = Sequence[float]
"""A value for each period, or one for all."""


def locate(
    draft: Draft, bus: str, longitude: float | None, latitude: float | None, reading: Reading
) -> None:
    if longitude is None or latitude is None or longitude == latitude == 0:
        return
    if abs(longitude) <= 180 and abs(latitude) <= 90:
        draft.places[bus] = (longitude, latitude)
    else:
        reading.dropped("coordinates that are not degrees of longitude and latitude", bus)


def add_line(
    draft: Draft,
    line: Line,
    reading: Reading,
    normal_mw: Mw = (),
    emergency_mw: Mw = (),
    angles_deg: tuple[float, float] = (0.0, 0.0),
) -> None:
    """No rating, or an infinite one, is no limit. The grid keeps the lowest of those that vary."""
    normal, emergency = list(normal_mw or [math.inf]), list(emergency_mw or [math.inf])
    low, high = _angle_range_mw(line, angles_deg, draft.base_mva)
    if low == -high and high < max(normal):
        reading.repaired("an angle limit tighter than the rating becomes the limit in MW", line.id)
        normal = [min(mw, high) for mw in normal]
    elif max(low, -high) > -max(normal):
        reading.repaired("an angle limit that is tighter one way becomes a constraint", line.id)
        terms = [ConstraintTerm(kind="line", id=line.id, factor=1.0)]
        add_constraint(draft, f"{line.id}-angle", terms, [low], [high], reading)
    if max(normal) == math.inf or max(emergency) == math.inf:
        emergency = [lowest(emergency, line.id, reading)]
    if max(normal) == math.inf:
        normal = [lowest(normal, line.id, reading)]
    if _varies(normal) or _varies(emergency):
        draft.limits.lines[line.id] = LineLimits(
            limit_mw=_by_period(draft, normal),
            emergency_limit_mw=_by_period(draft, emergency) if emergency[0] < math.inf else None,
        )
    ratings = {"limit_mw": _finite(min(normal)), "emergency_limit_mw": _finite(min(emergency))}
    draft.lines.append(Line.model_validate(vars(line) | ratings))


def _angle_range_mw(
    line: Line, angles_deg: tuple[float, float], base_mva: float
) -> tuple[float, float]:
    """As in MATPOWER, 0 on both sides, or 360 degrees on one, means no limit."""
    low, high = angles_deg
    if low == high == 0 or not line.reactance_pu:
        return -math.inf, math.inf
    if low > high:
        raise refusal(f"its least angle, {low:g} degrees, is above its greatest, {high:g}")
    first, second = (
        base_mva * math.radians(angle - line.phase_shift_deg) / line.reactance_pu
        for angle in (
            low if low > -NO_ANGLE_LIMIT else -math.inf,
            high if high < NO_ANGLE_LIMIT else math.inf,
        )
    )
    return min(first, second), max(first, second)


def add_link(
    draft: Draft, name: str, ends: tuple[str, str], low: Mw, high: Mw, reading: Reading
) -> None:
    """A lossless link whose flow from the first end lies between `low` and `high`."""
    least, most = min(low), max(high)
    if least > most:
        raise refusal(f"its least flow, {least:g} MW, is above its most, {most:g} MW")
    limit_mw = max(-least, most)
    draft.links.append(Link(id=name, from_bus=ends[0], to_bus=ends[1], limit_mw=limit_mw))
    if least != -most:
        reading.repaired("a DC link's limits that differ by direction become a constraint", name)
        terms = [ConstraintTerm(kind="link", id=name, factor=1.0)]
        add_constraint(draft, f"{name}-range", terms, [least], [most], reading)
    if _varies(low) or _varies(high):
        draft.limits.narrow_unit(name, _by_period(draft, low), _by_period(draft, high))


def line_terms(factors: Iterable[tuple[str, float]]) -> list[ConstraintTerm]:
    total: dict[str, float] = {}
    for line, factor in factors:
        total[line] = total.get(line, 0.0) + factor
    return [ConstraintTerm(kind="line", id=line, factor=f) for line, f in total.items() if f]


def add_constraint(
    draft: Draft, name: str, terms: list[ConstraintTerm], low: Mw, high: Mw, reading: Reading
) -> None:
    """An infinite end is no limit. The grid keeps the tightest of the ends that vary."""
    if not terms:
        reading.dropped("constraints with nothing in service", name)
        return
    if min(low) == -math.inf:
        low = [-lowest([-mw for mw in low], name, reading)]
    if max(high) == math.inf:
        high = [lowest(high, name, reading)]
    least, most = _finite(max(low)), _finite(min(high))
    if _varies(low) or _varies(high):
        draft.limits.constraints[name] = Bounds(
            min_mw=None if least is None else _by_period(draft, low),
            max_mw=None if most is None else _by_period(draft, high),
        )
        if max(low) > min(high):  # No one range fits all periods, so the grid takes the first's.
            least, most = low[0], high[0]
    if least is not None or most is not None:
        draft.constraints.append(Constraint(id=name, terms=terms, min_mw=least, max_mw=most))


def add_contingency(
    draft: Draft, name: str, lines: Iterable[str], units: Iterable[str] = ()
) -> None:
    lines, units = list(dict.fromkeys(lines)), list(dict.fromkeys(units))
    if len(lines) == 1 and not units:
        draft.outages += lines
    elif lines or units:
        draft.contingencies.append(Contingency(id=name, lines=lines, units=units))


def _varies(mw: Mw) -> bool:
    return min(mw) != max(mw)


def _by_period(draft: Draft, mw: Mw) -> list[float]:
    return list(mw) * (draft.periods if len(mw) == 1 else 1)


def _finite(mw: float) -> float | None:
    return None if math.isinf(mw) else mw
