"""The job list, a job's states, keys, and a service that goes away."""

import pytest
from playwright.sync_api import expect

from tests.console.browser import Tab, columns
from tests.console.cases import behind_a_line
from tests.service.harness import Deployment


@pytest.fixture
def idle(tmp_path, browser):
    """An empty service with no worker, and a tab on it."""
    with Deployment(tmp_path, long_slots=0, short_slots=0) as deployment:
        tab = Tab(browser, deployment.serve().url)
        yield deployment, tab
        tab.context.close()


def test_a_first_visit_offers_the_example_and_the_list_stays_live(idle):
    service, tab = idle
    page = tab.open()
    tab.button("Assess the example").click()
    expect(page.locator("h1")).to_have_text("Assessment: coastal-30")
    expect(page.get_by_role("status")).to_contain_text("Waiting for a worker")

    page.get_by_role("link", name="Jobs").click()
    rows = page.locator("table.jobs tbody tr")
    expect(rows).to_have_count(1)
    second = service.client.submit(behind_a_line())
    expect(rows).to_contain_text(["Two buses", "coastal-30"])
    rows.first.get_by_role("button", name="Cancel").click()
    expect(rows).to_contain_text(["Cancelled", "Queued"])
    assert service.client.job(second.id).status == "cancelled"

    tab.field("Status").select_option("queued")
    expect(rows).to_have_count(1)
    page.reload()
    expect(rows).to_have_count(1)
    expect(rows).to_contain_text("coastal-30")
    tab.field("Delivery day").fill("2026-01-16")
    expect(page.get_by_text("No job matches these filters.")).to_be_visible()
    assert tab.problems == []

    service.api.kill()
    expect(page.get_by_role("alert")).to_contain_text("this page may be out of date")


def test_the_console_obeys_the_keys(idle):
    service, tab = idle
    job = service.client.submit(behind_a_line())
    reader = service.command("keys", "create", "display", "--scope", "read")
    for path in ("console/jobs/{}", "jobs/{}/report", "jobs/{}/workbook", "jobs/{}/workbook/risk"):
        assert service.http.get(f"/v1/{path.format(job.id)}").status_code == 401

    page = tab.open(f"jobs/{job.id}")
    expect(page.locator("h1")).to_have_text("This service needs a key")
    page.keyboard.type("wrong\n")
    expect(page.get_by_role("alert")).to_be_visible()
    tab.field("API key").fill(reader)
    page.keyboard.press("Enter")
    expect(page.locator("h1")).to_have_text("Assessment: Two buses")
    tab.button("Cancel").click()
    expect(page.get_by_role("alert")).to_contain_text("submit")
    tab.forgive(401)
    tab.forgive(403)
    assert tab.problems == []


def test_a_running_job_shows_its_provisional_band_and_can_be_cancelled(tab, served):
    job = served.client.submit(behind_a_line(name="then hang"))
    page = tab.open(f"jobs/{job.id}")
    expect(tab.card("Verdict")).to_contain_text("This provisional band is proven")
    expect(page.locator(".badge")).to_have_text("Running")
    tab.button("Cancel").click()
    expect(tab.card("Verdict").first).to_contain_text("It never came into force")
    expect(page.get_by_role("group", name="Downloads")).to_have_count(0)
    assert served.client.job(job.id).status == "cancelled"


def test_a_day_that_cannot_be_served_says_when_and_by_how_much(tab, served):
    # The unit and the wind give 260 MW at most.
    job = served.client.submit(behind_a_line(load_mw={"2": [200, 300, 200, 200]}))
    tab.open(f"jobs/{job.id}")
    expect(tab.card("Verdict")).to_contain_text("The day cannot be served")
    shown = columns(tab.card("Verdict"))
    assert set(shown["Time (UTC+01:00)"]) == {"01:00–02:00"}
    assert shown["What"][0].startswith("40 MW short")


def test_an_unknown_job_is_a_failed_page(tab):
    expect(tab.open("jobs/job_none").get_by_role("alert")).to_contain_text("job_none")
    tab.forgive(404)


def test_the_api_page_loads_from_the_service_alone(browser, served):
    tab = Tab(browser, served.url)
    tab.page.goto(f"{served.url}/docs")
    expect(tab.page.locator('[data-path="/v1/assessments"]')).to_be_visible()
    tab.context.close()
    assert tab.problems == []
