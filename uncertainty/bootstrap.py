"""Confidence intervals for figures of a short series, by the studentised circular block bootstrap.

The method follows Ledoit and Wolf, *Robust performance hypothesis testing with the Sharpe ratio*. The
plain percentile interval is too narrow for a few dozen months.
"""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from uncertainty.arrays import Floats, Ints

MIN_OBSERVATIONS = 6
_RESAMPLES = 1999
_MAX_AUTOCORRELATION = 0.9

Statistic = Callable[[Floats], tuple[Floats, Floats]]
"""Maps series, along the last axis, to a statistic and its influence function at each observation."""


class Estimate(NamedTuple):
    """A point estimate and its confidence interval, whose ends are NaN with too few observations."""

    value: float
    low: float = math.nan
    high: float = math.nan


def mean(series: Floats) -> tuple[Floats, Floats]:
    """The mean, as a `Statistic`."""
    value = series.mean(axis=-1, keepdims=True)
    return value[..., 0], series - value


def std(series: Floats) -> tuple[Floats, Floats]:
    """The sample standard deviation, as a `Statistic`."""
    value = series.std(axis=-1, ddof=1, keepdims=True)
    return value[..., 0], mean(mean(series)[1] ** 2)[1] / (2 * value)


def sharpe(series: Floats) -> tuple[Floats, Floats]:
    """The mean over the sample standard deviation, as a `Statistic`."""
    average, on_average = mean(series)
    deviation, on_deviation = std(series)
    value = average / deviation
    return value, (on_average - value[..., None] * on_deviation) / deviation[..., None]


class Bootstrap(NamedTuple):
    """A circular block bootstrap. The `block` length defaults to the cube root of the sample size."""

    confidence: float = 0.9
    block: int | None = None
    seed: int = 0

    def interval(self, statistic: Statistic, series: Floats, other: Floats | None = None) -> Estimate:
        """statistic(series), or statistic(series) − statistic(other) for a series over the same times."""
        count = len(series)
        if count < 2:
            return Estimate(math.nan)
        block = self.block or round(count ** (1 / 3))
        rows = _resamples(count, block, self.seed)
        with np.errstate(divide="ignore", invalid="ignore"):  # a resample may repeat one value
            values, influence = statistic(series[rows])
            if other is not None:
                other_values, other_influence = statistic(other[rows])
                values, influence = values - other_values, influence - other_influence
            errors = _standard_errors(influence, block)
            distances = np.nan_to_num(np.abs(values[1:] - values[0]) / errors[1:], nan=np.inf, posinf=np.inf)
            margin = 0.0
            if errors[0] != 0:
                margin = errors[0] * np.quantile(distances, self.confidence, method="higher")
        if count < max(MIN_OBSERVATIONS, 3 * block) or not np.isfinite(margin):
            return Estimate(float(values[0]))
        return Estimate(float(values[0]), float(values[0] - margin), float(values[0] + margin))


@lru_cache(1)
def _resamples(count: int, block: int, seed: int) -> Ints:
    """The indices of each resample, a row each. Row 0 is the original series."""
    starts = np.random.default_rng(seed).integers(count, size=(_RESAMPLES, -(-count // block), 1))
    draws = (starts + np.arange(block)).reshape(_RESAMPLES, -1)[:, :count] % count
    return np.vstack([np.arange(count), draws])


def _standard_errors(influence: Floats, block: int) -> Floats:
    """Block standard errors with AR(1) prewhitening; rho is clipped to [0, 0.9].

    Row 0, the original series, uses all its circular blocks, and a resample the blocks that it has drawn.
    Short blocks alone would miss most autocorrelation, and hedges whose leads overlap have much of it.
    """
    count = influence.shape[1]
    autocorrelation = np.sum(influence[:, 1:] * influence[:, :-1], axis=1) / np.sum(influence**2, axis=1)
    rho = np.nan_to_num(autocorrelation).clip(0, _MAX_AUTOCORRELATION)
    whitened = influence - rho[:, None] * np.roll(influence, 1, axis=1)
    original_sums = np.sum([np.roll(whitened[0], lag) for lag in range(block)], axis=0)
    resampled_sums = np.add.reduceat(whitened[1:], np.arange(0, count, block), axis=1)
    variance = np.append(original_sums @ original_sums / block, np.sum(resampled_sums**2, axis=1))
    return np.asarray(np.sqrt(variance) / count / (1 - rho))
