"""Whether forecasts differ in accuracy: the Diebold-Mariano test, corrected for several comparisons."""

import math

import numpy as np

from uncertainty.arrays import Floats

MIN_DAYS = 14
"""With fewer days there is no test."""

_ROUNDING = 1e-9


def diebold_mariano(loss: Floats, other_loss: Floats) -> float:
    """The two-sided p-value of equal expected losses, from two forecasts' losses on the same n days.

    With d = loss − other_loss, its autocovariances g, and h = 1 + ⌊∛n⌋:

        variance = (g₀ + 2 Σ (1 − k/h) gₖ) / n, for k = 1 to h − 1          Newey and West
        t = mean(d) / √variance × √((n + 1 − 2h + h(h − 1)/n) / n)           Harvey, Leybourne and Newbold

    t has Student's distribution with n − 1 degrees of freedom. The result is NaN below `MIN_DAYS`.
    """
    from scipy.special import stdtr  # slow to import

    gap, days = loss - other_loss, len(loss)
    if days < MIN_DAYS:
        return math.nan
    if np.abs(gap).max() <= _ROUNDING * max(np.abs(loss).max(), np.abs(other_loss).max()):
        return 1.0
    window, centred = 1 + int(days ** (1 / 3) + _ROUNDING), gap - gap.mean()
    covariances = np.array([centred[lag:] @ centred[: days - lag] for lag in range(window)]) / days
    variance = (2 * (1 - np.arange(window) / window) @ covariances - covariances[0]) / days
    if variance <= 0:
        return 0.0
    correction = (days + 1 - 2 * window + window * (window - 1) / days) / days
    return float(2 * stdtr(days - 1, -abs(gap.mean()) * math.sqrt(correction / variance)))


def against_the_best(p_values: Floats) -> Floats:
    """The p-values of each other forecast against the best, adjusted by Holm's method.

    The best was chosen on the same days, so any of the m = k(k − 1)/2 pairs of k forecasts might have been
    tested. The i-th smallest p-value is multiplied by m + 1 − i, and none is then below an earlier one.
    """
    pairs, order = math.comb(len(p_values) + 1, 2), np.argsort(p_values, kind="stable")
    adjusted = np.empty(len(p_values))
    adjusted[order] = np.maximum.accumulate(p_values[order] * (pairs - np.arange(len(order))))
    return np.minimum(adjusted, 1.0)
