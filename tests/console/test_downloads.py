"""Reports and spreadsheets."""

import io
import json

import openpyxl
import pytest
from playwright.sync_api import expect

from tests.console.browser import Tab, numbers
from tests.console.cases import behind_a_line
from tests.service.harness import windband

AWKWARD = "</script><b>x</b>"


def check_report(browser, path):
    tab = Tab(browser, path.as_uri())
    tab.context.set_offline(True)
    tab.page.goto(path.as_uri())
    tab.drawn()
    expect(tab.card("Verdict")).to_contain_text("This band is proven")
    expect(tab.card("Why is this limit here?")).to_contain_text(AWKWARD)
    expect(tab.card("The band").locator(".ytitle")).to_have_text("Wind (MW)")
    assert numbers(tab.card("The band"))["Band"][2] == "60 to 120"
    tab.context.close()
    assert tab.problems == []


def test_a_downloaded_report_works_offline(tab, browser, served, tmp_path):
    tab.open(f"jobs/{served.solve(behind_a_line(farm=AWKWARD))[0]}")
    tab.download("Report").save_as(tmp_path / "report.html")
    check_report(browser, tmp_path / "report.html")


def test_assess_writes_the_same_report(browser, tmp_path):
    case = tmp_path / "case.json"
    case.write_text(json.dumps(behind_a_line(farm=AWKWARD)))
    done = windband("assess", case, "--json", "--report", tmp_path / "report.html")
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["verification"]["passed"]
    check_report(browser, tmp_path / "report.html")

    refused = windband("assess", case, "--report", case)
    assert refused.returncode != 0 and "overwrite" in refused.stderr
    assert json.loads(case.read_text()) == behind_a_line(farm=AWKWARD)


def test_an_id_is_never_a_formula(served):
    job_id, _ = served.solve(behind_a_line(farm="=1+1"))
    book = openpyxl.load_workbook(
        io.BytesIO(served.http.get(f"/v1/jobs/{job_id}/workbook").content)
    )
    assert book.sheetnames == ["summary", "limits", "risk", "causes", "bounds", "plan"]
    _, farm, lower, upper = book["limits"][2]
    assert (farm.value, farm.data_type) == ("=1+1", "s")
    assert (lower.value, upper.value) == pytest.approx((40, 120), abs=1e-3)
    assert ",'=1+1,upper," in served.http.get(f"/v1/jobs/{job_id}/workbook/causes").text


def test_what_is_not_there_is_refused_with_the_cause(served, assessed):
    missing = served.http.get(f"/v1/jobs/{assessed[0]}/workbook/trades")
    assert missing.status_code == 404 and "limits, risk" in missing.json()["detail"]
    assert served.http.get("/console/assets.py").status_code == 404
    failed = served.client.wait(served.client.submit(behind_a_line(load_mw={"2": [900] * 4})).id)
    assert served.http.get(f"/v1/jobs/{failed.id}/report").status_code == 409
