"""What the preset and live limits are worth on RTS-GMLC's actual wind. It resumes."""

import os
from collections.abc import Sequence
from datetime import date
from itertools import takewhile

import numpy as np

from benchmarks.report import ROOT, check, table
from benchmarks.year.days import COUNT, FIRST, ORDER, as_known
from benchmarks.year.journal import Journal
from benchmarks.year.strategies import FORESIGHT_LIMIT_S, GAP, PLANS, RESERVE_SHARE, SETTINGS
from windband.replay.sample_statistics import interval

TITLE = "Plans and live limits on a year's actual wind"
NEEDS = ["data/rts-gmlc"]

Strategy = tuple[str, str]
"""A plan, and who operates it."""
_LEAST_COST, _LEAST_COST_LIVE = ("least_cost", "day_ahead"), ("least_cost", "live")
_RESERVE, _RESERVE_LIVE = ("reserve", "day_ahead"), ("reserve", "live")
_PRESET, _PRESET_LIVE = ("preset", "day_ahead"), ("preset", "live")
_FORESIGHT = ("foresight", "foresight")
_NAMES = {
    _LEAST_COST: "Least cost",
    _LEAST_COST_LIVE: "Least cost, live",
    _RESERVE: "Reserve rule",
    _RESERVE_LIVE: "Reserve rule, live",
    _PRESET: "Preset",
    _PRESET_LIVE: "Preset, live",
    _FORESIGHT: "Foresight",
}
_PAIRS = (
    (_PRESET_LIVE, _RESERVE),
    (_PRESET_LIVE, _RESERVE_LIVE),
    (_PRESET_LIVE, _LEAST_COST),
    (_PRESET_LIVE, _LEAST_COST_LIVE),
    (_PRESET_LIVE, _PRESET),
    (_PRESET_LIVE, _FORESIGHT),
    (_PRESET, _RESERVE),
    (_PRESET, _LEAST_COST),
    (_PRESET, _FORESIGHT),
)


class _Days:
    """The longest prefix of the order that has all of these plans."""

    def __init__(self, journal: Journal, plans: Sequence[str]) -> None:
        self._done = done = journal.done
        self.days: list[date] = list(takewhile(lambda d: all((d, p) in done for p in plans), ORDER))

    def of(self, strategy: Strategy, figure: str) -> np.ndarray:
        plan, operator = strategy
        return np.array([self._done[day, plan][operator][figure] for day in self.days])

    def change(self, strategy: Strategy, base: Strategy, figure: str) -> str:
        daily = self.of(strategy, figure) - self.of(base, figure)
        # The interval's low end is cut at zero if no value is negative, but a difference may be.
        mean, high = daily.mean(), interval(daily).high
        return f"{mean:+,.0f} ({2 * mean - high:+,.0f} to {high:+,.0f})"

    def ratio(self, strategy: Strategy, base: Strategy, figure: str) -> float:
        return float(self.of(strategy, figure).sum() / self.of(base, figure).sum())


def run() -> list[str]:
    journal = Journal(ROOT / "build" / "year.jsonl", SETTINGS)
    for day in ORDER[: max(2, int(os.environ.get("YEAR_DAYS", COUNT)))]:
        if missing := [plan for plan in PLANS if (day, plan) not in journal.done]:
            known = as_known(day)
            for plan in missing:
                journal.add(day, plan, PLANS[plan](*known))
    for (day, plan), runs in journal.done.items():
        failures = sum(run.get("failures_inside_band", 0) for run in runs.values())
        check(failures == 0, f"the band of {plan} failed on {day}")
    every, cheap = _Days(journal, list(PLANS)), _Days(journal, ["least_cost"])
    return [_method(every, cheap), _strategies(every), _pairs(every), _live(cheap), _each(every)]


def _method(every: _Days, cheap: _Days) -> str:
    return f"""## Method

**This page covers {len(every.days)} of the {COUNT} days** from {FIRST} to the end of 2020 with
every strategy, and {len(cheap.days)} with least-cost plans. Earlier days have under 60 days of
history.

- The days come in a fixed order: eight that are evenly spaced, then those halfway between, and so
  on.
- Each day's errors are fitted only to the days before it. Days are not joined: units start in any
  state, free of charge, and the battery half full.
- Plans are to a gap of {GAP:.0%} (the default is 0.5%), with corridor bands. Foresight's plan has
  {FORESIGHT_LIMIT_S} s. Other options are the defaults, time limits included.
- *Cost* is fuel, starts and stops on the actual wind, with 50 for each MWh curtailed and 10,000
  for each MWh shed. Intervals are Student's at 95%, of paired daily differences. Shedding is rare
  and dear, so few days say little about it.
- The *reserve rule* is a least-cost plan with more spinning reserve: {RESERVE_SHARE} times the
  sum of the farms' shortfalls at their P10.
- The *preset* is [`cost_and_risk` with `fast_start_cover`](../methods/cost-and-risk.md). *Live*
  [reissues the limits](../live-limits.md) every hour; otherwise wind is curtailed to the
  day-ahead band.
- *Foresight* is the plan of least such cost on the actual wind. It holds the grid's own spinning
  reserve, as every plan does.

`YEAR_DAYS=40 make benchmark ARGS=year` runs the first 40 days; the default is all. Each day of
each plan is added to `build/year.jsonl`, and a later run goes on from there. Delete that file
after changing a method."""


