"""A large, sound body costs a running API little memory, and is stored as it was meant."""

import hashlib
import json

import pytest

from tests.service.bad_bodies import cost_of, peak_rise
from tests.service.harness import Deployment
from tests.service.large_bodies import SERIES, grid_of, load_table, loads
from windband import Case
from windband.app.settings import MEGABYTE
from windband.app.store.arrivals import forecast_digest
from windband.app.store.inputs import forecast_row
from windband.app.store.jobs import request_of

FLOOR = 40 * MEGABYTE


@pytest.fixture(scope="module")
def api(tmp_path_factory):
    with Deployment(tmp_path_factory.mktemp("large"), long_slots=0, short_slots=0) as service:
        service.serve().http.get("/v1/jobs")
        service.rise = peak_rise(service)
        yield service


def post(api, body, key):
    return cost_of(api, "/v1/assessments", body, **{"Idempotency-Key": key})


def stored(api, read, *arguments):
    database = api.database()
    with database.read() as connection:
        found = read(connection, *arguments)
    database.engine.dispose()
    return found


@pytest.mark.parametrize("shape", ["loads of one digit", "loads of one decimal", "a week's loads"])
def test_a_sound_body_takes_ten_times_its_size_beyond_the_floor(api, shape):
    body = SERIES[shape].body(7 * MEGABYTE)
    assert post(api, body, shape).status == 202
    assert api.rise() < FLOOR + 10 * len(body)


def test_a_large_case_is_stored_whole_and_its_repeat_is_known(api):
    body = loads(int(2.2 * MEGABYTE), digits=None, most=9)
    data, job = json.loads(body), post(api, body, "once").problem
    request = stored(api, request_of, job["id"])
    assert request == Case.model_validate(data).model_dump(mode="json")
    # Publishing takes the digest from what was stored, to tell whether a forecast is newer.
    arrived = api.rows("SELECT digest FROM forecast_arrivals ORDER BY seq DESC LIMIT 1")
    assert arrived == [(forecast_digest(request["forecast"]),)]

    turned = json.dumps(dict(reversed(data.items()))).encode()
    assert post(api, turned, "once").problem["id"] == job["id"]
    text = json.dumps(["/v1/assessments", data], sort_keys=True)
    data["forecast"]["load_mw"]["b7"][7] += 1
    assert "another request" in str(post(api, json.dumps(data).encode(), "once").problem)

    as_released = hashlib.sha256(text.encode()).hexdigest()
    api.rows(f"UPDATE first_answers SET fingerprint = '{as_released}'")
    assert post(api, body, "once").problem["id"] == job["id"]


def test_a_fault_deep_in_a_large_body_is_named_at_its_place(api):
    data = json.loads(loads(MEGABYTE))
    data["forecast"]["load_mw"]["b50"][2000] = None
    text = json.dumps(data, indent=0)
    (fault,) = post(api, text.encode(), "null").problem["errors"]
    assert fault["pointer"] == "/forecast/load_mw/b50/2000"
    for broken in (text[:-1], text.replace("null", "nil")):
        with pytest.raises(json.JSONDecodeError) as expected:
            json.loads(broken)
        (fault,) = post(api, broken.encode(), "broken").problem["errors"]
        assert str(expected.value) in fault["detail"]


def test_a_large_table_gives_each_bus_its_column(api):
    table, query = load_table(MEGABYTE), {"error_std": 0.1}
    query["grid_id"] = api.client.add_grid(grid_of(100))
    answer = api.http.post("/v1/forecasts", params=query, files={"file": ("day.csv", table)})
    forecast = stored(api, forecast_row, answer.json()["id"]).document
    header, *rows = (line.split(",") for line in table.decode().splitlines())
    for column, heading in enumerate(header[2:], start=2):
        expected = [float(row[column]) for row in rows]
        assert forecast["load_mw"][heading.removeprefix("load ")] == expected
