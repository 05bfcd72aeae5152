"""Inputs, results and their checks. Nothing here loads a solver."""
