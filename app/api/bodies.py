"""Reads a request's body within the size limits, however it is framed or compressed."""

import asyncio
import ctypes
import gc
import gzip
import zlib
from collections.abc import AsyncIterator, Iterator
from contextlib import AsyncExitStack, asynccontextmanager, contextmanager
from tempfile import SpooledTemporaryFile
from typing import IO, Annotated

from fastapi import Depends
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.types import Message, Receive

from windband.app.api.text_limits import check_extent
from windband.app.errors import BusyError, RefusalError, TooLargeError, UnsupportedError
from windband.app.jobs.sizes import check_sizes, over_limit
from windband.app.settings import Settings
from windband.formats.large_json import read_large_json
from windband.formats.native_json import read_json

_SMALL_BYTES = 256 * 1024
_LONGEST_WAIT_S = 20
_TIDY_AFTER_S = 0.1
_RARELY = 1_000_000


class Bodies:
    """A large body waits on disk for one of a few places, so that a slow sender holds none."""

    def __init__(self, settings: Settings) -> None:
        self._settings, self._places = settings, asyncio.Semaphore(settings.max_large_bodies)
        self._in_hand, self._usually = 0, 0

    @asynccontextmanager
    async def in_hand(self, request: Request) -> AsyncIterator[Receive]:
        """Read and unpack the whole body, and give a channel that has it again."""
        encoding = request.headers.get("content-encoding", "identity").lower()
        if encoding not in ("identity", "gzip"):
            raise UnsupportedError("the Content-Encoding must be gzip, or absent")
        self._check_length(int(request.headers.get("content-length", 0)))
        waiting: list[Message] = []

        async def receive() -> Message:
            return waiting.pop() if waiting else await request.receive()

        async with AsyncExitStack() as held:
            with SpooledTemporaryFile(_SMALL_BYTES) as file:
                async for chunk in request.stream():
                    self._check_length(file.tell() + len(chunk))
                    file.write(chunk)
                is_large, packed = file.tell() > _SMALL_BYTES, encoding == "gzip"
                body = b"" if is_large else _read(file, packed, _SMALL_BYTES)
                if is_large or len(body) > _SMALL_BYTES:
                    await self._take_place()
                    held.callback(self._places.release)
                    held.enter_context(self._collecting_rarely())
                    await run_in_threadpool(_give_memory_back)
                    body = await run_in_threadpool(
                        _read, file, packed, self._settings.max_body_bytes
                    )
            self._check_length(len(body))
            waiting.append({"type": "http.request", "body": body})
            del body
            yield receive

    @contextmanager
    def _collecting_rarely(self) -> Iterator[None]:
        """Each search for garbage would walk all of a large body's values, and stall everyone."""
        if not self._in_hand:
            self._usually = gc.get_threshold()[0]
        self._in_hand += 1
        gc.set_threshold(_RARELY)
        try:
            yield
        finally:
            self._in_hand -= 1
            if not self._in_hand:
                gc.set_threshold(self._usually)
                asyncio.get_running_loop().call_later(_TIDY_AFTER_S, self._tidy)

    def _tidy(self) -> None:
        if not self._in_hand:
            asyncio.get_running_loop().run_in_executor(None, _give_memory_back)

    async def _take_place(self) -> None:
        try:
            await asyncio.wait_for(self._places.acquire(), _LONGEST_WAIT_S)
        except TimeoutError:
            raise BusyError(
                "other large bodies are being read (WINDBAND_MAX_LARGE_BODIES); try again"
            ) from None

    def _check_length(self, length: int) -> None:
        if length > self._settings.max_body_bytes:
            raise TooLargeError(over_limit("the body's size in MB", "max_body_mb", self._settings))


def json_data(content: bytes, settings: Settings) -> object:
    """The data in a JSON body, held to the limits on nesting and size."""
    check_extent(content, settings)
    data = read_large_json(content) if len(content) > _SMALL_BYTES else read_json(content)
    check_sizes(data, settings)
    return data


async def content_of(request: Request) -> bytes:
    """As `request.body()`, which would keep the text beside its data until the answer is sent."""
    return b"".join([chunk async for chunk in request.stream() if chunk])


async def _json_body(request: Request) -> object:
    settings = request.app.state.service.settings
    return await run_in_threadpool(json_data, await content_of(request), settings)


JsonBody = Annotated[object, Depends(_json_body)]


def _give_memory_back() -> None:
    """What the last large body left: it lies in cycles, and glibc keeps it for its own thread."""
    gc.collect()
    if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
        trim(0)


def _read(file: IO[bytes], packed: bool, most: int) -> bytes:
    """The file's content, or a byte more than `most` of it."""
    file.seek(0)
    if not packed:
        return file.read()
    try:
        return gzip.GzipFile(fileobj=file, mode="rb").read(most + 1)
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise RefusalError(f"the body is not valid gzip: {error}") from None
