"""Who may call: the holder of a key or, while there are no keys, this machine's own programs."""

from ipaddress import ip_address
from urllib.parse import urlsplit

from starlette.concurrency import run_in_threadpool
from starlette.requests import Request

from app.errors import ForbiddenError, UnauthorizedError
from app.service import Service
from app.store.keys import has_keys, valid_key

_READING = ("GET", "HEAD", "OPTIONS")


def needs_key(path: str) -> bool:
    """All data lies under these paths. Health checks, OpenAPI and the console's files do not."""
    return path.startswith(("/v1", "/metrics"))


def is_loopback(host: str | None) -> bool:
    try:
        return host == "localhost" or ip_address(host or "").is_loopback
    except ValueError:
        return False


async def admit(request: Request, service: Service, loopback: bool) -> str:
    """The id of the caller's key, or "" where none is needed. Raises if the call is refused."""
    if not needs_key(request.scope["path"]):
        return ""
    return await run_in_threadpool(_caller, request, service, loopback)


def _caller(request: Request, service: Service, loopback: bool) -> str:
    scheme, _, secret = request.headers.get("authorization", "").partition(" ")
    if scheme.lower() != "bearer":
        secret = request.headers.get("x-api-key", "")
    with service.database.read() as connection:
        key = valid_key(connection, secret.strip()) if secret else None
        if key is None and loopback and not has_keys(connection):
            _refuse_web_pages(request)
            return ""
    if key is None:
        hint = "send a key as `Authorization: Bearer KEY`"
        raise UnauthorizedError("the key is unknown or revoked" if secret else hint)
    scope = "read" if request.method in _READING else "submit"
    if scope not in key.scopes:
        raise ForbiddenError(f"the key lacks the scope {scope!r}")
    return str(key.id)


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
