"""Proves a real-time schedule for every wind and load error in its set."""
