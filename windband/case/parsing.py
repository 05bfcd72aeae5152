"""Turns JSON data into records, reporting every fault at once."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from types import UnionType
from typing import Annotated, Any, TypeVar, Union, cast, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from windband.case.json_values import count_values
from windband.case.piecewise_check import PIECE, errors_of, member, read_in_pieces
from windband.case.record import Record, pointer
from windband.errors import MOST_FAULTS, CaseError, Fault

R = TypeVar("R", bound=Record)
M = TypeVar("M", bound=BaseModel)

# Beyond this many values, faults of meaning wait until those of form are mended.
_MOST_SKETCHED = 200_000
_MOST_READ_WHOLE = 100_000
_MOST_ECHOES = 20_000
_WORDING = {
    "extra_forbidden": "unknown field",
    "missing": "this field is required",
    "string_pattern_mismatch": "must hold no control characters",
    "model_type": "must be an object",
}


def parse(kind: type[R], data: object) -> R:
    """Read `data` as a `kind`, or raise a CaseError with the faults of form and meaning."""
    try:
        record = validated(kind, data)
    except CaseError as error:
        faults = error.faults
        few = len(faults) <= MOST_FAULTS and count_values(data, _MOST_SKETCHED) <= _MOST_SKETCHED
        if few and isinstance(data, Mapping):
            faults += _further_faults(_sketch(kind, data), faults)
        raise CaseError(faults) from None
    return checked(record)


def validated(kind: type[M], data: object) -> M:
    """Read `data` as a `kind`, checking only its form. Countless faults cost no more than few."""
    size = count_values(data, _MOST_READ_WHOLE)
    if size > PIECE or kind.__pydantic_decorators__.model_validators:
        record, found = read_in_pieces(kind, data)
        if len(found) > (0 if size > _MOST_READ_WHOLE else MOST_FAULTS):
            raise CaseError(_fault(item, data) for item in found)
        if size > _MOST_READ_WHOLE:
            return cast(M, record)
    try:
        return kind.model_validate(data)
    except ValidationError as error:
        raise CaseError(_fault(item, data) for item in errors_of(error)) from None


def checked(record: R) -> R:
    """The record itself, if its fields agree with each other."""
    refuse(record.faults())
    return record


def refuse(faults: Iterable[Fault]) -> None:
    """Raise a CaseError if there are any faults. No more are looked for than it lists."""
    if found := list(islice(faults, MOST_FAULTS + 1)):
        raise CaseError(found)


def _fault(error: ErrorDetails, data: object) -> Fault:
    detail = _WORDING.get(error["type"], error["msg"].removeprefix("Value error, "))
    return Fault(pointer(*_place(error["loc"], data, error["type"] == "missing")), detail)


def _place(location: Sequence[str | int], data: Any, missing: bool) -> Iterator[str | int]:
    """The location without the names that pydantic gives to the members of a union."""
    for index, part in enumerate(location):
        if isinstance(data, Mapping):
            present = part in data
        else:
            present = isinstance(data, list | tuple) and isinstance(part, int)
        if present:
            data = data[part]
        if present or (missing and index == len(location) - 1):
            yield part


def _further_faults(sketch: Record, known: list[Fault]) -> list[Fault]:
    """Faults of meaning, apart from echoes of a field that could not be read."""
    places = tuple(fault.pointer + "/" for fault in known)
    found = islice(sketch.faults(), _MOST_ECHOES)
    return [fault for fault in found if not (fault.pointer + "/").startswith(places)]


def _sketch(annotation: Any, value: Any) -> Any:
    """An unvalidated stand-in for `value`, with blanks where it has the wrong type."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return _sketch(arguments[0], value)
    if origin in (Union, UnionType):
        meant = member(arguments, value)
        return None if meant is None else _sketch(meant, value)
    if origin is list:
        return [_sketch(arguments[0], item) for item in value] if isinstance(value, list) else []
    if origin is dict:
        items = value.items() if isinstance(value, Mapping) else ()
        return {str(key): _sketch(arguments[1], item) for key, item in items}
    if isinstance(annotation, type) and issubclass(annotation, Record):
        return _sketch_record(annotation, value)
    return _sketch_scalar(annotation, value)


def _sketch_record(kind: type[Record], value: Any) -> Record:
    if isinstance(value, kind):
        return value
    given = value if isinstance(value, Mapping) else {}
    fields = {
        name: _sketch(field.annotation, given.get(name))
        for name, field in kind.model_fields.items()
        if name in given or field.is_required()
    }
    return kind.model_construct(None, **fields)


def _sketch_scalar(annotation: Any, value: Any) -> Any:
    if annotation in (float, int):
        readable = isinstance(value, int | float) and abs(value) < 1e300
        return value if readable else math.nan
    if annotation is str:
        return value if isinstance(value, str) else ""
    return value if isinstance(value, str | int | float) else None
