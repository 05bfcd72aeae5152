"""When a long search hands over its fits, and when it pauses."""

from collections.abc import Callable, Iterator

from windband.bands.band_problem import BandProblem
from windband.bands.rule.rule_search import Fit
from windband.solver.deadline import Deadline

# Between two bands of one search: the least time, and the time for each second of verification.
_LEAST_PAUSE_S, _WORK_PER_CHECK = 2.0, 6
# Before any band has been timed: for each farm and period.
_FIRST_PAUSE_S = 1.5e-3


def until(
    pause: Deadline, fits: Iterator[Fit], enough: Callable[[], bool] = lambda: False
) -> Iterator[Fit]:
    """Those that come before the pause, and one more. The rest can be taken later."""
    for fit in fits:
        yield fit
        if pause.passed or enough():
            return


def paced(
    fits: Iterator[Fit], problem: BandProblem, urgent: Callable[[Fit], bool]
) -> Iterator[Fit]:
    """Some of the fits, so that verifying them takes little of the time; and always the last."""
    deadline, held = problem.deadline, None
    rest = Deadline(max(_LEAST_PAUSE_S, _FIRST_PAUSE_S * problem.day.wind_mw.size))
    try:
        for held in fits:
            if urgent(held) or rest.passed:
                clock, fit, held = Deadline(), held, None
                yield fit
                pause_s = max(_LEAST_PAUSE_S, _WORK_PER_CHECK * clock.elapsed)
                rest = Deadline(min(pause_s, deadline.remaining / 2))
    except Exception:
        if held is not None:
            yield held
        raise
    if held is not None:
        yield held
