"""Baselines, regulation factors and the allowed wind for the next hour."""
