"""Workers claim jobs, solve them in a process that can be killed, and store the outcome."""
