"""Spreads work whose figures are not times over the machine's cores."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import TypeVar

Answer = TypeVar("Answer")


def side_by_side(work: Callable[[str], Answer], items: Sequence[str]) -> dict[str, Answer]:
    """Items start in their order, so put the slowest first. `work` must be importable."""
    # Each process has one core; a pool of BLAS threads in each would only get in the way.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    workers = min(len(items), os.cpu_count() or 1)
    with ProcessPoolExecutor(workers, get_context("spawn")) as pool:
        return dict(zip(items, pool.map(work, items), strict=True))
