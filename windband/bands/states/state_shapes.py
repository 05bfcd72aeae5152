"""The shapes of state rule that a case is small enough for, from the simplest up."""

from collections.abc import Iterator

import numpy as np

from windband.arrays import Floats
from windband.bands.band_problem import BandProblem
from windband.policies.state_graph import Shape

# Counted in outputs times moves: those in the linear program, and those in each 24 periods of
# the stored proof.
_MOST_SOLVED = 24_000
_MOST_STORED = 150_000
_AT_ONCE = 4_000
# A day of more periods starts with a memory of one, in those that have this share of the gap.
_FEW_PERIODS, _GAP_REMEMBERED = 24, 0.85
# It ends with the first of these that fits: a memory, and the share of the risk that it serves.
_LAST_PARTIAL = ((2, 0.99), (2, 0.95), (1, 0.99), (1, 0.95))
_MOST_SOLVED_IF_PARTIAL = 40_000


def shapes(problem: BandProblem, risks: Floats, gaps: Floats) -> Iterator[Shape]:
    """None if the farms have too many corners; only the full tree if that is small.

    `risks` [period] are those of the band in hand, and `gaps` how far they are above its bound's.
    """
    day = problem.day
    batteries = sorted(
        (index for index, store in enumerate(day.reservoirs) if not store.is_water),
        key=lambda index: day.reservoirs[index].least_mwh - day.reservoirs[index].most_mwh,
    )
    lossy = tuple(index for index in batteries if day.reservoirs[index].lossy)
    whole = Shape(day.periods, all_corners=True, watched=lossy)
    if _sizes(problem, whole)[0] <= _AT_ONCE:
        yield whole
    elif first := _partial(problem, gaps, 1, _GAP_REMEMBERED):
        richer = [own for own in _whole_day(problem, batteries) if own.watched or own.memory > 1]
        if all(own.memory == 1 for own in richer):
            richer += [own for size in _LAST_PARTIAL for own in _partial(problem, risks, *size)][:1]
        yield from dict.fromkeys([*first, *richer])
    else:
        if len(day.farms) > 1 and _fits(problem, Shape()):
            yield Shape()
        yield from _whole_day(problem, batteries)


def is_full_tree(problem: BandProblem, shape: Shape) -> bool:
    """Whether the shape tells every two paths of corners apart."""
    tells_all = shape.all_corners or len(problem.day.farms) == 1
    return tells_all and shape.only is None and shape.memory >= problem.day.periods - 1


def _whole_day(problem: BandProblem, batteries: list[int]) -> Iterator[Shape]:
    """Ever longer memories in every period, each watching as many batteries as it can."""
    last = None
    for memory in range(1, problem.day.periods):
        choices = [
            Shape(memory, all_corners, tuple(batteries[:count]))
            for count in range(len(batteries), -1, -1)
            for all_corners in ((True, False) if len(problem.day.farms) == 2 else (False,))
        ]
        shape = next((choice for choice in choices if _fits(problem, choice)), None)
        # Watching a battery's level removes more risk than a longer memory, so stop here.
        if shape is None or (last and len(shape.watched) < len(last.watched)):
            return
        yield (last := shape)


def _partial(problem: BandProblem, weights: Floats, memory: int, share: float) -> list[Shape]:
    """On a long day, if it fits: a memory for the periods that have this share of the weights."""
    if problem.day.periods <= _FEW_PERIODS:
        return []
    order = np.argsort(-weights, kind="stable")
    served = order[: np.searchsorted(np.cumsum(weights[order]), share * weights.sum()) + 1].tolist()
    only = frozenset(t for period in served for t in range(max(0, period - memory), period + 1))
    shape = Shape(memory, only=only)
    return [shape] if _fits(problem, shape, _MOST_SOLVED_IF_PARTIAL) else []


def _fits(problem: BandProblem, shape: Shape, most_solved: int = _MOST_SOLVED) -> bool:
    solved, stored = _sizes(problem, shape)
    return solved <= most_solved and stored <= _MOST_STORED * max(1, problem.day.periods // 24)


def _sizes(problem: BandProblem, shape: Shape) -> tuple[int, int]:
    # Python's integers cannot overflow, and these may be astronomical.
    corners = 2 ** len(problem.day.farms)
    remembered = corners if shape.all_corners else 2
    solved = stored = 0
    for period, movable in enumerate(problem.limits.movable.T):
        origins = remembered ** shape.depth(period - 1) * 2 ** len(shape.watched)
        solved += origins * remembered * (1 + int(movable.sum()))
        stored += origins * corners * (1 + int((problem.limits.highest[:, period] > 0).sum()))
    return solved, stored
