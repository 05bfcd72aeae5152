"""Large bodies for every route that takes one: sound JSON, files, and JSON that fails late."""

import io
import json
import random
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import cache, partial

from tests.service.bad_bodies import HERE, filled, listed, named
from windband.app.api.examples import CASE, FORECAST, GRID

START = datetime(2026, 1, 15, tzinfo=UTC)
# A little below the default limit, which counts each list and name as several.
_MOST_NUMBERS = 11_000_000
_SERIES_WEIGHT = 60
_RISK_LIMITING = {"name": "risk_limiting"}


@dataclass(frozen=True)
class Post:
    route: str
    body: Callable[[int], bytes]
    """Takes the size in bytes, and gives less where a limit holds it down."""
    status: int
    file: str | None = None
    """Its name, if it goes in a form."""
    as_text: Callable[[int], bytes] | None = None
    """The same table as CSV, for a format that is packed."""


@cache
def _rows(length, digits, most):
    """Some series as text. They differ, so that they pack no better than real ones."""
    chance = random.Random(0)
    count = max(1, min(2000, 100_000 // length))
    return [
        b",".join(b"%a" % round(chance.uniform(0, most), digits) for _ in range(length))
        for _ in range(count)
    ]


def _series(size, length, digits=2, most=900, limit=30_000):
    rows = _rows(length, digits, most)
    count = min(size // (len(rows[0]) + 25), _MOST_NUMBERS // (length + _SERIES_WEIGHT), limit)
    return [b"[%b]" % rows[n % len(rows)] for n in range(max(1, count))]


def _by_name(parts, form=b"%b"):
    return b"{%b}" % b",".join(b'"b%d":%b' % (n, form % part) for n, part in enumerate(parts))


def grid_of(buses):
    return {**GRID, "buses": [{"id": "town"}, *({"id": f"b{n}"} for n in range(buses))]}


def _forecast(periods, **more):
    wind = {"mw": [100] * periods, "error": {"kind": "normal", "std_mw": [20] * periods}}
    loads = {"town": [200] * periods}
    return {**FORECAST, "step_minutes": 5, "load_mw": loads, "wind": {"ridge": wind}, **more}


def loads(size, periods=2016, digits=2, most=900, **more):
    series = _series(size, periods, digits, most, 29_999)
    case = {"grid": grid_of(len(series)), "forecast": _forecast(periods, load_mw=HERE), **more}
    return filled(case, _by_name(series))


def _samples(size):
    rows = _series(size, 24, most=99, limit=10**6)
    farms = [rows[at : at + 2000] for at in range(0, len(rows), 2000)]
    sites = [{"id": f"b{n}", "bus": "town", "capacity_mw": 200} for n in range(len(farms))]
    form = b'{"mw":%b,"error":{"kind":"samples","error_mw":[%%b]}}' % rows[0]
    case = {"grid": {**GRID, "wind_farms": sites}, "forecast": _forecast(24, wind=HERE)}
    return filled(case, _by_name(map(b",".join, farms), form))


def _profiles(size):
    series = _series(size, 2016, limit=10_000)
    units = [{"id": f"b{n}", "bus": "town"} for n in range(len(series))]
    case = {"grid": {**GRID, "profiled_units": units}, "forecast": _forecast(2016, profiles=HERE)}
    return filled(case, _by_name(series, b'{"max_mw":%b}'))


def _network(size):
    buses = min(size // 350, 29_999)
    ends = [(f"b{n % buses}", f"b{(n + 1 + n // buses) % buses}") for n in range(2 * buses)]
    lines = [
        {"id": f"l{n}", "from_bus": a, "to_bus": b, "reactance_pu": 0.0123, "limit_mw": 450.5}
        for n, (a, b) in enumerate(ends)
    ]
    units = [{**GRID["thermal_units"][0], "id": f"g{n}", "bus": f"b{n}"} for n in range(buses // 3)]
    return {**grid_of(buses), "lines": lines, "thermal_units": units}


def _stored_forecast(size):
    return filled(_forecast(2016, load_mw=HERE, grid_id="GRID_ID"), _by_name(_series(size, 2016)))


def _backtest(size):
    mw = {"ridge": [100] * 8760}
    history = {"start": FORECAST["start"], "step_minutes": 5, "forecast_mw": mw, "actual_mw": mw}
    return loads(size, 8760, history=history, errors="given")


def _history(size):
    series = _series(size // 2, 35_040, most=199)
    body = json.dumps({"start": FORECAST["start"], "step_minutes": 15}).encode()[:-1]
    actual = [b"[%b]" % b",".join(series[0][1:-1].split(b",")[::-1])] * len(series)
    return body + b',"forecast_mw":%b,"actual_mw":%b}' % (_by_name(series), _by_name(actual))


def _times(count):
    return [f"{START + timedelta(minutes=5 * n):%Y-%m-%dT%H:%M}Z".encode() for n in range(count)]


def _table(headings, rows, count):
    lines = (b"%b,%b" % (time, rows[n % len(rows)]) for n, time in enumerate(_times(count)))
    return b"\n".join([",".join(["time", *headings]).encode(), *lines])


def load_table(size):
    buses = max(1, size // (2016 * 7))
    headings = ["ridge", *(f"load b{n}" for n in range(buses))]
    return _table(headings, _rows(buses + 1, 2, 199), 2016)


def history_table(size):
    headings = [f"wind {n} {part}" for n in range(10) for part in ("forecast", "actual")]
    return _table(headings, _rows(20, 2, 199), size // 150)


def _small_table(size):
    return load_table(size // 8)


def _workbook(size):
    from openpyxl import Workbook

    book, file = Workbook(write_only=True), io.BytesIO()
    sheet, (header, *rows) = book.create_sheet(), _small_table(size).decode().splitlines()
    sheet.append(header.split(","))
    for time, *cells in (row.split(",") for row in rows):
        sheet.append([time, *map(float, cells)])
    book.save(file)
    return file.getvalue()


def _parquet(size):
    from pyarrow import csv, parquet

    file = io.BytesIO()
    parquet.write_table(csv.read_csv(io.BytesIO(load_table(size))), file, use_dictionary=False)
    return file.getvalue()


def _matpower(size):
    buses = min(size // 250, 30_000)
    parts = {
        "bus": (f"{n + 1} 1 21.7 12.7 0 0 1 1.043 -5.48 132 1 1.06 0.94" for n in range(buses)),
        "gen": (f"{n + 1} 40 50 50 -40 1.045 100 1 140 0" for n in range(buses // 3)),
        "gencost": ["2 0 0 3 0.025 20 0"] * (buses // 3),
        "branch": (
            f"{n % buses + 1} {(n + 1 + n // buses) % buses + 1} 0.0192 0.0575 0.0528 130 130 130 "
            "0 0 1 -360 360"
            for n in range(2 * buses)
        ),
    }
    tables = (f"mpc.{name} = [\n" + ";\n".join(rows) + ";\n];\n" for name, rows in parts.items())
    head = "function mpc = ring\nmpc.version = '2';\nmpc.baseMVA = 100;\n"
    return (head + "".join(tables)).encode()


def _beside(body):
    return lambda size: filled(body, named(listed(b"123.45", 2000), size))


SERIES = {
    "a week's loads": Post("assessments", loads, 202),
    "a day's loads": Post("assessments", partial(loads, periods=288), 202),
    "loads of full precision": Post("assessments", partial(loads, digits=14), 202),
    "loads of one decimal": Post("assessments", partial(loads, digits=1, most=99), 202),
    "loads of one digit": Post("assessments", partial(loads, digits=None, most=9), 202),
    "samples of the error": Post("assessments", _samples, 202),
}
ROUTES = {
    "profiles": Post("plans", _profiles, 202),
    "a forecast": Post("forecasts", _stored_forecast, 201),
    "a comparison": Post("comparisons", loads, 202),
    "a sweep": Post("sweeps", partial(loads, parameter="wind_scale", values=[0.5, 1]), 202),
    "a backtest": Post("backtests", _backtest, 202),
    "a schedule": Post("schedules", partial(loads, method=_RISK_LIMITING), 202),
    "a frontier": Post("frontiers", partial(loads, method=_RISK_LIMITING, cvar_limits_mw=[9]), 202),
}
GRIDS = {
    "a meshed grid": Post("grids", lambda size: json.dumps(_network(size)).encode(), 201),
    "a case on a meshed grid": Post(
        "assessments", lambda size: json.dumps({**CASE, "grid": _network(size)}).encode(), 202
    ),
}
FITTED = {
    "a history as JSON": Post("error-models", _history, 201),
    "a history as CSV": Post("error-models", history_table, 201, "history.csv"),
}
_WITH_GRID = "forecasts?grid_id=GRID_ID&error_std=0.1"
FILES = {
    "CSV": Post(_WITH_GRID, load_table, 201, "forecast.csv"),
    "Parquet": Post(_WITH_GRID, _parquet, 201, "forecast.parquet", load_table),
    "a workbook": Post(_WITH_GRID, _workbook, 201, "forecast.xlsx", _small_table),
    "MATPOWER": Post("grids", _matpower, 201, "ring.m"),
}
# These routes have no sound body that is larger than the job or the name that it is about.
REFUSED_LATE = {
    "a replay": Post("replays", _beside({"job_id": "JOB_ID", "actual_load_mw": HERE}), 422),
    "a reissue": Post(
        "reissues",
        _beside({"job_id": "JOB_ID", "period": 0, "forecast": {**FORECAST, "load_mw": HERE}}),
        422,
    ),
    "measured wind": Post("intraday", _beside({"job_id": "JOB_ID", "wind_mw": HERE}), 422),
    "a system": Post("systems", _beside({"name": HERE}), 422),
    "a publication": Post("systems/north/publications", _beside({"job_id": HERE}), 422),
    "a withdrawal": Post("systems/north/publications/p/withdraw", _beside({"note": HERE}), 404),
}


def prepared(service):
    """Store what the bodies name, and give a function that fills in the ids. Needs a worker."""
    ids = {"JOB_ID": service.solve(CASE)[0], "GRID_ID": service.client.add_grid(grid_of(6000))}
    service.client.add_system("north")

    def request(post, size):
        route, body = post.route, post.body(size)
        for mark, own in ids.items():
            route, body = route.replace(mark, own), body.replace(mark.encode(), own.encode())
        if post.file is None:
            return f"/v1/{route}", body, {}
        part = f'--edge\r\nContent-Disposition: form-data; name="file"; filename="{post.file}"'
        form = part.encode() + b"\r\n\r\n" + body + b"\r\n--edge--\r\n"
        return f"/v1/{route}", form, {"Content-Type": "multipart/form-data; boundary=edge"}

    return request
