"""Keeps Python's cycle collector from rescanning a model while it is built."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

# A model is millions of small objects that all stay alive. At Python's 700, scans take a tenth of
# the time.
_OBJECTS_BETWEEN_SCANS = 20_000


@contextmanager
def fewer_scans() -> Iterator[None]:
    first, *others = gc.get_threshold()
    if 0 < first < _OBJECTS_BETWEEN_SCANS:
        gc.set_threshold(_OBJECTS_BETWEEN_SCANS, *others)
        try:
            yield
        finally:
            gc.set_threshold(first, *others)
    else:
        yield
