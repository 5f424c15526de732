"""Means over the lower tail of n equally likely outcomes: CVaR, and its variants on whole observations.

The variants differ in where the tail ends. For 10, 20, 20, 40 at α = 0.375, so αn = 1.5:

- `cvar` has a fractional tail of exactly αn observations: (10 + 0.5 × 20) / 1.5 = 13.3. It is what the
  models maximise (`portfolio.models.cvar`), and the worst case of a `PriceSet`.
- `worst_months` rounds down to whole observations, at least one, and leaves out ties beyond them: 10.
  Reports and the choice of α use it.
- `tail_mean` rounds up to whole observations, and takes in all ties with the last: (10 + 20 + 20) / 3 = 16.7.
  It bounds a plant's output.
"""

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


def tail_shares(tail: float, count: int) -> Floats:
    """The share of each sorted observation that lies in the tail: 1, 0.5, 0, 0 for a tail of 1.5 in 4."""
    return np.asarray(np.clip(tail - np.arange(count), 0, 1))


def cvar(outcomes: Floats, alpha: float) -> float:
    """The mean of the worst share α of the outcomes."""
    tail = tail_size(alpha, len(outcomes))
    return float(np.sort(outcomes) @ tail_shares(tail, len(outcomes)) / tail)


def worst_months(values: Floats, share: float) -> Floats:
    """The max(⌊share × n⌋, 1) lowest of n values, in rising order. All are NaN if any value is."""
    count = max(int(tail_size(share, len(values))), 1)
    return np.full(count, np.nan) if np.isnan(values).any() else np.sort(values)[:count]


def tail_mean(values: ArrayLike, alpha: float) -> float:
    """The mean of all values that are no larger than the ⌈αn⌉-th smallest of n."""
    return ordered_tail_mean(np.sort(finite_array(values, "values", 1)), alpha)


def ordered_tail_mean(ordered: Floats, alpha: float) -> float:
    """`tail_mean` of values that are finite and in rising order."""
    quantile = ordered[math.ceil(tail_size(alpha, len(ordered))) - 1]
    tail = ordered[: ordered.searchsorted(quantile, side="right")]
    return float(np.add.reduce(tail)) / len(tail)
