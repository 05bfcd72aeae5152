"""Options of the least-risk causal band, and of the methods that it is compared with."""

from typing import Literal

from windband.case.methods.common import BandOptions


class Multistage(BandOptions):
    """The band of least risk that can be followed without foresight."""

    name: Literal["multistage"] = "multistage"
    algorithm: Literal["auto", "corridor", "frddp"] = "auto"


class Affine(BandOptions):
    """The band of least risk under a rule that is affine in all past wind."""

    name: Literal["affine"] = "affine"


class TwoStage(BandOptions):
    """The band of least risk if the whole day's wind were known in advance."""

    name: Literal["two_stage"] = "two_stage"


class Static(BandOptions):
    """The widest weighted band with foresight."""

    name: Literal["static"] = "static"
