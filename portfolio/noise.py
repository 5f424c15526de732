"""Tolerances that follow the size of what they judge, so that a plant of watts keeps its digits."""

import math

import numpy as np
from numpy.typing import ArrayLike

_MIN_SIZE = 1e-30
"""Rounding to some 300 decimals would overflow."""


def size_of(*values: ArrayLike) -> float:
    """The largest magnitude among some numbers or arrays."""
    return max(float(np.abs(array).max(initial=0)) for array in values)


def decimals_for(size: float, decimals: int) -> int:
    """The decimals to round to: `decimals` for a size of 1 or more, and one more per power of ten below."""
    if not 0 < size < 1:
        return decimals
    return decimals - math.floor(math.log10(max(size, _MIN_SIZE)))


def tolerance_for(size: float, tolerance: float) -> float:
    """`tolerance` for a size from 1 to 1,000, or of 0. Outside that range it scales with the size."""
    if 0 < size < 1:
        return tolerance * size
    return tolerance * max(size / 1000, 1.0)
