"""The band, the boxes of a graph's states and some of its moves, as one linear program."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from windband.arrays import Floats, Indices, Terms
from windband.bands.band_problem import BandProblem, ShadowPrice
from windband.bands.causes import bound_prices, row_prices
from windband.bands.scheduled_wind import band_around_dispatch
from windband.model.flowgates import Flowgate
from windband.model.lazy_limits import LazyLimits
from windband.policies.state_graph import Graph, Situation
from windband.policies.state_moves import add_move, at_vertex, ramping, widest_box
from windband.solver.linear import columns_of, dot
from windband.solver.program import Program
from windband.solver.solution import Label, Solution


@dataclass(frozen=True)
class StatedMove:
    outputs: Terms
    destination: Floats
    watched: int
    """Its number in the model's LazyLimits."""
    fill_rows: dict[int, int]
    """By reservoir: the row that keeps it under the ceiling of the destination."""
    rows: range


class StateModel:
    """With every move stated, any band of this program can be followed."""

    def __init__(self, problem: BandProblem, graph: Graph, fill_slopes: Floats) -> None:
        self.problem, self.graph, self.fill_slopes = problem, graph, fill_slopes
        self.program = program = Program(problem.deadline)
        self.band = band_around_dispatch(program, problem)
        self.lines = LazyLimits(program, problem.day)
        self.boxes: dict[int, Terms] = {-1: widest_box(problem.limits, -1)[None]}
        """By period: [state, entry]."""
        for period in range(problem.day.periods):
            widest = widest_box(problem.limits, period)
            shape = (len(graph.states(period)), len(widest))
            self.boxes[period] = program.variables(shape, widest, -np.roll(widest, shape[1] // 2))
        self.moves: list[dict[Situation, StatedMove]] = [{} for _ in range(problem.day.periods)]

    def add(
        self, period: int, situation: Situation, destination: Floats, gates: Iterable[Flowgate]
    ) -> None:
        program, boxes, count = self.program, self.boxes[period], len(self.fill_slopes)
        first_row, wind = program.size[0], self.band.corner(period, situation.corner)
        whole = self.boxes[period - 1][situation.origin]
        origin = at_vertex(whole, self.graph.watched(period), situation.full, count)
        slopes = self.fill_slopes[:, period]
        outputs, outcome = add_move(program, self.problem.limits, period, wind, origin, slopes)
        fill_rows = {}
        for entry, bound in outcome:
            row = program.at_most(dot(destination, boxes[:, entry]), bound)
            if entry >= boxes.shape[1] - count:
                fill_rows[entry - boxes.shape[1] + count] = row
        rows = range(first_row, program.size[0])
        watched = self.lines.watch(period, np.append(outputs, wind), gates)
        self.moves[period][situation] = StatedMove(outputs, destination, watched, fill_rows, rows)

    def fix_outputs(self, period: int, bottom_mw: Floats, top_mw: Floats) -> None:
        """Make these [output] the edges of the period's boxes. Stored energy stays free."""
        outputs = ramping(self.problem.limits, period)
        for box in self.boxes[period]:
            for edges, mw in zip(np.split(box, 2), (bottom_mw, -top_mw), strict=True):
                self.program.set_bounds(edges[: len(outputs)], mw[outputs], mw[outputs])

    def better_slopes(self, solution: Solution) -> Floats:
        """The fill slopes that are exact for the moves in which filling binds."""
        weighted_mw, reservoirs = np.zeros(self.fill_slopes.shape), self.problem.day.reservoirs
        for period, moves in enumerate(self.moves):
            for move in moves.values():
                for index, row in move.fill_rows.items():
                    if dual := solution.row_duals[row]:
                        power = solution.value(move.outputs[reservoirs[index].output])
                        weighted_mw[index, period] -= dual * power
        slopes = self.fill_slopes.copy()
        for index, period in np.argwhere(np.abs(weighted_mw) > 1e-6).tolist():
            slopes[index, period] = reservoirs[index].slope_at(weighted_mw[index, period])
        return slopes

    def shadow_prices(self, solution: Solution) -> list[ShadowPrice]:
        day, sides, found = self.problem.day, dict[int, Indices](), []
        for period, moves in enumerate(self.moves):
            for situation, move in moves.items():
                sides |= dict.fromkeys(
                    self.lines.rows(move.watched), np.where(situation.corner, 1, -1)
                )
                found += bound_prices(day, solution, period, move.outputs)
            found += self._box_prices(solution, period)
        return found + row_prices(self.program, solution, sides)

    def _box_prices(self, solution: Solution, period: int) -> list[ShadowPrice]:
        """The edges of the boxes, where they are those of an output's range or a reservoir."""
        day, boxes = self.problem.day, self.boxes[period]
        names = [day.outputs[k] for k in ramping(self.problem.limits, period)]
        kinds = ["min_output"] * len(names) + [r.empty_kind for r in day.reservoirs]
        kinds += ["max_output"] * len(names) + ["storage_full"] * len(day.reservoirs)
        names += [reservoir.id for reservoir in day.reservoirs]
        columns = columns_of(boxes.flat).reshape(boxes.shape)
        duals = solution.column_duals[columns]
        # A floor that is pushed up to the top of the range is limited by that top, and the reverse.
        crossed = np.roll(np.maximum(-duals, 0), len(names), axis=1)
        prices = (np.maximum(duals, 0) + crossed).sum(axis=0)
        water = {reservoir.id for reservoir in day.reservoirs if reservoir.is_water}
        return [
            ShadowPrice(Label(kind, name, period), float(dual))
            for kind, name, dual in zip(kinds, names * 2, prices, strict=True)
            if dual > 1e-9 and not (kind == "storage_full" and name in water)
        ]
