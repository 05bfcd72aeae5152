"""Checks a risk-limiting schedule by arithmetic, scenario by scenario."""
