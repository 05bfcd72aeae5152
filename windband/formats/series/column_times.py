"""Reads one column as dates, as moments, or as the numbers of hours and periods."""

import math
import re
from collections.abc import Sequence

import numpy as np

from windband.arrays import Floats
from windband.errors import CaseError
from windband.formats.import_notes import Reading, refusal
from windband.formats.series.timestamps import (
    DAY_S,
    DateParts,
    read_clock,
    read_dates,
    split_stamp,
)
from windband.formats.tables.named_columns import Table
from windband.formats.tables.number_formats import is_missing, number

# A letter or star marks one of the two hours that share a number when clocks go back.
_COUNT = re.compile(r"(?:he|h|hour|sp)? ?(\d{1,3})(?:[.,]0+|:00)? ?(?:[abx*]|dst)?", re.IGNORECASE)
_ABSURD = 1e100


def count_in(text: str) -> int | None:
    found = _COUNT.fullmatch(text)
    if found is None and re.fullmatch(r"\d(\.\d+)?e\+?0?[012]", text, re.IGNORECASE):
        return int(float(text)) if float(text).is_integer() else None
    return int(found[1]) if found else None


def first_text(table: Table, column: int) -> str:
    return next((text for text in table.texts(column) if not is_missing(text)), "")


def has_offsets(table: Table, column: int) -> bool:
    first = first_text(table, column)
    clock = read_clock(stamp[1] if (stamp := split_stamp(first)) else first)
    return clock is not None and clock.offset_s is not None


def counts(table: Table, column: int) -> list[int] | None:
    """None unless every row has a count."""
    known = {text: count_in(text) for text in set(table.texts(column))}
    found = [count for text in table.texts(column) if (count := known[text]) is not None]
    return found if len(found) == len(table.rows) else None


def dates(table: Table, columns: Sequence[int], reading: Reading) -> tuple[list[int], list[str]]:
    """Each row's day since 1970, and the text after its date."""
    texts = table.texts(columns[0])
    if len(columns) > 1:
        rows = zip(*map(table.texts, columns), strict=True)
        texts = ["-".join(re.split("[.,]", part)[0] for part in row) for row in rows]
    stamps = {text: split_stamp(text) for text in dict.fromkeys(texts)}
    known = read_dates((stamp[0] for stamp in stamps.values() if stamp), reading)
    days, clocks = [], []
    for row, text in zip(table.rows, texts, strict=True):
        if (stamp := stamps[text]) is None or (day := known[stamp[0]]) is None:
            heading = table.header[columns[-1]]
            raise refusal(f"line {row.line}: {text!r} under {heading!r} is not a date")
        days.append(day)
        clocks.append(stamp[1])
    return days, clocks


def moments_s(table: Table, column: int, reading: Reading) -> Floats:
    """To compare and to sort by: seconds, less any offset, or a plain number. NaN if neither."""
    texts = table.texts(column)
    stamps = {text: split_stamp(text) for text in dict.fromkeys(texts)}
    days = _days(table, [stamp[0] for stamp in stamps.values() if stamp], reading)
    clocks = {t: read_clock(t or "0") for t in {s[1] if s else t for t, s in stamps.items()}}
    known = {}
    for text, stamp in stamps.items():
        day, clock = days[stamp[0]] if stamp else 0, clocks[stamp[1] if stamp else text]
        if stamp is None and ":" not in text:
            value = number(text, "point")
            known[text] = value if value is not None and abs(value) < _ABSURD else math.nan
        else:
            seconds = clock.seconds - (clock.offset_s or 0) if clock else 0
            known[text] = math.nan if day is None else day * DAY_S + seconds
    return np.array([known[text] for text in texts])


def _days(table: Table, own: list[DateParts], reading: Reading) -> dict[DateParts, int | None]:
    """A column whose dates can be read in two ways is read as the others in its table are."""
    try:
        return read_dates(own, reading)
    except CaseError:
        dated = (c for c in range(len(table.header)) if re.search("[-/]", first_text(table, c)))
        stamps = (split_stamp(text) for column in dated for text in set(table.texts(column)))
        return read_dates([*own, *(stamp[0] for stamp in stamps if stamp)], reading)
