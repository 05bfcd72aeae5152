"""Many cases at once: comparisons, sweeps and backtests."""
