"""Decides what each column of a table over time is, from its heading and its values together."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from windband.formats.import_notes import Reading, listed, refusal
from windband.formats.series import heading_words as said
from windband.formats.series.column_times import count_in, first_text, has_offsets, moments_s
from windband.formats.series.headings import is_bookkeeping, is_load, is_unit, says_wind, tells_kind
from windband.formats.series.time_zones import doubtful_names, is_zone_column, stated_zone
from windband.formats.series.timestamps import DAY_S, range_start, split_stamp
from windband.formats.tables.named_columns import Table
from windband.formats.tables.number_formats import is_missing, is_number
from windband.formats.text_decoding import key, plain

_SURELY_ISSUED = re.compile("issu|creat|publi|updat|run|export|evaluat|posted|generated|basetime")
_ISSUED = re.compile(
    f"{_SURELY_ISSUED.pattern}|chang|modif|revis|version|asof|produced|vintage|origin|reference"
    "|init|retriev|receiv|offer|made|erstell"
)
# EST may be Estonia.
_PLACE = re.compile("country|region|area|farm|site|name|code")
_REVISION = re.compile(r"(version|revision|issue|run)(no|nr|number|id)?")
_REPEAT_FLAGS = ("dstflag", "repeatedhourflag", "repeathourflag")
_NAME_KEY = re.compile(
    r"((wind)?(farm|park)|site|plant|unit|generator|asset|bus|resource|station|facility|bmunit)"
    r"(id|name|code)?|id|name|duid"
)
_SORTING_KEY = re.compile(
    r"region(id)?|(price)?area|zone|offshoreonshore|gridconnectiontype|series|variable|type"
)
# A date in Italian or Danish, and otherwise any column of values.
_DATA = frozenset(("data", "dato"))
_CLOCK = re.compile(r"\d{1,2}:\d\d")
_NO_NUMBERS = "with no heading or no numbers"
_FORECAST_RANK = 3
_FARTHEST_ZONE_S = 15 * 3600


@dataclass
class Roles:
    """Columns by their place. A date with no time of day has a clock or counts beside it."""

    date: list[int] = field(default_factory=list)
    """One column, or three for the year, month and day."""
    clock: int | None = None
    hour: int | None = None
    period: int | None = None
    """Counts periods through the day, or within the hour."""
    minute: int | None = None
    end: int | None = None
    zone: int | None = None
    repeat_flag: int | None = None
    issue: list[int] = field(default_factory=list)
    """What tells an earlier forecast from a later one."""
    keys: list[int] = field(default_factory=list)
    """What says whose rows they are, what they hold, or in which unit."""
    values: list[int] = field(default_factory=list)


def column_roles(table: Table, known: frozenset[str], reading: Reading) -> Roles:
    """`known` holds the keys of the grid's ids, which always head values."""
    kinds: dict[str, list[int]] = {}
    for column in range(len(table.header)):
        kinds.setdefault(_kind(table, column, known), []).append(column)
    roles = Roles(keys=kinds.get("key", []), values=kinds.get("value", []))
    roles.issue = kinds.get("issue", [])
    roles.repeat_flag = min(kinds.get("flag", []), default=None)
    roles.zone = min(kinds.get("zone", []), key=lambda c: _is_end(table, c), default=None)
    dates = _delivery_dates(table, kinds.get("date", []), roles, reading)
    _choose_times(table, dates, kinds.get("clock", []), kinds.get("count", []), roles)
    others = kinds.get("other", [])
    _add_needed_keys(table, [c for c in others if table.header[c]], roles)
    for column in (column for column in others if column not in roles.keys):
        if len(set(table.texts(column))) == 1 and not _PLACE.search(key(table.header[column])):
            # The same words in every row may state a zone, a unit or "ending", as a title does.
            table.remarks.append(plain(first_text(table, column)[:500]))
        has_numbers = table.header[column] and is_number(first_text(table, column))
        what = "that only number or describe the rows" if has_numbers else _NO_NUMBERS
        reading.dropped(f"columns {what}", table.header[column] or f"column {column + 1}")
    if not roles.values:
        raise refusal(f"no column holds numbers that may be power, among {listed(table.header)}")
    return roles


def _kind(table: Table, column: int, known: frozenset[str]) -> str:
    # Each other kind needs all its cells to be alike, so a few that are not settle it.
    first = _given(table.first_texts(column))
    if any(map(is_number, first)) and _kind_by(first, table, column, known) == "value":
        return "value"
    return _kind_by(_given(table.texts(column)), table, column, known)


def _given(texts: Sequence[str]) -> list[str]:
    return [text for text in dict.fromkeys(texts) if not is_missing(text)]


