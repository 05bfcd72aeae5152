"""Walks over JSON data whose bulk is long lists of numbers, without a step for each number."""

from contextlib import suppress
from functools import cache
from typing import Any

CONTAINERS = frozenset((dict, list))
_SHORT, _SAMPLES = 12, 6
_NUMERIC = frozenset((int, float, type(None)))


def is_flat(data: Any) -> bool:
    """Whether a list or an object holds no list or object."""
    parts = data.values() if type(data) is dict else data
    if len(parts) > _SHORT and type(next(iter(parts))) in _NUMERIC:
        # Adding numbers up is several times faster than asking each for its type.
        with suppress(TypeError, ValueError, OverflowError):
            return type(sum(parts)) in _NUMERIC
    return CONTAINERS.isdisjoint(map(type, parts))


def is_table(data: Any) -> bool:
    """Whether a list or an object holds nothing but lists of numbers."""
    parts = data.values() if type(data) is dict else data
    if type(next(iter(parts), None)) is list and set(map(type, parts)) == {list}:
        with suppress(TypeError, ValueError, OverflowError):
            return type(sum(map(sum, parts))) in _NUMERIC
    return False


def count_values(data: Any, most: int) -> int:
    """How many values the data holds, itself included. Counting stops once past `most`."""
    if type(data) not in CONTAINERS:
        return 1
    count, parts = 1 + len(data), data.values() if type(data) is dict else data
    if count > most or is_flat(data):
        return count
    if set(map(type, parts)) == {list}:
        within = count + sum(map(len, parts))
        if within > most or is_table(data):
            return within
    for part in parts:
        if type(part) in CONTAINERS:
            count += count_values(part, most - count + 1) - 1
            if count > most:
                break
    return count


def with_shared_floats(data: Any) -> Any:
    """The data with the small whole numbers of its series as floats, one object for each value.

    Pydantic would make a float of 32 bytes for every "0," but keeps a float that it is given.
    """
    if type(data) is dict and not CONTAINERS.isdisjoint(map(type, data.values())):
        return {name: with_shared_floats(part) for name, part in data.items()}
    if type(data) is not list or not data:
        return data
    if type(data[0]) is list:
        return list(map(with_shared_floats, data))
    has_whole = len(data) > _SHORT and int in map(type, data[:: len(data) // _SAMPLES | 1])
    # The types are checked, since true is equal to 1.
    if has_whole and _NUMERIC.issuperset(map(type, data)):
        return list(map(_floats().get, data, data))
    return data


@cache
def _floats() -> dict[int, float]:
    return {whole: float(whole) for whole in range(-1000, 10_000)}
