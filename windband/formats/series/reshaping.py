"""Brings other layouts into the plain one: one header, and a row for each time."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise, zip_longest

from windband.formats.import_notes import Reading, refusal
from windband.formats.series.heading_words import HOURS, PERIODS, says
from windband.formats.series.timestamps import split_stamp
from windband.formats.tables.named_columns import written
from windband.formats.tables.number_formats import is_missing, is_number
from windband.formats.tables.sheet_cells import Cell, Row, Sheet
from windband.formats.text_decoding import key

_HOUR_HEADING = re.compile(
    r"(he|hb|h|hr|hour(?:[ _]?(?:ending|beginning))?|hora|period|sp|)[ _]?(\d{1,3}[abx*]?)", re.I
)
_CLOCK_HEADING = re.compile(r"\d{1,2}:\d\d(:00)?( ?- ?\d{1,2}:\d\d)?")
_PERIODS_IN_A_DAY = (*range(23, 26), *range(46, 51), *range(92, 101))
_SUMMARY = re.compile(r"(daily)?(total|sum|summe|average|avg|mean|min|max|peak)\w*")
_WITH_UNIT = re.compile(r"([-+]?[\d.,' ]*\d) ?([kMG]Wh?)", re.IGNORECASE)


def is_stamp(cell: Cell) -> bool:
    return isinstance(cell, str) and not is_number(cell) and split_stamp(cell) is not None


def reports(sheet: Sheet, reading: Reading) -> list[Sheet]:
    """AEMO marks rows as comments (C), headers (I) or data (D). Each header starts a report."""
    marks = [written(row.cells[0]).upper() for row in sheet.rows]
    if ("I", "D") not in pairwise(marks) or not set(marks[marks.index("I") : -2]) <= set("CID"):
        return [sheet]
    if len(sheet.rows[marks.index("I")].cells) < 6 or any(
        map(is_stamp, sheet.rows[marks.index("I")].cells)
    ):
        return [sheet]
    found: dict[tuple[Cell, ...], list[Row]] = {}
    rows: list[Row] = []
    for mark, row in zip(marks, sheet.rows, strict=True):
        if mark == "I":
            rows = found.setdefault(tuple(row.cells[1:]), [])
        if len(row.cells) > 4 and (mark == "D" or (mark == "I" and not rows)):
            rows.append(Row(row.line, row.cells[4:]))
        elif mark not in ("C", "I"):
            reading.dropped("rows that are no record", f"{sheet.name}, line {row.line}")
    names = {h: f"[{' '.join(map(written, h[:2]))}]" * (len(found) > 1) for h in found}
    return [Sheet(sheet.name + names[h], own, sheet.separator) for h, own in found.items() if own]


def one_header(sheet: Sheet, header: int) -> tuple[Sheet, int]:
    """Joins a header that takes several rows, as pandas and merged cells write it."""
    rows, first, last = sheet.rows, header, header
    while first and header - first < 3 and _is_upper_header(rows[first - 1], rows[header]):
        first -= 1
    while (
        last - header < 2
        and last + 2 < len(rows)
        and _is_lower_header(rows[last + 1], rows[header])
    ):
        last += 1
    if first == last:
        return sheet, header
    if last == first + 1:
        _check_merged(sheet.name, rows[first], rows[last])
    joined: list[Cell] = []
    above = [""] * (last - first)
    for cells in zip_longest(*(row.cells for row in rows[first : last + 1]), fillvalue=""):
        *upper, lowest = (text if re.search(r"[\w%]", text) else "" for text in map(written, cells))
        # A merged cell is written once, over the first of its columns.
        above = [own or (left if lowest else "") for own, left in zip(upper, above, strict=True)]
        joined.append(" ".join(filter(None, dict.fromkeys([*above, lowest]))))
        above = above if len(joined) > 1 else [""] * len(above)
    return replace(
        sheet, rows=[*rows[:first], Row(rows[last].line, joined), *rows[last + 1 :]]
    ), first


def _check_merged(name: str, upper: Row, lower: Row) -> None:
    """A heading that several groups share must not be left to the wrong one, or to none."""
    pairs = list(zip_longest(map(written, upper.cells), map(written, lower.cells), fillvalue=""))
    counts, group = Counter(key(below) for _, below in pairs), list[str]()
    for column, (above, below) in enumerate(pairs[1:], start=2):
        is_shared = key(below) and counts[key(below)] > 1
        if not above and is_shared and (not group or key(below) in group):
            raise refusal(
                f"{name}, line {upper.line}: it is unclear which heading stands over {below!r} in "
                f"column {column}; write that heading over each of its columns"
            )
        if above or not below:
            group = [key(below)] if below else []
        elif group:
            group.append(key(below))


def _is_words(row: Row) -> bool:
    texts = [written(cell) for cell in row.cells]
    is_data = any(t[:1].isdecimal() or is_number(t) or is_stamp(t) for t in texts)
    return len(texts) > 1 and not is_data and not any(t.endswith(":") or "#" in t for t in texts)


def _is_upper_header(row: Row, header: Row) -> bool:
    leftmost = next(index for index, cell in enumerate(header.cells) if cell != "")
    is_indented = row.cells[0] == "" and (header.cells[0] == "" or leftmost == 0)
    filled = sum(cell != "" for cell in row.cells)
    is_alone = len(header.cells) <= 2 and (header.cells[0] == "" or len(header.cells) == 1)
    return is_indented and _is_words(row) and (filled > 1 or is_alone)


def _is_lower_header(row: Row, header: Row) -> bool:
    return _is_words(row) and row.cells != header.cells


def dates_across(sheet: Sheet) -> int | None:
    """The header of a table that has a column for each date or time."""
    for index, (row, below) in enumerate(zip(sheet.rows[:20], sheet.rows[1:], strict=False)):
        is_dated = len(row.cells) > 2 and all(map(is_stamp, row.cells[-2:]))
        if is_dated and not any(map(is_stamp, below.cells)) and is_number(below.cells[-1]):
            return index if not any(map(is_number, row.cells)) else None
    return None


def times_down(sheet: Sheet, header: int, reading: Reading) -> Sheet:
    """Turns a column for each hour, or for each date, into a row for each."""
    headings = [written(cell) for cell in sheet.rows[header].cells]
    body = sheet.rows[header + 1 :]
    name, across = _across(headings, body)
    if not across:
        return sheet
    summaries = [i for i, text in enumerate(headings) if _SUMMARY.fullmatch(key(text))]
    kept = [i for i in range(len(headings)) if i not in across and i not in summaries]
    if summaries:
        reading.dropped("totals and means of a row", *(headings[i] for i in summaries))
    reading.spend(8 * len(body) * len(across) * (len(kept) + 2), sheet.name)
    top = Row(sheet.rows[header].line, [*(headings[i] or "name" for i in kept), name, "value"])
    return replace(sheet, rows=[*sheet.rows[:header], top, *_melted(body, kept, across, headings)])


def _across(headings: Sequence[str], body: Sequence[Row]) -> tuple[str, dict[int, str]]:
    """A heading for the times in the header, and those times by column."""
    if len(dated := {i: text for i, text in enumerate(headings) if is_stamp(text)}) > 1:
        return "date", dated
    stamps = (split_stamp(written(c)) for row in body[:50] for c in row.cells if is_stamp(c))
    if any(stamp and stamp[1].strip("0:. z") for stamp in stamps):
        return "", {}
    clocks = {i: text for i, text in enumerate(headings) if _CLOCK_HEADING.fullmatch(text)}
    if len(clocks) > 1:
        if not clocks[max(clocks)].strip("0:"):
            clocks[max(clocks)] = "24:00"
        return "time", clocks
    hours = {
        i: found for i, text in enumerate(headings) if (found := _HOUR_HEADING.fullmatch(text))
    }
    others = (text for i, text in enumerate(headings) if i not in hours)
    prefixes = {key(found[1]) for found in hours.values()}
    if len(prefixes) != 1 or any(says(t, HOURS | PERIODS) or key(t) == "time" for t in others):
        return "", {}
    prefix = prefixes.pop()
    if len(hours) < 2 or (prefix in ("", "h") and len(hours) not in _PERIODS_IN_A_DAY):
        return "", {}
    return prefix if len(prefix) > 1 else "hour", {i: found[2] for i, found in hours.items()}


def _melted(
    body: Sequence[Row], kept: Sequence[int], across: dict[int, str], headings: Sequence[str]
) -> Iterator[Row]:
    for row in body:
        cells = [*row.cells, *[""] * (len(headings) - len(row.cells))]
        if len(row.cells) == 1 or len(cells) > len(headings) or key(written(cells[0])) == "total":
            # A remark, a total or a row that is too long: the table notes or refuses it.
            yield row if len(cells) > len(headings) else Row(row.line, row.cells[:1])
        elif list(map(written, cells)) != headings:
            for column, time in across.items():
                if not is_missing(cells[column]):
                    yield Row(row.line, [*(cells[i] for i in kept), time, cells[column]])


def units_in_header(sheet: Sheet, header: int) -> Sheet:
    """Moves a unit that every cell of a column repeats, as in "20 kW", to its heading."""
    top, body = sheet.rows[header], sheet.rows[header + 1 :]
    first = body[0].cells[: len(top.cells)] if body else []
    for column in (i for i, cell in enumerate(first) if _WITH_UNIT.fullmatch(written(cell))):
        rows = [
            row for row in body if column < len(row.cells) and not is_missing(row.cells[column])
        ]
        found = [
            match for row in rows if (match := _WITH_UNIT.fullmatch(written(row.cells[column])))
        ]
        if len(found) == len(rows) and len({match[2].casefold() for match in found}) == 1:
            top.cells[column] = f"{written(top.cells[column])} [{found[0][2]}]"
            for row, match in zip(rows, found, strict=True):
                row.cells[column] = match[1]
    return sheet
