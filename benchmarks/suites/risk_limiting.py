"""Risk-limiting schedules: speed on large cases, and the paper's studies on nine buses."""

from benchmarks.dispatch_stages import rolling, speed, studies

TITLE = "Risk-limiting schedules"


def run() -> list[str]:
    parts = speed.section, rolling.section, studies.interchange, studies.frontier, studies.sweeps
    return [part() for part in parts]
