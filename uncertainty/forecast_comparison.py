"""Whether forecasts differ in accuracy: the Diebold-Mariano test, corrected for several comparisons."""

import math

import numpy as np

from uncertainty.arrays import Floats

MIN_DAYS = 14
"""With fewer days there is no test."""

_MAX_AUTOCORRELATION = 0.9
_ROUNDING = 1e-9


def diebold_mariano(loss: Floats, other_loss: Floats) -> float:
    """The two-sided p-value of equal expected losses, from two forecasts' losses on the same n days.

    With d = loss − other_loss, h = 1 + ⌊∛n⌋, and the correction of Harvey, Leybourne and Newbold:

        t = mean(d) / √(long-run variance / n) × √((n + 1 − 2h + h(h − 1)/n) / n)

    t has Student's distribution with n − 1 degrees of freedom. The result is NaN below `MIN_DAYS`.
    """
    from scipy.special import stdtr  # slow to import

    gap, days = loss - other_loss, len(loss)
    if days < MIN_DAYS:
        return math.nan
    noise = _ROUNDING * max(np.abs(loss).max(), np.abs(other_loss).max())
    if np.ptp(gap) <= noise:
        return 1.0 if abs(gap.mean()) <= noise else 0.0
    window = 1 + int(days ** (1 / 3) + _ROUNDING)
    variance = _long_run_variance(gap - gap.mean(), window) / days
    correction = (days + 1 - 2 * window + window * (window - 1) / days) / days
    return float(2 * stdtr(days - 1, -abs(gap.mean()) * math.sqrt(correction / variance)))


def _long_run_variance(centred: Floats, window: int) -> float:
    """Newey and West's estimate with AR(1) prewhitening, where r is the lag-1 autocorrelation in [0, 0.9].

    With e₁ = √(1 − r²) x₁, eₜ = xₜ − r xₜ₋₁ and gₖ = Σ eₜ eₜ₋ₖ / n, it is
    (g₀ + 2 Σ (1 − k / window) gₖ) / (1 − r)², for k below the window.
    """
    count = len(centred)
    memory = float(np.clip(centred[1:] @ centred[:-1] / (centred @ centred), 0, _MAX_AUTOCORRELATION))
    shocks = np.append(math.sqrt(1 - memory**2) * centred[0], centred[1:] - memory * centred[:-1])
    covariances = np.array([shocks[lag:] @ shocks[: count - lag] for lag in range(window)]) / count
    return float(2 * (1 - np.arange(window) / window) @ covariances - covariances[0]) / (1 - memory) ** 2


def against_the_best(p_values: Floats) -> Floats:
    """The p-values of each other forecast against the best, adjusted by Holm's method.

    The best was chosen on the same days, so any of the m = k(k − 1)/2 pairs of k forecasts might have been
    tested. The i-th smallest p-value is multiplied by m + 1 − i, and none is then below an earlier one.
    """
    pairs, order = math.comb(len(p_values) + 1, 2), np.argsort(p_values, kind="stable")
    adjusted = np.empty(len(p_values))
    adjusted[order] = np.maximum.accumulate(p_values[order] * (pairs - np.arange(len(order))))
    return np.minimum(adjusted, 1.0)
