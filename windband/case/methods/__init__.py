"""The options of each method."""

from typing import Annotated

from pydantic import BeforeValidator, Field

from windband.case.methods.multistage import Affine, Multistage, Static, TwoStage


def _named(options: object) -> object:
    return {"name": "multistage", **options} if isinstance(options, dict) else options


Method = Annotated[
    Multistage | Affine | TwoStage | Static,
    Field(discriminator="name"),
    BeforeValidator(_named),
]
