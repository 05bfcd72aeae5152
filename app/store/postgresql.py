"""Connects to PostgreSQL: one host or several, directly or through PgBouncer.

Nothing is kept in a session, since PgBouncer gives each transaction another. A frozen server
keeps its sockets open and enforces no timeout of its own, so silence is timed on this side.
"""

import math
import re
import select
import threading
import time
from collections.abc import Callable, Generator
from concurrent.futures import Future
from contextlib import suppress
from typing import Any, TypeVar

import psycopg
import sqlalchemy as sa
from psycopg.conninfo import conninfo_to_dict

from windband.app.background import in_background
from windband.errors import WindbandError

T = TypeVar("T")

_HOSTS = re.compile(r"\w[\w+]*://(?:[^@]*@)?([^/?]*)")
_DEFAULTS = {"keepalives_idle": 10, "tcp_user_timeout": 15_000}
# Long enough to find that only one connection was stuck, and the server is well.
_SECOND_LOOK_S = 0.25
_SEARCH_PAUSE_S = 0.2
_JUST_NOW_S = 0.05


def postgresql_engine(text: str, wait_s: float | None, application: str) -> sa.Engine:
    """An engine that gives up on a server that is silent for `wait_s`."""
    url, parameters = _parse(text)
    engine = sa.create_engine(
        url, isolation_level="AUTOCOMMIT", pool_pre_ping=True, pool_size=10, max_overflow=0
    )
    _, from_url = engine.dialect.create_connect_args(url)
    server = _Server({"application_name": application, **from_url, **parameters}, wait_s)
    sa.event.listen(engine, "do_connect", lambda *_: server.connect())
    sa.event.listen(engine, "engine_disposed", lambda _: server.stop_searching())
    ping = engine.dialect.do_ping
    # Under a stream of polls, the pings would be a third of the trips to the server.
    engine.dialect.do_ping = lambda own: own.is_surely_open() or ping(own)  # type: ignore[method-assign, assignment]
    return engine


def _parse(text: str) -> tuple[sa.URL, dict[str, Any]]:
    """SQLAlchemy reads neither libpq's list of hosts nor its escaped socket folders."""
    hosts = _HOSTS.match(text)
    try:
        if hosts and re.search("[,%]", hosts[1]):
            parameters = conninfo_to_dict(f"postgresql://{text.partition('://')[2]}")
            name = str(parameters.get("dbname", "")) or None
            return sa.URL.create("postgresql+psycopg", database=name), parameters
        return sa.make_url(text).set(drivername="postgresql+psycopg"), {}
    except (sa.exc.ArgumentError, ValueError, psycopg.ProgrammingError):
        # The cause is left out, since it may quote the password.
        raise WindbandError("WINDBAND_DATABASE_URL is not a URL") from None


class _SilenceError(psycopg.OperationalError):
    def __init__(self) -> None:
        super().__init__("the database server does not answer")


class _TimedConnection(psycopg.Connection[Any]):
    wait_s: float | None = None
    on_silence: Callable[[], None]
    _heard_at = -math.inf

    def is_surely_open(self) -> bool:
        """It answered a moment ago, and the server has not written since, as it does to hang up."""
        if self.closed or time.monotonic() - self._heard_at > _JUST_NOW_S:
            return False
        waiting = select.poll()
        waiting.register(self.fileno(), select.POLLIN)
        return not waiting.poll(0)

    def wait(self, gen: Generator[Any, Any, T], *arguments: Any, **options: Any) -> T:
        if self.wait_s is None:
            return super().wait(gen, *arguments, **options)
        try:
            answer = super().wait(_until_silent(gen, self.wait_s), *arguments, **options)
        except _SilenceError:
            self.pgconn.finish()
            self.on_silence()
            raise
        self._heard_at = time.monotonic()
        return answer


def _until_silent(exchange: Generator[Any, Any, T], wait_s: float) -> Generator[Any, Any, T]:
    """Psycopg resumes an exchange ten times a second, with 0 if its socket has not stirred."""
    try:
        awaited, heard_at = next(exchange), time.monotonic()
        while True:
            ready = yield awaited
            if not ready and time.monotonic() - heard_at > wait_s:
                raise _SilenceError
            awaited = exchange.send(ready)
            if ready:
                heard_at = time.monotonic()
    except StopIteration as end:
        value: T = end.value
        return value


class _Server:
    """Once it has fallen silent, callers are refused at once while one thread looks for it."""

    def __init__(self, parameters: dict[str, Any], wait_s: float | None) -> None:
        self._wait_s, self._lock = wait_s, threading.Lock()
        self._answering, self._lost_at = threading.Event(), 0.0
        self._answering.set()
        self._parameters = {
            **_DEFAULTS,
            # For each host in turn.
            "connect_timeout": min(math.ceil(wait_s or 5), 5),
            **({"target_session_attrs": "read-write"} if _listed(parameters) else {}),
            **parameters,
            "prepare_threshold": None,
        }

    def connect(self) -> _TimedConnection:
        if not self._answering.wait(max(0, self._lost_at + _SECOND_LOOK_S - time.monotonic())):
            raise _SilenceError
        attempt = in_background(self._connect)
        try:
            return attempt.result(self._wait_s)
        except (TimeoutError, psycopg.errors.ConnectionTimeout):
            attempt.add_done_callback(_discard)
            self._lose()
            raise _SilenceError from None

    def stop_searching(self) -> None:
        self._answering.set()

    def _connect(self) -> _TimedConnection:
        parameters = self._parameters
        connection = _TimedConnection.connect(**parameters)
        connection.wait_s, connection.on_silence = self._wait_s, self._lose
        self._parameters = _with_host_first(parameters, connection.info)
        return connection

    def _lose(self) -> None:
        with self._lock:
            if self._answering.is_set():
                self._lost_at = time.monotonic()
                self._answering.clear()
                in_background(self._search)

    def _search(self) -> None:
        while not self._answering.is_set():
            # PgBouncer lets a client in even while its own server is frozen.
            with suppress(psycopg.Error), self._connect() as connection:
                connection.execute("SELECT 1")
                self._answering.set()
                return
            self._answering.wait(_SEARCH_PAUSE_S)


def _discard(attempt: Future[_TimedConnection]) -> None:
    if attempt.exception() is None:
        attempt.result().close()


def _listed(parameters: dict[str, Any]) -> dict[str, list[str]]:
    """The parameters that have a value for each of several hosts."""
    given = {name: str(parameters.get(name, "")) for name in ("host", "hostaddr", "port")}
    return {name: value.split(",") for name, value in given.items() if "," in value}


def _with_host_first(parameters: dict[str, Any], found: psycopg.ConnectionInfo) -> dict[str, Any]:
    """After a fail-over, each new connection would otherwise wait for the old primary first."""
    listed = _listed(parameters)
    for k, values in enumerate(zip(*listed.values(), strict=False)):
        pairs = zip(listed, values, strict=True)
        if all(value in ("", str(getattr(found, name))) for name, value in pairs):
            return parameters | {name: ",".join(v[k:] + v[:k]) for name, v in listed.items()}
    return parameters
