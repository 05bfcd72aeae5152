"""Bad bodies of every shape and of about a given size, and what one costs a running API."""

import json
import re
import time
from dataclasses import dataclass
from pathlib import Path

import psutil

from windband.app.api.examples import CASE, FORECAST, GRID

HERE = "HERE"
_LOADS = {**CASE, "forecast": {**FORECAST, "load_mw": HERE}}


def filled(body, content):
    return json.dumps(body).encode().replace(json.dumps(HERE).encode(), content)


def listed(item, size):
    return b"[" + (item + b",") * (size // (len(item) + 1)) + item + b"]"


def named(value, size):
    count = size // (len(value) + 10) + 1
    return b"{" + b",".join(b'"%06x":%b' % (n, value) for n in range(count)) + b"}"


def _loads(item):
    return lambda size: filled(_LOADS, named(listed(item, 2000), size))


def _in_grid(name, content):
    return filled({**CASE, "grid": {**GRID, name: HERE}}, content)


def _long_name(size):
    return filled(_LOADS, b'{"%b":%b}' % (b"n" * size, listed(b"null", 4000)))


def _repeated_options(size):
    return filled({**CASE, "method": HERE, "methods": [{}] * 500}, named(b"0", size // 1000))


def _repeated_faults(size):
    method = {"name": "static", "farm_weights": HERE}
    return filled({**CASE, "method": method, "methods": ["static"] * 500}, named(b"null", 10_000))


def _buses_by_periods(size):
    wind = {"mw": [9] * 2000, "error": {"kind": "normal", "std_mw": [1] * 2000}}
    forecast = {**FORECAST, "load_mw": {"town": [99] * 2000}, "wind": {"ridge": wind}}
    buses = [{"id": "town"}, *({"id": str(n)} for n in range(25_000))]
    return json.dumps({"grid": {**GRID, "buses": buses}, "forecast": forecast}).encode()


def _with_error_model(size):
    forecast = {**FORECAST, "error_model_id": "m", "wind": HERE}
    return filled({**CASE, "forecast": forecast}, named(b'{"mw":%b}' % listed(b"null", 9000), size))


def _above_capacity(size):
    farms = [{"id": f"{n:06x}", "bus": "town", "capacity_mw": 1} for n in range(1000)]
    case = {"grid": {**GRID, "wind_farms": farms}, "forecast": {**FORECAST, "wind": HERE}}
    return filled(case, named(b'{"mw":%b}' % listed(b"123.45", 14_000), size))


# Each is a case, and takes the size in bytes.
SHAPES = {
    "one series of texts": lambda size: filled(_LOADS, b'{"town":%b}' % listed(b'"x"', size)),
    "many series of nulls": _loads(b"null"),
    "many series of texts": _loads(b'"12.5"'),
    "numbers out of range": _loads(b"1e99"),
    "loads at unknown buses": _loads(b"123.45"),
    "long numbers at unknown buses": _loads(b"123.456789"),
    "wind above capacity": _above_capacity,
    "nulls for an error model": _with_error_model,
    "empty objects": lambda size: _in_grid("name", listed(b"{}", size)),
    "empty lists": lambda size: _in_grid("name", listed(b"[]", size)),
    "empty units": lambda size: _in_grid("thermal_units", listed(b"{}", min(size, 29_000))),
    "unknown keys": lambda size: named(b"0", size),
    "unknown keys with long values": lambda size: named(b'"%b"' % (b"v" * 60), size),
    "one long name": _long_name,
    "deep nesting": lambda size: b"[" * size,
    "wide nesting": lambda size: _in_grid("name", listed(b"[" * 25 + b"]" * 25, size)),
    "options repeated for 500 methods": _repeated_options,
    "faults repeated for 500 methods": _repeated_faults,
    "buses by periods": _buses_by_periods,
    "cut off at the end": lambda size: _loads(b"123.45")(size)[:-1],
    "one-digit loads at unknown buses": _loads(b"0"),
}


@dataclass
class Cost:
    status: int
    problem: dict
    seconds: float
    cpu_seconds: float


def status_bytes(service, name):
    pid = service.api.popen.pid
    return 1024 * int(re.search(rf"{name}:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[1])


def peak_rise(service):
    """A function that gives the most by which the API's resident memory has risen since now."""
    before = status_bytes(service, "VmRSS")
    return lambda: status_bytes(service, "VmHWM") - before


def forget_peak(service):
    Path(f"/proc/{service.api.popen.pid}/clear_refs").write_text("5")


def cost_of(service, path, content, **headers):
    process = psutil.Process(service.api.popen.pid)
    wall, cpu = time.perf_counter(), sum(process.cpu_times()[:2])
    headers = {"Content-Type": "application/json", "Idempotency-Key": "bad", **headers}
    answer = service.http.post(path, content=content, headers=headers)
    wall, cpu = time.perf_counter() - wall, sum(process.cpu_times()[:2]) - cpu
    return Cost(answer.status_code, answer.json(), wall, cpu)
