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

    def open_for(self, pid):
        self._gate.with_suffix(f".{pid}").touch()

    def pids(self):
        """Of the solvers that have come to the gate, in order."""
        return _pids(self._runs)

    def passed(self):
        return _pids(self._runs.with_suffix(".passed"))

    def await_run(self, count=1):
        """The process id of the solver in that run."""
        return eventually(lambda: self.pids()[count - 1 :], f"run {count}")[0]


def _pids(path):
    return [int(pid) for pid in path.read_text().split()] if path.exists() else []