def _strategies(run: _Days) -> str:
    rows = []
    for strategy, name in _NAMES.items():
        figures = ("cost", "curtailed_mwh", "fast_start_mwh")
        means = [f"{run.of(strategy, figure).mean():,.0f}" for figure in figures]
        banded = strategy != _FORESIGHT
        inside = f"{run.of(strategy, 'inside_band_share').mean():.1%}" if banded else ""
        above = f"{run.ratio(strategy, _FORESIGHT, 'cost') - 1:+.1%}" if banded else ""
        shed, gap = (run.of(strategy, own).mean() for own in ("shed_mwh", "gap"))
        rest = (f"{shed:,.1f}", inside, f"{gap:.1%}")
        rows.append([name, means[0], above, *means[1:], *rest])
    header = ("Strategy", "Cost", "Against foresight", "Curtailed, MWh", "Fast start, MWh")
    rest = ("Shed, MWh", "Hours inside the band", "Proven gap")
    return (
        f"## {len(run.days)} days: every strategy\n\nMeans for a day. An hour is inside if all "
        "farms are within their day-ahead limits. The gap is that of the plan's own "
        "objective. No band failed.\n\n" + table((*header, *rest), rows)
    )


def _pairs(run: _Days) -> str:
    rows = [
        [
            _NAMES[own],
            _NAMES[base],
            f"{run.ratio(own, base, 'cost') - 1:+.1%}",
            *(run.change(own, base, figure) for figure in ("cost", "curtailed_mwh", "shed_mwh")),
        ]
        for own, base in _PAIRS
    ]
    header = ("Strategy", "Against", "Cost", "Cost a day (95%)", "Curtailed, MWh", "Shed, MWh")
    beaten = interval(run.of(_PRESET_LIVE, "cost") - run.of(_RESERVE, "cost")).high < 0
    above = run.ratio(_PRESET_LIVE, _FORESIGHT, "cost") - 1
    at_most = run.of(_PRESET_LIVE, "cost").sum() / run.of(_FORESIGHT, "cost_lower_bound").sum() - 1
    return (
        "### Paired differences\n\n"
        + table(header, rows)
        + "\n\nThe preset with live limits has two targets. To beat the reserve rule beyond the "
        f"interval: {_verdict(beaten)}. To be within 5% of foresight: {_verdict(above <= 0.05)}, "
        f"at {above:.1%}, or {at_most:.1%} above the lower bound on foresight's cost."
    )


def _live(run: _Days) -> str:
    ahead, live, least = _LEAST_COST, _LEAST_COST_LIVE, ("least_cost", "foresight")
    saved = 1 - run.ratio(live, ahead, "curtailed_mwh")
    most = 1 - run.ratio(least, ahead, "curtailed_mwh")
    times = run.ratio(live, least, "curtailed_mwh")
    shed = [run.of(own, "shed_mwh").sum() for own in (live, ahead)]
    failures = run.of(live, "failures_inside_band").sum()
    rows = [
        ["At least 40% less curtailed than `day_ahead`", f"{saved:.1%}", _verdict(saved >= 0.4)],
        ["At most 1.15 times the least possible", f"{times:.2f}", _verdict(times <= 1.15)],
        [
            "No more shed than `day_ahead`",
            f"{shed[0]:,.1f} MWh against {shed[1]:,.1f}",
            _verdict(shed[0] <= shed[1] + 1e-3),
        ],
        ["No failure inside a band", failures, _verdict(failures == 0)],
    ]
    mwh = [f"{run.of(own, 'curtailed_mwh').sum():,.0f}" for own in (ahead, live, least)]
    return (
        f"## {len(run.days)} days: live limits on least-cost plans\n\nIn all, day-ahead limits "
        f"curtailed {mwh[0]} MWh and live limits {mwh[1]}. The least possible on the same "
        f"commitments, with each day's wind known, was {mwh[2]}, or {most:.1%} less than "
        "day-ahead limits. That starts no fast-start unit, "
        "and on a few days the live operator curtails less. Live limits changed a day's "
        f"curtailment by {run.change(live, ahead, 'curtailed_mwh')} MWh, and its cost by "
        f"{run.change(live, ahead, 'cost')}.\n\n" + table(("Target", "Measured", "Verdict"), rows)
    )


def _each(run: _Days) -> str:
    costs = np.transpose([run.of(strategy, "cost") for strategy in _NAMES])
    rows = [[day, *(f"{x:,.0f}" for x in own)] for day, own in zip(run.days, costs, strict=True)]
    return "## Each day's cost\n\n" + table(("Day", *_NAMES.values()), sorted(rows))


def _verdict(met: bool) -> str:
    return "met" if met else "**missed**"
