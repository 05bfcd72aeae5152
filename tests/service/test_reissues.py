"""Reissues and live replays, over HTTP and from the command line."""

import json

from pytest import approx

import windband
from tests.library.cases import changed, foresight, read
from tests.library.test_handover import SLOW, day, running
from tests.service import harness

AHEAD = changed(
    day([SLOW], [200, 200, 200], [100, 100, 100], 0, running(G1=100)),
    forecast={"start": "2026-02-20T00:00:00Z"},
)
# Outside all that the day-ahead rule can reach.
STATE = {"thermal_units": {"G1": {"on": True, "hours": 9, "mw": 25}}}


def test_a_reissue_is_published_from_its_measured_state_and_used_like_any_band(service):
    def publish(job_id):
        return service.http.post("/v1/systems/live/publications", json={"job_id": job_id})

    first, _ = service.solve(AHEAD)
    assert service.http.post("/v1/systems", json={"name": "live"}).status_code == 201
    assert publish(first).status_code == 201
    job_id, band = service.client.reissue(first, 2, state=STATE, wind_mw={"W": 190})
    assert band.reissue.job_id == first
    assert windband.verify(read(service.http.get(f"/v1/jobs/{job_id}/case").json()), band).passed
    assert publish(job_id).status_code == 201
    at = {"at": "2026-02-20T02:10:00Z"}
    limits = service.http.get("/v1/systems/live/limits", params=at).json()
    assert (limits["job_id"], limits["handover"]) == (job_id, "proven")
    assert limits["limits"]["W"]["upper_mw"] == approx(180)

    reading = service.http.post("/v1/intraday", json={"system": "live", "wind_mw": {"W": 190}} | at)
    assert reading.json()["curtail_mw"] == approx(10)
    asked = {"job_id": job_id, "actual_mw": {"W": [190]}, "operator": "live"}
    assert service.solve(asked, "replays")[1]["curtailed_mwh"] == approx(10)
    newer = AHEAD["forecast"] | {"load_mw": {"1": [200, 200, 190]}}
    again = service.client.reissue(job_id, 0, wind_mw={"W": 190}, forecast=newer)[1]
    assert again.limits["W"].upper_mw == approx([170])
    for body, place in (({"period": 3}, "/period"), ({"period": 1, "job_id": "none"}, "/job_id")):
        refusal = service.http.post("/v1/reissues", json={"job_id": first} | body)
        assert (refusal.status_code, refusal.json()["errors"][0]["pointer"]) == (422, place)


def test_with_no_state_a_state_rule_goes_on_and_is_published(service):
    data = changed(foresight(), forecast={"start": "2026-02-21T00:00:00Z"})
    job_id, first = service.solve(data)
    service.client.add_system("continued")
    service.client.publish("continued", job_id)
    for period in (3, 1):
        job_id, band = service.client.reissue(job_id, period)
        assert band.reissue.continues
        assert windband.verify(read(service.client.case(job_id)), band).passed
        assert service.client.publish("continued", job_id).handover == "proven"
    assert band.limits["W"].lower_mw == first["limits"]["W"]["lower_mw"][4:]


def test_the_commands(tmp_path):
    files = {name: tmp_path / f"{name}.json" for name in ("case", "result", "state", "wind")}
    result = windband.assess(read(AHEAD)).model_dump(mode="json")
    for file, data in zip(files.values(), (AHEAD, result, STATE, {"W": [190] * 3}), strict=True):
        file.write_text(json.dumps(data))
    earlier, saved = (files["case"], files["result"]), tmp_path / "rest.json"
    flags = ("--period", "2", "--state", files["state"], "--save-case", saved, "--json")
    band = json.loads(harness.windband("reissue", *earlier, "W=190", *flags).stdout)
    assert band["limits"]["W"]["upper_mw"] == approx([180])
    assert windband.verify(windband.load_case(saved), band).passed
    flags = ("--actual", files["wind"], "--operator", "live", "--json")
    assert json.loads(harness.windband("replay", *earlier, *flags).stdout)["operator"] == "live"
    assert "reissued in every period" in harness.windband("replay", *earlier, *flags[:-1]).stdout
