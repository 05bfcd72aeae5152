"""Forecast tables: publishers' exports, layouts, clock changes, and what feeds which farm."""

import csv
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.formats.importing import EXAMPLES, files, imported, noted, refused
from tests.shared_data import shared
from windband.errors import CaseError
from windband.formats.history import read_history

GRID = EXAMPLES / "valley.m"
TWO_FARMS = ["North:4:100", "South:2:300"]


def hourly(header, *rows):
    return "\n".join([f"time,{header}", *(f"2026-01-15 {h:02}:00,{r}" for h, r in enumerate(rows))])


def wind(result):
    return {farm: series.mw for farm, series in result.forecast.wind.items()}


def export(name):
    path = shared(f"data/forecasts/{name}.csv")
    return path, list(csv.reader(path.read_text("utf-8-sig").splitlines()))


@pytest.mark.parametrize("season, day, count", [("spring", "03-31", 92), ("autumn", "10-27", 100)])
def test_entsoe_days_when_clocks_change(season, day, count):
    path, rows = export(f"entsoe-de-lu-2019-{season}")
    result = imported(path, day=f"2019-{day}", map=["land=onshore", "all=wind"])
    rows = [row for row in rows if row[0].startswith(f"{day[3:]}.{day[:2]}") and row[7]]
    assert len(rows) == count
    assert wind(result) == {
        "land": [float(row[7]) for row in rows],
        "all": [float(row[4]) + float(row[7]) for row in rows],
    }
    starts = [f"{start:%d.%m.%Y %H:%M}" for start in result.forecast.period_starts()]
    assert starts == [row[0][:16] for row in rows]


def test_eirgrid_interleaves_the_repeated_hour():
    path, rows = export("eirgrid-2023-11")
    mw = [float(row[1]) for row in rows[1:101]]
    in_turn = mw[:4] + mw[4:12:2] + mw[5:12:2] + mw[12:]
    assert wind(imported(path, day="2023-10-29")) == {"wind": in_turn}


def test_eirgrid_history_keeps_its_gaps():
    path, rows = export("eirgrid-2023-11")
    actual_mw = read_history(files(path)).history.actual_mw["wind"]
    assert np.isnan(actual_mw).sum() == sum(row[2] == "-" for row in rows) > 0


@pytest.mark.parametrize("vintage, column", [(None, 9), ("6pm", 12), ("most recent", 6)])
def test_elia_rows_add_up_and_give_quantiles(vintage, column):
    path, rows = export("elia-2018-01")
    options = {"farm": ["A:4:100"], "split": True, "day": "2018-01-31", "vintage": vintage}
    forecast = imported(GRID, path, **options).forecast
    first = [row for row in rows if row[0] == "31-01-2018 00:00"]
    mw, p10, p90, capacity = (
        sum(float(row[index]) for row in first) for index in (column, column + 1, column + 2, 18)
    )
    farm = forecast.wind["A"]
    assert (len(first), forecast.start.isoformat()) == (5, "2018-01-31T00:00:00+01:00")
    assert farm.mw[0] == pytest.approx(100 * mw / capacity)
    assert farm.error.probabilities == [0.1, 0.5, 0.9]
    errors = [100 * (level - mw) / capacity for level in (p10, mw, p90)]
    assert [row[0] for row in farm.error.error_mw] == pytest.approx(errors)


def test_elia_offshore_is_scaled_by_its_own_capacity():
    path, rows = export("elia-2018-01")
    (row,) = [row for row in rows if row[0] == "31-01-2018 00:00" and row[2] == "Offshore"]
    result = imported(GRID, path, farm=["A:4:100"], map=["A=offshore"], day="2018-01-31")
    farm = result.forecast.wind["A"]
    assert farm.mw[0] == pytest.approx(100 * float(row[9]) / float(row[18]))
    assert farm.error.kind == "quantiles"


def test_a_map_never_adds_up_series_of_several_kinds():
    table = hourly("east wind,east solar", "1,2", "3,4")
    assert "several kinds" in refused(GRID, table, farm=["A:4:100"], map=["A=east"])
    assert wind(imported(GRID, table, farm=["A:4:100"], map=["A=east wind"])) == {"A": [1, 3]}


