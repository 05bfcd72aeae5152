"""Reads JSON whose bulk is series, with the result and the refusals of `read_json`.

Each series is cut out and read by pydantic's parser, which is three times as fast as Python's.
That is done a piece at a time, so other threads run meanwhile. What is left is read as usual.
"""

import math
import re
from collections.abc import Iterator
from contextlib import nullcontext, suppress
from typing import Any, cast

from pydantic_core import from_json

from windband.errors import CaseError
from windband.formats.native_json import read_json

_PIECE_BYTES = 2**16
_SERIES = rb"\[[-+.,\deEnul\s]{24}"
# Everything up to the next series or NaN that is not within a text.
_OTHER = re.compile(rb'(?:[^"\[N]++|"(?:[^"\\]++|\\.)*+"|(?!%b)\[)*+' % _SERIES, re.DOTALL)
_MARK = b"NaN"
_BLANKED = bytes(byte if byte in b"[]\n" else ord(" ") for byte in range(256))
# Numbers shorter than this repeat, and an object for each would take ten times their text.
_SHORT_NUMBER_BYTES = 6.5
_MOST_SHARED = 2**16


def read_large_json(content: bytes) -> object:
    """The nesting must be known to be shallow: `extent_of` measures it."""
    if b"\0" in content:  # It is not UTF-8.
        return read_json(content)
    spans = list(_spans(content))
    with suppress(CaseError) if spans else nullcontext():
        return _read(content, spans)
    # Once more with blanks for the sound series, so that the fault has its line and column.
    read_json(_blanked(content, spans))
    return read_json(content)


def _read(content: bytes, spans: list[tuple[int, int]]) -> object:
    edges = [0, *(edge for span in spans for edge in span), len(content)]
    rest = _MARK.join(content[a:b] for a, b in zip(edges[::2], edges[1::2], strict=True))
    parts: list[Any] = [math.nan if content.startswith(_MARK, start) else [] for start, _ in spans]
    data, shared = read_json(rest, nans=iter(parts)), _Shared()
    # They are filled last, so that a fault in the rest is found before they take their memory.
    for part, (start, end) in zip(parts, spans, strict=True):
        if isinstance(part, list):
            try:
                part += _series(content, start, end, shared)
            except ValueError:
                part += cast(list[Any], read_json(content[start:end]))
    return data


def _blanked(content: bytes, spans: list[tuple[int, int]]) -> bytes:
    text, shared = bytearray(content), _Shared()
    for start, end in spans:
        if not content.startswith(_MARK, start):
            with suppress(ValueError):
                _series(content, start, end, shared)
                text[start:end] = content[start:end].translate(_BLANKED)
    return bytes(text)


def _spans(content: bytes) -> Iterator[tuple[int, int]]:
    """Where the series lie, and each NaN, since that is what will stand in for them."""
    start = 0
    while (other := _OTHER.match(content, start)) and (start := other.end()) < len(content):
        if content.startswith(_MARK, start):
            yield start, (start := start + len(_MARK))
        elif content.startswith(b"[", start) and (end := content.find(b"]", start) + 1):
            if max([content.find(mark, start + 1, end) for mark in b'"[{N']) < 0:
                yield start, (start := end)
            else:
                start += 1
        else:
            return  # The text is broken here, so the usual reader will go no further.


class _Shared(dict[bytes, Any]):
    def __missing__(self, text: bytes) -> Any:
        value = self[text] = from_json(text)
        return value


def _series(content: bytes, start: int, end: int, shared: _Shared) -> list[Any]:
    series: list[Any] = []
    while start < end - 1:
        comma = content.find(b",", start + _PIECE_BYTES, end)
        stop = end - 1 if comma < 0 else comma
        text, start = content[start + 1 : stop], stop
        sample = text[:256]
        if len(sample) < _SHORT_NUMBER_BYTES * sample.count(b",") and len(shared) < _MOST_SHARED:
            piece = list(map(shared.__getitem__, text.split(b",")))
        elif not (piece := from_json(b"[%b]" % text)):
            raise ValueError("a value is missing")
        series += piece
    return series
