"""Four methods' bands on ieee14, each replayed on the same 10,000 days."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import windband
from benchmarks.report import SHARED, check, table
from windband import Assessment, Case, Replay, ReplayOptions
from windband.replay.band import Replayer
from windband.solver.deadline import Deadline

TITLE = "Replay of four methods on ieee14"

_METHODS = ("static", "two_stage", "affine", "multistage")
_SPREADS = (0.05, 0.1, 0.2, 0.3)
_DAYS, _SEED, _RANDOM_PATHS = 10_000, 1, 1000
# The case states errors of 10% of the forecast; the paper's Table 4 samples 20%.
_OWN_SPREAD, _TABLE_4_SPREAD = 0.1, 0.2

Replays = dict[str, dict[float, Replay]]


def run() -> list[str]:
    data = json.loads((SHARED / "cases" / "ieee14.json").read_text())
    cases = {
        name: windband.load_case(data | {"method": data["method"] | {"name": name}})
        for name in _METHODS
    }
    # First, since a child process's peak memory starts from its parent's.
    speed = _speed(cases["multistage"], default := windband.assess(cases["multistage"]))
    bands = {name: windband.assess(cases[name]) for name in _METHODS[:-1]} | {"multistage": default}
    replays = {
        name: {spread: _replay(cases[name], band, spread) for spread in _SPREADS}
        for name, band in bands.items()
    }
    return [
        speed,
        _promises(cases, bands, replays),
        _costs_by_part(replays),
        _costs_by_spread(replays),
    ]


def _replay(case: Case, band: Assessment, spread: float) -> Replay:
    options = ReplayOptions(scenarios=_DAYS, seed=_SEED, error_std_fraction=spread)
    result = windband.run_replay(case, band, options)
    check(result.scenarios == _DAYS and result.verification.passed, "the replay is incomplete")
    check(band.guarantee != "causal" or not result.failures_inside_band, "a causal band failed")
    return result


def _speed(case: Case, band: Assessment) -> str:
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, name) for name in ("case.json", "band.json", "replay.json")]
        files[0].write_text(case.model_dump_json())
        files[1].write_text(band.model_dump_json())
        flags = f"--scenarios {_DAYS} --seed {_SEED} --error-std-fraction {_TABLE_4_SPREAD} --json"
        command = [sys.executable, "-m", "app.cli", "replay", *map(str, files[:2]), *flags.split()]
        began = time.perf_counter()
        with files[2].open("w") as output, subprocess.Popen(command, stdout=output) as process:
            usage = os.wait4(process.pid, 0)[2]
        seconds = time.perf_counter() - began
        check(Replay.model_validate_json(files[2].read_text()).scenarios == _DAYS, "too few days")
    row = [f"{seconds:.1f}", f"{usage.ru_utime + usage.ru_stime:.1f}", usage.ru_maxrss // 1024]
    return (
        f"## Speed\n\n`windband replay CASE BAND {flags}` on the `multistage` band, from the start "
        "of the process to its end. The target is 120 s and 1 GB.\n\n"
        + table(["Seconds", "CPU seconds", "Peak memory, MB"], [row])
    )


def _corner_failures(case: Case, band: Assessment) -> tuple[int, int]:
    """How many paths along the band's edges fail, and how many were tried."""
    replayer = Replayer(case, band, Deadline())
    lower, upper = replayer.guarantee.lower, replayer.guarantee.upper
    periods = np.arange(lower.shape[1])
    zigzags = [(periods // run + side) % 2 for run in periods + 1 for side in (0, 1)]
    random = np.random.default_rng(_SEED).integers(0, 2, (_RANDOM_PATHS, len(periods)))
    days = replayer.run(lower + np.vstack([zigzags, random])[:, None] * (upper - lower))
    failed = int(days.failed.any(axis=(1, 2)).sum())
    check(band.guarantee != "causal" or not failed, "a causal band failed on its edges")
    return failed, len(days.failed)


def _promises(cases: dict[str, Case], bands: dict[str, Assessment], replays: Replays) -> str:
    rows = []
    for name, band in bands.items():
        own = replays[name][_OWN_SPREAD]
        span = own.confidence_intervals["realised_risk"]
        failed, tried = _corner_failures(cases[name], band)
        rows.append(
            [
                f"`{name}`",
                band.guarantee,
                f"{band.risk.total:,.0f}",
                f"{own.realised_risk:,.0f} ({span.low:,.0f} to {span.high:,.0f})",
                "yes" if span.low <= band.risk.total <= span.high else "no",
                f"{own.failed_days:,}",
                f"{failed:,}",
            ]
        )
    header = ["Method", "Guarantee", "Stated risk", "Sampled risk (95%)", "Agree"]
    return (
        "## Stated against sampled risk\n\n"
        f"Each band is found once, for the case's own errors of {_OWN_SPREAD:.0%} of the forecast, "
        f"with default options. Then {_DAYS:,} days are drawn from them. The {tried:,} edge "
        f"paths are zigzags of every length and {_RANDOM_PATHS:,} random jumps between the limits."
        "\n\n" + table([*header, "Sampled days that fail", "Edge paths that fail"], rows)
    )


def _costs_by_part(replays: Replays) -> str:
    rows = []
    for name, own in replays.items():
        result = own[_TABLE_4_SPREAD]
        cost, span = result.cost, result.confidence_intervals["cost.total"]
        parts = (cost.curtailment, cost.shedding, cost.fast_start, cost.fuel + cost.switching)
        rows.append(
            [
                f"`{name}`",
                *(f"{part:,.0f}" for part in parts),
                f"{cost.total:,.0f} ± {(span.high - span.low) / 2:,.0f}",
                f"{result.inside_band_share:.1%}",
                f"{result.failures_inside_band:,}",
            ]
        )
    header = ["Method", "Curtailment", "Shedding", "Fast start", "Planned units", "Total (95%)"]
    return (
        f"## Cost of a day by part, with errors of {_TABLE_4_SPREAD:.0%}\n\n"
        "This corresponds to Table 4 of Xiong et al. (2023). We lack their data, so only the "
        "order of the methods can be compared.\n\n"
        + table([*header, "Periods inside", "Failures inside"], rows)
    )


def _costs_by_spread(replays: Replays) -> str:
    rows = [
        [f"`{name}`", *(f"{own[spread].cost.total:,.0f}" for spread in _SPREADS)]
        for name, own in replays.items()
    ]
    orders = [
        sorted(replays, key=lambda name: replays[name][spread].cost.total) for spread in _SPREADS
    ]
    rows.append(["Cheapest first", *(", ".join(f"`{name}`" for name in o) for o in orders)])
    rows.append(["`multistage` against the best other", *(_margin(replays, s) for s in _SPREADS)])
    return (
        "## Total cost of a day by size of error\n\n"
        "This corresponds to their Table 5, where the order at every size is `multistage`, "
        "`two_stage`, `affine`, `static`, and `multistage` costs at least 18.87% less than the "
        "best other.\n\n" + table(["Method", *(f"{spread:.0%}" for spread in _SPREADS)], rows)
    )


def _margin(replays: Replays, spread: float) -> str:
    costs = {name: own[spread].cost.total for name, own in replays.items()}
    return f"{costs.pop('multistage') / min(costs.values()) - 1:+.1%}"
