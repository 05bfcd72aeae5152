"""Measures JSON without reading it, in little memory, so that reading it can be refused."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

_BLOCK = 2**19
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'[]{}",:'))


@dataclass
class Extent:
    depth: int = 0
    values: int = 1
    """Of every kind. An empty list or object counts twice."""
    lists: int = 0
    objects: int = 0
    names: int = 0
    texts: int = 0


def extent_of(content: bytes) -> Extent:
    """Of UTF-8 text. The figures mean little unless it is sound JSON up to that point."""
    extent, quotes, level = Extent(), 0, 0
    for block in _blocks(content):
        marks = np.frombuffer(block.translate(None, _NOT_STRUCTURE), np.uint8)
        is_quote = marks == ord('"')
        outside = marks[np.logical_xor.accumulate(is_quote) == bool(quotes % 2)].tobytes()
        quotes += int(np.count_nonzero(is_quote))
        extent.values += outside.count(b",")
        brackets = outside.translate(None, b'",')
        extent.lists += brackets.count(b"[")
        extent.objects += brackets.count(b"{")
        extent.names += brackets.count(b":")
        steps = np.frombuffer(
            brackets.translate(bytes.maketrans(b"[{]}:", b"\1\1\xff\xff\0")), np.int8
        )
        extent.depth = max(extent.depth, level + int(steps.cumsum(dtype=np.int32).max(initial=0)))
        level += int(steps.sum())
    extent.values += extent.lists + extent.objects
    extent.texts = max(quotes // 2 - extent.names, 0)
    return extent


def _blocks(content: bytes) -> Iterator[bytes]:
    """Without the escapes that could pass for the end of a text."""
    left = b""
    for start in range(0, len(content), _BLOCK):
        block = left + content[start : start + _BLOCK]
        if b"\\" in block:
            block = block.replace(b"\\\\", b"").replace(b'\\"', b"")
        left = b"\\" if block.endswith(b"\\") else b""
        yield block
