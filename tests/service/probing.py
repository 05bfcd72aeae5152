"""Steers a probe job from a test."""

import secrets

from tests.service.harness import eventually


class Gate:
    """Holds a probe in mid-solve until it is opened, and records each run that gets there."""

    def __init__(self, folder):
        name = secrets.token_hex(4)
        self._gate, self._runs = folder / f"{name}.gate", folder / f"{name}.runs"

    def probe(self, **fields):
        return {"gate": str(self._gate), "runs": str(self._runs), **fields}

    def open(self):
        self._gate.touch()
        return self

    def pids(self):
        return [int(pid) for pid in self._runs.read_text().split()] if self._runs.exists() else []

    def await_run(self, count=1):
        """The process id of the solver in that run."""
        return eventually(lambda: self.pids()[count - 1 :], f"run {count}")[0]