def test_a_region_that_changes_is_not_added_up():
    table = hourly("FORECAST WIND(MW),REGION", *["9,All Island"] * 2, *["5,Ireland"] * 2)
    assert "the region changes" in refused(GRID, table, farm=TWO_FARMS, split=True)


def test_a_preamble_with_german_numbers():
    text = (
        "Prognose Windenergie;;;\nStand:;14.01.2026;;\n\nDatum;Von;bis;MW\n"
        "15.01.2026;00:00;00:15;1.234,5\n15.01.2026;00:15;00:30;2.000\n"
    )
    result = imported(text)
    assert wind(result) == {"wind": [1234.5, 2000]}
    assert result.forecast.start.isoformat() == "2026-01-15T00:00:00+01:00"


@pytest.mark.parametrize("is_flagged", [True, False])
def test_hour_ending_with_a_flag_or_an_hour_25(is_flagged):
    hours = [1, 2, *range(2, 25)] if is_flagged else range(1, 26)
    rows = [f"11/02/2025,{h:02}:00,{i},{'NY'[is_flagged and i == 2]}" for i, h in enumerate(hours)]
    text = "\n".join(["DELIVERY_DATE,HOUR_ENDING,Wind,DSTFlag", *rows])
    result = imported(text, time_zone="America/Chicago", date_order="mdy", day="2025-11-02")
    assert wind(result) == {"wind": list(range(25))}
    assert "--date-order dmy or mdy" in refused(text, time_zone="America/Chicago")


