"""Time and memory on the large cases."""

import resource
from collections.abc import Callable

from benchmarks.dispatch_stages.cases import solve
from benchmarks.parallel import side_by_side
from benchmarks.ready_cases import each_series, ready
from benchmarks.report import check, table, timed

Shortening = Callable[[list[float]], list[float]]

_OPTIONS = {"name": "risk_limiting", "confidence": 0.9, "cvar_limit_mw": 10, "scenarios": 50}
_MOST_GB = 4


def _evening(hourly: list[float]) -> list[float]:
    return hourly[17:20]


def _two_hourly(hourly: list[float]) -> list[float]:
    return [(first + second) / 2 for first, second in zip(hourly[::2], hourly[1::2], strict=True)]


# How the day is shortened, the minutes in a period, and the target's gap and seconds.
_CASES: dict[str, tuple[Shortening, int, float, int]] = {
    "ieee118": (_evening, 60, 0.005, 60),
    "rts-gmlc-2020-04-03": (_two_hourly, 120, 0.01, 300),
    "rts-gmlc-2020-11-25": (_two_hourly, 120, 0.01, 300),
}


def section() -> str:
    header = ["Case", "Periods", "Expected cost", "Gap", "Seconds", "Peak GB", "Target", "Met"]
    # One at a time, each in a new process, so that the time and the memory are its own.
    rows = [side_by_side(_row, [name])[name] for name in _CASES]
    return (
        "## Speed\n\nThree stages, 1,000 samples reduced to 50 scenarios, and a CVaR limit of "
        "10 MW at 90%. The commitment is chosen. `ieee118` runs from 17:00 to 20:00, and RTS-GMLC "
        "over the whole day in two-hour periods. Times include scenarios and verification.\n\n"
        + table(header, rows)
    )


def _row(name: str) -> list[object]:
    shorten, minutes, gap, seconds = _CASES[name]
    data = ready(name)
    forecast = each_series(data["forecast"], shorten) | {"step_minutes": minutes}
    method = _OPTIONS | {"gap": gap, "time_limit_s": seconds}
    with timed() as timing:
        result = solve({"grid": data["grid"], "forecast": forecast, "method": method})
    check(len(result.scenarios) == 50 and result.limit_met, f"{name} is not solved as asked")
    peak_gb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    met = result.gap <= gap and timing.seconds <= seconds and peak_gb <= _MOST_GB
    return [
        f"`{name}`",
        len(result.period_starts),
        f"{result.expected_cost:,.0f}",
        f"{result.gap:.2%}",
        f"{timing.seconds:.1f}",
        f"{peak_gb:.2f}",
        f"{gap:.1%} in {seconds} s",
        "yes" if met else "no",
    ]
