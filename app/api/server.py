"""Builds the API from the modules in routes/, and serves it."""

import gc
import socket
import sys
from collections.abc import Callable
from importlib.metadata import version
from types import FrameType

import uvicorn
from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from windband.app.api.batching import Batcher
from windband.app.api.gate import MOST_HEADER_BYTES, Gate
from windband.app.api.openapi import complete_document
from windband.app.api.problems import problem_for
from windband.app.api.routes import jobs_routes as jobs
from windband.app.api.sub_path import SubPath
from windband.app.discovery import modules_in
from windband.app.service import Service
from windband.app.store.jobs import find_jobs
from windband.errors import WindbandError

_DESCRIPTION = """\
Tells a grid operator, a day ahead, how much and how little wind each farm may deliver.

POST a case to `/v1/assessments`, poll the job at its `Location`, then fetch its `/result`.
Errors are `application/problem+json`; a bad body lists its faults, each with its place.
"""


def create_api(service: Service, loopback: bool) -> FastAPI:
    """The API. Unless it listens on `loopback` alone, no caller gets in without a key."""
    api = FastAPI(
        title="Windband",
        version=version("windband"),
        description=_DESCRIPTION,
        # The built-in pages load their scripts from the internet.
        docs_url=None,
        redoc_url=None,
        separate_input_output_schemas=False,
        generate_unique_id_function=lambda route: route.name,
        exception_handlers={HTTPException: _as_problem, RequestValidationError: _as_problem},
    )
    api.state.service = service
    api.state.jobs = Batcher(service.database, find_jobs)
    api.add_middleware(Gate, service=service, loopback=loopback)
    api.add_middleware(SubPath, root_path=service.settings.root_path)
    # Routers are tried in turn, and most requests are polls.
    for module in sorted(
        modules_in("windband.app.api.routes"), key=lambda module: module is not jobs
    ):
        api.include_router(module.router)
    complete_document(api)
    return api


class _BoundedHeaders(HttpToolsProtocol):
    """Uvicorn's fast parser would keep headers of any length, before a key is even looked at."""

    _unused_bytes = 0

    def data_received(self, data: bytes) -> None:
        self._unused_bytes += len(data)
        super().data_received(data)
        if self._unused_bytes > MOST_HEADER_BYTES and not self.transport.is_closing():
            self.send_400_response("The headers are too long.")

    def on_body(self, body: bytes) -> None:
        self._unused_bytes = 0
        super().on_body(body)

    def on_message_complete(self) -> None:
        self._unused_bytes = 0
        super().on_message_complete()


def listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family, backlog=2048)
    except OSError as error:
        raise WindbandError(f"cannot listen on {host} port {port}: {error.strerror}") from None
    # Accepted sockets inherit it. Without it a body waits 40 ms behind its headers.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def serve(api: FastAPI, listener: socket.socket, on_stop: Callable[[], None]) -> None:
    """Answer requests until SIGTERM or SIGINT, then finish those under way and return."""

    class Server(uvicorn.Server):
        def handle_exit(self, sig: int, frame: FrameType | None) -> None:
            on_stop()
            self.should_exit = True

    config = uvicorn.Config(
        api,
        http=_BoundedHeaders,
        ws="none",
        log_config=None,
        access_log=False,
        server_header=False,
        timeout_graceful_shutdown=10,
    )
    # A full collection would otherwise walk every loaded module, and stall all callers for 0.1 s.
    gc.freeze()
    # Requests under way would set off collections that find nothing; they free their own objects.
    gc.set_threshold(20_000)
    # While one thread checks a large body, a poll waits this long for each of its many turns.
    sys.setswitchinterval(0.001)
    Server(config).run([listener])


async def _as_problem(request: Request, error: Exception) -> Response:
    return problem_for(error)
