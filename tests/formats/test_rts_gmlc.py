from datetime import date

import numpy as np
import pytest

from tests.shared_data import shared, shared_case
from windband.case.case import Case
from windband.case.parsing import parse
from windband.errors import CaseError
from windband.formats.grids.rts_gmlc import load_rts_gmlc


@pytest.fixture(scope="module")
def rts():
    return load_rts_gmlc(shared("data/rts-gmlc"))


def assert_close(ours, theirs, place=""):
    """Equal to the digits that the ready cases keep: 2 for start-up costs, else at least 3."""
    if isinstance(theirs, dict):
        assert ours.keys() == theirs.keys(), place
        for name in theirs:
            assert_close(ours[name], theirs[name], f"{place}/{name}")
    elif isinstance(theirs, list):
        assert len(ours) == len(theirs), place
        for index, (mine, other) in enumerate(zip(ours, theirs, strict=True)):
            assert_close(mine, other, f"{place}/{index}")
    elif isinstance(theirs, float):
        assert abs(ours - theirs) <= (0.00501 if "startup_cost" in place else 0.000501), place
    else:
        assert ours == theirs, place


@pytest.mark.parametrize("day", ["2020-01-27", "2020-04-03", "2020-07-06", "2020-11-25"])
def test_days_agree_with_the_ready_cases(rts, day):
    ours, theirs = rts.case(date.fromisoformat(day)), parse(Case, shared_case(f"rts-gmlc-{day}"))
    assert_close(ours.grid.model_dump(), theirs.grid.model_dump())
    apart = {"reserve_mw"}
    assert_close(ours.forecast.model_dump(exclude=apart), theirs.forecast.model_dump(exclude=apart))
    # The ready cases take 3% of the load; the folder has that in three parts, each rounded.
    load_mw = np.sum(list(ours.forecast.load_mw.values()), axis=0)
    assert_close((0.03 * load_mw).tolist(), theirs.forecast.reserve_mw)
    assert ours.forecast.reserve_mw == pytest.approx(0.03 * load_mw, abs=3 * 0.0005)


def test_history_has_the_hourly_mean_of_real_time_wind(rts):
    path = shared("data/rts-gmlc/timeseries_data_files/WIND/REAL_TIME_wind.csv")
    five_minutes = np.loadtxt(path, delimiter=",", skiprows=1, usecols=5)
    history = rts.history
    assert len(history.times) == 366 * 24
    assert history.times[25].isoformat() == "2020-01-02T01:00:00+00:00"
    assert history.forecast_mw["317_WIND_1"][:2].tolist() == [795.1, 794.4]
    assert np.allclose(history.actual_mw["317_WIND_1"], five_minutes.reshape(-1, 12).mean(axis=1))
    second_day = history.between(history.times[24], history.times[48])
    assert second_day.times == history.times[24:48]
    assert (second_day.actual_mw["317_WIND_1"] == history.actual_mw["317_WIND_1"][24:48]).all()


def test_a_day_outside_the_data_is_refused(rts):
    with pytest.raises(CaseError, match="2020-01-01 to 2020-12-31"):
        rts.case(date(2021, 1, 1))
