"""Bands that a rule of states and moves can follow. It need not be affine in the wind."""
