"""Options for choosing which units run."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Literal

from pydantic import Field, model_validator

from windband.case.record import Fraction, NonNegative, Number, Positive, Record, pointer, when_set
from windband.errors import Fault

_FOR_COST_AND_RISK = ("risk_cap", "cost_cap", "frontier_points", "fast_start_cover")

Preset = Literal["recommended"]
PRESETS: Mapping[str, Mapping[str, object]] = {
    "recommended": {"objective": "cost_and_risk", "fast_start_cover": True, "cover_hours": 3.0},
}


class CommitmentOptions(Record):
    preset: Preset | None = when_set()
    """`recommended` is cost_and_risk with fast_start_cover for 3 hours. It overrides those."""
    objective: Literal["cost", "cost_and_risk"] = "cost"
    """The plan's cost, or that plus the risk of the plan's band."""
    gap: Fraction = 0.005
    """Stop once the objective is proven to be within this share of the least."""
    time_limit_s: Positive = 120.0
    risk_cap: NonNegative | None = None
    """The most risk that the chosen plan may leave."""
    cost_cap: Number | None = None
    """The most that the chosen plan may cost."""
    frontier_points: Annotated[int, Field(strict=True, ge=0, le=30)] = 0
    """How many further weights of risk against cost to solve for, to trace the frontier."""
    fast_start_cover: Annotated[bool, Field(strict=True)] = False
    """Price shortfall below the band first at what idle fast_start units can cover."""
    cover_hours: Annotated[Positive, Field(le=24)] | None = when_set()
    """How long a shortfall is taken to last, while the cover ramps up. One period if not given."""

    @model_validator(mode="before")
    @classmethod
    def _expand_preset(cls, data: object) -> object:
        """A stored case holds what the preset stood for, so it keeps its meaning."""
        name = data.get("preset") if isinstance(data, Mapping) else None
        if isinstance(data, Mapping) and isinstance(name, str) and name in PRESETS:
            return {**data, **PRESETS[name], "preset": None}
        return data

    def faults(self) -> Iterator[Fault]:
        for name in _FOR_COST_AND_RISK if self.objective == "cost" else ():
            if getattr(self, name) != type(self).model_fields[name].default:
                yield Fault(pointer(name), "needs the objective 'cost_and_risk'")
        if self.cover_hours is not None and not self.fast_start_cover:
            yield Fault("/cover_hours", "needs fast_start_cover")

    def faults_with(self, method: str) -> Iterator[Fault]:
        """Faults of the options, among themselves and beside the method of this name."""
        yield from self.faults()
        if self.objective == "cost_and_risk" and method == "dynamic":
            detail = "'dynamic' chooses its own commitment; use its include_operating_cost"
            yield Fault("/objective", detail)
        if self.objective == "cost_and_risk" and method in ("risk_limiting", "real_time"):
            detail = f"{method!r} has no band to choose a plan for; make the plan first and give it"
            yield Fault("/objective", detail)
