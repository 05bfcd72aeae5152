"""Solves a case in its canonical order, and answers in the user's."""

from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from typing import Protocol, TypeVar

from windband.case.case import Case
from windband.case.ordering import in_order
from windband.case.parsing import checked
from windband.case.progress import Progress, Watcher, unwatched
from windband.case.results.base_result import Result
from windband.case.results.result_reordering import restated
from windband.errors import UnservableError
from windband.model.period_networks import lines_out
from windband.model.shift_factors import Topology
from windband.solver.collector import fewer_scans

R_co = TypeVar("R_co", bound=Result, covariant=True)


class Solver(Protocol[R_co]):
    def __call__(self, case: Case, *, watch: Watcher = ...) -> R_co: ...


def order_free(solve: Solver[R_co]) -> Solver[R_co]:
    """Makes a function's answer the same for every order of the case's lists and maps."""

    @wraps(solve)
    def ordered(case: Case, *, watch: Watcher = unwatched) -> R_co:
        return solve_in_order(lambda own, relay: solve(own, watch=relay), case, watch)

    return ordered


@fewer_scans()
def solve_in_order(
    solve: Callable[[Case, Watcher], R_co], case: Case, watch: Watcher, *, sampled: bool = False
) -> R_co:
    # Faults are found first, since their pointers count places in the user's lists.
    ordered = in_order(checked(case), sampled=sampled)

    def relay(progress: Progress) -> None:
        if progress.provisional is not None:
            progress = replace(progress, provisional=restated(progress.provisional, ordered, case))
        watch(progress)

    try:
        return restated(solve(ordered, unwatched if watch is unwatched else relay), ordered, case)
    except UnservableError as error:
        outs = lines_out(case)
        names = {out: _island_names(ordered, case, out) for out in set(outs)}
        found = (
            replace(x, element=names[outs[x.period]].get(x.element, x.element))
            for x in error.shortfalls
        )
        raise UnservableError(found) from None


def _island_names(ordered: Case, case: Case, out: frozenset[str]) -> dict[str, str]:
    """An island is named after its first bus, which is another in the user's order."""
    before, after = (Topology(own.grid, [], [], out) for own in (ordered, case))
    name = {
        bus.id: after.islands[island]
        for bus, island in zip(case.grid.buses, after.island_of, strict=True)
    }
    pairs = zip(ordered.grid.buses, before.island_of, strict=True)
    return {before.islands[island]: name[bus.id] for bus, island in pairs}
