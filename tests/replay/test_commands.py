"""The same features from the command line."""

import csv
import io
import json

import pytest
from pytest import approx

from tests.replay.cases import assessed, headroom, small_backtest, synthetic_history
from tests.service.harness import windband


@pytest.fixture
def run(tmp_path):
    """Runs a command. A dictionary among the arguments stands for a JSON file that holds it."""

    def command(*arguments, code=0):
        words = list(arguments)
        for place, data in enumerate(arguments):
            if isinstance(data, dict):
                words[place] = tmp_path / f"{place}.json"
                words[place].write_text(json.dumps(data))
        done = windband(*words)
        assert done.returncode == code and "Traceback" not in done.stderr, done.stderr
        return done.stderr if code else done.stdout

    return command


def test_replay_and_intraday(run):
    case = headroom(2)
    result = assessed(case)[1].model_dump(mode="json")
    day = json.loads(run("replay", case, result, "--actual", {"W": ["170", 30]}, "--json"))
    assert (day["curtailed_mwh"], day["shed_mwh"]) == approx((20, 20))
    assert "Failures inside the band: 0" in run("replay", case, result, "--scenarios", 50)
    assert "Emergency power needed: 20.00" in run("intraday", case, result, "W=30", "--period", 1)


def test_the_actual_wind_is_cut_out_of_a_longer_and_finer_table(run, tmp_path):
    table, case = tmp_path / "history.csv", headroom(2)
    blew = {"00:00": 90, "00:30": 90, "01:00": 160, "01:30": 180, "02:00": 20, "02:30": 40}
    rows = [f"2026-01-15T{time}+01:00,100,{mw}" for time, mw in blew.items()]
    table.write_text("\n".join(["time,W forecast,W actual", *rows]))
    result = assessed(case)[1].model_dump(mode="json")
    day = json.loads(run("replay", case, result, "--actual", table, "--json"))["day"]
    assert day["available_mw"] == {"W": [170, 30]}
    refusal = run("compare", headroom(3), "--actual", table, code=1)
    assert "lacks 1 of the actual values of W, from 2026-01-15T02:00" in refusal


def test_a_fitted_model_is_applied_to_a_case(run, tmp_path):
    model = tmp_path / "model.json"
    assert "on the last 4 days" in run("fit", synthetic_history(20), "--output", model)
    case = headroom()
    del case["forecast"]["wind"]["W"]["error"]
    fitted = json.loads(run("apply-errors", case, model))
    assert fitted["forecast"]["wind"]["W"]["error"]["kind"] == "quantiles"
    assert assessed(fitted)[1].verification.passed


def test_compare_and_sweep(run):
    table = run("compare", headroom(), "--method", "affine", "--method", "static", "--scenarios", 9)
    assert "affine" in table and "static" in table and "Failures" in table
    text = run("sweep", headroom(), "load_scale=1,1.1", "error_scale=1,2", "--csv")
    rows = list(csv.DictReader(io.StringIO(text)))
    assert [float(row["plan.cost"]) for row in rows] == approx([2000, 2000, 2400, 2400])
    assert "PARAMETER=V1,V2" in run("sweep", headroom(), "load_scale", code=1)


def test_a_backtest_resumes_from_its_store(run, tmp_path):
    data, store = small_backtest(days=2), tmp_path / "days"
    history = data.pop("history")
    arguments = ("--history", history, "--store", store)
    assert "2026-01-14" in run("backtest", data, *arguments)
    (store / "2026-01-14.json").unlink()
    kept = json.loads((store / "2026-01-13.json").read_text())
    days = json.loads(run("backtest", data, *arguments, "--json"))["days"]
    assert days[0] == kept and days[1]["state_carried"]
    assert "another backtest" in run("backtest", data | {"fit_days": 9}, *arguments, code=1)
