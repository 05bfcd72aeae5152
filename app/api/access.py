"""Who may call: the holder of a key or, while there are no keys, this machine's own programs."""

from ipaddress import ip_address
from urllib.parse import urlsplit

from starlette.requests import Request

from windband.app.api.batching import Batcher
from windband.app.api.polls import Asked, Found, look_up, polled_job
from windband.app.errors import ForbiddenError, UnauthorizedError
from windband.app.store.database import Database
from windband.app.store.keys import NO_KEYS

_READING = ("GET", "HEAD", "OPTIONS")


def needs_key(path: str) -> bool:
    """All data lies under these paths. Health checks, OpenAPI and the console's files do not."""
    return path.startswith(("/v1", "/metrics"))


def is_loopback(host: str | None) -> bool:
    try:
        return host == "localhost" or ip_address(host or "").is_loopback
    except ValueError:
        return False


class Doorkeeper:
    """Unless the service listens on `loopback` alone, no caller gets in without a key."""

    def __init__(self, database: Database, loopback: bool) -> None:
        self._batcher, self._loopback = Batcher(database, look_up), loopback

    async def admit(self, request: Request) -> Found:
        """The caller's key, whose id is "" where none is needed. Raises if the call is refused."""
        scheme, _, secret = request.headers.get("authorization", "").partition(" ")
        if scheme.lower() != "bearer":
            secret = request.headers.get("x-api-key", "")
        found = await self._batcher.get(Asked(secret.strip(), polled_job(request.scope)))
        if found and found.key == NO_KEYS and self._loopback:
            _refuse_web_pages(request)
            return found
        if found is None or found.key == NO_KEYS:
            hint = "send a key as `Authorization: Bearer KEY`"
            raise UnauthorizedError("the key is unknown or revoked" if secret else hint)
        scopes = _scopes_that_allow(request.method, request.scope["path"])
        if not set(scopes) & set(found.key.scopes):
            raise ForbiddenError(f"the key lacks the scope {scopes[0]!r}")
        return found


def _scopes_that_allow(method: str, path: str) -> tuple[str, ...]:
    if method in _READING:
        return ("read",)
    if path.startswith("/v1/systems"):
        return ("publish",)
    # Intraday is a POST only for the sake of its body. It stores nothing.
    return ("read", "submit") if path == "/v1/intraday" else ("submit",)


def _refuse_web_pages(request: Request) -> None:
    """A page can reach loopback through a name of its own (Host), or post to it (Origin)."""
    host = request.headers.get("host", "")
    try:
        name = urlsplit(f"//{host}").hostname
    except ValueError:
        name = None
    if not is_loopback(name):
        raise ForbiddenError("with no API keys, the Host must be localhost or a loopback address")
    if request.headers.get("origin", f"http://{host}") != f"http://{host}":
        raise ForbiddenError("with no API keys, requests from another Origin are refused")
