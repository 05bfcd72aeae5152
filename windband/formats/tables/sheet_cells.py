"""Splits a CSV file or a workbook into rows of cells."""

import csv
import io
import re
import warnings
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from itertools import islice
from typing import Any

from windband.errors import CaseError
from windband.formats.capped_reading import NativeReader
from windband.formats.files import File
from windband.formats.import_notes import Reading, refusal
from windband.formats.tables import parquet_rows
from windband.formats.text_decoding import decode

Cell = str | float
"""Text as it was written, or a number that a workbook stored as one."""

_PARQUET = NativeReader(parquet_rows, "pyarrow", "windband[parquet]")
# The comma comes last, so that it loses a tie: it may be a decimal mark.
_SEPARATORS = "\t;|,"
_MOST_SHARED = 2**18
_DECLARED_SEPARATOR = re.compile(r'"?sep=(.)"?[\r\n]', re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class Row:
    line: int
    cells: list[Cell]
    """Trimmed, and without the empty cells at the end."""


@dataclass(frozen=True)
class Sheet:
    name: str
    rows: list[Row]
    """Without the empty ones."""
    separator: str = ""


def read_sheets(file: File, reading: Reading) -> list[Sheet]:
    if file.is_zip:
        return _workbook_sheets(file, reading)
    if parquet_rows.is_parquet(file.content):
        return [stored_sheet(file.name, _PARQUET.read("Parquet file", file.content, reading))]
    if file.content.startswith(b"\xd0\xcf\x11\xe0"):
        raise refusal("is an old .xls or a password-protected workbook; save it as .xlsx or CSV")
    text = decode(file.name, file.content, reading)
    declared = _DECLARED_SEPARATOR.match(text)
    try:
        separator = declared[1] if declared else max(_SEPARATORS, key=lambda s: _fit(text, s))
        rows = list(_csv_rows(text, separator))
    except (csv.Error, ValueError) as error:
        raise refusal(f"is not a readable table: {error}") from None
    return [Sheet(file.name, rows[1:] if declared else rows, separator)]


def stored_sheet(name: str, values: list[list[object]]) -> Sheet:
    """From the rows of a binary file, the header first."""
    rows = (_row(line, list(map(_cell, cells))) for line, cells in enumerate(values))
    return Sheet(name, [row for row in rows if row.cells])


class _Trimmed(dict[str, str]):
    """Equal cells share one text, since each would take ten times its length."""

    def __missing__(self, cell: str) -> str:
        text = self[cell] = cell.strip()
        return text


def _csv_rows(text: str, separator: str) -> Iterator[Row]:
    # A StringIO would take four bytes for each character.
    content = io.BytesIO(text.encode(errors="surrogatepass"))
    lines = io.TextIOWrapper(content, "utf-8", "surrogatepass", newline="")
    reader, trimmed = csv.reader(lines, delimiter=separator, skipinitialspace=True), _Trimmed()
    for cells in reader:
        # If so many differ, few will repeat.
        trim = trimmed.__getitem__ if len(trimmed) < _MOST_SHARED else str.strip
        row = _row(reader.line_num, list(map(trim, cells)))
        if row.cells:
            yield row


def _fit(text: str, separator: str) -> tuple[int, bool]:
    """How many of the first rows the separator cuts into the same number of cells."""
    reader = csv.reader(io.StringIO(text[:200_000], newline=""), delimiter=separator)
    try:
        widths = Counter(len(cells) for cells in islice(reader, 100) if len(cells) > 1)
    except csv.Error:
        return 0, False
    return max(widths.values(), default=0), not widths and separator == ","


def _row(line: int, cells: list[Cell]) -> Row:
    while cells and cells[-1] == "":
        cells.pop()
    return Row(line, cells)


def _workbook_sheets(file: File, reading: Reading) -> list[Sheet]:
    try:
        with warnings.catch_warnings(action="ignore"):
            return list(_visible_sheets(file, reading))
    except CaseError:
        raise
    except Exception as error:  # openpyxl lets through whatever its XML parsers raise.
        raise refusal(f"is not a readable workbook: {error}") from None


def _visible_sheets(file: File, reading: Reading) -> Iterator[Sheet]:
    from openpyxl import load_workbook  # Slow to load, and most imports have no workbook.

    book = load_workbook(io.BytesIO(file.content), read_only=True, data_only=True, keep_links=False)
    for sheet in book.worksheets:
        name = f"{file.name}[{sheet.title}]"
        if sheet.sheet_state != "visible":
            reading.dropped("hidden sheets", name)
            continue
        # Some writers declare a wrong size, which would cut the sheet short.
        sheet.reset_dimensions()
        rows = []
        for line, cells in enumerate(sheet.iter_rows(), start=1):
            values = [_shown(cell) for cell in cells]
            # One far cell costs a few bytes in the file, but a whole row of blanks in memory.
            reading.spend(8 * (1 + values.count(None)), name)
            rows += [row] if (row := _row(line, list(map(_cell, values)))).cells else []
        if rows:
            yield Sheet(name, rows)


def _shown(cell: Any) -> object:
    """A percentage keeps its sign, as in a saved CSV file, so that 40% is never 0.4 MW."""
    is_percentage = type(cell.value) in (int, float) and "%" in cell.number_format
    return f"{100 * cell.value:g}%" if is_percentage else cell.value


def _cell(value: object) -> Cell:
    if type(value) is float:
        return value
    if isinstance(value, datetime):
        # Workbooks keep times as fractions of a day, which fall just short of the second.
        return (value + timedelta(milliseconds=500)).isoformat(" ", "seconds")
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        return "{:02}:{:02}".format(*divmod(round(value.total_seconds() / 60), 60))
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return "" if value is None else str(value).strip()