@settings(max_examples=60)
@given(
    zone_and_day=st.sampled_from(
        [
            ("Europe/Dublin", date(2026, 3, 29)),
            ("Europe/Berlin", date(2026, 10, 25)),
            ("America/Chicago", date(2026, 11, 1)),
            ("America/Santiago", date(2026, 9, 6)),
            ("America/Santiago", date(2026, 4, 4)),
            ("Asia/Kolkata", date(2026, 6, 1)),
        ]
    ),
    minutes=st.sampled_from([15, 30, 60]),
    style=st.sampled_from(["wall", "offset", "utc"]),
    newest_first=st.booleans(),
)
def test_a_local_day_has_the_hourly_means_of_its_rows(zone_and_day, minutes, style, newest_first):
    zone, day = ZoneInfo(zone_and_day[0]), zone_and_day[1]
    first = datetime(day.year, day.month, day.day, tzinfo=zone).astimezone(UTC) - timedelta(hours=3)
    times = [first + timedelta(minutes=step) for step in range(0, 30 * 60, minutes)]
    spelling = {
        "wall": lambda time: f"{time.astimezone(zone):%Y-%m-%d %H:%M}",
        "offset": lambda time: time.astimezone(zone).isoformat(),
        "utc": lambda time: f"{time:%Y-%m-%dT%H:%MZ}",
    }[style]
    rows = [f"{spelling(time)},{index}" for index, time in enumerate(times)]
    text = "\n".join(["time,W", *(rows[::-1] if newest_first else rows)])
    forecast = imported(text, day=day, time_zone=zone.key, step_minutes=60).forecast
    within = [index for index, time in enumerate(times) if time.astimezone(zone).date() == day]
    assert forecast.wind["W"].mw == np.reshape(within, (-1, 60 // minutes)).mean(axis=1).tolist()
    assert forecast.period_starts() == [times[index] for index in within[:: 60 // minutes]]


def test_wide_and_long_tables_agree():
    wide = hourly("north,SOUTH [kW]", "10,20000", "30,40000")
    long = (
        "farm,time,mw\nSouth,2026-01-15 01:00,40\nNorth,2026-01-15 00:00,10\n"
        "North,2026-01-15 01:00,30\nSouth,2026-01-15 00:00,20"
    )
    for table in (wide, long):
        assert wind(imported(GRID, table, farm=TWO_FARMS)) == {"North": [10, 30], "South": [20, 40]}


def test_a_total_is_split_by_capacity_only_when_asked():
    table = hourly("wind", 40, 200)
    assert "--split" in refused(GRID, table, farm=TWO_FARMS)
    result = imported(GRID, table, farm=TWO_FARMS, split=True)
    assert wind(result) == {"North": [10, 50], "South": [30, 150]}
    assert "--region-capacity-mw" in refused(GRID, hourly("wind", 900, 9), farm=TWO_FARMS[:1])


def test_a_total_load_is_shared_as_in_the_grid_and_a_bus_load_replaces_its_own():
    farm = ["W:4:100"]
    total = imported(GRID, hourly("W,demand", "1,160", "1,640"), farm=farm).forecast.load_mw
    assert total == {"2": [60, 240], "3": [90, 360], "4": [10, 40]}
    one = imported(GRID, hourly("W,load 3", "1,7", "1,8"), farm=farm).forecast.load_mw
    assert one == {"2": [120, 120], "3": [7, 8], "4": [20, 20]}


def test_energy_per_period_becomes_power_and_is_held_over_shorter_periods():
    table = "time,W (MWh)\n2026-01-15 00:00,5\n2026-01-15 00:30,6"
    assert wind(imported(table, step_minutes=15)) == {"W": [10, 10, 12, 12]}


def test_exceedance_levels_are_turned_round():
    rising = imported(hourly("W,W P10,W P90", "50,30,60", "50,40,80")).forecast
    falling = imported(hourly("W,W P90,W P10", "50,30,60", "50,40,80")).forecast
    assert rising == falling
    assert rising.wind["W"].error.error_mw == [[-20, -10], [0, 0], [10, 30]]


def test_an_error_comes_from_actuals_or_is_assumed_aloud():
    rows = [f"50,{50 + 7 * (-1) ** hour}" for hour in range(24)]
    fitted = imported(GRID, hourly("W forecast,W actual", *rows), farm=["W:4:100"])
    assert fitted.forecast.wind["W"].error.std_mw == [7] * 24
    bare = imported(GRID, hourly("W", 1, 2), farm=["W:4:100"])
    assert noted(bare, "spread of 0.2 of capacity") == ["W"]


@pytest.mark.parametrize("mark", ["", "-", "n/e", "N/A", "#N/A", "NaN", "-999"])
def test_missing_never_means_zero(mark):
    message = refused(hourly("W", 5, mark, 7))
    assert "no value for 1 of 3 periods, first at 2026-01-15T01:00" in message
    assert noted(imported(hourly("W", mark, 5, 7)), "start or end that have no forecast") == []


@pytest.mark.parametrize(
    "table, cause",
    [
        (hourly("W", 1, 2, 3, 4).replace("02:00", "05:00"), "no value for 2 of 6 periods"),
        (hourly("W", 1, 2).replace("01:00", "00:00"), "line 3 repeats the time"),
        (hourly("W,load", "1,about 81.3", "2,80"), "line 2: 'about 81.3' under 'load'"),
        (hourly("W,W P10,W P90", "5,4,6", "5,6,4"), "quantiles of W cross"),
        (hourly("W", '"1,234"', 900), "--decimal point or --decimal comma"),
        (hourly("W", "1,5", 2), "3 cells under 2 headings"),
        ("date,hour,W\n2026-01-15,1,5\n2026-01-15,2,6", "--stamps"),
        ("time (EST),W\n2026-01-15 00:00,5", "'time (EST)' is unclear; give --time-zone"),
        (hourly("utc offset,W", "1,5", "1,6"), "'1' is unclear; give --time-zone"),
    ],
)
def test_a_doubtful_table_is_refused_with_its_cause(table, cause):
    assert cause in refused(table)


def test_a_history_joins_a_file_of_forecasts_to_one_of_actuals(tmp_path):
    (tmp_path / "forecast.csv").write_text(hourly("A,B", "10,20", "11,21", "12,22"))
    (tmp_path / "actual.csv").write_text(hourly("B,A", "19,9", "-999,10", "23,13"))
    history = read_history(files(tmp_path)).history
    assert history.forecast_mw["B"].tolist() == [20, 21, 22]
    assert np.array_equal(history.actual_mw["B"], [19, np.nan, 23], equal_nan=True)
    with pytest.raises(CaseError, match="no actual wind for A, B"):
        read_history(files(tmp_path / "forecast.csv"))
