"""A sheet with its header found, and columns that are looked up by name."""

import math
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from operator import itemgetter
from typing import cast

import numpy as np

from windband.arrays import Floats
from windband.formats.files import File
from windband.formats.import_notes import Reading, listed, refusal, within
from windband.formats.tables.number_formats import (
    bare_numbers,
    is_ambiguous,
    is_missing,
    is_number,
    number,
    proven_marks,
)
from windband.formats.tables.sheet_cells import Cell, Row, Sheet, read_sheets
from windband.formats.text_decoding import key, plain

_LONGEST_PREAMBLE = 60
_FIRST_ROWS = 20
_DATED = re.compile(r"\d{1,4}[-./]\d{1,2}[-./]\d{2,4}")
_UNIT = re.compile(r"[\[(]?([kMG]Wh?|%|UTC|-)?[\])]?", re.IGNORECASE)
_AMOUNT = re.compile(r"[\d.,]+ ?(%|h|hours|min|[kmg]wh?(/\w+)?)", re.IGNORECASE)
_WHOLE = re.compile(r"^(\d+)[.,]0{1,2}$")
_TRUTH = {
    **dict.fromkeys(("1", "1.0", "1,0", "true", "t", "yes", "y", "on", "wahr", "vrai"), True),
    **dict.fromkeys(("0", "0.0", "0,0", "false", "f", "no", "n", "off", "falsch", "faux"), False),
}


