"""Schedules, frontiers and sweeps over HTTP and on the command line."""

import json

from pytest import approx

from tests.library.cases import changed, triangle
from tests.risk_limiting.cases import example, one_bus, solve, standby, winds, with_method
from tests.service.harness import windband


def test_stages_follow_each_other_and_the_plan_is_assessed(service):
    data = one_bus(scenarios=10, cvar_limit_mw=2)
    first_id, first = service.solve(data, "schedules")
    assert first["verification"]["passed"] and len(first["scenarios"]) == 10
    assert service.http.get(f"/v1/jobs/{first_id}/plan").json() == first["plan"]
    day = {part: data[part] for part in ("grid", "forecast")}
    band = service.solve(day | {"plan_id": first["plan_id"]})[1]
    assert band["plan"]["commitment"] == first["plan"]["commitment"]

    calmer = changed(data)["forecast"]
    calmer["wind"]["W"] = {"mw": [70], "error": {"kind": "normal", "std_mw": [5]}}
    update = {"forecast": calmer, "method": {"name": "risk_limiting", "earlier_job_id": first_id}}
    second = service.solve(update, "schedules")[1]
    assert (second["stage"], second["cvar_limit_mw"]) == (2, [2])
    assert second["trades"][0] == first["trades"][0] and second["trades"][1]["firm"]
    assert sum(own["buy_mw"]["G"][0] for own in second["trades"][:2]) == approx(130, abs=5)


def test_bad_requests_name_their_faults(service):
    def faults(route, body):
        answer = service.http.post(f"/v1/{route}", json=body)
        assert answer.status_code == 422, answer.text
        return [error["pointer"] for error in answer.json()["errors"]]

    assert faults("schedules", one_bus(stages=[{}, {"buy_factor": 1}])) == ["/method/stages/1"]
    assert faults("schedules", one_bus(earlier_job_id="job_0")) == ["/method/earlier_job_id"]
    assert faults("schedules", triangle()) == ["/method/name"]
    assert faults("frontiers", triangle() | {"cvar_limits_mw": [1]}) == ["/method/name"]
    assert faults("frontiers", one_bus() | {"cvar_limits_mw": []}) == ["/cvar_limits_mw"]


def test_each_point_of_a_frontier_is_a_job(service):
    points = service.solve(standby() | {"cvar_limits_mw": [20, 0]}, "frontiers")[1]["points"]
    assert [point["limit_met"] for point in points] == [False, True]
    assert [point["expected_cost"] for point in points] == approx([2750, 2350])
    for point in points:
        assert service.client.result(point["job_id"])["expected_cost"] == point["expected_cost"]
    # Once the first stage has left SLOW off, no later one can reach the tighter limit.
    later = standby(earlier_job_id=points[1]["job_id"]) | {"cvar_limits_mw": [10]}
    point = service.solve(later, "frontiers")[1]["points"][0]
    assert not point["limit_met"] and point["cvar_mw"] == approx(15)


def test_a_sweep_of_line_and_wind_capacity(service):
    data = with_method(triangle(limit=30), scenarios=winds((1, 60)))
    wind = {"parameter": "wind_scale", "values": [1.5]}
    sweep = {"parameter": "line_scale", "values": [1, 4], "by": wind}
    tight, wide = service.solve(data | sweep, "sweeps")[1]["rows"]
    assert [row["figures"]["expected_spill_mwh"] for row in (tight, wide)] == approx([45, 0])
    assert tight["line_loading"][0]["loading"] == "100%" and not wide["line_loading"]


def test_the_commands(tmp_path):
    def saved(name, text):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    def run(*arguments):
        done = windband(*arguments)
        assert done.returncode == 0, done.stderr
        return done.stdout

    case = saved("case.json", json.dumps(example(scenarios=4, gap=0.01)))
    first = saved("first.json", run("schedule", case, "--json"))
    assert "Verification passed" in run("verify", case, first)
    printed = run("schedule", case, "--after", first)
    assert "Stage 2 of 3" in printed and "Cost alone" in printed
    one_hour = saved("hour.json", json.dumps(standby()))
    earlier = saved("earlier.json", solve(standby()).model_dump_json())
    printed = run("frontier", one_hour, "--after", earlier, "--limit", 10, "--limit", 20)
    assert "10 (out of reach)" in printed and f"{2000 + 0.1 * (20 * 30 + 30 * 100):,.2f}" in printed
