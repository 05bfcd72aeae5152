"""The options of each method."""

from typing import Annotated

from pydantic import BeforeValidator, Field

from windband.case.methods.dynamic import Dynamic
from windband.case.methods.envelope import Envelope
from windband.case.methods.multistage import Affine, Multistage, Static, TwoStage
from windband.case.methods.real_time import RealTime
from windband.case.methods.risk_limiting import RiskLimiting


def _named(options: object) -> object:
    return {"name": "multistage", **options} if isinstance(options, dict) else options


Method = Annotated[
    Multistage | Affine | TwoStage | Static | Dynamic | Envelope | RiskLimiting | RealTime,
    Field(discriminator="name"),
    BeforeValidator(_named),
]
