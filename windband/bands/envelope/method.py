"""The steps of the `envelope` method."""

from windband.bands.envelope.decomposition import Decomposition
from windband.bands.envelope.redispatch import Room
from windband.bands.envelope.rule import RuleEnvelope, farm_signals, pooled_signals
from windband.bands.problem import BandProblem, Step, Steps
from windband.case.methods.envelope import Envelope

_MANY_FARMS = 6


def envelope(problem: BandProblem) -> Steps:
    options, deadline = problem.options, problem.deadline
    assert isinstance(options, Envelope)
    room = Room(problem, options)
    if len(room.day.farms) > _MANY_FARMS:
        yield Step("pooled rule", RuleEnvelope(room, list(pooled_signals(room))).solve(deadline)[0])
    band, worst = RuleEnvelope(room, farm_signals(room)).solve(deadline)
    yield Step("corridor rule", band)
    decomposition = Decomposition(room, [worst])
    yield from decomposition.climbs(deadline)
    yield Step("rule with memory", RuleEnvelope(room, farm_signals(room, 1)).solve(deadline)[0])
    yield from decomposition.proof(deadline)
