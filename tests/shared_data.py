"""Reaches the public data and ready cases that are kept beside the project."""

import json
from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"


def shared(relative):
    """The path of a shared file; skips the test when the folder is absent."""
    if not SHARED.is_dir():
        pytest.skip("needs the folder ../shared, with the public data and ready cases")
    return SHARED / relative


def shared_case(name, **changes):
    """A ready case as plain data. A dictionary is merged into its part; None removes the part."""
    case = json.loads(shared(f"cases/{name}.json").read_text())
    for part, change in changes.items():
        if change is None:
            case.pop(part, None)
        else:
            case[part] = {**case.get(part, {}), **change}
    return case
