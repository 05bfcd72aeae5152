"""Windband's own JSON, and the one door through which all JSON is read."""

import json
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from functools import lru_cache
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

from windband.case.case import Case
from windband.case.parsing import parse
from windband.formats.import_notes import Reading, refusal
from windband.formats.json_extent import extent_of
from windband.formats.spelling import respelled
from windband.formats.text_decoding import unicode_text

T = TypeVar("T")

_DEEPEST = 64
_SHORT_NUMBER = 8
_BLOCK = 2**19
_HALF_A_PAIR = re.compile(
    r"\\ud(?:[89ab]..(?!\\ud[c-f])|[c-f](?<!\\ud[89ab]..\\ud[c-f]))", re.IGNORECASE
)
_HINTS = (
    (re.compile(r",\s*[\]}]"), "remove the comma before the closing bracket"),
    (re.compile(r"\d,\d+\s*[,}\n]"), "write decimals with a point"),
    (re.compile(r"//|/\*|#"), "JSON has no comments"),
    (re.compile("```"), "remove the code fence around it"),
    (re.compile("['\u201c\u201d\u201e]"), 'use straight double quotes (")'),
    (re.compile("[\xa0\u200b\u202f]"), "replace the no-break or invisible space"),
)


def read_json(content: bytes, nans: Iterator[object] | None = None) -> object:
    """The data in a JSON file, in any Unicode encoding. `nans` has a value for each NaN in it."""
    try:
        text = unicode_text(content)
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise refusal(
            f"line {line} is not valid {error.encoding} text; save the file as UTF-8, "
            "or convert it with `windband import --encoding`"
        ) from None
    return parse_json(text, nans)


def parse_json(text: str, nans: Iterator[object] | None = None) -> object:
    if not text or text.isspace():
        raise refusal("not valid JSON: it is empty")
    content = text.encode(errors="replace")
    extent, integer = extent_of(content), _integer if _has_long_digits(content) else int
    del content
    if extent.depth > _DEEPEST:
        raise refusal(f"the JSON is nested more than {_DEEPEST} levels deep")
    numbers: dict[str, Any] = {"parse_int": integer, "parse_float": float}
    if len(text) < _SHORT_NUMBER * extent.values:
        # Short numbers repeat, and an object for each would take ten times their text.
        numbers = {name: lru_cache(2**14)(read) for name, read in numbers.items()}
    if nans is not None:
        numbers["parse_constant"] = lambda word: next(nans) if word == "NaN" else float(word)
    try:
        data = json.loads(text, object_pairs_hook=_object, **numbers)
    except json.JSONDecodeError as error:
        raise refusal(f"not valid JSON: {error}{_hint(text, error.pos)}") from None
    if "\\u" in text and _HALF_A_PAIR.search(text.replace("\\\\", "_")):
        raise refusal("a \\u escape in the JSON is half of a surrogate pair")
    return data


def load_case(source: str | PathLike[str] | Mapping[str, object]) -> Case:
    """Read and check a case, from a JSON file or from its data."""
    if isinstance(source, Mapping):
        return parse(Case, source)
    return parse(Case, tidy_case(read_json(Path(source).read_bytes())))


def tidy_case(data: T, kind: type = Case) -> T:
    """The data of a case or another record, with names, numbers and times spelled as usual."""
    tidy: T = respelled(kind, data, Reading())
    return tidy


def _object(pairs: list[tuple[str, object]]) -> dict[str, object]:
    members = dict(pairs)
    if len(members) < len(pairs):
        name, count = Counter(name for name, _ in pairs).most_common(1)[0]
        raise refusal(f"the key {name!r} appears {count} times in one object; keep one")
    return members


def _integer(digits: str) -> int | float:
    # As a float, an absurd integer reaches the range checks, which name its place.
    return int(digits) if len(digits) < 20 else float(digits)


def _has_long_digits(content: bytes) -> bool:
    zeros = bytes.maketrans(b"123456789", b"0" * 9)
    blocks = (content[at : at + _BLOCK + 20] for at in range(0, len(content), _BLOCK))
    return any(b"0" * 20 in block.translate(zeros) for block in blocks)


def _hint(text: str, position: int) -> str:
    start = max(position - 1000, 0)
    before = start + len(text[start:position].rstrip())
    for pattern, hint in _HINTS:
        if any(pattern.match(text, max(0, at)) for at in (position, before - 1, before - 2)):
            return f"; {hint}"
    return ""
