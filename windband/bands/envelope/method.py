"""The steps of the `envelope` method."""

from collections.abc import Iterable

import numpy as np

from windband.bands.envelope.decomposition import Decomposition
from windband.bands.envelope.redispatch import Room
from windband.bands.envelope.rule import RuleEnvelope
from windband.bands.problem import BandProblem, Step, Steps
from windband.case.methods.envelope import Envelope

_MANY_FARMS = 6
# Farms times periods: a worst-case MILP that spans many more does not finish.
_MOST_UNCERTAIN = 30


def envelope(problem: BandProblem) -> Steps:
    """A proven band at once, then a bound, then the decomposition wherever it can finish."""
    options, deadline = problem.options, problem.deadline
    assert isinstance(options, Envelope)
    room = Room(problem, options)
    if len(room.day.farms) > _MANY_FARMS:
        yield Step("pooled rule", RuleEnvelope(room, pooled=True).solve(deadline)[0])
    band, worst = RuleEnvelope(room, pooled=False).solve(deadline)
    yield Step("corridor rule", band)
    day, stretches = [range(room.day.periods)], room.stretches()
    whole = Decomposition(room, day, worst)
    yield from whole.climbs(deadline)
    if len(stretches) > 1 and _searchable(room, stretches):
        split = Decomposition(room, stretches, worst)
        split.prefer_low_risk()
        yield from split.proof(deadline)
        whole.add(split.days())
        yield from whole.climbs(deadline)
    if _searchable(room, day):
        yield from whole.proof(deadline)


def _searchable(room: Room, stretches: Iterable[range]) -> bool:
    return all(np.count_nonzero(room.reach_mw[:, own]) <= _MOST_UNCERTAIN for own in stretches)
