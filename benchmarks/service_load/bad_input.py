"""What a body, bad or sound, costs the API on each route, and how long others wait meanwhile."""

import re
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from uuid import uuid4

from benchmarks.report import check, table, timed
from benchmarks.service_load.setting import deployed
from tests.service import large_bodies
from tests.service.bad_bodies import SHAPES, cost_of, forget_peak, status_bytes
from tests.service.harness import Deployment
from tests.service.large_bodies import Post
from windband.app.settings import MEGABYTE

_MOST_S, _MOST_TIMES, _FLOOR_MB = 3, 10, 40
_MOST_LEFT_SHARE = 0.3
_JSON_MB, _FILE_MB = (2, 63), (2, 11)
_BAD = {name: Post("comparisons", shape, 422) for name, shape in SHAPES.items()}
_KINDS = {
    "Bad cases": (_BAD, _JSON_MB),
    "Bad, on the routes that take no case": (large_bodies.REFUSED_LATE, _JSON_MB[1:]),
    "Sound series": (large_bodies.SERIES, _JSON_MB),
    "Sound, on the other routes": (large_bodies.ROUTES, _JSON_MB[1:]),
    "Sound grids": (large_bodies.GRIDS, _JSON_MB),
    "Files": (large_bodies.FILES, _FILE_MB),
    "Histories to fit": (large_bodies.FITTED, _FILE_MB),
}


def _allowed_mb(size_mb: float) -> float:
    return _FLOOR_MB + _MOST_TIMES * size_mb


@dataclass(frozen=True)
class _Measured:
    name: str
    route: str
    size_mb: float
    seconds: float
    cpu_seconds: float
    memory_mb: float
    other_s: float

    @property
    def memory_share(self) -> float:
        return self.memory_mb / _allowed_mb(self.size_mb)

    @property
    def misses(self) -> list[str]:
        return ["time"] * (self.seconds > _MOST_S) + ["memory"] * (self.memory_share > 1)

    def cells(self) -> list[str]:
        return [
            f"{self.name[0].upper()}{self.name[1:]}, to `{self.route}`",
            f"{self.size_mb:.1f} MB",
            *(f"{s:.2f} s" for s in (self.seconds, self.cpu_seconds)),
            f"{self.memory_mb:.0f} MB",
            f"{self.other_s:.2f} s",
            f"Missed: {' and '.join(self.misses)}" if self.misses else "Met",
        ]


def measure(servers: object = None, only: str = "") -> str:
    found: dict[str, list[_Measured]] = {kind: [] for kind in _KINDS}
    with deployed(None, long_slots=0) as service:
        api = _Api(service)
        for size_mb in sorted({*_JSON_MB, *_FILE_MB}):
            for kind, (posts, sizes_mb) in _KINDS.items():
                for name in posts if size_mb in sizes_mb else ():
                    if re.search(only, name):
                        found[kind].append(api.measured(name, posts[name], size_mb * MEGABYTE))
    rows = [row for kind, own in found.items() if own for row in _worst(kind, own)]
    header = ["Kind", "Its worst bodies", "Size", "Answered in", "CPU", "Memory"]
    return (
        "## Bad and large bodies\n\n"
        f"The target is an answer within {_MOST_S} s, in {_FLOOR_MB} MB and {_MOST_TIMES} times "
        f"the body's size. JSON is sent at up to {_JSON_MB[-1]} MB, or as much as the other limits "
        f"let in, and files and histories at up to {_FILE_MB[-1]} MB; each with an idempotency "
        "key, to an API on SQLite. Parquet and workbooks count as the same table in CSV. Memory is "
        "the API's peak resident size above that at its start: it includes some that earlier "
        "bodies left, and not the process that reads Parquet. Another client asks for the job list "
        "meanwhile. Of each kind, the table has the slowest body and the one that takes the "
        "largest share of its memory; the run prints them all.\n\n"
        + table([*header, "Slowest other request", "Target"], rows)
    )


def _worst(kind: str, found: list[_Measured]) -> Iterator[list[str]]:
    worst = max(found, key=lambda own: own.seconds), max(found, key=lambda own: own.memory_share)
    label = f"{kind}: {sum(not own.misses for own in found)} of {len(found)} met"
    for index, own in enumerate(dict.fromkeys(worst)):
        yield ["" if index else label, *own.cells()]


class _Api:
    """It is started again when bodies leave much memory behind, which counts against the next."""

    def __init__(self, service: Deployment) -> None:
        self._service, self._request = service, large_bodies.prepared(service)
        self._restart()

    def _restart(self) -> None:
        self._service.api.kill()
        self._service.serve(short_slots=0).http.get("/v1/jobs")
        self._idle = status_bytes(self._service, "VmRSS")

    def _is_tidy(self, size_mb: float) -> bool:
        most = _MOST_LEFT_SHARE * _allowed_mb(size_mb) * MEGABYTE
        for _ in range(8):
            if status_bytes(self._service, "VmRSS") - self._idle < most:
                return True
            time.sleep(0.05)
        return False

    def measured(self, name: str, post: Post, size: int) -> _Measured:
        service, (path, body, headers) = self._service, self._request(post, size)
        size_mb = len(post.as_text(size) if post.as_text else body) / MEGABYTE
        if not self._is_tidy(max(size_mb, _JSON_MB[0])):
            self._restart()
        forget_peak(service)
        with ThreadPoolExecutor(1) as pool:
            headers |= {"Idempotency-Key": uuid4().hex}
            posted, slowest = pool.submit(cost_of, service, path, body, **headers), 0.0
            while not wait([posted], 0.1).done:
                with timed() as timing:
                    check(service.http.get("/v1/jobs?limit=1").is_success, "another one failed")
                slowest = max(slowest, timing.seconds)
        cost = posted.result()
        check(cost.status == post.status, f"{name} gave {cost.status}: {str(cost.problem)[:300]}")
        memory_mb = (status_bytes(service, "VmHWM") - self._idle) / MEGABYTE
        route = re.split("[/?]", post.route)[0]
        found = _Measured(name, route, size_mb, cost.seconds, cost.cpu_seconds, memory_mb, slowest)
        print(*found.cells(), sep=" | ", file=sys.stderr)
        return found
