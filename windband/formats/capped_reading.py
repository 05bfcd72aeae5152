"""Runs a native reader in a process of its own, with caps on memory, time and output."""

import io
import json
import os
import subprocess
import sys
from dataclasses import dataclass
from importlib.util import find_spec
from threading import BoundedSemaphore
from types import ModuleType
from typing import Any

from pydantic_core import from_json

from windband.formats import capped_child
from windband.formats.import_notes import Reading, refusal

TIME_LIMIT_S = 120
# The cap on memory holds for each process, so a burst of uploads must take turns.
_TURNS = BoundedSemaphore(2)


@dataclass(frozen=True)
class NativeReader:
    module: ModuleType
    """Has the function `records`; see `capped_child`."""
    package: str
    requirement: str
    """What to install to get the package."""

    def read(self, what: str, content: bytes, reading: Reading, *arguments: str) -> list[Any]:
        if find_spec(self.package) is None:
            raise refusal(f"is a {what}; to read it, run: pip install '{self.requirement}'")
        # -P keeps this folder's modules from hiding those of the same name.
        command = [sys.executable, "-P", capped_child.__file__, str(self.module.__file__)]
        command += [str(reading.bytes_left), *arguments]
        # The service's settings hold its secrets, and each thread's buffers count against the cap.
        environment = {k: v for k, v in os.environ.items() if not k.startswith("WINDBAND_")}
        environment["OPENBLAS_NUM_THREADS"] = "1"
        try:
            with _TURNS:
                done = subprocess.run(
                    command,
                    input=content,
                    capture_output=True,
                    timeout=TIME_LIMIT_S,
                    env=environment,
                )
        except subprocess.TimeoutExpired:
            raise refusal(f"takes more than {TIME_LIMIT_S} s to read; send less") from None
        reading.spend(len(done.stdout), f"the {what}")
        if done.returncode:
            cause = done.stderr.decode(errors="replace").strip().rpartition("\n")[2][:300]
            if done.returncode != 1 or not cause:
                cause = "its reader stopped; the file is damaged, or needs too much memory"
            raise refusal(f"is not a readable {what}: {cause}")
        return list(map(_record, io.BytesIO(done.stdout)))


def _record(line: bytes) -> Any:
    try:
        return from_json(line)
    except ValueError:  # Python's slower parser also takes half of a surrogate pair.
        return json.loads(line)
