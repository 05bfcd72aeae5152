"""Options for choosing which units run."""

from typing import Literal

from windband.case.record import Fraction, Positive, Record


class CommitmentOptions(Record):
    objective: Literal["cost"] = "cost"
    gap: Fraction = 0.005
    """Stop once the cost is proven to be within this share of the least."""
    time_limit_s: Positive = 120.0
