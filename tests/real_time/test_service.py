"""The method over HTTP and on the command line."""

import json
from pathlib import Path

from pytest import approx

from tests.real_time.cases import hydro_day, next_hour
from tests.service.harness import windband

EXAMPLE = Path(__file__).parents[2] / "examples" / "next-hour.json"


def test_a_plan_id_is_taken_into_the_next_hour_and_replayed(service):
    day = hydro_day(algorithm="corridor")
    plan_id = service.solve(day)[1]["plan_id"]
    body = next_hour(day, steps=12, minutes=5) | {"plan_id": plan_id}
    job_id, result = service.solve(body, "schedules")
    assert result["verification"]["passed"] and result["rest_of_day"]["safe"]
    assert len(result["allowed_total_upper_mw"]) == 12
    assert set(result["factors"]["up"]) == {"SLOW", "QUICK", "H", "S"}
    replay = service.solve({"job_id": job_id, "scenarios": 5000}, "replays")[1]
    assert replay["inside_set"]["broken_scenarios"] == 0
    assert replay["inside_set"]["cost"] == approx(result["expected_cost"], rel=0.005)

    late = service.http.post("/v1/schedules", json=next_hour(day, "23:00") | {"plan_id": plan_id})
    assert late.status_code == 422 and "within the day" in late.json()["errors"][0]["detail"]


def test_a_schedule_within_a_day_from_files(tmp_path):
    def saved(name, text):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    def run(*arguments):
        done = windband(*arguments)
        assert done.returncode == 0, done.stderr
        return done.stdout

    data = hydro_day(algorithm="corridor")
    day = saved("day.json", json.dumps(data))
    hour = saved("hour.json", json.dumps(next_hour(data) | {"grid": data["grid"]}))
    band = saved("band.json", run("assess", day, "--json"))
    result = saved("result.json", run("schedule", hour, "--within", day, band, "--json"))
    assert json.loads(result.read_text())["rest_of_day"]["safe"]
    assert "Verification passed (proof)" in run("verify", hour, result)
    assert "0 break a limit" in run("replay", hour, result, "--scenarios", 50)


def test_the_example_prints_its_schedule():
    done = windband("schedule", EXAMPLE)
    assert "Factors, up/down" in done.stdout and "Verification passed" in done.stdout, done.stderr