def _kind_by(given: Sequence[str], table: Table, column: int, known: frozenset[str]) -> str:
    heading, name = table.header[column], key(table.header[column])
    if name in known and any(map(is_number, given)):
        return "value"
    if name in _REPEAT_FLAGS:
        return "flag"
    if given and is_zone_column(heading, given) and ("time" in name or not _PLACE.search(name)):
        return "zone"
    if given and (timely := _time_kind(heading, given)):
        return timely
    if given and all(map(is_unit, given)):
        return "key"
    if _NAME_KEY.fullmatch(name):
        # A row number that calls itself an id labels nothing.
        is_counter = 1 < len(given) == len(table.rows) and not known.issuperset(map(key, given))
        is_idle = name in ("id", "name") and len(given) == 1 and not _is_telling(given, known)
        return "other" if is_counter or (is_idle and not says_wind(given[0])) else "key"
    if _SORTING_KEY.fullmatch(name):
        return "key" if _is_telling(given, known) or 1 < len(given) < len(table.rows) else "other"
    if any(map(is_number, given)):
        return "value" if heading and not is_bookkeeping(heading) else "other"
    if not given:  # A load left blank must not fall back on that of the grid file.
        return "value" if is_load(heading) else "other"
    is_filled = "" not in table.texts(column) and max(map(len, given)) <= 60
    return "key" if is_filled and _is_telling(given, known) else "other"


def _is_telling(cells: Sequence[str], known: frozenset[str]) -> bool:
    return any(key(text) in known or tells_kind(text) for text in cells)


def _time_kind(heading: str, given: Sequence[str]) -> str | None:
    first, is_timely = given[0], said.is_time_heading(heading, weakly=True)
    is_issued = _ISSUED.search(key(heading)) is not None
    may_be_date = is_timely or not is_number(first) or (is_issued and len(first) > 7)
    if may_be_date and split_stamp(first):
        return "issue" if is_issued else "date"
    if _CLOCK.match(first) or (is_timely and range_start(first)):
        return "issue" if is_issued else "clock"
    if _REVISION.fullmatch(key(heading)) and all(map(is_number, given)):
        return "issue"
    is_counting = all(count_in(text) is not None for text in given)
    if is_timely and is_counting and not said.says(heading, _DATA):
        return "count"
    return "clock" if said.is_time_heading(heading) else None


def _is_end(table: Table, column: int) -> bool:
    return said.says_end(table.header[column])


def _rank(heading: str) -> int:
    """How surely a heading names the time of delivery: 0 is the surest."""
    if said.says(heading, said.DELIVERY | said.STARTS | said.ENDS | said.HOURS | said.PERIODS):
        return 0
    if re.search("forecast|fcst|prognos|model|report", key(heading)):
        return _FORECAST_RANK
    return 1 if said.is_time_heading(heading, weakly=True) else 2


def _delivery_dates(table: Table, dates: list[int], roles: Roles, reading: Reading) -> list[int]:
    """The columns that tell the time of delivery. Any other dates are times of issue."""
    wanted = reading.options.time_column
    if wanted and (chosen := table.find(wanted)) in (*dates, *roles.issue):
        roles.issue = [column for column in (*roles.issue, *dates) if column != chosen]
        return [table.column(wanted)]
    if not dates:
        unsure = (c for c in roles.issue if not _SURELY_ISSUED.search(key(table.header[c])))
        dates = [column for column in unsure if split_stamp(first_text(table, column))]
        roles.issue = [column for column in roles.issue if column not in dates]
    if len(dates) < 2:
        return dates
    ranks = {c: (_rank(table.header[c]), len(set(table.texts(c))) == 1) for c in dates}
    times = {column: np.nan_to_num(moments_s(table, column, reading)) for column in dates}
    best = min(dates, key=lambda column: (ranks[column], _is_end(table, column)))
    for column in dates:
        # "Forecast time" is when it was made, unless it follows a plain time stamp.
        is_later = (times[column] >= times[best]).all() and not _agree(table, best, column, reading)
        if 0 < ranks[best][0] < ranks[column][0] == _FORECAST_RANK and is_later:
            best = column
    apart = [c for c in dates if c != best and not _agree(table, best, c, reading)]
    later = [column for column in apart if (times[column] > times[best]).mean() > 0.5]
    rivals = [
        column
        for column in apart
        if ranks[column] == ranks[best]
        or (column in later and (ranks[best][0] > 0 or ranks[best][1] > ranks[column][1]))
    ]
    if rivals:
        names = listed(repr(table.header[column]) for column in (best, *rivals))
        raise refusal(f"{names} give different times; name that of delivery with --time-column")
    for column in apart:
        detail = f"{table.header[best]!r} is the time of delivery, not these; see --time-column"
        reading.assumed(detail, table.header[column])
    roles.issue += apart
    return sorted((column for column in dates if column not in apart), key=ranks.__getitem__)


