"""The same features over HTTP."""

import csv
import io
from datetime import UTC, datetime, timedelta

import pytest
from pytest import approx

from tests.replay.cases import headroom, small_backtest, synthetic_history


def faults(response):
    assert response.status_code == 422, response.text
    return {error["pointer"]: error["detail"] for error in response.json()["errors"]}


@pytest.fixture(scope="module")
def band(service):
    data = headroom(3)
    data["grid"]["name"] = "replayed"
    return service.solve(data)[0]


def test_a_replay_of_actual_and_of_sampled_wind(service, band):
    job, day = service.solve({"job_id": band, "actual_mw": {"W": [170, 100, 30]}}, "replays")
    assert (day["job_id"], day["curtailed_mwh"], day["shed_mwh"]) == (band, approx(20), approx(20))
    assert service.client.job(job).summary["cost"] == approx(207_000)
    table = service.http.get(f"/v1/jobs/{job}/table").json()
    assert [row["shed_mw"] for row in table] == approx([0, 0, 20])
    body = {"job_id": band, "scenarios": 500, "seed": 1, "error_std_fraction": 0.4}
    sampled = service.solve(body, "replays")[1]
    span = sampled["confidence_intervals"]["shed_mwh"]
    assert span["low"] < sampled["shed_mwh"] < span["high"] < sampled["tail"]["shed_mwh"]["p99"]


def test_a_bad_replay_is_refused(service, band):
    def post(**body):
        return service.http.post("/v1/replays", json=body)

    assert "there is no job" in faults(post(job_id="job_1"))["/job_id"]
    assert "/actual_mw/W" in faults(post(job_id=band, actual_mw={"W": [1]}))
    assert "/scenarios" in faults(post(job_id=band, scenarios=200_000))
    assert (
        "its kind is plan" in faults(post(job_id=service.solve(headroom(), "plans")[0]))["/job_id"]
    )
    unservable = headroom()
    unservable["forecast"]["load_mw"]["1"] = [900]
    assert post(job_id=service.client.submit(unservable).id).status_code == 409
    assert service.http.get(f"/v1/jobs/{band}/table").status_code == 404


def test_intraday_by_job_and_by_the_limits_in_force(service, band):
    def post(**body):
        return service.http.post("/v1/intraday", json={"wind_mw": {"W": 30}} | body)

    grid = service.client.job(band).grid_id
    by_job = post(job_id=band, period=1).json()
    assert (by_job["position"], by_job["buy_mw"], by_job["emergency_mw"]) == (
        "below",
        30,
        approx(20),
    )
    assert post(grid_id=grid, at="2026-01-15T02:30:00+01:00").json() == by_job
    assert post(grid_id=grid, at="2026-01-16T00:00:00Z").status_code == 404
    assert "/period" in faults(post(job_id=band, period=3))
    assert "/at" in faults(post(job_id=band, at="2026-01-14T23:59:59Z"))
    assert set(faults(post(job_id=band, period=0, wind_mw={"X": 1}))) == {
        "/wind_mw/W",
        "/wind_mw/X",
    }


def test_a_forecast_names_a_stored_error_model(service):
    answer = service.http.post("/v1/error-models", json=synthetic_history(30) | {"name": "winter"})
    model = answer.json()
    assert answer.status_code == 201 and model["calibration"]["held_out_days"] == 6
    assert service.http.get(answer.headers["location"]).json() == model
    assert service.http.get("/v1/error-models").json()["items"][0]["name"] == "winter"

    data = headroom(2)
    data["forecast"] |= {"wind": {"W": {"mw": [60, 120]}}, "error_model_id": model["id"]}
    grid = service.http.post("/v1/grids", json=data["grid"]).json()["id"]
    stored = service.http.post("/v1/forecasts", json=data["forecast"] | {"grid_id": grid})
    job, result = service.solve({"forecast_id": stored.json()["id"]})
    forecast = service.http.get(f"/v1/jobs/{job}/case").json()["forecast"]
    assert forecast["wind"]["W"]["error"]["kind"] == "quantiles" and result["risk"]["total"] > 0
    assert forecast["error_correlation"]["hourly"] == model["correlation"]["hourly"]

    data["grid"]["wind_farms"][0]["id"], data["forecast"]["wind"] = "X", {"X": {"mw": [60, 120]}}
    refused = faults(service.http.post("/v1/assessments", json=data))
    assert "no farm 'X'" in refused["/forecast/error_model_id"]
    data["forecast"]["error_model_id"] = "errors_1"
    assert "/forecast/error_model_id" in faults(service.http.post("/v1/assessments", json=data))


