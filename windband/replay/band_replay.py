"""Replays an assessment's band on actual or sampled wind."""

import numpy as np

from windband.arrays import Floats
from windband.bands.band_problem import BandProblem
from windband.case.case import Case
from windband.case.methods.method_options import BandOptions
from windband.case.progress import Progress, Watcher
from windband.case.replays import ReplayOptions
from windband.case.results.assessment_result import Assessment
from windband.case.results.replay_result import ByPeriod, Failure, Replay, ReplayCost, ReplayedDay
from windband.case.served_case import served_by
from windband.errors import CaseError, Fault, SolveError
from windband.model.day import Day
from windband.replay import day_accounts as accounts
from windband.replay.band_guarantee import Guarantee
from windband.replay.live_operator import LiveOperator
from windband.replay.look_ahead import reference_of
from windband.replay.replay_setting import Setting
from windband.replay.rolling_dispatch import Days, Operator
from windband.replay.sample_statistics import interval, tail
from windband.replay.standby_units import Standby
from windband.solver.deadline import Deadline, OutOfTimeError
from windband.uncertainty.expected_risk import RiskCurves
from windband.uncertainty.sampler import wind_batches, with_error_spread
from windband.verification.assessment_check import verify_assessment

# Days run side by side in batches that hold about this many numbers.
_BATCH_NUMBERS = 3_000_000
_FAILURES_SHOWN = 20


class Replayer:
    """Runs any days of wind under one assessment."""

    def __init__(
        self, case: Case, result: Assessment, deadline: Deadline, live: bool = False
    ) -> None:
        case = case.model_copy(update={"method": result.method})
        if not (check := verify_assessment(case, result)).passed:
            detail = f"the result does not hold for the case: {check.violations[0]}"
            raise CaseError([Fault("", detail)])
        case = served_by(case, result)
        self.day, self._plan = Day(case), result.plan
        prices = BandOptions(
            curtailment_cost=case.method.curtailment_cost,
            shedding_cost=case.method.shedding_cost,
            contain_schedule=False,
        )
        problem = BandProblem(self.day, result.plan, prices, deadline)
        self._setting, self._result, self._deadline = Setting(problem), result, deadline
        self.guarantee = Guarantee(problem, result, self._setting.energy_value)
        self.operate(live)

    def operate(self, live: bool) -> None:
        """Choose the operator. Both follow the same rule, which is found only once."""
        setting, result, deadline = self._setting, self._result, self._deadline
        self._operator = (
            LiveOperator(setting, self.guarantee, reference_of(self.day, result), deadline)
            if live
            else Operator(setting, self.guarantee, deadline)
        )

    def run(self, available_mw: Floats) -> Days:
        """From [scenario, farm, period]. The live operator takes one day at a time."""
        standby = Standby(self.day.case, self._plan, len(available_mw))
        return self._operator.run(available_mw, standby)


def replay_band(case: Case, result: Assessment, options: ReplayOptions, watch: Watcher) -> Replay:
    deadline = Deadline(options.time_limit_s)
    replayer = Replayer(case, result, deadline, options.operator == "live")
    return replay_with(replayer, result, options, watch, deadline)


def replay_with(
    replayer: Replayer, result: Assessment, options: ReplayOptions, watch: Watcher, clock: Deadline
) -> Replay:
    live = options.operator == "live"
    day, guarantee, spread = replayer.day, replayer.guarantee, options.error_std_fraction
    sampled = day.case if spread is None else with_error_spread(day.case, spread)
    if options.actual_mw is None:
        size = len(day.outputs) + len(day.grid.buses) + len(day.grid.lines) + len(day.farms)
        days = 1 if live else _BATCH_NUMBERS // (size * day.periods)
        batches = wind_batches(sampled, options.days, options.seed or 0, days)
    else:
        batches = iter([day.stack(options.actual_mw, day.farms)[None]])
    tally = _Tally(day, result, guarantee)
    try:
        for available in batches:
            watch(Progress(f"replay: {tally.count:,} of {options.days:,} days"))
            tally.add(replayer.run(available))
    except OutOfTimeError:
        if not tally.count:
            raise
    risks = {
        name: RiskCurves(errors).total(guarantee.lower, guarantee.upper)
        for name, errors in (("stated_risk", day.case), ("expected_risk", sampled))
    }
    return tally.replay(options, risks, clock)


