"""Chooses which units run, and dispatches them against the forecast."""
