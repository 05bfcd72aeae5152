"""Chooses the replay for a kind of result."""

from collections.abc import Callable, Mapping
from typing import Any, overload

from windband.case.case import Case
from windband.case.ordering import in_order
from windband.case.parsing import checked, parse
from windband.case.progress import Watcher, unwatched
from windband.case.replays import ReplayOptions
from windband.case.results.assessment_result import Assessment
from windband.case.results.base_result import Result
from windband.case.results.real_time_result import RealTimeSchedule
from windband.case.results.replay_result import Replay
from windband.case.results.result_reordering import restated
from windband.errors import CaseError, Fault
from windband.replay.band_replay import replay_band
from windband.replay.regulation_replay import replay_real_time
from windband.solver.collector import fewer_scans

_REPLAYS: dict[str, tuple[type[Result], Callable[[Case, Any, ReplayOptions, Watcher], Result]]] = {
    "assessment": (Assessment, replay_band),
    "real_time": (RealTimeSchedule, replay_real_time),
}


@overload
def run_replay(
    case: Case, result: Assessment, options: ReplayOptions | None = ..., *, watch: Watcher = ...
) -> Replay: ...
@overload
def run_replay(
    case: Case,
    result: Result | Mapping[str, object],
    options: ReplayOptions | None = ...,
    *,
    watch: Watcher = ...,
) -> Result: ...
@fewer_scans()
def run_replay(
    case: Case,
    result: Result | Mapping[str, object],
    options: ReplayOptions | None = None,
    *,
    watch: Watcher = unwatched,
) -> Result:
    """Follow a result, or its JSON data, through actual or sampled wind.

    An assessment gives a Replay. Raises CaseError if the result does not hold for the case.
    """
    options = options or ReplayOptions()
    kind = result.get("kind") if isinstance(result, Mapping) else getattr(result, "kind", None)
    if not isinstance(kind, str) or kind not in _REPLAYS:
        raise CaseError([Fault("/kind", f"only these can be replayed: {', '.join(_REPLAYS)}")])
    if faults := list(options.faults_on(checked(case))):
        raise CaseError(faults)
    record, replay = _REPLAYS[kind]
    given = parse(record, result) if isinstance(result, Mapping) else result
    ordered = in_order(case, sampled=True)
    return restated(replay(ordered, restated(given, case, ordered), options, watch), ordered, case)
