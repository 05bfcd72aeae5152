"""Numbers as they are written, with a decimal point or comma and perhaps thousands marks."""

import math
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import cast

import numpy as np
from pydantic import TypeAdapter

from windband.arrays import Floats
from windband.formats.tables.sheet_cells import Cell

_MISSING = frozenset(
    (
        "",
        "-",
        "--",
        "\u2013",
        "\u2014",
        "''",
        "?",
        "na",
        "n/a",
        "n.a.",
        "n/e",
        "nan",
        "null",
        "none",
    )
)
_FULL_WIDTH = {chr(ord(mark) + 0xFEE0): mark for mark in "0123456789.,+-"}
_PLAIN = str.maketrans(
    {**_FULL_WIDTH, "\u2212": "-", **dict.fromkeys("\xa0\u202f\u2009'\u2019", " ")}
)


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?:[{thousands} ]\d{{3}})+"
    digits = rf"(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+"
    return re.compile(rf"[-+]?(?:(?:{digits})(?:e[-+]?\d+)?|inf)", re.IGNORECASE)


_PATTERNS = {"point": _pattern(".", ","), "comma": _pattern(",", ".")}
_TO_PYTHON = {"point": str.maketrans("", "", ", "), "comma": str.maketrans(",", ".", ". ")}
_BARE = {"point": b"0123456789-.\n", "comma": b"0123456789-,\n"}
_NO_PROOF_AGAINST = {"point": re.compile(r"-?\d+\.\d+"), "comma": re.compile(r"-?\d+,\d+")}
_FLOATS = TypeAdapter(list[float])


def is_missing(cell: Cell) -> bool:
    """Blank, a publisher's mark for no value, or a spreadsheet's error such as #N/A."""
    return isinstance(cell, str) and (cell.casefold() in _MISSING or cell.startswith("#"))


def number(cell: Cell, decimal: str) -> float | None:
    """The cell's value with this decimal mark: NaN when missing, None when it is no number."""
    if not isinstance(cell, str):
        return cell
    text = cell.translate(_PLAIN).strip()
    if _PATTERNS[decimal].fullmatch(text):
        return float(text.translate(_TO_PYTHON[decimal]))
    return math.nan if is_missing(cell) else None


def bare_numbers(cells: Sequence[Cell], decimal: str) -> Floats | None:
    """As `number` for each cell, but at once. None unless each is blank or in its barest form."""
    with suppress(TypeError, ValueError):
        text = "\n".join(cast(Sequence[str], cells)).encode("ascii")
        if cells and not text.translate(None, _BARE[decimal]):
            listed = b"[%b]" % text.translate(bytes.maketrans(b",\n", b".,"))
            for blank, filled in (b"[,", b"[NaN,"), (b",]", b",NaN]"), *[(b",,", b",NaN,")] * 2:
                listed = listed.replace(blank, filled)
            if len(values := _FLOATS.validate_json(listed)) == len(cells):
                return np.fromiter(values, float, len(cells))
    return None


def is_number(cell: Cell) -> bool:
    return not is_missing(cell) and any(number(cell, mark) is not None for mark in _PATTERNS)


def proven_marks(cells: Iterable[Cell]) -> set[str]:
    """The decimal marks that some cell cannot be read without."""
    proven: set[str] = set()
    for cell in set(cells):
        if isinstance(cell, str) and not cell.isdecimal():
            if len(proven) == 1 and _NO_PROOF_AGAINST[min(proven)].fullmatch(cell):
                continue
            fitting = [mark for mark in _PATTERNS if number(cell, mark) is not None]
            if len(fitting) == 1:
                proven.add(fitting[0])
    return proven


def is_ambiguous(cell: Cell) -> bool:
    point, comma = number(cell, "point"), number(cell, "comma")
    return point is not None and comma is not None and abs(point - comma) > 0
