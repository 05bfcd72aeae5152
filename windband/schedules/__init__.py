"""Risk-limiting and real-time scheduling."""
