"""Windband's own JSON."""

import json
from collections.abc import Mapping
from os import PathLike
from pathlib import Path

from windband.case.case import Case
from windband.case.parsing import parse
from windband.errors import CaseError, Fault


def read_json(content: bytes) -> object:
    """The data in a JSON file."""
    try:
        return json.loads(content)
    except ValueError as error:
        raise CaseError([Fault("", f"not valid JSON: {error}")]) from None


def load_case(source: str | PathLike[str] | Mapping[str, object]) -> Case:
    """Read and check a case, from a JSON file or from its data."""
    data = source if isinstance(source, Mapping) else read_json(Path(source).read_bytes())
    return parse(Case, data)
