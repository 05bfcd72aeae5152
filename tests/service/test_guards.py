"""Sizes, repeats, Host and Origin, and keys, on an API with no worker."""

import gzip
import json
import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest

from tests.service.harness import PATIENCE_S, Deployment, windband
from tests.shared_data import shared_case
from windband.app.api.examples import CASE, FORECAST, GRID
from windband.app.jobs.sizes import check_sizes
from windband.app.settings import Settings
from windband.client import Client, ServiceError

LIMITS = {
    "max_body_mb": 0.1,
    "max_buses": 3,
    "max_farms": 2,
    "max_periods": 4,
    "max_scenarios": 5,
    "max_time_limit_s": 500,
    "max_job_s": 800,
    "max_queued_jobs": 3,
}
NO_WORKER = {"long_slots": 0, "short_slots": 0}
PADDED = json.dumps(CASE).encode() + b" " * 200_000


@pytest.fixture(scope="module")
def running(tmp_path_factory, backend):
    with Deployment(tmp_path_factory.mktemp("api"), **backend, **NO_WORKER, **LIMITS) as api:
        if backend:
            api.command("migrate")
        yield api.serve()


@pytest.fixture
def api(running):
    yield running
    for table in ("jobs", "first_answers", "api_keys"):
        running.rows(f"DELETE FROM {table}")


def post(api, body=CASE, route="assessments", **headers):
    return api.http.post(f"/v1/{route}", json=body, headers=headers)


def refusal(response, status):
    assert response.status_code == response.json()["status"] == status
    assert response.headers["content-type"] == "application/problem+json"
    return response.text


def test_a_body_is_held_to_its_limit_however_it_is_sent(api):
    def send(content, **headers):
        return api.http.post("/v1/assessments", content=content, headers=headers)

    packed = {"Content-Encoding": "gzip"}
    assert "WINDBAND_MAX_BODY_MB" in refusal(send(PADDED), 413)
    refusal(send(iter([PADDED[:90_000], PADDED[90_000:]])), 413)
    refusal(send(gzip.compress(PADDED), **packed), 413)
    assert "gzip" in refusal(send(gzip.compress(PADDED[:5000])[:-9], **packed), 400)
    refusal(send(b"{}", **{"Content-Encoding": "br"}), 415)
    assert send(gzip.compress(PADDED[:90_000]), **packed).status_code == 202
    assert send(iter([PADDED[:100], PADDED[100:90_000]])).status_code == 202


def test_endless_bodies_and_headers_are_cut_off_unread(api):
    def first_line(start, filler=b""):
        with socket.create_connection(("127.0.0.1", api.port), PATIENCE_S) as connection:
            with suppress(ConnectionError):
                connection.sendall(
                    b"POST /v1/grids HTTP/1.1\r\nHost: localhost\r\n" + start + filler
                )
            return connection.recv(12)

    assert first_line(b"Content-Length: 999999999999\r\n\r\n") == b"HTTP/1.1 413"
    assert first_line(b"X-Long: ", b"x" * 70_000) == b"HTTP/1.1 400"


@pytest.mark.parametrize(
    "content",
    [b"", b"{", b"\xff\xfe\x00", b'{"grid": NaN}', b'{"a": 1, "a": 2}', b"[" * 40 + b"]" * 40],
)
def test_a_body_that_is_not_sound_json_is_422(api, content):
    refusal(api.http.post("/v1/assessments", content=content), 422)


def test_deep_nesting_is_named(api):
    assert "nest" in refusal(api.http.post("/v1/plans", content=b"[" * 50_000), 422)
    deep = b'{"grid": ' + b"[" * 40 + b"]" * 40 + b"}"
    assert "WINDBAND_MAX_NESTING" in refusal(api.http.post("/v1/plans", content=deep), 422)


def _periods(count):
    wind = {"mw": [100] * count, "error": {"kind": "normal", "std_mw": [9] * count}}
    return {**FORECAST, "load_mw": {"town": [200] * count}, "wind": {"ridge": wind}}


@pytest.mark.parametrize(
    ("setting", "change"),
    [
        ("BUSES", {"grid": {**GRID, "buses": [{"id": str(n)} for n in range(4)]}}),
        ("FARMS", {"grid": {**GRID, "wind_farms": GRID["wind_farms"] * 3}}),
        ("PERIODS", {"forecast": _periods(5)}),
        ("SCENARIOS", {"method": {"name": "risk_limiting", "scenarios": 6}}),
        ("TIME_LIMIT_S", {"method": {"time_limit_s": 501}}),
        ("JOB_S", {"method": {"time_limit_s": 500}, "commitment": {"time_limit_s": 301}}),
    ],
)
def test_a_size_past_its_limit_is_422_and_names_the_setting(api, setting, change):
    assert f"WINDBAND_MAX_{setting}" in refusal(post(api, {**CASE, **change}), 422)


