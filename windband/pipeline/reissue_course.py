"""A reissue's plan: the most of the present wind, and then the path at the lower limits."""

import operator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from windband.arrays import Floats
from windband.bands.band_problem import BandProblem
from windband.bands.uncertain_load import with_load_farm
from windband.case.methods.method_options import BandOptions
from windband.case.reissues import Unserved
from windband.case.results.plan_result import Plan
from windband.case.results.rule_result import AffineRule, StateRule
from windband.model.day import Day, by_name
from windband.model.sharing import Sharing, share_paths
from windband.pipeline.recommitting import Commitment, recommitted, unmet_requirements
from windband.pipeline.reissue_margin import load_as_farm
from windband.policies.safe_sets import KnownWind, SafeSet, safe_sets
from windband.replay.look_ahead import GIVE_UP, START, Course, LookAhead
from windband.replay.replay_setting import Setting
from windband.replay.rolling_dispatch import NEGLIGIBLE_MW
from windband.solver.deadline import Deadline
from windband.solver.linear import dot
from windband.solver.solution import InfeasibleError
from windband.verification.plan_check import plan_cost

_DUST, _ROUNDS_OF_STARTS = 1e-6, 4


@dataclass(frozen=True)
class Earlier:
    """The earlier band over the periods that are left. Arrays are [..., period]."""

    lower_mw: Floats
    upper_mw: Floats
    reference_mw: Floats
    plan: Plan
    rule: AffineRule | StateRule | None
    """A state rule serves only for the states in which each period may end."""


@dataclass(frozen=True)
class Chosen:
    plan: Plan
    shortfalls: list[Unserved]
    ends_mw: Floats
    """[at the most load or at the least, output, period]. The plan, if there is no margin."""
    rejoins: bool
    """Whether the earlier rule can take over after the first period."""


def sharings(day: Day, earlier: Earlier) -> list[Sharing]:
    """The pieces of the groups' paths to which a plan may keep, the likeliest first.

    A plan's farm gives its share or its forecast, whichever is less. Only the last choice is in
    exact shares, around which there is always a band.
    """
    exact = [[path.on_piece(0) for path in paths] for paths in day.sharing]
    if not day.grid.farm_groups:
        return [exact]
    cut = list(enumerate(share_paths(day.case, day.wind_mw)))
    as_before, highest = (
        [
            [own.on_piece(own.position(mw[own.farms, t]) - _DUST) for own in paths]
            for t, paths in cut
        ]
        for mw in (earlier.upper_mw, day.wind_mw)
    )
    pieces = ([own.piece for paths in each for own in paths] for each in (as_before, highest))
    return [as_before, *[highest] * operator.ne(*pieces), exact]


def same_units_plan(day: Day, earlier: Earlier, now_mw: Floats, deadline: Deadline) -> Plan:
    """On the earlier commitment, with no more than this wind [farm] in the first period."""
    day = day.shared(sharings(day, earlier)[0])
    trial = _Trial(day, earlier, earlier.plan.commitment, deadline, relief=False, now_mw=now_mw)
    return trial.chosen().plan


def choose_course(day: Day, earlier: Earlier, deadline: Deadline) -> Chosen:
    """`day` has one of its `sharings`. Raises InfeasibleError if no shedding gives a dispatch."""
    commitment = recommitted(day, earlier.plan.commitment)
    best = None
    with suppress(InfeasibleError):
        best = _Trial(day, earlier, commitment, deadline, relief=False)
    if best is not None and best.course.remedies_mw <= NEGLIGIBLE_MW:
        return best.chosen()
    best = _Trial(day, earlier, commitment, deadline, relief=True)
    for _ in range(_ROUNDS_OF_STARTS):
        if (
            best.course.remedies_mw <= NEGLIGIBLE_MW
            or (more := best.with_starts()) == best.commitment
        ):
            break
        try:
            trial = _Trial(day, earlier, more, deadline, relief=True)
        except InfeasibleError:
            break
        if trial.harm >= best.harm:
            break
        best = trial
    return best.chosen()


def _first_safe_set(problem: BandProblem, rule: AffineRule | StateRule) -> tuple[SafeSet, Floats]:
    """From which the rule takes over after the first period, at any load. With its shifts."""
    wider = with_load_farm(problem)
    if wider.day.has_load_farm and isinstance(rule, AffineRule):
        rule = load_as_farm(rule, wider.day.farms[-1])
    safe, none = safe_sets(wider.limits, rule, [0])[0], np.zeros((1, len(wider.day.farms)))
    return safe, np.vstack(safe.shifts(KnownWind(none, none, none + 1)))


