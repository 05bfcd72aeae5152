"""Checks answers against the case by arithmetic. Nothing here uses the model or the solver."""