class _Tally:
    def __init__(self, day: Day, result: Assessment, guarantee: Guarantee) -> None:
        self._day, self._result, self._guarantee = day, result, guarantee
        self._figures: list[accounts.Figures] = []
        self._sums: dict[str, Floats] = {}
        self._failures: list[Failure] = []
        self._costliest: ReplayedDay | None = None
        self.count = self._days_inside = self._failed_days = 0

    def add(self, days: Days) -> None:
        day, plan = self._day, self._result.plan
        by_period = accounts.period_figures(day, plan, self._guarantee, days)
        self._figures.append(accounts.day_figures(day, plan, days, by_period))
        for name, values in by_period.items():
            self._sums[name] = self._sums.get(name, 0) + values.sum(axis=0)
        self._days_inside += int(by_period["inside"].all(axis=1).sum())
        self._failed_days += int(by_period["failed"].any(axis=1).sum())
        self._note_failures(days.failed)
        costs = self._figures[-1]["cost.total"]
        worst = int(costs.argmax())
        if self._costliest is None or costs[worst] > self._costliest.cost:
            number, cost = self.count + worst, float(costs[worst])
            self._costliest = accounts.replayed_day(day, plan, days, worst, number, cost)
        self.count += len(costs)

    def _note_failures(self, failed: Floats) -> None:
        sizes = failed.sum(axis=1)
        for place in np.argsort(-sizes, axis=None, kind="stable")[:_FAILURES_SHOWN].tolist():
            index, period = divmod(place, self._day.periods)
            shed, curtailed = failed[index, :, period].tolist()
            if shed or curtailed:
                where = {"scenario": self.count + index, "period": period}
                self._failures.append(Failure(**where, shed_mw=shed, curtailed_mw=curtailed))
        self._failures.sort(key=lambda failure: -failure.shed_mw - failure.curtailed_mw)
        del self._failures[_FAILURES_SHOWN:]

    def replay(self, options: ReplayOptions, risks: dict[str, float], clock: Deadline) -> Replay:
        assert self._costliest is not None
        result, sums, count = self._result, self._sums, self.count
        verification = accounts.verify_day(self._day, result.plan, self._costliest)
        if not verification.passed:
            raise SolveError(f"the replayed day failed verification: {verification.violations[0]}")
        days = {n: np.concatenate([part[n] for part in self._figures]) for n in self._figures[0]}
        means = {name: float(values.mean()) for name, values in days.items()}
        cost = ReplayCost(**{part: means.pop(f"cost.{part}") for part in ReplayCost.model_fields})
        many = days if count > 1 else {}
        stopped = f"The time limit passed after {count:,} of {options.days:,} days."
        return Replay.model_validate(
            {
                **means,
                **risks,
                **{name: getattr(result, name) for name in _KEPT},
                "cost": cost,
                "operator": options.operator,
                "scenarios": count,
                "seed": None if options.actual_mw is not None else options.seed or 0,
                "error_std_fraction": options.error_std_fraction,
                "failures_inside_band": int(sums["failed"].sum()),
                "periods_beyond_change_limits": int(sums["jumped"].sum()),
                "days_inside_band": self._days_inside,
                "failed_days": self._failed_days,
                "failures": self._failures,
                "confidence_intervals": {name: interval(values) for name, values in many.items()},
                "tail": {n: tail(values) for n, values in many.items() if not n.endswith("share")},
                "by_period": ByPeriod(
                    curtailed_mw=(sums["curtailed"] / count).tolist(),
                    shed_mw=(sums["shed"] / count).tolist(),
                    fast_start_mw=(sums["fast_start"] / count).tolist(),
                    inside_band_share=(sums["inside"] / count).tolist(),
                    failures_inside_band=sums["failed"].astype(int).tolist(),
                ),
                "day": self._costliest,
                "verification": verification,
                "timing_s": {"total": clock.elapsed},
                "warnings": [stopped] if count < options.days else [],
            }
        )


_KEPT = ("period_starts", "step_minutes", "method", "guarantee", "limits")