def _agree(table: Table, first: int, second: int, reading: Reading) -> bool:
    """Whether they can be one time in two zones, its start and end, or a time and its day."""
    times = [moments_s(table, column, reading) for column in (first, second)]
    both = ~np.isnan(times[0] + times[1])
    if not both.any():
        return False
    one, other = times[0][both], times[1][both]
    apart, headings = other - one, (table.header[first], table.header[second])
    if not (one % DAY_S).any() or not (other % DAY_S).any():
        days = np.abs(one // DAY_S - other // DAY_S)
        if days.min() == 0 and days.max() <= 1:
            return True
    if _is_end(table, first) != _is_end(table, second):
        return bool(np.abs(apart).max() <= DAY_S)
    zones = {(stated_zone(h), *doubtful_names(h)) for h in headings}
    has_zones = len(zones) > 1 or has_offsets(table, first) or has_offsets(table, second)
    return bool(np.abs(apart).max() <= _FARTHEST_ZONE_S * has_zones and np.ptp(apart) <= 7200)


def _choose_times(
    table: Table, dates: list[int], clocks: list[int], counts: list[int], roles: Roles
) -> None:
    def preference(column: int) -> tuple[bool, bool, bool]:
        is_stated = stated_zone(table.header[column]) is not None
        return not (is_stated or has_offsets(table, column)), _is_end(table, column), not is_stated

    parts = [table.find(name) for name in ("year", "month", "day")]
    clocks = sorted((column for column in clocks if column not in parts), key=preference)
    for column in sorted(set(counts) - set(parts), key=lambda c: (preference(c), c), reverse=True):
        found = set(said.time_words(table.header[column]))
        if found & {"minute", "minutes"}:
            roles.minute = column
        elif found & said.PERIODS and not found & said.HOURS:
            roles.period = column
        else:
            roles.hour = column
    timed = [column for column in dates if _has_times_of_day(table, column)]
    if dates:
        roles.date = [min(timed or dates, key=preference)]
    elif None not in parts:
        roles.date = [part for part in parts if part is not None]
    else:
        raise _no_dates(table, [*clocks, *counts], roles.issue)
    if not timed and clocks:
        roles.clock = clocks[0]
    start = roles.date[0] if roles.clock is None else roles.clock
    ends = [c for c in (*dates, *clocks) if _is_end(table, c) and not _is_end(table, start)]
    ends = [c for c in ends if len(set(table.texts(c))) > 1 or len(set(table.texts(start))) == 1]
    alike = (c for c in ends if preference(c)[::2] == preference(start)[::2])
    roles.end = next((c for c in alike if (c in clocks) == (start in clocks)), None)


def _has_times_of_day(table: Table, column: int) -> bool:
    seen = set()
    for text in table.texts(column):
        if stamp := split_stamp(text):
            seen.add(re.split(r"[-+z]", stamp[1])[0].strip("0:. "))
        if len(seen) > 1:
            return True
    return False


def _no_dates(table: Table, timely: Sequence[int], issue: Sequence[int]) -> Exception:
    if issue:
        names = listed(repr(table.header[column]) for column in issue)
        return refusal(
            f"{names} says when the forecast was made, and no column says what time it is for; "
            "if one does, name it with --time-column"
        )
    found = listed(repr(first_text(table, column)) for column in timely or [0])
    return refusal(f"no column holds dates, such as 2026-01-15 00:00; found {found}")


def _add_needed_keys(table: Table, others: Sequence[int], roles: Roles) -> None:
    """Any other column is a key if it tells apart rows that would otherwise be the same."""
    times = (*roles.date, roles.clock, roles.hour, roles.period, roles.minute, *roles.issue)
    used = [table.texts(column) for column in (*times, *roles.keys) if column is not None]
    distinct = len(set(zip(*used, strict=True)))
    is_one_time = distinct == 1
    for column in sorted(others, key=lambda c: is_number(first_text(table, c))):
        texts = table.texts(column)
        is_name = _NAME_KEY.fullmatch(key(table.header[column]))
        if is_number(first_text(table, column)) and not is_name:
            continue
        if distinct >= 0.8 * len(texts) or (len(set(texts)) == len(texts) and not is_one_time):
            continue
        if (more := len(set(zip(*used, texts, strict=True)))) > 1.2 * distinct:
            used, distinct = [*used, texts], more
            roles.keys = sorted([*roles.keys, column])
