"""Two-stage bands: dispatch may know the whole day's wind in advance."""

from windband.bands.foresight.methods import static, two_stage

__all__ = ["static", "two_stage"]
