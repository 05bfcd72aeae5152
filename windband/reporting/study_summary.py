"""An error model, a replay, a study or a backtest, summarised for a reader."""

from windband.case.error_model import ErrorModel
from windband.case.results.real_time_replay_result import RealTimeReplay
from windband.case.results.replay_result import FarmReading, Intraday, Outcome, Replay
from windband.case.results.study_result import BacktestResult, StudyResult
from windband.reporting.inward_rounding import limit_texts, rounded_down, rounded_up
from windband.reporting.study_tables import backtest_table, outcome_figures, study_table
from windband.reporting.summary_parts import (
    Listing,
    Summary,
    closing_lines,
    data_of,
    warning_lines,
)
from windband.reporting.table_types import records_of

_REPLAY_HEADINGS = {
    "curtailed_mwh": "Curtailed, MWh",
    "fast_start_mwh": "Fast start, MWh",
    "shed_mwh": "Shed, MWh",
    "dumped_mwh": "Dumped, MWh",
    "above_band_mwh": "Above the band, MWh",
    "below_band_mwh": "Below the band, MWh",
    "realised_risk": "Realised risk",
} | {
    name: name.replace("cost.", "Cost: ").replace("_", " ")
    for name in outcome_figures(None)
    if name.startswith("cost.")
}
_STUDY_HEADINGS = {
    "risk.total": "Risk",
    "risk.gap": "Gap",
    "plan.cost": "Plan cost",
    "expected_cost": "Expected cost",
    "max_cvar_mw": "CVaR, MW",
    "spill_share": "Spill share",
    "co2_t": "CO2, t",
    "expected_curtailment_mwh": "Curtailed, MWh",
    "replay.as_drawn.cost": "Replay cost",
    "replay.cost.total": "Replay cost",
    "replay.shed_mwh": "Shed, MWh",
    "replay.failures_inside_band": "Failures",
}
_BACKTEST_HEADINGS = {
    "stated_risk": "Stated risk",
    "realised_risk": "Realised risk",
    "curtailed_mwh": "Curtailed, MWh",
    "shed_mwh": "Shed, MWh",
    "cost.total": "Cost",
}


def error_model_summary(model: ErrorModel) -> Summary:
    yield f"Errors from {model.first_period:%Y-%m-%d} to {model.last_period:%Y-%m-%d}"
    yield Listing(
        ["Farm", "Capacity, MW", "Periods", "Bias", "RMSE", "Hourly correlation"],
        [
            [name, f.capacity_mw, f.periods, f"{f.bias:.1%}", f"{f.rmse:.1%}", f.hourly_correlation]
            for name, f in model.farms.items()
        ],
    )
    if checked := model.calibration:
        yield f"Share of periods inside each interval, on the last {checked.held_out_days} days"
        yield Listing(
            ["Interval", "Fitted without them", "Normal, 10% of forecast"],
            [
                [f"{c.stated:.0%}", f"{c.observed:.1%}", f"{c.baseline:.1%}"]
                for c in checked.coverage
            ],
        )
        yield f"CRPS: {checked.crps:.1%} of capacity, against {checked.baseline_crps:.1%}"
    yield from warning_lines(model.warnings)


def replay_summary(result: Replay) -> Summary:
    figures, rows = outcome_figures(data_of(result)), []
    for name, heading in _REPLAY_HEADINGS.items():
        rows.append([heading, figures[name]])
        if result.tail:
            span = result.confidence_intervals[name]
            rows[-1] += [span.low, span.high, result.tail[name].p99]
    if result.tail:
        yield f"{result.scenarios:,} sampled days, seed {result.seed}"
        yield Listing(["A day's", "Mean", "95% from", "to", "99th centile"], rows)
    else:
        yield "One day"
        yield Listing(["", "Outcome"], rows)
    sampled = f"; {result.expected_risk:,.2f} under the sampled errors"
    stated = f"Stated risk: {result.stated_risk:,.2f}"
    yield stated if result.error_std_fraction is None else stated + sampled
    yield from _band_lines(result, result.operator)
    yield from closing_lines(result)


