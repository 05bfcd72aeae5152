"""Every fault of a case comes back at once, with its place."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import windband
from tests.library.cases import foresight, read, unit

UNIT, FARM = "/grid/thermal_units/0", "/forecast/wind/W"
BENT = [{"mw": mw, "cost_per_h": cost} for mw, cost in ((20, 0), (100, 900), (200, 1000))]
OFF_BUT_RUNNING = {"thermal_units": {"SLOW": {"on": False, "hours": 1, "mw": 50}}}
# What is set, to which value; where the fault is, if elsewhere; and its words.
FAULTS = [
    (f"{UNIT}/bus", "9", None, "unknown bus '9'"),
    ("/grid/storage_units/0/id", "SLOW", None, "already used"),
    (f"{UNIT}/cost_curve", BENT, f"{UNIT}/cost_curve/2", "not convex"),
    (f"{UNIT}/colour", "red", None, "unknown field"),
    (f"{UNIT}/min_up_h", "3", None, "valid number"),
    ("/forecast/load_mw/1/2", math.nan, None, "finite"),
    (f"{FARM}/mw/1", 161, None, "above the farm's capacity"),
    (f"{FARM}/error/std_mw", [1, 1], None, "has 2 periods where the other series have 5"),
    ("/forecast/start", "2026-01-15T00:00:00", None, "timezone"),
    (
        "/forecast/initial_state",
        OFF_BUT_RUNNING,
        "/forecast/initial_state/thermal_units/SLOW/mw",
        "off but gives 50 MW",
    ),
    ("/plan/commitment/QUICK", [1, 1], None, "has 2 periods"),
    ("/security", {"line_outages": ["L"]}, "/security/line_outages/0", "unknown line 'L'"),
    ("/method", {"name": "static", "farm_weights": {"X": 1}}, "/method/farm_weights/X", "'X'"),
]


def put(data, pointer, value):
    *path, last = pointer[1:].split("/")
    for part in path:
        data = data[int(part)] if isinstance(data, list) else data[part]
    data[int(last) if isinstance(data, list) else last] = value


def faults_of(data):
    with pytest.raises(windband.CaseError) as caught:
        read(data)
    return [(fault.pointer, fault.detail) for fault in caught.value.faults]


@pytest.mark.parametrize(("pointer", "value", "place", "words"), FAULTS)
def test_a_fault_is_named_with_its_place(pointer, value, place, words):
    data = foresight()
    put(data, pointer, value)
    ((found, detail),) = faults_of(data)
    assert found == (place or pointer)
    assert words in detail


def test_all_faults_come_together():
    data = foresight()
    for pointer, value, *_ in FAULTS:
        put(data, pointer, value)
    assert {place for place, _ in faults_of(data)} == {f[2] or f[0] for f in FAULTS}


@pytest.mark.parametrize("outages", ["some", [3], 7])
def test_outages_are_all_or_a_list(outages):
    ((place, _),) = faults_of(foresight() | {"security": {"line_outages": outages}})
    assert place.startswith("/security/line_outages")


def test_a_given_commitment_must_keep_minimum_times():
    data = foresight()
    data["grid"]["thermal_units"][1] = unit("QUICK", "1", 0, 40, min_down_h=2)
    data["plan"]["commitment"]["QUICK"] = [1, 0, 1, 1, 1]
    assert faults_of(data) == [
        ("/plan/commitment/QUICK/2", "switches after 1 h, but min_down_h is 2")
    ]


def places(data, pointer=""):
    items = enumerate(data) if isinstance(data, list) else data.items()
    for key, value in items:
        yield f"{pointer}/{key}"
        if isinstance(value, list | dict):
            yield from places(value, f"{pointer}/{key}")


ANYTHING = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.text(max_size=3),
    lambda inner: (
        st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=2), inner, max_size=2)
    ),
    max_leaves=3,
)


@settings(max_examples=300)
@given(st.sampled_from(list(places(foresight()))), ANYTHING)
def test_any_value_anywhere_is_read_or_refused_by_place(pointer, value):
    data = foresight()
    put(data, pointer, value)
    try:
        case = read(data)
    except windband.CaseError as error:
        assert all(fault.pointer.startswith("/") and fault.detail for fault in error.faults)
    else:
        assert read(case.model_dump(mode="json")) == case
