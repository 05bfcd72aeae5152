"""Bad options are refused, and a result that has been tampered with fails its check."""

import pytest

import windband
from tests.library.cases import changed, read
from tests.risk_limiting.cases import example, one_bus, solve, standby, winds

BRANCHED = [{"probability": 0.5, "branches": [0, 0]}, {"probability": 0.5}]
BAD_OPTIONS = [
    ({"stages": [{}, {"buy_factor": 0.9}]}, "/stages/1", "buying must cost more"),
    ({"stages": [{}, {"sell_factor": 1.1}]}, "/stages/1", "selling must earn less"),
    ({"stages": [{"sell_price": {"G": [21]}}]}, "/stages/0", "selling must not earn more"),
    ({"stages": [{"buy_price": {"X": [21]}}]}, "/stages/0/buy_price/X", "unknown"),
    ({"stages": [{"error_share": 0.2}, {"error_share": 1}]}, "/stages/1/error_share", "worse"),
    ({"stage": 4}, "/stage", "no stage 4"),
    ({"confidence": 1}, "/confidence", "0.9999"),
    ({"cvar_limit_mw": -1}, "/cvar_limit_mw", "0"),
    ({"cvar_limit_mw": [1, 2]}, "/cvar_limit_mw", "2 periods"),
    ({"scenarios": 0}, "/scenarios", "1"),
    ({"scenarios": winds((0.5, 10))}, "/scenarios", "add up to 0.5"),
    ({"scenarios": winds((1, 201))}, "/scenarios/0/wind_mw/W/0", "capacity"),
    ({"scenarios": BRANCHED}, "/scenarios/1/branches", "every scenario"),
    ({"clusters": {"A": {"buses": ["1", "9"]}}}, "/clusters/A/buses/1", "unknown bus"),
    ({"clusters": {n: {"buses": ["1"]} for n in "AB"}}, "/clusters/B/buses/0", "already"),
    ({"earlier_job_id": "job_1"}, "/earlier_job_id", "only the service"),
]


@pytest.mark.parametrize(("options", "place", "words"), BAD_OPTIONS)
def test_a_bad_option_is_named(options, place, words):
    with pytest.raises(windband.CaseError) as caught:
        solve(one_bus(**options))
    assert any(f.pointer == "/method" + place and words in f.detail for f in caught.value.faults)


def test_a_later_stage_must_fit_the_earlier():
    first = solve(standby())
    moved = changed(standby(), forecast={"start": "2026-01-16T00:00:00Z"})
    with pytest.raises(windband.CaseError, match="keep the earlier stage's start"):
        solve(windband.next_stage(moved, first))
    replanned = standby() | {"plan": {"commitment": {"G": [1], "SLOW": [1]}}}
    with pytest.raises(windband.CaseError, match="has fixed the commitment of 'SLOW'"):
        solve(windband.next_stage(replanned, first))


@pytest.fixture(scope="module")
def solved():
    data = example(recourse="tree", gap=0.01)
    return data, solve(data)


TAMPERINGS = [
    ("expected_cost", 1, "expected_cost"),
    ("cost_lower_bound", 1e4, "lower bound"),
    ("cvar_mw/0", 0.01, "cvar_mw"),
    ("cvar_limit_mw/0", 1, "cvar_limit_mw"),
    ("commitment/coal/1", -1, "coal"),
    ("trades/0/buy_mw/coal/0", 0.01, "differs from its trades"),
    ("trades/0/cost", 1, "cost of stage 1"),
    ("trades/0/interchange_mw/microgrid/distribution/0", 1, "over the stages"),
    ("scenarios/0/probability", 0.01, "add up to 1"),
    ("scenarios/0/shed_mw/0", 0.01, "shed_mw"),
    ("scenarios/0/wind_mw/plateau/0", -0.01, "scenario 0"),
    ("scenarios/0/available_wind_mw/plateau/0", 1, "sample's tail"),
    ("clusters/microgrid/interchange_mw/distribution/0", 0.01, "misstated interchange"),
    ("clusters/microgrid/interchange_cost", 1, "interchange_cost"),
    ("without_interchange/expected_spill_mwh", 1, "without interchange"),
    ("line_loading/0/peak_share", -0.01, "loading of line"),
    ("method/confidence", -0.1, "another confidence"),
]


@pytest.mark.parametrize(("path", "change", "words"), TAMPERINGS)
def test_a_changed_figure_is_caught(solved, path, change, words):
    data, result = solved
    place = stored = result.model_dump(mode="json")
    *steps, last = (int(step) if step.isdigit() else step for step in path.split("/"))
    for step in steps:
        place = place[step]
    place[last] += change
    check = windband.verify(read(data), stored)
    assert not check.passed and any(words in text for text in check.violations), check.violations


def test_a_broken_line_limit_is_caught(solved):
    data, result = solved
    assert windband.verify(read(data), result.model_dump(mode="json")).passed
    weaker = changed(data)
    for line in weaker["grid"]["lines"]:
        line["limit_mw"] *= 0.5
    assert "(scenario" in " ".join(windband.verify(read(weaker), result).violations)


def test_foresight_is_caught(solved):
    """A schedule whose second stage knows the scenario does not pass for one on the tree."""
    data, result = solved
    knowing = solve(data, recourse="reduced").model_copy(update={"method": result.method})
    assert "before they part" in " ".join(windband.verify(read(data), knowing).violations)
