"""The service: its API, store, job machinery and commands."""
