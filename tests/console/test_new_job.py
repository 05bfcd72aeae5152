"""From upload to chart to download, and the faults on the way."""

import csv
import json

import openpyxl
import pytest
from playwright.sync_api import expect

from tests.console.browser import numbers
from tests.console.cases import EXAMPLES, behind_a_line, example


def as_file(name, text):
    return {"name": name, "mimeType": "application/octet-stream", "buffer": text.encode()}


def upload(tab, noun, files):
    tab.field(f"Upload {noun} files").set_input_files(files)
    expect(tab.page.get_by_text(f"The {noun} is stored.")).to_be_visible()


def run(tab, served):
    """The job's result, once its page shows it."""
    tab.button("Run").click()
    expect(tab.page.get_by_role("group", name="Downloads")).to_be_visible()
    tab.drawn()
    return served.client.result(tab.page.url.rpartition("/")[2])


def test_uploaded_files_become_a_chart_and_downloads(tab, served, tmp_path):
    page, folder = tab.open("new"), EXAMPLES / "import"
    upload(tab, "grid", [folder / "valley.m", folder / "units.csv"])
    forecast = page.get_by_role("group", name="Forecast")
    forecast.get_by_text("Import options").click()
    forecast.get_by_label("Time zone").fill("Europe/Berlin")
    upload(tab, "forecast", folder / "wind.csv")
    tab.field("Method").select_option("affine")
    result = run(tab, served)

    assert result["method"]["name"] == "affine"
    expect(tab.card("Verdict")).to_contain_text("This band is proven")
    limits = result["limits"]["Ridge"]
    shown = numbers(tab.card("The band"))
    assert shown["Time (Europe/Berlin, UTC+01:00)"][0] == "00:00–01:00"
    assert shown["Forecast"][:2] == ["81.3", "83.4"]
    for text, lower, upper in zip(shown["Band"], *limits.values(), strict=True):
        low, high = map(float, text.split(" to "))
        assert -1e-6 <= low - lower < 0.1 and -1e-6 <= upper - high < 0.1

    rows = csv.DictReader(tab.download("CSV").path().read_text().splitlines())
    assert [float(row["upper_mw"]) for row in rows] == limits["upper_mw"]
    excel = tab.download("Excel")
    excel.save_as(tmp_path / excel.suggested_filename)
    sheet = openpyxl.load_workbook(tmp_path / excel.suggested_filename)["limits"]
    assert [cell.value for cell in sheet["D"][1:]] == pytest.approx(limits["upper_mw"])


def test_each_fault_of_a_request_is_beside_its_field(tab):
    page = tab.open("new")
    tab.button("Run").click()
    expect(tab.field("Stored grid")).to_have_accessible_description("Choose or upload one.")

    upload(tab, "grid", as_file("case.json", json.dumps(behind_a_line())))
    page.get_by_text("Method options").click()
    method = page.locator("details", has_text="Method options")
    wrong = {"Shedding cost": "dear", "Gap": "-1"}
    for label, text in wrong.items():
        method.get_by_label(label, exact=True).fill(text)
    page.get_by_text("Method options").click()
    tab.button("Run").click()

    expect(page.get_by_role("alert")).to_have_text("2 faults to put right, marked above.")
    for label in wrong:
        field = method.locator(".field", has=tab.field(label))
        expect(field.locator(".faults li")).to_be_visible()
    expect(page.locator("[aria-invalid]")).to_have_count(2)
    expect(page.locator("[aria-invalid]").first).to_be_focused()
    tab.forgive(422)


def test_a_refused_file_names_its_faults_and_leaves_no_grid_chosen(tab):
    page = tab.open("new")
    case = behind_a_line()
    upload(tab, "grid", as_file("case.json", json.dumps(case)))
    case["grid"]["lines"][0]["to_bus"] = "<b>x</b>"
    case["grid"]["wind_farms"][0]["bus"] = "9"
    tab.field("Upload grid files").set_input_files(as_file("bad.json", json.dumps(case)))

    faults = page.get_by_role("group", name="Grid").locator(".faults li")
    expect(faults).to_contain_text(["lines/0/to_bus", "wind_farms/0/bus"])
    expect(faults.first).to_contain_text("<b>x</b>")
    expect(tab.field("Stored grid")).to_have_value("")
    tab.forgive(422)


def test_an_uploaded_case_keeps_its_method_and_plan(tab, served):
    tab.open("new")
    case = example("next-hour", starts=[1.0], storage_regulates=False)
    upload(tab, "grid", as_file("case.json", json.dumps(case)))
    result = run(tab, served)
    assert result["method"] | case["method"] == result["method"]
    assert result["commitment"] == case["plan"]["commitment"]


def test_a_plan_leads_on_to_its_assessment(tab, served):
    job_id, planned = served.solve(behind_a_line(name="Planned"), "plans")
    page = tab.open(f"jobs/{job_id}")
    expect(tab.card("Verdict")).to_contain_text("This plan serves the forecast day")
    page.get_by_role("link", name="assess it").click()
    expect(tab.field("Plan")).to_have_value(planned["plan_id"])
    assert run(tab, served)["plan"]["commitment"] == planned["plan"]["commitment"]


def test_a_job_runs_again_with_its_own_forecast_and_settings(tab, served):
    case = behind_a_line(name="Again") | {"method": {"shedding_cost": 700}}
    case["grid"]["lines"].append(case["grid"]["lines"][0] | {"id": "twin"})
    job_id, _ = served.solve(case | {"security": {"line_outages": ["twin"]}})
    other_day = case["forecast"] | {"start": "2026-02-01T00:00:00Z"}
    served.client.add_forecast(served.client.job(job_id).grid_id, other_day)

    tab.open(f"jobs/{job_id}").get_by_role("link", name="Run again with changes").click()
    tab.field("Method").select_option("affine")
    result = run(tab, served)
    assert (result["method"]["name"], result["method"]["shedding_cost"]) == ("affine", 700)
    assert result["period_starts"][0].startswith("2026-01-15")
    expect(tab.card("Why is this limit here?")).to_contain_text("if line twin is lost")
