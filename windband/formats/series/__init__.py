"""Turns tables over time into forecasts and histories."""
