"""Turns JSON data into records, reporting every fault at once."""

import math
from collections.abc import Iterator, Mapping, Sequence
from types import NoneType, UnionType
from typing import Annotated, Any, TypeVar, Union, get_args, get_origin

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from windband.case.record import Record, pointer
from windband.errors import CaseError, Fault

R = TypeVar("R", bound=Record)

_TAGS = ("name", "kind")
_WORDING = {
    "extra_forbidden": "unknown field",
    "missing": "this field is required",
    "string_pattern_mismatch": "must hold no control characters",
    "model_type": "must be an object",
}


def parse(kind: type[R], data: object) -> R:
    """Read `data` as a `kind`, or raise a CaseError with all faults of form and meaning."""
    try:
        record = kind.model_validate(data)
    except ValidationError as error:
        faults = [_fault(item, data) for item in error.errors()]
        if isinstance(data, Mapping):
            faults += _further_faults(_sketch(kind, data), faults)
        raise CaseError(faults) from None
    return checked(record)


def checked(record: R) -> R:
    """The record itself, if its fields agree with each other."""
    if faults := list(record.faults()):
        raise CaseError(faults)
    return record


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
    return [fault for fault in sketch.faults() if not (fault.pointer + "/").startswith(places)]


def _sketch(annotation: Any, value: Any) -> Any:
    """An unvalidated stand-in for `value`, with blanks where it has the wrong type."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return _sketch(arguments[0], value)
    if origin in (Union, UnionType):
        member = _member(arguments, value)
        return None if member is None else _sketch(member, value)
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


def _member(members: Sequence[Any], value: Any) -> Any:
    """The member of a union that `value` was meant as."""
    if value is None and NoneType in members:
        return None
    given = value if isinstance(value, Mapping) else {}
    for member in members:
        fields = getattr(member, "model_fields", {})
        if any(t in fields and given.get(t) in get_args(fields[t].annotation) for t in _TAGS):
            return member
    return members[0]
