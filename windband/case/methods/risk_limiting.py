"""Options of the `risk_limiting` method."""

from typing import Literal

from windband.case.methods.common import MethodOptions


class RiskLimiting(MethodOptions):
    """Commitment and trades over dispatch stages, with a limit on the CVaR of lost load."""

    name: Literal["risk_limiting"] = "risk_limiting"
