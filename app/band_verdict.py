"""The verdict on a band, which the console, the report and the command line all lead with."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Literal

import numpy as np

from windband.arrays import Floats
from windband.case.case import Case
from windband.case.refusals import refusals
from windband.case.reissues import Unserved
from windband.reporting.cause_words import cause_words
from windband.reporting.period_words import listed, spans
from windband.reporting.table_types import Json
from windband.uncertainty.band_exits import Exits, band_exits

Tone = Literal["good", "warn", "bad"]

_NEGLIGIBLE_CHANCE = 1e-4
# The periods that are named are those within this share of the likeliest.
_NEARLY_AS_LIKELY = 0.8
# Wind that is known this closely needs no width.
_LEAST_SPREAD_MW = 1.0
_HOLDERS_NAMED = 3
_HELD_BY_A_UNIT = ("ramp_up", "ramp_down", "min_output", "max_output", "response")
_HELD_BY_ENERGY = ("storage_empty", "storage_full", "water")


@dataclass(frozen=True)
class Verdict:
    tone: Tone
    headline: str
    proof: str
    now: str | None
    """What a reissue takes of the measured wind."""
    chance: str
    cost: str
    risk: str
    narrow: str | None
    remedy: str | None
    offers_preset: bool
    """Whether the remedy is to assess again with the recommended preset."""


def band_verdict(case: Case, result: Json) -> Verdict:
    """Of an assessment as JSON data."""
    farms = [farm.id for farm in case.grid.wind_farms]
    lower, upper = (
        np.array([result["limits"][farm][side] for farm in farms])
        for side in ("lower_mw", "upper_mw")
    )
    measured = case.reissue is not None and case.reissue.wind_measured
    exits, now = (
        _after_now(case, result, lower, upper)
        if measured
        else (band_exits(case, lower, upper), None)
    )
    narrow = _narrow_spots(farms, result, exits, upper - lower)
    tone, headline, proof = _assurance(result)
    if tone == "good" and narrow:
        tone, headline = "warn", f"{headline}, but in places too narrow to be of use"
    elif tone == "good" and exits.in_day > 0.5:
        tone, headline = "warn", f"{headline}, but the wind will probably leave it"
    causes = [cause for spot in narrow for cause in _causes(result, *spot)]
    by_plan = any(cause["kind"] in _HELD_BY_A_UNIT + _HELD_BY_ENERGY for cause in causes)
    falls_short = exits.below_in_day > 0.5
    preset = (by_plan or falls_short or bool(narrow and not causes)) and _takes_preset(case, result)
    return Verdict(
        tone=tone,
        headline=headline,
        proof=proof,
        now=now,
        chance=_chance_words(result, exits, measured),
        cost=_cost_words(result, exits),
        risk=_risk_words(result),
        narrow=_narrow_words(result, narrow, causes) if narrow else None,
        remedy=_remedy(preset, case.reissue is not None) if narrow or exits.in_day > 0.5 else None,
        offers_preset=preset,
    )


def _after_now(case: Case, result: Json, lower: Floats, upper: Floats) -> tuple[Exits, str]:
    """Measured wind is no matter of chance, so it is told apart from the later periods."""
    farms, lower, later_upper = case.grid.wind_farms, lower.copy(), upper.copy()
    lower[:, 0], later_upper[:, 0] = 0, [farm.capacity_mw for farm in farms]
    exits = band_exits(case, lower, later_upper)
    wind_mw = np.array([case.forecast.wind[farm.id].mw[0] for farm in farms])
    curtailed_mw = float(np.maximum(wind_mw - upper[:, 0], 0).sum())
    words = f"Of the {wind_mw.sum():,.1f} MW of wind measured for {_when(result, [0])}, "
    words += (
        f"{curtailed_mw:,.1f} MW must be curtailed." if curtailed_mw >= 0.05 else "all is taken."
    )
    return replace(exits, above_mwh=exits.above_mwh + curtailed_mw * case.forecast.hours), words


def _assurance(result: Json) -> tuple[Tone, str, str]:
    """Only a proof for a causal band is called proven."""
    check, guarantee = result["verification"], result["guarantee"]
    if not check["passed"]:
        return "bad", "Not verified: do not use this band", "; ".join(check["violations"])
    if unserved := (result.get("reissue") or {}).get("shortfalls"):
        return "bad", *_shortfall_words(result, [*map(Unserved.model_validate, unserved)])
    is_proof = check["kind"] == "proof"
    sampled = "" if is_proof else " It was checked on a sample of wind days, not on all."
    if guarantee == "foresight":
        words = "It holds only if the whole day's wind is known in advance."
        return "warn", "Not safe to operate: this band needs foresight", words + sampled
    if guarantee == "budgeted":
        words = "Wind inside it may still be spilled, and load shed, up to the day's budgets."
        return "warn", "This band holds only within budgets", words + sampled
    if not is_proof:
        return "warn", "This band is not proven", sampled.strip()
    if (result.get("dynamic") or {}).get("change_limits"):
        words = "Wind inside it can be followed as long as it changes no faster than was assumed."
        return "warn", "This band is proven only for limited changes of wind", words
    band = "provisional band" if result.get("provisional") else "band"
    words = "Any wind inside it can be followed, period by period, with no load shed."
    if raised := (result.get("reissue") or {}).get("raised_lower_mw"):
        most_mw = max(map(max, raised.values()))
        words += f" The lower limits of {listed(list(raised))} rose by up to {most_mw:,.1f} MW."
        return "warn", f"This {band} is proven, but it needs more wind than the earlier one", words
    return "good", f"This {band} is proven", words


def _shortfall_words(result: Json, unserved: list[Unserved]) -> tuple[str, str]:
    proven = "The band is proven only with the shortfalls that the warnings list."
    if not (load := [own for own in unserved if own.kind == "load"]):
        return "Not every operating limit can be held", f"{unserved[0]} {proven}"
    mwh = sum(own.mw for own in load) * result["step_minutes"] / 60
    worst = max(load, key=lambda own: own.mw)
    words = (
        f"{_amount(mwh)} MWh of load cannot be served, in "
        f"{_when(result, sorted({own.period for own in load}))}. The most at one bus is "
        f"{_amount(worst.mw)} MW, at {worst.element}."
    )
    return "The rest of the day cannot be served in full", f"{words} {proven}"


def _chance_words(result: Json, exits: Exits, measured: bool) -> str:
    if measured and len(exits.by_period) == 1:
        return "The wind of the only period is known."
    peak, span = float(exits.by_period.max()), "later in" if measured else "during"
    words = f"The chance that the wind leaves the band {span} the day is {_percent(exits.in_day)}"
    if peak < _NEGLIGIBLE_CHANCE:
        return f"{words}."
    likeliest = np.flatnonzero(exits.by_period >= _NEARLY_AS_LIKELY * peak).tolist()
    when = f"likeliest in {_when(result, likeliest)}, where"
    if len(likeliest) == len(exits.by_period) > 1:
        when = "about as likely in every period, and"
    return (
        f"{words} (below it {_percent(exits.below_in_day)}, above it "
        f"{_percent(exits.above_in_day)}). It is {when} the chance in one "
        f"period reaches {_percent(peak)}."
    )


def _cost_words(result: Json, exits: Exits) -> str:
    if not (outlook := result.get("outlook")):
        return (
            f"Expect {_amount(exits.above_mwh)} MWh above the band, to be curtailed, and "
            f"{_amount(exits.below_mwh)} MWh missing below it."
        )
    cost, shed = outlook["intervals"]["cost"], outlook["intervals"]["shed_probability"]
    return (
        f"Expect the day to cost {_amount(outlook['cost'])} ({_amount(cost['low'])} to "
        f"{_amount(cost['high'])}) against the plan's {_amount(result['plan']['cost'])}, with "
        f"{_amount(outlook['curtailed_mwh'])} MWh curtailed, "
        f"{_amount(outlook['fast_start_mwh'])} MWh from fast-start units and "
        f"{_amount(outlook['shed_mwh'])} MWh shed. Load was shed on "
        f"{round(outlook['shed_probability'] * outlook['scenarios']):,} of "
        f"{outlook['scenarios']:,} sampled days, a chance of {shed['low']:.1%} to "
        f"{shed['high']:.1%}."
    )


def _risk_words(result: Json) -> str:
    return (
        f"The risk, {_amount(result['risk']['total'])}, prices every missing MWh as shed load, at "
        f"{result['method']['shedding_cost']:,.10g}, even where another farm or a fast-start unit "
        "would cover it. It is not a forecast of cost."
    )


def _narrow_spots(
    farms: list[str], result: Json, exits: Exits, width_mw: Floats
) -> list[tuple[str, int]]:
    """Where the band is narrower than the wind's spread, and likelier to miss it than hold it."""
    thin = (width_mw < exits.spread_mw) & (exits.spread_mw > _LEAST_SPREAD_MW)
    found = np.argwhere(thin & (exits.below + exits.above > 0.5)).tolist()
    found.sort(key=lambda at: width_mw[at[0], at[1]])
    spots = [(farms[farm], period) for farm, period in found]
    return [spot for spot in spots if not any(map(_is_own_cap, _causes(result, *spot)))]