def real_time_replay_summary(result: RealTimeReplay) -> Summary:
    yield f"Scenarios: {result.scenarios:,}; estimated cost {result.expected_cost:,.2f}"
    for name, outcome in (("Inside the set", result.inside_set), ("As drawn", result.as_drawn)):
        yield (
            f"{name}: cost {outcome.cost:,.2f}, CO2 {outcome.co2_t:,.1f} t, curtailed "
            f"{outcome.curtailed_mwh:,.2f} MWh; {outcome.broken_scenarios:,} break a limit, by at "
            f"most {outcome.max_violation_mw:.2g} MW"
        )
    yield from closing_lines(result)


def intraday_summary(answer: Intraday) -> Summary:
    yield f"Period {answer.period}, from {answer.period_start.isoformat(' ', 'minutes')}, in MW"
    yield Listing(
        ["Farm", "Wind is", "Measured", "Lower", "Upper", "Buy", "Curtail"],
        [[name, *_reading(farm)] for name, farm in answer.farms.items()],
    )
    yield (
        f"Buy up to {rounded_down(answer.buy_mw, 2):,.2f} MW. "
        f"Emergency power needed: {rounded_up(answer.emergency_mw, 2):,.2f} MW "
        f"(fast_start units can give {rounded_down(answer.fast_start_mw, 2):,.2f} MW)"
    )
    yield from warning_lines(answer.warnings)


def study_summary(result: StudyResult) -> Summary:
    cases = records_of(study_table(data_of(result)))
    shown = [name for name in _STUDY_HEADINGS if name in result.columns]
    yield result.kind.capitalize()
    yield Listing(
        ["Case", *(_STUDY_HEADINGS[name] for name in shown)],
        [[case["label"], *(_figure(name, case[name]) for name in shown)] for case in cases],
    )
    for case in cases:
        if case["error"]:
            yield f"No answer for {case['label']}: {case['error']}"


def backtest_summary(result: BacktestResult) -> Summary:
    data, headings = data_of(result), _BACKTEST_HEADINGS
    days = [day for day in records_of(backtest_table(data)) if day["cost.total"] is not None]
    days.append({"day": "All", **outcome_figures(data["total"])})
    yield "Backtest"
    # Shed load keeps its decimals, so that a little of it does not read as none.
    yield Listing(
        ["Day", *headings.values()],
        [
            [day["day"], *(day[n] if n == "shed_mwh" else round(day[n]) for n in headings)]
            for day in days
        ],
    )
    if span := result.realised_risk_interval:
        yield f"95% interval of the realised risk: {span.low:,.0f} to {span.high:,.0f}"
    yield from _band_lines(result.total, result.operator)
    yield from warning_lines(result.warnings)


def _reading(farm: FarmReading) -> list[object]:
    """What to buy is rounded down and what to curtail up, so neither passes the upper limit."""
    lower, upper = limit_texts(farm.lower_mw, farm.upper_mw, 2)
    buy = upper if farm.position == "above" else rounded_down(farm.buy_mw, 2)
    return [farm.position, farm.measured_mw, lower, upper, buy, rounded_up(farm.curtail_mw, 2)]


def _figure(name: str, value: float | None) -> object:
    if value is not None and name.endswith(("gap", "share")):
        return f"{value:.2%}"
    return value if value is None or (abs(value) < 1000 and value % 1) else round(value)


def _band_lines(outcome: Outcome, operator: str) -> Summary:
    if operator == "live":
        yield "The limits were reissued in every period. The band and risks are the day-ahead ones."
    yield f"Periods inside the band: {outcome.inside_band_share:.1%}"
    yield f"Failures inside the band: {outcome.failures_inside_band:,}"
    if jumps := outcome.periods_beyond_change_limits:
        yield f"Periods with a faster change than the band covers: {jumps:,}"
