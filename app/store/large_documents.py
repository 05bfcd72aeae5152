"""Writes and digests JSON of millions of values, without a second copy or one long step."""

import hashlib
import json
import struct
import zlib
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from typing import Any

from pydantic_core import to_json

from windband.case.json_values import CONTAINERS, count_values, is_flat
from windband.case.record import Record

# A day of five-minute periods on a grid of 2,000 buses has fewer values than this.
MANY = 1_000_000
_SMALL, _PIECE = 500, 5000
_BLOCK_BYTES = 2**20
_OF_SERIES = "series:"


@dataclass(frozen=True)
class Packed:
    """A document that is ready to store, so that no transaction waits while it is written out."""

    content: bytes


def packed(record: Record) -> Packed:
    if _size(record, MANY) <= MANY:
        return Packed(zlib.compress(record.model_dump_json().encode(), 1))
    # Looking for repeats in long series takes as long again, and finds few.
    packer = zlib.compressobj(1, strategy=zlib.Z_HUFFMAN_ONLY)
    with ThreadPoolExecutor(1) as beside:  # One block is packed while the next is written.
        blocks = list(beside.map(packer.compress, _blocks(_text(json_view(record)))))
    return Packed(b"".join([*blocks, packer.flush()]))


def json_view(value: Any) -> Any:
    """A record's JSON data, to be read only: it shares the series of the record's large parts."""
    if isinstance(value, Record):
        large = {name for name, part in value if _size(part, _SMALL) > _SMALL}
        small = value.model_dump(mode="json", exclude=large or None)
        if not large:
            return small
        return {
            name: json_view(part) if name in large else small[name]
            for name, part in value
            if name in large or name in small
        }
    if type(value) is dict:
        return {name: json_view(part) for name, part in value.items()}
    if type(value) is list and value and isinstance(value[0], Record):
        return [item.model_dump(mode="json") for item in value]
    return value


def digest_of(data: Any) -> str:
    """Of JSON data, whatever the order of its names. Many values are digested as numbers."""
    if count_values(data, MANY) <= MANY:
        return _text_digest(data)
    return _OF_SERIES + _text_digest(_condensed(data))


def is_digest_by_text(digest: str, data: Any) -> bool:
    """Earlier releases digested the text of data of any size."""
    return not digest.startswith(_OF_SERIES) and digest == _text_digest(data)


def _text_digest(data: Any) -> str:
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()


def _condensed(data: Any) -> Any:
    """The data with a digest in place of each list, or table, of numbers."""
    if type(data) is dict and not is_flat(data):
        return {name: _condensed(part) for name, part in data.items()}
    if type(data) is not list:
        return data
    with suppress(struct.error, OverflowError):
        return [hashlib.sha256(_doubles(data)).hexdigest()]
    with suppress(struct.error, OverflowError):
        if set(map(type, data)) == {list}:
            digest = hashlib.sha256(b"table")
            for row in data:
                digest.update(_doubles(row))
            return [digest.hexdigest()]
    if is_flat(data):
        return [hashlib.sha256(to_json(data)).hexdigest()]
    return list(map(_condensed, data))


def _doubles(series: list[Any]) -> bytes:
    return b"%d:" % len(series) + struct.Struct(f"<{len(series)}d").pack(*series)


def _size(value: Any, most: int) -> int:
    """Roughly how many values it holds: a list's first item stands for all. Stops past `most`."""
    if isinstance(value, Record):
        value = vars(value)
    if type(value) is list:
        return len(value) * _size(value[0], most) if value else 1
    size = 1
    for part in value.values() if type(value) is dict else ():
        size += _size(part, most) if type(part) in CONTAINERS or isinstance(part, Record) else 1
        if size > most:
            break
    return size


def _blocks(pieces: Iterator[bytes]) -> Iterator[bytearray]:
    block = bytearray()
    for piece in pieces:
        block += piece
        if len(block) > _BLOCK_BYTES:
            yield block
            block = bytearray()
    yield block


def _text(data: Any) -> Iterator[bytes]:
    if type(data) not in CONTAINERS or (size := _size(data, _PIECE)) <= _PIECE:
        yield to_json(data, inf_nan_mode="null")
    elif type(data) is dict:
        for index, (name, part) in enumerate(data.items()):
            yield (b"," if index else b"{") + to_json(str(name)) + b":"
            yield from _text(part)
        yield b"}"
    else:
        items, step, mark = iter(data), max(1, len(data) * _PIECE // size), b"["
        while piece := list(islice(items, step)):
            yield mark + to_json(piece, inf_nan_mode="null")[1:-1]
            mark = b","
        yield b"]"
