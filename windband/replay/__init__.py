"""Sampled and historical days, run period by period with no sight of future wind."""
