"""Wall-clock budgets."""

import math
import time

from windband.errors import SolveError


class OutOfTimeError(SolveError):
    def __init__(self) -> None:
        super().__init__("the time limit passed before an answer was found; raise time_limit_s")


class Deadline:
    def __init__(self, seconds: float = math.inf) -> None:
        self._start = time.monotonic()
        self._seconds = seconds

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._start

    @property
    def remaining(self) -> float:
        return max(0.0, self._seconds - self.elapsed)

    @property
    def passed(self) -> bool:
        return self.remaining == 0

    def share(self, fraction: float) -> "Deadline":
        """A deadline for one step, at a fraction of the time that is left."""
        return Deadline(self.remaining * fraction)

    def check(self) -> None:
        if self.passed:
            raise OutOfTimeError
