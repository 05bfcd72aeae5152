"""What every request passes: an id, the access check, the size limit and a line in the log."""

import re
import secrets
import time
import traceback

import structlog
from starlette.datastructures import MutableHeaders
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from windband.app.api.access import Doorkeeper, needs_key
from windband.app.api.bodies import Bodies
from windband.app.api.problems import problem_for
from windband.app.errors import RefusalError
from windband.app.logs import log
from windband.app.service import Service

MOST_HEADER_BYTES = 64 * 1024
_FRAMING = frozenset((b"content-length", b"transfer-encoding"))
_REQUEST_ID = re.compile(r"[\w.:-]{1,100}", re.ASCII)


class Gate:
    def __init__(self, app: ASGIApp, service: Service, loopback: bool) -> None:
        self.app, self.service = app, service
        self.doorkeeper = Doorkeeper(service.database, loopback)
        self.bodies = Bodies(service.settings)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)
        request, started, status = Request(scope, receive), time.perf_counter(), 0
        given = request.headers.get("x-request-id", "")
        request_id = given if _REQUEST_ID.fullmatch(given) else secrets.token_hex(8)
        request.state.request_id = request_id

        async def answer(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status, headers = message["status"], MutableHeaders(scope=message)
                headers["X-Request-ID"] = request_id
                headers["X-Content-Type-Options"] = "nosniff"
            await send(message)

        with structlog.contextvars.bound_contextvars(request_id=request_id):
            try:
                await self._pass_on(request, answer)
            except ClientDisconnect:
                return None
            except Exception as error:
                if status:
                    raise
                response = problem_for(error)
                _release_frames(error)
                await response(scope, receive, answer)
            # Polls would drown out everything else.
            write = log.debug if request.method == "GET" and status < 400 else log.info
            seconds = round(time.perf_counter() - started, 4)
            write("request", method=request.method, path=scope["path"], status=status, s=seconds)
        return None

    async def _pass_on(self, request: Request, send: Send) -> None:
        """No open path takes a body, so a stranger's is never read or unpacked."""
        scope = request.scope
        if _head_bytes(scope) > MOST_HEADER_BYTES:
            raise RefusalError("the headers are longer than 64 kB")
        if not needs_key(scope["path"]):
            return await self.app(scope, request.receive, send)
        key, job = await self.doorkeeper.admit(request)
        request.state.caller = key.id
        if scope["method"] == "GET" and _FRAMING.isdisjoint(name for name, _ in scope["headers"]):
            answer = Response(job, media_type="application/json") if job else self.app
            return await answer(scope, request.receive, send)
        async with self.bodies.in_hand(request) as receive:
            return await self.app(scope, receive, send)


def _release_frames(error: BaseException | None) -> None:
    """An error from a thread lies in a cycle, which would keep its body until a full collection."""
    while error is not None:
        traceback.clear_frames(error.__traceback__)
        error = error.__context__


def _head_bytes(scope: Scope) -> int:
    lines = sum(len(name) + len(value) + 4 for name, value in scope["headers"])
    return lines + len(scope["path"]) + len(scope["query_string"])
