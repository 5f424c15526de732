"""Figures of risk, from monthly and daily profits."""

import math

import numpy as np

from portfolio.noise import size_of
from uncertainty.arrays import Floats

WORST_DAYS = 0.05
"""The share of days, or of a day's scenarios, that counts as the bad tail."""

_NOISE_SHARE = 1e-9
"""An amount below this share of those that it comes from is rounding, and gives no ratio."""


def ratio(numerator: float, denominator: float, size: float = 0.0) -> float:
    """The quotient, or NaN unless the denominator is above the rounding of the numerator and of `size`."""
    return numerator / denominator if denominator > _NOISE_SHARE * max(abs(numerator), size) else math.nan


def monthly_std(profit: Floats) -> float:
    """The sample standard deviation. A single month has none."""
    return float(profit.std(ddof=1)) if len(profit) > 1 else math.nan


def downside_deviation(profit: Floats, target: Floats | float) -> float:
    """The root mean square of the shortfalls from a target, over all months. A single month has none."""
    return float(np.sqrt(np.mean(np.minimum(profit - target, 0) ** 2))) if len(profit) > 1 else math.nan


def sharpe_ratio(profit: Floats, benchmark: Floats) -> float:
    """mean(d) / sample standard deviation of d, where d = profit − benchmark. It is not annualised."""
    excess = profit - benchmark
    return ratio(float(excess.mean()), monthly_std(excess), size_of(profit, benchmark))


def sortino_ratio(profit: Floats, benchmark: Floats) -> float:
    """mean(profit − benchmark) / the downside deviation from the benchmark. It is not annualised."""
    downside = downside_deviation(profit, benchmark)
    return ratio(float((profit - benchmark).mean()), downside, size_of(profit, benchmark))


def drawdown(daily_profit: Floats) -> float:
    """The deepest fall of the cumulative profit from an earlier peak, or from its start at zero."""
    total = np.append(0, daily_profit.cumsum())
    return float((np.maximum.accumulate(total) - total).max())
