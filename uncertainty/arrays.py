"""Array types and the input checks that the sets share."""

from collections.abc import Iterable
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


def finite_array(values: ArrayLike, name: str, dimensions: int) -> Floats:
    """A copy of `values` as floats. Raises `ValueError` if it is empty, has gaps or has another rank."""
    array = np.array(values, dtype=np.float64)
    if array.ndim != dimensions or array.size == 0:
        raise ValueError(f"{name} must be a non-empty {dimensions}-D array, not one of shape {array.shape}")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite, but some are missing or infinite")
    return array


def added(arrays: Iterable[Floats]) -> Floats:
    """The sum of one or more arrays, without the addition to zero that the built-in `sum` starts with."""
    return reduce(np.add, arrays)
