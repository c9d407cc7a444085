"""Names for the array types, and finding a place in a grid."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

FloatArray = NDArray[np.floating[Any]]
IntArray = NDArray[np.int64]
BoolArray = NDArray[np.bool_]


def nearest(grid: FloatArray, wanted: ArrayLike) -> IntArray:
    """Return the distinct positions in a grid that lie nearest to the wanted values."""
    return np.unique(np.abs(grid[:, None] - np.ravel(wanted)).argmin(axis=0))
