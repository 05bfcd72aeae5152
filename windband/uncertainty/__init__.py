"""Forecast errors: their distributions, and the risk that they leave outside a band."""
