"""The rules that a reissue gives up, when they contradict each other even with load shed."""

from collections.abc import Callable, Iterator
from itertools import takewhile
from typing import TypeVar

from windband.case.case import Case
from windband.case.reissues import Unserved, UnservedKind
from windband.model.day import Day
from windband.pipeline.recommitting import Commitment

_Found = TypeVar("_Found")
# Of more rules of a kind than this, all are given up if any is: each try is a solve.
_TRIED_ALONE = 6
_DUST = 1e-6


def out_of_reach(day: Day, commitment: Commitment) -> Iterator[Unserved]:
    """The limits of the day that units cannot ramp up or down to from where they start."""
    states, limits = day.case.start_states, day.forecast.unit_limits
    assert states is not None
    spans = {k: own.mw for k, own in states.thermal_units.items() if own.on} | states.hydro_mw
    for unit in (*day.grid.thermal_units, *day.grid.hydro_units):
        if unit.id not in spans or unit.id not in limits:
            continue
        running = commitment.get(unit.id, ~day.ranges.out[day.output_index[unit.id]])
        own, least_mw, most_mw = limits[unit.id], spans[unit.id].high, spans[unit.id].low
        for period in takewhile(running.__getitem__, range(day.periods)):
            least_mw -= unit.ramp_down_mw(day.hours)
            most_mw += unit.ramp_up_mw(day.hours)
            if own.min_mw and (mw := own.min_mw[period] - most_mw) > _DUST:
                yield Unserved(period=period, kind="least_output", element=unit.id, mw=mw)
            if own.max_mw and (mw := least_mw - own.max_mw[period]) > _DUST:
                yield Unserved(period=period, kind="derating", element=unit.id, mw=mw)


def least_given_up(case: Case, attempt: Callable[[list[Unserved]], _Found | None]) -> _Found | None:
    """Gives up kind after kind until `attempt` succeeds, and then takes back all that it can."""
    kinds: list[list[Unserved]] = []
    for kind in filter(None, _lightest_first(case)):
        kinds.append(kind)
        given_up = [own for kind in kinds for own in kind]
        if (found := attempt(given_up)) is not None:
            break
    else:
        return None
    alone = ([own] for kind in kinds[::-1] if 1 < len(kind) <= _TRIED_ALONE for own in kind)
    for back in (*kinds[-2::-1], *alone):
        fewer = [own for own in given_up if own not in back]
        if 0 < len(fewer) < len(given_up) and (better := attempt(fewer)) is not None:
            given_up, found = fewer, better
    return found


def _lightest_first(case: Case) -> list[list[Unserved]]:
    def all_day(kind: UnservedKind, names: list[str]) -> list[Unserved]:
        return [Unserved(period=0, kind=kind, element=name, mw=0.0) for name in names]

    grid, limits, lost = case.grid, case.forecast.unit_limits, case.security.contingencies
    least = [
        Unserved(period=period, kind="least_output", element=farm.id, mw=mw)
        for farm in grid.wind_farms
        if farm.id in limits
        for period, mw in enumerate(limits[farm.id].min_mw or ())
        if mw > 0
    ]
    # Shedding changes each bus's share of the margin, so a margin that the LP holds may yet fail.
    margins = [
        Unserved(period=period, kind="load_margin", element="", mw=mw)
        for period, mw in enumerate(case.forecast.load_margin_mw or ())
        if mw > 0
    ]
    return [
        least,
        margins,
        all_day("sharing", [own.id for own in grid.farm_groups]),
        all_day("contingency", [own.id for own in lost if own.units]),
        all_day("constraint", [own.id for own in grid.constraints]),
    ]
