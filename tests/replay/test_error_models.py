import numpy as np
import pytest
from pytest import approx
from scipy.stats import norm

import windband
from tests.replay.cases import headroom, synthetic_history
from tests.shared_data import shared
from windband import CaseError, WindHistory
from windband.case.parsing import parse
from windband.formats.grids.rts_gmlc import load_rts_gmlc
from windband.uncertainty.error_table import fitted_error
from windband.uncertainty.sampler import sample_wind, wind_batches


def fit(data, **options):
    return windband.fit_errors(parse(WindHistory, data).arrays(), **options)


@pytest.fixture(scope="module")
def model():
    return fit(synthetic_history(700))


def test_the_fit_recovers_a_known_spread_at_each_level(model):
    error = fitted_error(model, "W", [30, 60], 100)
    for chance in (0.05, 0.25, 0.5, 0.75, 0.95):
        fitted = error.error_mw[error.probabilities.index(chance)]
        assert fitted == approx(norm.ppf(chance) * np.array([5, 8]), abs=0.8)


def test_the_fit_recovers_known_correlations(model):
    assert model.correlation.hourly == approx(0.8, abs=0.02)
    assert model.correlation.farms["W"]["V"] == approx(0.5, abs=0.04)


def test_held_out_days_are_covered_as_stated(model):
    checked = model.calibration
    assert (checked.held_out_days, checked.periods) == (140, 140 * 24 * 2)
    for coverage in checked.coverage:
        assert coverage.observed == approx(coverage.stated, abs=0.03)
    # The CRPS of a normal forecast that is right is its spread over the root of pi.
    assert checked.crps == approx(0.065 / np.sqrt(np.pi), rel=0.06)


def test_calibration_shows_a_change_that_the_fit_did_not_see():
    data = synthetic_history(50)
    for farm, forecast in data["forecast_mw"].items():
        data["actual_mw"][farm][-240:] = [mw + 29 for mw in forecast[-240:]]
    assert fit(data).calibration.coverage[2].observed < 0.02


def test_sampled_days_have_the_models_spread_and_correlations(model):
    data = headroom(3)
    data["grid"]["wind_farms"] = [{"id": w, "bus": "1", "capacity_mw": 200} for w in "WV"]
    data["forecast"]["wind"]["V"] = data["forecast"]["wind"]["W"]
    case = windband.with_error_model(windband.load_case(data), model)
    wind = sample_wind(case, 20_000, 1)
    # The farms are twice the size of those in the history.
    assert wind.std(axis=0) == approx(np.full((2, 3), 14), rel=0.08)
    assert np.corrcoef(wind[:, 0, 1], wind[:, 0, 2])[0, 1] == approx(0.8, abs=0.03)
    assert np.corrcoef(wind[:, 0, 2], wind[:, 1, 2])[0, 1] == approx(0.5, abs=0.04)
    assert np.concatenate(list(wind_batches(case, 50, 1, 7))) == approx(wind[:50])


def test_gaps_are_left_out_and_never_read_as_zero():
    data = synthetic_history(30)
    data["actual_mw"]["W"][100:400] = [None] * 300
    farm = fit(data).farms["W"]
    assert farm.periods == 420 and abs(farm.bias) < 0.03


def test_a_perfect_forecast_has_no_error():
    data = synthetic_history(5)
    model = fit(data | {"actual_mw": data["forecast_mw"], "capacity_mw": {}})
    assert not np.any(model.farms["W"].errors) and model.correlation.hourly == 0
    assert any("taken as its largest value" in warning for warning in model.warnings)


def test_bad_histories_are_refused_with_their_cause():
    with pytest.raises(CaseError, match=r"has 24 periods .* a fit needs 48"):
        fit(synthetic_history(1))
    data = synthetic_history(3)
    data["actual_mw"] = {"W": [1.0], "X": data["actual_mw"]["V"]}
    with pytest.raises(CaseError) as caught:
        fit(data)
    assert {f.pointer for f in caught.value.faults} == {f"/actual_mw/{farm}" for farm in "WVX"}


def test_on_rts_gmlc_the_fit_is_calibrated_and_ten_per_cent_of_the_forecast_is_not():
    checked = windband.fit_errors(load_rts_gmlc(shared("data/rts-gmlc")).history).calibration
    for coverage in checked.coverage:
        assert coverage.observed == approx(coverage.stated, abs=0.04)
    assert checked.coverage[-1].baseline < 0.4
