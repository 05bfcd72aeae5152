"""Commitment and trades over dispatch stages, with a limit on the CVaR of lost load."""