def _is_own_cap(cause: Json) -> bool:
    """A farm that is out or derated is not held back by the grid."""
    return bool(cause["kind"] == "capacity" and cause.get("source"))


def _causes(result: Json, farm: str, period: int) -> list[Json]:
    sides = result["binding"].get(farm, {}).values()
    return [cause for side in sides for cause in side[period]["causes"]]


def _narrow_words(result: Json, spots: list[tuple[str, int]], causes: list[Json]) -> str:
    farm, period = spots[0]
    limits = result["limits"][farm]
    width_mw = max(0.0, limits["upper_mw"][period] - limits["lower_mw"][period])
    worth: Counter[str] = Counter()
    for cause in causes:
        if cause["kind"] not in ("zero", "capacity", "width"):
            worth[cause_words(cause)] += cause["relief_worth_per_mw"]
    holders = "; ".join(words for words, _ in worth.most_common(_HOLDERS_NAMED))
    unknown = "No single line or unit holds it."
    if result.get("reissue"):
        unknown = "A reissue does not search for the widest later limits."
    names = listed(list(dict.fromkeys(name for name, _ in spots)))
    return (
        f"In {_when(result, sorted({t for _, t in spots}))} the wind at {names} is likelier "
        f"outside the band than inside. At its narrowest it is {width_mw:,.1f} MW wide. "
        + (f"What holds it: {holders}." if holders else unknown)
    )


def _takes_preset(case: Case, result: Json) -> bool:
    method = result["method"]["name"]
    if case.commitment.fast_start_cover or method == "dynamic" or case.reissue:
        return False
    return not any(refusals(case, method, "cost_and_risk"))


def _remedy(preset: bool, reissued: bool) -> str:
    if reissued:
        return "Reissue again as each period's wind and state are measured."
    if preset:
        return "The recommended preset commits more units where the room is worth their cost."
    return (
        "Reissue the limits during the day, from the measured wind and state. That takes as much "
        "wind as is safe, and shows a shortfall early."
    )


def _when(result: Json, periods: Iterable[int]) -> str:
    starts = [datetime.fromisoformat(start) for start in result["period_starts"]]
    return spans(starts, result["step_minutes"], periods)


def _percent(chance: float) -> str:
    """A sampled chance is never shown as certain, nor to more digits than it has."""
    if chance < 0.001:
        return "under 0.1%"
    if chance > 0.99:
        return "over 99%"
    return f"about {chance:.1%}" if chance < 0.01 else f"about {chance:.0%}"


def _amount(value: float) -> str:
    if 1e-6 < value < 0.05:
        return "under 0.1"
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:,.1f}"