def written(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def _line(row: Row) -> str:
    return plain(" ".join(map(written, row.cells))[:500]).strip()


class Table:
    def __init__(self, sheet: Sheet, header_index: int, reading: Reading) -> None:
        self.name, self._separator, self._reading = sheet.name, sheet.separator, reading
        header, *rows = sheet.rows[header_index:]
        self.remarks = [_line(row) for row in sheet.rows[:header_index]]
        """The title, comments and footnotes, and the name of a workbook's sheet."""
        self.remarks += re.findall(r"\[([^\[]*)\]$", sheet.name)
        if header_index:
            reading.dropped("the lines above the header", self.name)
        self.header = [" ".join(written(cell).split()) for cell in header.cells]
        if rows and all(_UNIT.fullmatch(written(cell)) for cell in rows[0].cells):
            for index, unit in enumerate(rows.pop(0).cells[: len(self.header)]):
                self.header[index] += f" {unit}" if unit not in ("", "-") else ""
        self.rows = self._body(header, rows)
        reading.spend(len(self.header) * len(self.rows) // 8, self.name)
        self._keys = [key(name) for name in self.header]
        self._numbers: dict[int, Floats] = {}
        self._texts: dict[int, list[str]] = {}

    def _body(self, header: Row, rows: list[Row]) -> list[Row]:
        body = []
        for row in rows:
            first = row.cells[0]
            if row.cells == header.cells or (isinstance(first, str) and first.startswith("# ")):
                self._reading.dropped("comments and repeated headers", self.place(row))
                self.remarks += [_line(row)] * (row.cells != header.cells)
            elif len(row.cells) > len(self.header):
                raise refusal(
                    f"{self.place(row)} has {len(row.cells)} cells under {len(self.header)} "
                    "headings; name every column, and quote numbers that hold the separator"
                )
            else:
                body.append(row)
        while len(self.header) > 1 and body and _is_remark(body[-1]):
            self.remarks.append(_line(body[-1]))
            self._reading.dropped("remarks and totals below the table", self.place(body.pop()))
        return body

    def place(self, row: Row) -> str:
        return f"{self.name}, line {row.line}"

    def find(self, name: str) -> int | None:
        """The column with this name, whatever its case, spacing and punctuation."""
        wanted = key(name)
        if self._keys.count(wanted) > 1:
            raise refusal(f"{self.name}: the column {name!r} appears twice")
        return self._keys.index(wanted) if wanted in self._keys else None

    def column(self, name: str) -> int:
        if (index := self.find(name)) is None:
            raise refusal(f"{self.name}: no column {name!r} among {listed(self.header)}")
        return index

    def cells(self, column: int) -> list[Cell]:
        if not self._is_full:
            return [row.cells[column] if column < len(row.cells) else "" for row in self.rows]
        return list(map(itemgetter(column), self._cells))

    @cached_property
    def _cells(self) -> list[list[Cell]]:
        return [row.cells for row in self.rows]

    @cached_property
    def _is_full(self) -> bool:
        return set(map(len, self._cells)) == {len(self.header)}

    def first_texts(self, column: int) -> list[str]:
        """Those of the first rows. They often settle what a column holds."""
        rows = (row.cells for row in self.rows[:_FIRST_ROWS])
        return [written(cells[column]) if column < len(cells) else "" for cells in rows]

    def texts(self, column: int) -> list[str]:
        if column not in self._texts:
            self._texts[column] = [written(cell) for cell in self.cells(column)]
        return self._texts[column]

    def numbers(self, column: int) -> Floats:
        """The column's values, with NaN for missing ones."""
        if column not in self._numbers:
            self._numbers[column] = self._read_numbers(column)
        return self._numbers[column]

    def _read_numbers(self, column: int) -> Floats:
        cells = self.cells(column)
        if type(cells[0] if cells else "") is float and set(map(type, cells)) == {float}:
            return np.array(cells)
        if self._is_plain:
            if (read := bare_numbers(cells, "point")) is not None:
                return read
            with suppress(ValueError):
                return np.array(cells, dtype=float)
        decimal = self._reading.options.decimal or self._decimal_mark(column, cells)
        if (read := bare_numbers(cells, decimal)) is not None:
            return read
        values = {cell: number(cell, decimal) for cell in set(cells)}
        for row, cell in zip(self.rows, cells, strict=True):
            if values[cell] is None:
                raise refusal(
                    f"{self.place(row)}: {cell!r} under {self.header[column]!r} "
                    f"is not a number with a decimal {decimal}"
                )
        return np.array([values[cell] for cell in cells], dtype=float)

    @cached_property
    def _is_plain(self) -> bool:
        """Comma-separated with no comma left in a cell, so that a point is a decimal point."""
        if self._separator != "," or self._reading.options.decimal == "comma":
            return False
        try:
            return not any("," in "".join(cells) for cells in cast(list[list[str]], self._cells))
        except TypeError:
            return not any("," in written(cell) for cell in chain.from_iterable(self._cells))

    @cached_property
    def _marks(self) -> set[str]:
        return proven_marks(chain.from_iterable(row.cells for row in self.rows))

    def _decimal_mark(self, column: int, cells: list[Cell]) -> str:
        marks = {"point"} if self._is_plain else proven_marks(cells) or self._marks
        if len(marks) == 1:
            return next(iter(marks))
        for row, cell in zip(self.rows, cells, strict=True):
            if is_ambiguous(cell):
                raise refusal(
                    f"{self.place(row)}: {cell!r} under {self.header[column]!r} may hold a "
                    "decimal mark or a thousands mark; give --decimal point or --decimal comma"
                )
        return "point"

    def is_prose(self, column: int) -> bool:
        """Whether the column holds neither numbers, with or without a unit, nor truth values."""
        return not any(
            is_number(text) or _AMOUNT.fullmatch(text) or text.casefold() in _TRUTH
            for text in self.texts(column)
        )

    def entries(self) -> Iterator["Entry"]:
        return (Entry(self, index) for index in range(len(self.rows)))


@dataclass(frozen=True)
class Entry:
    """One row of a table that lists elements."""

    table: Table
    index: int

    @property
    def place(self) -> str:
        return self.table.place(self.table.rows[self.index])

    def text(self, name: str, default: str | None = None) -> str:
        column = self.table.column(name) if default is None else self.table.find(name)
        cells = self.table.rows[self.index].cells
        text = written(cells[column]) if column is not None and column < len(cells) else ""
        if not text and default is None:
            raise refusal(f"{name} is missing")
        return text or default or ""

    def label(self, name: str, default: str | None = None) -> str:
        """A bus or area, whose number a spreadsheet may have given decimals."""
        return _WHOLE.sub(r"\1", self.text(name, default))

    def optional(self, name: str) -> float | None:
        column = self.table.find(name)
        if (text := self.text(name, "")).startswith("#"):
            raise refusal(f"{name} is the spreadsheet error {text}")
        value = math.nan if column is None else float(self.table.numbers(column)[self.index])
        return None if math.isnan(value) else value

    def number(self, name: str, default: float | None = None) -> float:
        if (value := self.optional(name)) is not None:
            return value
        if default is None:
            self.table.column(name)
            raise refusal(f"{name} is missing")
        return default

    def flag(self, name: str, default: bool = False) -> bool:
        text = self.text(name, "")
        if is_missing(text):
            return default
        if text.casefold() not in _TRUTH:
            raise refusal(f"{name} is {text!r}, where true or false is expected")
        return _TRUTH[text.casefold()]


def _is_remark(row: Row) -> bool:
    filled = [cell for cell in row.cells if cell != ""]
    first = filled[0] if len(filled) == 1 else row.cells[0]
    if not isinstance(first, str):
        return False
    is_prose = len(filled) == 1 and first[:1].isalpha() and len(first.split()) > 1
    is_fence = row.cells == ["```"]
    return (
        is_prose or is_fence or key(first) in ("total", "totals", "sum", "summe", "average", "mean")
    )


def find_header(sheet: Sheet, is_heading: Callable[[str], bool]) -> int | None:
    """The first row that has a known heading and is no dated line of a preamble."""
    rows = sheet.rows[:_LONGEST_PREAMBLE]
    narrowest = min(2, max((len(row.cells) for row in rows), default=0))
    for index, row in enumerate(rows):
        texts = [written(cell) for cell in row.cells]
        if len(texts) >= narrowest and any(map(is_heading, texts)):
            is_preamble = texts[0].endswith(":") or any(map(_DATED.match, texts))
            if not is_preamble:
                return index
    return None


def read_table(file: File, reading: Reading, *headings: str) -> Table:
    """The table of a file whose layout is known: its header has one of these headings."""
    wanted = {key(heading) for heading in headings}
    with within(file.name):
        for sheet in read_sheets(file, reading):
            if (index := find_header(sheet, lambda text: key(text) in wanted)) is not None:
                break
        else:
            raise refusal(f"no header with a column {headings[0]!r}")
    return Table(sheet, index, reading)
