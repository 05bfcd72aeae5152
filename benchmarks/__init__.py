"""Measures speed and quality, checks each answer, and writes the tables in docs/benchmarks."""
