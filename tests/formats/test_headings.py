"""What a table's headings say of its units, zone and series is never passed over."""

import io
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from openpyxl import Workbook

from tests.formats.importing import imported, noted, refused
from tests.formats.test_series import GRID, TWO_FARMS, hourly, wind

FARM = ["Ridge:4:150"]


@pytest.mark.parametrize(
    "table",
    [
        *(hourly(f"Ridge{unit}", 40, 50) for unit in (" [%]", " pu", "_pct", " m/s", " (W)")),
        hourly("unit,Ridge", "%,40", "%,50"),
        hourly("Ridge", 40, 50).replace("Ridge", "Ridge\n,%"),
    ],
)
def test_other_units_are_not_taken_for_mw(table):
    assert "not in MW" in refused(GRID, table, farm=FARM)


def test_a_percentage_in_a_workbook_is_not_taken_for_mw():
    book, saved = Workbook(), io.BytesIO()
    book.active.append(["time", "Ridge", "load"])
    book.active.append([datetime.fromisoformat("2026-01-15"), 0.4, 300])
    book.active["B2"].number_format = "0%"
    book.save(saved)
    assert "no numbers [Ridge]" in refused(GRID, saved.getvalue(), farm=FARM)


def test_a_misspelt_ramp_is_not_passed_over_for_having_a_unit():
    assert "unknown columns 'ramp'" in refused(GRID, "id,ramp\ng1,50 MW/h")


def test_a_unit_may_be_joined_to_a_heading_and_an_id_may_look_like_one():
    result = imported(GRID, hourly("RidgeKW,PU", "4000,7", "5000,8"), farm=[*FARM, "PU:2:10"])
    assert wind(result) == {"Ridge": [4, 5], "PU": [7, 8]}


@pytest.mark.parametrize(
    "header, row, hour_utc",
    [
        ("time (UTC+1)", "12:00", 11),
        ("Time GMT-05:00", "12:00", 17),
        ("HourUTC", "12:00", 12),
        ("time (CEST)", "12:00", 10),
        ("time [America/New_York]", "12:00", 16),
        ("time,timezone", "12:00,UTC", 12),
        ("local time,utc time", "14:00,2026-07-15 12:00", 12),
    ],
)
@pytest.mark.parametrize("option", [None, "Asia/Tokyo"])
def test_a_stated_zone_wins_over_the_option(header, row, hour_utc, option):
    result = imported(f"{header},W\n2026-07-15 {row},5", time_zone=option)
    assert result.forecast.start == datetime(2026, 7, 15, hour_utc, tzinfo=UTC)


@pytest.mark.parametrize("month, day, hours", [(3, 29, 23), (10, 25, 25)])
@pytest.mark.parametrize("minutes", [15, 60])
@pytest.mark.parametrize("clock", ["old", "new"])
def test_a_period_that_ends_as_clocks_change(month, day, hours, minutes, clock):
    zone, step = ZoneInfo("Europe/Berlin"), timedelta(minutes=minutes)
    first = datetime(2026, month, day, tzinfo=zone).astimezone(UTC)
    starts = [first + period * step for period in range(hours * 60 // minutes)]
    ends = [
        start.astimezone(zone) + step if clock == "old" else (start + step).astimezone(zone)
        for start in starts
    ]
    rows = (f"{end:%Y-%m-%d %H:%M},{mw}" for mw, end in enumerate(ends))
    result = imported("\n".join(["period end,W", *rows]), time_zone=zone.key)
    assert result.forecast.start == first
    assert wind(result) == {"W": list(range(len(starts)))}


@pytest.mark.parametrize(
    "headings, shares",
    [
        ("P10,P90", [0.1, 0.5, 0.9]),
        ("Ridge P2.5,Ridge P97.5", [0.025, 0.5, 0.975]),
        ("Ridge q0.1,Ridge q0.9", [0.1, 0.5, 0.9]),
    ],
)
def test_spellings_of_quantiles(headings, shares):
    result = imported(GRID, hourly(f"Ridge,load,{headings}", "50,300,30,60"), farm=FARM)
    error = result.forecast.wind["Ridge"].error
    assert (error.probabilities, error.error_mw) == (shares, [[-20], [0], [10]])


@pytest.mark.parametrize(
    "table, cause",
    [
        (hourly("East,West,Total", "1,2,3"), "may not be the parts of one total"),
        (hourly("serial,wind", "1,20"), "may not be the parts of one total"),
        (hourly("North,Total wind", "1,3"), "may include the farms that have their own"),
        (hourly("wind,total net load", "20,300"), "'total net load' names no bus"),
        (hourly("wind,load", "20,", "30,"), "'load' has no value for 2 of 2"),
        (hourly("wind,load 3", "20,100", "30,-999"), "'load 3' has no value for 1 of 2"),
        (hourly("type,wind", "actual,20", "actual,30"), "no column holds a forecast"),
    ],
)
def test_nothing_is_counted_twice_or_stands_in_for_another_series(table, cause):
    assert cause in refused(GRID, table, farm=TWO_FARMS, split=True)


def test_the_spread_of_a_load_is_listed_as_dropped():
    result = imported(GRID, hourly("Ridge,load,load std", "50,300,5"), farm=FARM)
    assert noted(result, "series other than wind") == ["load"]


def test_a_long_table_of_one_period():
    table = "time,farm,mw\n2026-01-15 00:00,North,1\n2026-01-15 00:00,South,2"
    assert wind(imported(GRID, table, farm=TWO_FARMS)) == {"North": [1], "South": [2]}
