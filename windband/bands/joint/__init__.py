"""Commitment and band, chosen in one optimisation."""