class _Trial:
    def __init__(
        self,
        day: Day,
        earlier: Earlier,
        commitment: Commitment,
        deadline: Deadline,
        relief: bool,
        now_mw: Floats | None = None,
    ) -> None:
        self.commitment, self._day, self._deadline = commitment, day, deadline
        self._plan = earlier.plan.model_copy(update={"commitment": commitment})
        problem = BandProblem(day, self._plan, BandOptions(), deadline)
        self._setting = setting = Setting(problem)
        measured = day.case.reissue is not None and day.case.reissue.wind_measured
        grouped = bool(day.grid.farm_groups)
        # A group's path must be in exact shares, which its lower limits need not be.
        lower = day.wind_mw if grouped else earlier.lower_mw
        self._ahead = ahead = LookAhead(setting, earlier.reference_mw, lower, day.wind_mw, relief)
        self._slacks = []
        if measured:
            ahead.measure(0, day.wind_mw[:, 0] if now_mw is None else now_mw)
            ahead.price_fuel(0, None)
            if earlier.rule and (grouped or isinstance(earlier.rule, AffineRule)):
                safe, shifts = _first_safe_set(problem, earlier.rule)
                self._slacks = ahead.end_in(0, safe, shifts, firmly=grouped)
        for period, paths in list(enumerate(day.sharing))[measured:]:
            for path in paths:
                ahead.share(period, path, path.piece or 0)
        if measured:
            ahead.share_best(0, list(day.sharing[0]), deadline)
        self.course: Course = ahead.solve(deadline)
        self._solution = ahead.solution
        self._rejoins = bool(np.all(ahead.solution.values(self._slacks) <= _DUST))

    @property
    def harm(self) -> tuple[float, float]:
        return round(float(np.abs(self.course.shed).sum()), 5), round(self.course.remedies_mw, 5)

    def with_starts(self) -> Commitment:
        """With the fast-start units that would help."""
        day, setting, ahead = self._day, self._setting, self._ahead
        rows, states = setting.standby_rows, day.forecast.initial_state.thermal_units
        starts = day.hours * np.arange(day.periods)
        for row, terms, merit in zip(rows, ahead.standby, setting.starting_merit, strict=True):
            unit = day.grid.thermal_units[row]
            idle, state = np.equal(self.commitment[unit.id], 0), states.get(unit.id)
            if state and not state.on:
                idle &= starts + state.hours >= unit.min_down_h - 1e-9
            idle &= all(own.weights.get(unit.id, 0) >= 0 for own in day.grid.unit_requirements)
            most = np.minimum(day.ranges.max_mw[row], unit.startup_mw(day.hours))
            ahead.program.set_bounds(terms, 0, most * idle)
            prices = np.where(starts > 0, 1.5 * GIVE_UP, START) + merit * START
            ahead.program.add_cost(dot(prices, terms))
        wanted = dict(self.commitment)
        for row, mw in zip(rows, ahead.solve(self._deadline).standby, strict=True):
            name = day.outputs[row]
            wanted[name] = np.logical_or(wanted[name], mw > _DUST).astype(int).tolist()
        return recommitted(day, wanted)

    def chosen(self) -> Chosen:
        day, course, units = self._day, self.course, self._day.links.start
        batteries = [unit.id for unit in day.grid.storage_units]
        plan = self._plan.model_copy(
            update={
                "dispatch_mw": by_name(day.outputs[:units], course.outputs[:units]),
                "link_mw": by_name(day.outputs[units:], course.outputs[units:]),
                "wind_mw": by_name(day.farms, np.clip(course.wind, 0, day.wind_mw)),
                "storage_mwh": by_name(batteries, course.energy[: len(batteries)]),
            }
        )
        cost = plan_cost(day.case, plan)
        costs = {"cost": cost, "cost_lower_bound": min(cost, 0.0), "stop_reason": "first_band"}
        margin = day.load_margin_mw.any()
        ends = self._ahead.load_ends(self._solution) if margin else np.array([course.outputs] * 2)
        return Chosen(plan.model_copy(update=costs), self._shortfalls(), ends, self._rejoins)

    def _shortfalls(self) -> list[Unserved]:
        day, found = self._day, unmet_requirements(self._day, self.commitment)
        for bus, t in np.argwhere(np.abs(self.course.shed) > _DUST).tolist():
            mw, name = float(self.course.shed[bus, t]), day.grid.buses[bus].id
            kind = "load" if mw > 0 else "surplus"
            found.append(Unserved(period=t, kind=kind, element=name, mw=abs(mw)))
        found += [
            Unserved(period=period, kind="load_margin", element="", mw=mw)
            for period, mw in enumerate(self.course.margin_lost.max(axis=0).tolist())
            if mw > _DUST
        ]
        return sorted(found, key=lambda own: (own.period, -own.mw))
