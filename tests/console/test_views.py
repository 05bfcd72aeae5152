"""Every other kind of result, at both widths, with ids that look like HTML."""

import json

import pytest
from playwright.sync_api import expect

from tests.console.browser import PHONE, columns, numbers
from tests.console.cases import behind_a_line
from tests.replay.cases import battery, small_backtest

NAMES = {"farm": "<b>x</b>", "line": "<i>l</i>", "unit": "<a href='/u'>u</a>", "name": "<u>g</u>"}
CASE = behind_a_line(**NAMES)
CASE["grid"]["storage_units"] = [battery(5, 10, 0.9, bus="2") | {"id": "<s>s</s>"}]
TRADING = {"name": "risk_limiting", "scenarios": 4, "samples": 20, "cvar_limit_mw": 5}
CLUSTERS = {"<b>1</b>": {"buses": ["1"]}, "<b>2</b>": {"buses": ["2"]}}
NEXT_HOUR = {
    "forecast": CASE["forecast"] | {"step_minutes": 15},
    "plan": {"commitment": {NAMES["unit"]: [1] * 4}},
    "method": {"name": "real_time", "starts": [1.0], "confidence": 0.9},
}
# The route, what it adds to the case, and a card that only this view has.
VIEWS = {
    "assessment": ("assessments", {}, "Stored energy"),
    "dynamic": ("assessments", {"method": {"name": "dynamic"}}, "Costs of the dynamic set"),
    "envelope": ("assessments", {"method": {"name": "envelope"}}, "The envelope"),
    "tradeoff": ("plans", {"commitment": {"objective": "cost_and_risk"}}, "Cost against risk"),
    "trades": ("schedules", {"method": TRADING | {"clusters": CLUSTERS}}, "Clusters"),
    "real_time": ("schedules", NEXT_HOUR, "Regulation factors"),
    "frontier": ("frontiers", {"method": TRADING, "cvar_limits_mw": [0, 5]}, "The frontier"),
    "comparison": ("comparisons", {"methods": ["static", "affine"]}, "Side by side"),
    "sweep": ("sweeps", {"parameter": "wind_scale", "values": [0.9, 1]}, "Side by side"),
}


def check_page(tab, served, job_id, card):
    page = tab.open(f"jobs/{job_id}")
    expect(tab.card(card)).to_be_visible()
    page.evaluate("document.querySelectorAll('details').forEach(part => part.open = true)")
    expect(page.locator("details:not(:has(table, .chart))")).to_have_count(0)
    tab.drawn()
    expect(page.get_by_role("alert")).to_have_count(0)
    assert page.locator(".plot").count() == page.locator(".plot:has(.xtitle)").count() > 0
    text = page.locator("main").text_content()
    assert not any(word in text for word in ("undefined", "NaN", "null", "[object", "&lt;"))
    assert page.locator("main :is(b, i, u, s), svg a").count() == 0

    page.set_viewport_size(PHONE)
    page.wait_for_function("() => document.querySelector('.plot svg').clientWidth < innerWidth")
    tab.drawn()
    assert tab.overflow() == 0
    workbook = served.http.get(f"/v1/jobs/{job_id}/workbook")
    assert workbook.status_code == 200 and workbook.content.startswith(b"PK")
    return page


@pytest.mark.parametrize("name", VIEWS)
def test_a_view_draws_with_ids_as_text(tab, served, name):
    route, more, card = VIEWS[name]
    job_id, _ = served.solve(CASE | more, route)
    page = check_page(tab, served, job_id, card)
    expect(page.locator("h1")).to_contain_text(NAMES["name"])
    if route == "assessments":
        expect(tab.card("Why is this limit here?")).to_contain_text(NAMES["farm"])
        assert tab.card("Risk by hour and farm").locator(".ytick").last.text_content() == "<b>x</b>"


def test_hovering_shows_an_id_as_text(tab, served):
    tab.open(f"jobs/{served.solve(CASE, 'plans')[0]}")
    tab.card("Dispatch").locator(".nsewdrag").hover(force=True)
    label = tab.card("Dispatch").locator(".hoverlayer")
    expect(label).to_contain_text(NAMES["unit"])
    expect(label).to_contain_text(":00–0")
    expect(label).to_contain_text("Load : 2")


@pytest.mark.parametrize(("name", "card"), [("assessment", "Bad days"), ("real_time", "Outcomes")])
def test_a_sampled_replay_starts_from_its_job(tab, served, name, card):
    route, more, _ = VIEWS[name]
    page = tab.open(f"jobs/{served.solve(CASE | more, route)[0]}")
    tab.field("Scenarios").fill("7")
    tab.button("Replay sampled wind").click()
    expect(tab.card("Verdict")).to_contain_text("replayed on 7 sampled")
    check_page(tab, served, page.url.rpartition("/")[2], card)


def test_a_backtest_shows_each_day(tab, served):
    body = json.loads(json.dumps(small_backtest(days=2)).replace('"W"', '"<b>x</b>"'))
    job_id, result = served.solve(body, "backtests")
    check_page(tab, served, job_id, "Stated and realised risk")
    assert columns(tab.card("Every day"))["Day"] == ["2026-01-13", "2026-01-14"]
    for day in result["days"]:
        tab.field("Day").select_option(label=day["day"])
        shown = [float(text) for text in numbers(tab.card("One day"))["Actual"]]
        assert shown == pytest.approx(day["actual_mw"]["<b>x</b>"], abs=0.051)
