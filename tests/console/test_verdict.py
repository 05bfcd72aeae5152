"""The verdict and the network view, against cases that are solved by hand."""

import json
from statistics import NormalDist

import numpy as np
import pytest
from playwright.sync_api import expect

import windband
from tests.console.cases import behind_a_line, thermal_unit, wind
from tests.service.harness import windband as command
from windband.app.band_verdict import band_verdict
from windband.case.parsing import parse
from windband.uncertainty.band_exits import band_exits

WHERE = "Where the band is held"


def pinched():
    """G alone keeps the wind above 98 MW, and the line below 102. A dear unit could help."""
    data = behind_a_line(limit_mw=102, load_mw={"2": [200, 258, 258, 200]})
    curve = [{"mw": 10, "cost_per_h": 900}, {"mw": 100, "cost_per_h": 5400}]
    spare = thermal_unit("spare", "2", 100) | {"min_mw": 10, "cost_curve": curve}
    data["grid"]["thermal_units"].append(spare)
    return data


def long_chain(buses, located):
    """A farm at one end, the load at the other, and one weak line in the middle."""
    data = behind_a_line(load_mw={f"b{buses - 1}": [200]}, wind={"W": wind([100], 20)})
    places = [{"longitude_deg": n / 100, "latitude_deg": 50.0} for n in range(buses)]
    data["grid"] |= {
        "buses": [{"id": f"b{n}", **(places[n] if located else {})} for n in range(buses)],
        "lines": [
            {"id": f"L{n}", "from_bus": f"b{n}", "to_bus": f"b{n + 1}", "reactance_pu": 0.01}
            for n in range(buses - 1)
        ],
        "thermal_units": [thermal_unit("G", f"b{buses - 1}", 250)],
        "wind_farms": [{"id": "W", "bus": "b0", "capacity_mw": 200}],
    }
    data["grid"]["lines"][buses // 2] |= {"id": "<b>weak</b>", "limit_mw": 120}
    return data


def verdict_on(data):
    case = parse(windband.Case, data)
    return band_verdict(case, windband.assess(case).model_dump(mode="json"))


@pytest.mark.parametrize("hourly", [0, 1])
def test_the_chance_of_leaving_follows_the_correlation(hourly):
    case = parse(windband.Case, behind_a_line(error_correlation={"hourly": hourly}))
    exits = band_exits(case, np.full((1, 4), 60.0), np.full((1, 4), 120.0))
    inside = NormalDist().cdf(1) - NormalDist().cdf(-2)
    assert exits.by_period == pytest.approx([1 - inside] * 4)
    assert exits.in_day == pytest.approx(1 - inside ** (1 if hourly else 4), abs=0.01)


def test_only_a_band_that_will_probably_hold_is_green():
    assert verdict_on(behind_a_line(limit_mw=160)).tone == "good"
    likely = verdict_on(behind_a_line(limit_mw=110))
    assert (likely.tone, likely.narrow) == ("warn", None)
    assert likely.headline.endswith("the wind will probably leave it")


def test_a_farm_that_is_out_is_not_called_narrow():
    data = behind_a_line(out_of_service={"units": {"W": [1] * 4}}, load_mw={"2": [100] * 4})
    assert verdict_on(data).narrow is None


def test_the_command_leads_with_the_verdict_and_its_remedy_works(tmp_path):
    (path := tmp_path / "case.json").write_text(json.dumps(pinched()))
    before = " ".join(command("assess", path).stdout.split())
    assert before.startswith("This band is proven, but in places too narrow to be of use.")
    for words in (
        "likeliest in 01:00–03:00, where the chance in one period reaches about 92%",
        "4.0 MW wide",
        "Unit G is at its greatest output; Line L is at its rating",
        "prices every missing MWh as shed load",
        "Assess again with --preset recommended",
    ):
        assert words in before
    after = " ".join(command("assess", path, "--preset", "recommended", "--outlook").stdout.split())
    assert "too narrow" not in after
    assert "of 200 sampled days" in after


def test_the_console_says_the_same_and_takes_the_remedy_in_one_step(tab, served):
    page = tab.open(f"jobs/{served.solve(pinched())[0]}")
    said, verdict = verdict_on(pinched()), tab.card("Verdict")
    for words in (said.headline, said.chance, said.cost, said.risk, said.narrow):
        expect(verdict).to_contain_text(words)
    expect(tab.card(WHERE)).to_contain_text("Unit G is at its greatest output")
    tab.button("Try the recommended preset").click()
    expect(tab.card("Outlook")).to_be_visible()
    expect(verdict).not_to_contain_text("too narrow")
    case = served.client.case(page.url.split("/")[-1])
    assert (case["trial"], case["commitment"]["fast_start_cover"]) == (True, True)


def test_a_reissue_says_what_it_takes_now_and_shows_no_gap(tab, served, assessed, tmp_path):
    job_id, band = served.client.reissue(assessed[0], 1, wind_mw={"W": 190})
    curtailed_mw = 190 - band.limits["W"].upper_mw[0]
    now = f"Of the 190.0 MW of wind measured for 01:00–02:00, {curtailed_mw:.1f} MW must be"
    (case := tmp_path / "case.json").write_text(json.dumps(behind_a_line()))
    (result := tmp_path / "result.json").write_text(json.dumps(assessed[1]))
    printed = command("reissue", case, result, "--period", 1, "W=190").stdout
    for text in (" ".join(printed.split()), tab.open(f"jobs/{job_id}").inner_text("main")):
        assert now in text and "later in the day" in text
        assert text.lower().count("gap") == text.count("works out no gap") == 1


def test_the_form_offers_the_preset_and_asks_for_the_outlook(tab, served, assessed):
    page = tab.open(f"new?job_id={assessed[0]}")
    tab.field("Preset").select_option("recommended")
    tab.button("Run").click()
    expect(tab.card("Verdict")).to_contain_text("of 200 sampled days")
    case = served.client.case(page.url.split("/")[-1])
    assert case["commitment"]["objective"] == "cost_and_risk"


@pytest.mark.parametrize(("buses", "located"), [(2000, True), (200, False)])
def test_a_large_grid_shows_the_neighbourhood_of_what_binds(tab, served, buses, located):
    tab.open(f"jobs/{served.solve(long_chain(buses, located))[0]}")
    where = tab.card(WHERE)
    expect(where).to_contain_text(f"The nearest 50 of {buses:,} buses")
    expect(where).to_contain_text("coordinates" if located else "not a map")
    expect(where.locator("svg .binding")).to_have_text(["<b>weak</b>"])
    places = where.locator(".bus").evaluate_all(
        "all => all.map(bus => [bus.textContent, bus.getBoundingClientRect().x])"
    )
    across = [int(name.removeprefix("Bus b")) for name, _ in sorted(places, key=lambda p: p[1])]
    assert list(range(buses // 2 - 24, buses // 2 + 26)) in (across, across[::-1])
    tab.field("Around").select_option(label="Farm W")
    expect(where.locator(".bus").first).to_have_text("Bus b0, W")
    expect(where.locator("svg .binding")).to_have_count(0)
