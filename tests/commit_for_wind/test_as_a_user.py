"""Over HTTP, and from the command line."""

import json

import pytest

from tests.commit_for_wind.cases import changed, day, random_day, three_units, unit
from tests.service.harness import windband

FRONTIER = changed(random_day(0), commitment={"objective": "cost_and_risk", "frontier_points": 6})
ENVELOPE = day([unit("A", 0, 105, 10, 60)], [150], {"W": [50]})
ENVELOPE["method"] = {"name": "envelope", "shed_ratio": 0.02}


def printed(command, case):
    done = windband(command, "-", input=json.dumps(case))
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_a_plan_job_traces_the_frontier_and_its_plan_can_be_assessed(service):
    _, planned = service.solve(FRONTIER, "plans")
    tradeoff = planned["tradeoff"]
    assert len(tradeoff["frontier"]) > 2
    assert tradeoff["chosen"] in tradeoff["frontier"]
    body = changed(random_day(0), method={"algorithm": "corridor"})
    _, assessed = service.solve(body | {"plan_id": planned["plan_id"]})
    assert assessed["risk"]["total"] == pytest.approx(tradeoff["chosen"]["risk"], rel=1e-3)


def test_the_route_for_schedules_frontiers_points_to_this_one(service):
    refusal = service.http.post("/v1/frontiers", json=FRONTIER)
    assert refusal.status_code == 422
    assert "commitment.frontier_points" in refusal.text


@pytest.mark.parametrize(
    ("case", "guarantee", "value"),
    [(three_units(max_error_change_mw=20), "causal", 0), (ENVELOPE, "budgeted", 3 - 2 * 8)],
    ids=["dynamic", "envelope"],
)
def test_a_served_result_passes_the_verify_command(service, tmp_path, case, guarantee, value):
    _, result = service.solve(case)
    assert result["guarantee"] == guarantee
    assert result["objective"]["value"] == pytest.approx(value, abs=1e-4)
    (tmp_path / "result.json").write_text(json.dumps(result))
    done = windband("verify", "-", tmp_path / "result.json", input=json.dumps(case))
    assert done.returncode == 0, done.stdout + done.stderr


def test_the_summary_of_a_plan_names_the_added_unit():
    case = day([unit("A", 0, 105, 10, 200), unit("B", 2, 60, 50, 200)], [150], {"W": [50]})
    text = printed("plan", changed(case, commitment={"objective": "cost_and_risk"}))
    assert "B: periods on: 1 added, 0 removed; its cost +100.00" in text
    assert "cost 1,080.00, risk 0.00 (chosen)" in text


def test_the_summary_of_a_dynamic_band_states_its_condition():
    text = printed("assess", three_units(max_error_change_mw=20))
    assert "+20.0 to +60.0" in text
    assert "if it keeps to the limits on its change" in text


def test_the_summary_of_an_envelope_has_its_worst_day():
    text = printed("assess", ENVELOPE)
    assert "maximum 8.0" in text
    assert "0.0 MWh spilled, 3.0 MWh shed" in text
