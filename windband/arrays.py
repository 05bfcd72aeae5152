"""Names for array types. Shapes are given in docstrings, as [rows, columns]."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Flags: TypeAlias = NDArray[np.bool_]
Term: TypeAlias = Any
"""A number, or a linear Pyomo expression."""
Terms: TypeAlias = NDArray[Any]
