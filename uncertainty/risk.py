"""Means over the tail of equally likely outcomes: CVaR, and its variants on whole observations."""

import math

import numpy as np
from numpy.typing import ArrayLike

from uncertainty.arrays import Floats, finite_array


def tail_size(alpha: float, count: int) -> float:
    """How many of `count` observations make up the tail at level α: α × count.

    A product that misses a whole number by rounding alone, as 0.28 × 25 does, is that number.
    """
    if not 0 < alpha <= 1:
        raise ValueError(f"alpha must be above 0 and at most 1, not {alpha}")
    size = alpha * count
    nearest = round(size)
    return float(nearest) if abs(size - nearest) <= 1e-12 * size else size


def cvar(outcomes: Floats, alpha: float) -> float:
    """The mean of the worst share α of equally likely outcomes."""
    tail = tail_size(alpha, len(outcomes))
    return float(np.sort(outcomes) @ np.clip(tail - np.arange(len(outcomes)), 0, 1) / tail)


def tail_mean(values: ArrayLike, alpha: float) -> float:
    """The mean of all values that are no larger than the ⌈αn⌉-th smallest of n."""
    return ordered_tail_mean(np.sort(finite_array(values, "values", 1)), alpha)


def ordered_tail_mean(ordered: Floats, alpha: float) -> float:
    """The same, for values that are checked and in rising order."""
    quantile = ordered[math.ceil(tail_size(alpha, len(ordered))) - 1]
    tail = ordered[: ordered.searchsorted(quantile, side="right")]
    return float(np.add.reduce(tail)) / len(tail)
