"""Finds the band of least risk for one shape of state rule."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import compress

import numpy as np

from windband.arrays import Floats
from windband.bands.band_model import CornerGates, RiskObjective
from windband.bands.band_problem import Band, BandProblem
from windband.bands.states.binding_paths import BindingPaths
from windband.bands.states.missing_moves import FoundMove, MissingMoves
from windband.bands.states.state_model import StateModel
from windband.case.results.rule_result import Move, State, StateRule, StateStep
from windband.model.flowgates import Flowgate
from windband.policies.affine_policy import sparse
from windband.policies.state_graph import Graph, Shape, Situation, share_high
from windband.policies.state_moves import ramping
from windband.solver.deadline import Deadline
from windband.solver.row_generation import generate_rows
from windband.solver.solution import Solution

_MOVES_PER_ROUND = 3
# For a whole day's memory in more rows than this, interior point finds the first basis sooner.
_MANY_ROWS = 60_000


@dataclass(frozen=True)
class Start:
    """What an earlier search learned."""

    near: tuple[Floats, Floats]
    """A band."""
    fill_slopes: Floats
    gates: CornerGates
    corridors: tuple[Floats, Floats] | None = None
    """The bottoms and tops [output, period] of a corridor rule. A partial memory keeps them in the
    periods that are far from it, which leaves a much smaller program."""


@dataclass(frozen=True)
class StateFit:
    band: Band
    binding: BindingPaths
    next_start: Start


def fit_states(problem: BandProblem, shape: Shape, start: Start, deadline: Deadline) -> StateFit:
    """Moves for mixed corners are lazy constraints: they join the program once they fail."""
    model = _first_model(problem, Graph(problem.day, shape), start)
    risk = RiskObjective(model.program, model.band, problem.curves)
    risk.focus(*start.near)
    model.band.prefer_width(model.program)
    refine = partial(risk.refine, precision=problem.precision)
    if shape.only is None and model.program.size[0] > _MANY_ROWS:
        model.program.relax(deadline, "interior")

    def solve() -> tuple[Solution, list[dict[Situation, FoundMove]]]:
        solution = generate_rows(
            partial(model.program.relax, deadline), model.lines.add_broken, refine
        )
        periods = range(problem.day.periods)
        return solution, [MissingMoves(model, solution, t).moves(deadline) for t in periods]

    solution, moves = generate_rows(solve, lambda found: _add_failed(model, found[1]))
    rule = _state_rule(model, solution, moves)
    limits, binding = model.band.values(solution), BindingPaths(model, solution)
    band = Band(*limits, rule, model.shadow_prices(solution))
    learned = Start(limits, model.better_slopes(solution), binding.gates, start.corridors)
    return StateFit(band, binding, learned)


def known_corner_paths(problem: BandProblem, start: Start, deadline: Deadline) -> BindingPaths:
    """Where a state rule binds that serves only the known corners, if there are too many to list.

    Such a rule proves no band. Its duals still show which corners are hard one after the other.
    """
    model = _first_model(problem, Graph(problem.day, Shape()), start)
    RiskObjective(model.program, model.band, problem.curves).focus(*start.near)
    return BindingPaths(model, model.lines.relax(deadline))


def _first_model(problem: BandProblem, graph: Graph, start: Start) -> StateModel:
    model = StateModel(problem, graph, start.fill_slopes)
    only = graph.shape.only
    for period, width in enumerate((start.near[1] - start.near[0]).T):
        if start.corridors and only and only.isdisjoint(range(period - 1, period + 2)):
            model.fix_outputs(period, *(own[:, period] for own in start.corridors))
        corners = dict.fromkeys([*graph.remembered, *(c for t, c in start.gates if t == period)])
        for situation in graph.situations(period, list(corners)):
            weights = graph.destination(period, situation, share_high(situation.corner, width))
            model.add(period, situation, weights, start.gates.get((period, situation.corner), ()))
    return model


def _add_failed(model: StateModel, moves: list[dict[Situation, FoundMove]]) -> bool:
    failed = [(t, *move) for t, own in enumerate(moves) for move in _worst(own)]
    for period, situation, move in failed:
        model.add(period, situation, move.destination, move.gates)
    return bool(failed)


def _worst(moves: dict[Situation, FoundMove]) -> Iterator[tuple[Situation, FoundMove]]:
    """From each origin, the worst few failures that have different causes."""
    causes: dict[tuple[int, tuple[bool, ...]], set[tuple[Flowgate, ...]]] = {}
    for situation, move in sorted(moves.items(), key=lambda pair: -pair[1].missed_mw):
        seen = causes.setdefault((situation.origin, situation.full), set())
        if move.fails and move.gates not in seen and len(seen) < _MOVES_PER_ROUND:
            seen.add(move.gates)
            yield situation, move


def _state_rule(
    model: StateModel, solution: Solution, moves: list[dict[Situation, FoundMove]]
) -> StateRule:
    """The solved rule, in the result's terms."""
    day, steps = model.problem.day, []
    stores = [reservoir.id for reservoir in day.reservoirs]
    for period, own in enumerate(moves):
        watched = [stores[index] for index in model.graph.watched(period)]
        stated = [
            Move(
                origin=situation.origin,
                high_farms=list(compress(day.farms, situation.corner)),
                full_stores=list(compress(watched, situation.full)),
                output_mw=sparse(day.outputs, move.output_mw),
                destination={k: w for k, w in enumerate(move.destination.tolist()) if w},
            )
            for situation, move in own.items()
        ]
        states = [_state(model, period, box) for box in solution.values(model.boxes[period])]
        slopes = sparse(stores, model.fill_slopes[:, period])
        steps.append(StateStep(states=states, moves=stated, watched=watched, fill_slope=slopes))
    return StateRule(periods=steps)


def _state(model: StateModel, period: int, box: Floats) -> State:
    day = model.problem.day
    names = [day.outputs[k] for k in ramping(model.problem.limits, period)]
    stores = [reservoir.id for reservoir in day.reservoirs]
    floors, ceilings = np.split(box, 2)
    ceilings = 0.0 - ceilings
    # Water only falls, so the moves do not track how much of it is left at most.
    tracked = zip(day.reservoirs, ceilings[len(names) :].tolist(), strict=True)
    most = [store.initial_mwh if store.is_water else mwh for store, mwh in tracked]
    return State(
        low_mw=dict(zip(names, floors.tolist(), strict=False)),
        high_mw=dict(zip(names, ceilings.tolist(), strict=False)),
        least_mwh=dict(zip(stores, floors[len(names) :].tolist(), strict=True)),
        most_mwh=dict(zip(stores, most, strict=True)),
    )
