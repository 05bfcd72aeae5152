"""Reads large JSON data a piece at a time, since pydantic builds every error before it raises."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from types import NoneType, UnionType
from typing import Annotated, Any, Union, get_args, get_origin

from pydantic import BaseModel, ConfigDict, Field, PydanticUserError, TypeAdapter, ValidationError
from pydantic_core import ErrorDetails

from windband.case.json_values import count_values as count_values
from windband.case.json_values import with_shared_floats
from windband.errors import MOST_FAULTS

Path = tuple[str | int, ...]

PIECE = 5000
"""The most values that pydantic is given at once."""
_TAGS = ("name", "kind")


def errors_of(error: ValidationError) -> list[ErrorDetails]:
    return error.errors(include_url=False, include_context=False, include_input=False)


def read_in_pieces(kind: type[BaseModel], data: Any) -> tuple[Any, list[ErrorDetails]]:
    """The record, which is of use only if there are no errors, and the first errors of form."""
    reader, record = _Reader(), None
    with suppress(_EnoughErrors):
        # A record's own validators may repeat a part, so the outermost is always taken apart.
        record = reader.record(kind, data, ()) if type(data) is dict else reader.whole(kind, data)
    return record, reader.errors


class _EnoughErrors(Exception):
    pass


class _Reader:
    def __init__(self) -> None:
        self.errors: list[ErrorDetails] = []

    def record(self, kind: type[BaseModel], value: Any, path: Path) -> Any:
        for validator in kind.__pydantic_decorators__.model_validators.values():
            if validator.info.mode == "before":
                value = validator.func(value)
        fields, types = {}, _field_types(kind)
        for name, annotation in types.items():
            if name in value:
                fields[name] = self._part(annotation, value[name], (*path, name))
            elif kind.model_fields[name].is_required():
                self._add(ErrorDetails(type="missing", loc=(name,), msg="", input=None), path)
        for name in value if kind.model_config.get("extra") == "forbid" else ():
            if name not in types:
                odd = ErrorDetails(type="extra_forbidden", loc=(name,), msg="", input=None)
                self._add(odd, path)
        return kind.model_construct(None, **fields)

    def whole(self, annotation: Any, value: Any, path: Path = (), first: int = 0) -> Any:
        """`first` is the index of the first item, if `value` is a piece of a list."""
        try:
            return _adapter(annotation).validate_python(value)
        except ValidationError as failure:
            for error in errors_of(failure):
                if first:
                    error["loc"] = (first + int(error["loc"][0]), *error["loc"][1:])
                self._add(error, path)
        return value

    def _piece(self, annotation: Any, value: Any, path: Path, first: int = 0) -> Any:
        # Errors are those of the value as given: a few lists take whole numbers only.
        with suppress(ValidationError):
            return _adapter(annotation).validate_python(with_shared_floats(value))
        return self.whole(annotation, value, path, first)

    def _add(self, error: ErrorDetails, path: Path) -> None:
        error["loc"] = (*path, *error["loc"])
        self.errors.append(error)
        if len(self.errors) > MOST_FAULTS:
            raise _EnoughErrors

    def _part(self, annotation: Any, value: Any, path: Path) -> Any:
        if count_values(value, PIECE) <= PIECE:
            return self._piece(annotation, value, path)
        kind, known = _meant(annotation, value), len(self.errors)
        origin, read = get_origin(kind), value
        if kind is not _bare(annotation) and (untagged := _tag_errors(annotation, value)):
            for error in untagged:
                self._add(error, path)
        elif isinstance(kind, type) and issubclass(kind, BaseModel) and type(value) is dict:
            read = self.record(kind, value, path)
        elif origin is list and type(value) is list:
            read = self._list(kind, value, path)
        elif origin is dict and type(value) is dict:
            read = self._dict(kind, value, path)
        else:
            self.whole(annotation, type(value)(), path)
        if len(self.errors) > known or (read is not value and annotation in (kind, kind | None)):
            return read
        # The rules on the whole, such as its length.
        return self.whole(annotation, read, path)

    def _list(self, kind: Any, items: list[Any], path: Path) -> list[Any]:
        read = []
        for start, piece in _pieces(items):
            if len(piece) == 1:
                read.append(self._part(get_args(kind)[0], piece[0], (*path, start)))
            else:
                read += self._piece(kind, piece, path, start)
        return read

    def _dict(self, kind: Any, items: dict[Any, Any], path: Path) -> dict[Any, Any]:
        (name_type, part_type), names, read = get_args(kind), list(items), {}
        for start, piece in _pieces(list(items.values())):
            if len(piece) == 1:
                place = (*path, names[start])
                name = self.whole(name_type, names[start], place)
                read[name] = self._part(part_type, piece[0], place)
            else:
                named = dict(zip(names[start : start + len(piece)], piece, strict=True))
                read.update(self._piece(kind, named, path))
        return read


def _pieces(items: list[Any]) -> Iterator[tuple[int, list[Any]]]:
    """Runs of items that are small together, or else one item. Each comes with its start."""
    start, length = 0, PIECE
    while start < len(items):
        piece = items[start : start + length]
        if len(piece) > 1 and count_values(piece, PIECE + 1) > PIECE + 1:
            length = len(piece) // 2
            continue
        yield start, piece
        start += len(piece)
        # One large item must not have all the small ones after it read singly.
        length = min(length + 1 + length // 8, PIECE)


def member(members: Sequence[Any], value: Any) -> Any:
    """The member of a union that `value` was meant as."""
    if value is None and NoneType in members:
        return None
    given = value if isinstance(value, Mapping) else {}
    for option in members:
        fields = getattr(_bare(option), "model_fields", {})
        if any(t in fields and given.get(t) in get_args(fields[t].annotation) for t in _TAGS):
            return option
    alike = (option for option in members if get_origin(_bare(option)) is type(value))
    return next(alike, members[0])


def _bare(annotation: Any) -> Any:
    return get_args(annotation)[0] if get_origin(annotation) is Annotated else annotation


def _meant(annotation: Any, value: Any) -> Any:
    kind = _bare(annotation)
    is_union = get_origin(kind) in (Union, UnionType)
    return _meant(member(get_args(kind), value), value) if is_union else kind


def _tag_errors(union: Any, value: Any) -> list[ErrorDetails]:
    """A record with no known tag has that one error, and none of a member that it is not."""
    reader = _Reader()
    if type(value) is dict:
        tags = {tag: value[tag] for tag in _TAGS if tag in value}
        reader.whole(union, {tag: None if count_values(v, 1) > 1 else v for tag, v in tags.items()})
    return [error for error in reader.errors if error["type"].startswith("union_tag")]


@lru_cache
def _field_types(kind: type[BaseModel]) -> dict[str, Any]:
    types = {}
    for name, field in kind.model_fields.items():
        rules = [*field.metadata]
        if field.discriminator is not None:
            rules.insert(0, Field(discriminator=field.discriminator))
        types[name] = Annotated[field.annotation, *rules] if rules else field.annotation
    return types


@lru_cache(maxsize=1024)
def _adapter(annotation: Any) -> TypeAdapter[Any]:
    try:
        return TypeAdapter(annotation, config=ConfigDict(allow_inf_nan=False))
    except PydanticUserError:  # A record brings its own settings.
        return TypeAdapter(annotation)
