"""The parts of the risk_limiting suite."""