def test_a_history_may_be_uploaded_as_a_table(service):
    history, start = synthetic_history(10), datetime(2026, 1, 1, tzinfo=UTC)
    pairs = zip(history["forecast_mw"]["W"], history["actual_mw"]["W"], strict=True)
    lines = (
        f"{(start + timedelta(hours=h)).isoformat()},{f},{a}" for h, (f, a) in enumerate(pairs)
    )
    table = "\n".join(["time,W forecast,W actual", *lines])
    grid = service.http.post("/v1/grids", json=headroom(capacity=100)["grid"]).json()["id"]
    fields = {"grid_id": grid, "held_out_share": "0.3"}
    uploaded = service.http.post("/v1/error-models", files={"file": ("w.csv", table)}, data=fields)
    direct = service.http.post("/v1/error-models", json=history).json()
    assert uploaded.json()["farms"]["W"]["rmse"] == approx(direct["farms"]["W"]["rmse"])
    assert uploaded.json()["calibration"]["held_out_days"] == 3


def test_a_sweep_fans_out_and_gives_one_table(service):
    body = headroom(parameter="load_scale", values=[1, 2], methods=["affine", "two_stage"])
    job, result = service.solve(body | {"replay": {"scenarios": 20}}, "sweeps")
    children = service.http.get("/v1/jobs", params={"parent_id": job}).json()["items"]
    assert {row["job_id"] for row in result["rows"]} == {child["id"] for child in children}
    text = service.http.get(f"/v1/jobs/{job}/table", params={"format": "csv"}).text
    rows = list(csv.DictReader(io.StringIO(text)))
    assert [(row["method"], row["load_scale"]) for row in rows[1:3]] == [
        ("two_stage", "1.0"),
        ("affine", "2.0"),
    ]
    assert float(rows[0]["mean_width_mw"]) == approx(100) and rows[0]["replay.cost.total"]
    assert "cannot be served" in rows[3]["error"]
    too_long = headroom(parameter="method.time_limit_s", values=[10, 1e5])
    assert "MAX_TIME_LIMIT_S" in faults(service.http.post("/v1/sweeps", json=too_long))["/values"]


def test_a_comparison_plans_once_for_all_methods(service):
    body = headroom(2)
    del body["plan"]
    rows = service.solve(body, "comparisons")[1]["rows"]
    assert [row["guarantee"] for row in rows] == ["foresight"] * 2 + ["causal"] * 2
    child = service.http.get(f"/v1/jobs/{rows[0]['job_id']}/case").json()
    assert child["plan"] == {"commitment": {"G": [1, 1]}}


def test_a_cancelled_backtest_resumes_after_its_finished_days(service):
    first = service.client.submit(small_backtest(days=18), "backtests").id
    service.await_job(first, lambda job: job.progress.checkpoints >= 1)
    service.http.post(f"/v1/jobs/{first}/cancel")
    kept = service.http.get(f"/v1/jobs/{first}/checkpoints").json()["items"]
    second, result = service.solve({"resume_job_id": first}, "backtests")
    # Equal down to their run times, so these days were not run again.
    assert result["days"][: len(kept)] == kept and result["days_run"] == 18
    assert service.http.get(f"/v1/jobs/{second}/checkpoints").json()["items"] == result["days"]
    assert len(service.http.get(f"/v1/jobs/{second}/table").json()) == 18
