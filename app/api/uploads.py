"""Reads the files and import options of a request, sent as a form or as the bare body."""

import hashlib
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request

from windband.app.api.bodies import content_of, json_data
from windband.app.api.text_limits import check_files
from windband.app.errors import TooLargeError
from windband.app.jobs.sizes import over_limit
from windband.app.settings import Settings
from windband.app.store.columns import Json
from windband.case.parsing import parse
from windband.case.record import pointer
from windband.errors import CaseError, Fault
from windband.formats import import_notes as reading
from windband.formats.files import File
from windband.formats.format_detection import is_foreign_json, starts_as_json
from windband.formats.options import ImportOptions

_REPEATABLE = ("farm", "map")
_FLAG = re.compile(r"(?<![\w-])--([a-z]+(?:-[a-z]+)*)")


@dataclass(frozen=True)
class Upload:
    files: list[File]
    fields: Json
    """The text fields of the form and of the query."""

    def options(self, *others: str) -> ImportOptions:
        """The fields as import options, apart from the `others` that the route reads itself."""
        return parse(ImportOptions, {n: v for n, v in self.fields.items() if n not in others})

    def fingerprint(self) -> Json:
        """What tells a repeat of this request from another, whatever the form's boundary."""
        digests = [[file.name, hashlib.sha256(file.content).hexdigest()] for file in self.files]
        return {"files": digests, "fields": self.fields}


async def _files_or_json(request: Request) -> Upload | object:
    body = await _read(request)
    if isinstance(body, Upload):
        await run_in_threadpool(check_files, body.files, request.app.state.service.settings)
    return body


async def _read(request: Request) -> Upload | object:
    media_type = request.headers.get("content-type", "").lower()
    query = request.query_params.multi_items()
    if media_type.startswith("multipart/form-data"):
        return await _form(request, query)
    content = await content_of(request)
    if not content or "json" in media_type or starts_as_json(content):
        data = await run_in_threadpool(json_data, content, request.app.state.service.settings)
        if not (is_foreign_json(data) or any(n in ImportOptions.model_fields for n, _ in query)):
            return data
    return Upload([File("body", content)], _fields(query))


FilesOrJson = Annotated[object, Depends(_files_or_json)]
"""An Upload, or else the data of a body in Windband's own JSON."""


async def _form(request: Request, query: list[tuple[str, str]]) -> Upload:
    files, texts = [], list(query)
    async with request.form() as form:
        for name, part in form.multi_items():
            if isinstance(part, str):
                texts.append((name, part))
            # A browser sends a file field that was left alone as a nameless, empty file.
            elif (content := await part.read()) or part.filename:
                path = (part.filename or name).replace("\\", "/")
                files.append(File(path, content, bundled="/" in path))
    if not files:
        raise CaseError([Fault("/file", "the form holds no file; with curl, write -F file=@NAME")])
    return Upload(files, _fields(texts))


def _fields(pairs: Iterable[tuple[str, str]]) -> Json:
    fields: Json = {}
    for given, value in pairs:
        name = given.replace("-", "_")
        if value and name in _REPEATABLE:
            fields.setdefault(name, []).append(value)
        elif value and fields.setdefault(name, value) != value:
            raise CaseError([Fault(pointer(name), "is given twice, with different values")])
    return fields


@contextmanager
def importing(settings: Settings) -> Iterator[None]:
    """Word the faults of an import for the API: options are fields, and too large is 413."""
    try:
        yield
    except reading.TooLargeError:
        raise TooLargeError(
            over_limit("the unpacked size in MB", "max_body_mb", settings)
        ) from None
    except CaseError as error:
        raise CaseError(Fault(f.pointer, _as_fields(f.detail)) for f in error.faults) from None


def worded(notes: Iterable[reading.Note]) -> list[reading.Note]:
    return [note.model_copy(update={"detail": _as_fields(note.detail)}) for note in notes]


def _as_fields(text: str) -> str:
    def field(flag: re.Match[str]) -> str:
        name = flag[1].replace("-", "_")
        return f"`{name}`" if name in ImportOptions.model_fields else flag[0]

    return _FLAG.sub(field, text)


def or_upload(described: Json, required: Mapping[str, str] | None = None) -> Json:
    """The `openapi_extra` of a JSON route that takes files too, with its own text fields."""
    texts = {name: {"type": "string", "description": d} for name, d in (required or {}).items()}
    files = {"type": "array", "items": {"type": "string", "format": "binary"}}
    options = ImportOptions.model_json_schema()["properties"]
    form = {
        "type": "object",
        "properties": {"file": files, **texts, **options},
        "required": ["file", *texts],
    }
    content = {**described["requestBody"]["content"], "multipart/form-data": {"schema": form}}
    return {"requestBody": {"required": True, "content": content}}