def test_the_default_limits_admit_a_large_operator():
    case, defaults = shared_case("goc2000"), Settings()
    check_sizes(case, defaults)
    assert 10 * len(json.dumps(case)) < defaults.max_body_bytes
    assert 10 * len(case["grid"]["buses"]) < defaults.max_buses


def test_a_full_queue_is_429_until_a_job_leaves_it(api):
    jobs = [post(api, {**CASE, "forecast": _periods(4)}).json()["id"] for _ in range(3)]
    full = post(api, **{"Idempotency-Key": "patient"})
    assert "WINDBAND_MAX_QUEUED_JOBS" in refusal(full, 429)
    assert int(full.headers["retry-after"]) > 0
    api.client.cancel(jobs[0])
    assert post(api, **{"Idempotency-Key": "patient"}).status_code == 202


@pytest.mark.parametrize(("route", "body"), [("assessments", CASE), ("grids", GRID)])
def test_concurrent_repeats_get_the_first_answer(api, route, body):
    key, table = {"Idempotency-Key": "same"}, "jobs" if route == "assessments" else route
    [(before,)] = api.rows(f"SELECT count(*) FROM {table}")
    with ThreadPoolExecutor(16) as pool:
        answers = list(pool.map(lambda _: post(api, body, route, **key), range(16)))
    assert all(answer.is_success for answer in answers)
    assert len({(a.status_code, a.headers["location"], a.text) for a in answers}) == 1
    assert api.rows(f"SELECT count(*) FROM {table}") == [(before + 1,)]
    assert post(api, dict(reversed(body.items())), route, **key).text == answers[0].text
    assert "Idempotency-Key" in refusal(post(api, {**body, "name": "other"}, route, **key), 422)
    assert "Idempotency-Key" in refusal(post(api, body, "plans", **key), 422)


def test_concurrent_polls_each_get_their_own_job(api):
    ids = [post(api).json()["id"] for _ in range(3)] + ["job_none", "%00"]
    with ThreadPoolExecutor(20) as pool:
        answers = pool.map(lambda job_id: api.http.get(f"/v1/jobs/{job_id}").json(), ids * 12)
        assert [answer.get("id", answer["status"]) for answer in answers] == [
            *ids[:3],
            404,
            404,
        ] * 12


def test_without_keys_a_web_page_cannot_drive_the_service(api):
    for headers in (
        {"Host": "rebound.example"},
        {"Host": "127.0.0.1.example"},
        {"Origin": "http://page.example"},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:1"},
    ):
        refusal(post(api, **headers), 403)
        refusal(api.http.get("/v1/jobs", headers=headers), 403)
    assert api.http.get("/v1/jobs").json()["items"] == []
    assert post(api, Origin=api.url).status_code == 202
    assert post(api, Host=f"localhost:{api.port}").status_code == 202


def test_keys_have_scopes_are_stored_hashed_and_can_be_revoked(api):
    reader = api.command("keys", "create", "wall display", "--scope", "read")
    both = api.command("keys", "create", "market")
    assert not any(key[3:] in str(api.rows("SELECT * FROM api_keys")) for key in (reader, both))
    paths = api.http.get("/openapi.json").json()["paths"]
    for path in set(paths) - {"/healthz", "/readyz"}:
        for method in paths[path]:
            refusal(api.http.request(method, path), 401)
    refusal(post(api, Authorization="Bearer wb_guess"), 401)
    assert "submit" in refusal(post(api, Authorization=f"Bearer {reader}"), 403)
    with Client(api.url, both) as market, Client(api.url, reader) as display:
        job = market.submit(CASE)
        assert display.job(job.id).status == "queued"
        with pytest.raises(ServiceError, match="403"):
            display.cancel(job.id)
        api.command("keys", "revoke", api.command("keys", "list").split()[0])
        with pytest.raises(ServiceError, match="revoked"):
            display.job(job.id)
        assert market.job(job.id).id == job.id
    api.rows("UPDATE api_keys SET revoked_at = created_at")
    refusal(api.http.get("/v1/jobs"), 401)
    assert both not in api.logs()


def test_polls_that_are_answered_together_each_need_their_own_key(api):
    job_id = api.client.submit(CASE).id
    keys = [api.command("keys", "create", "desk", "--scope", scope) for scope in ("read", "submit")]

    def statuses(pool):
        def poll(key):
            return api.http.get(f"/v1/jobs/{job_id}", headers={"X-API-Key": key}).status_code

        return list(pool.map(poll, [*keys, "wb_guess"] * 30))

    with ThreadPoolExecutor(12) as pool:
        assert statuses(pool) == [200, 403, 401] * 30
        api.rows("UPDATE api_keys SET revoked_at = created_at")
        assert statuses(pool) == [401] * 90


def test_without_keys_the_service_refuses_to_listen_beyond_loopback(tmp_path):
    done = windband("serve", "--host", "0.0.0.0", "--port", 0, "--data-dir", tmp_path)
    assert done.returncode == 1
    assert "windband keys create" in done.stderr
