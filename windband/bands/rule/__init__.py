"""Bands that an affine dispatch rule can follow, from the corridor rule to the full affine one."""
