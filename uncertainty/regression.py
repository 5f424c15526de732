"""What the forecasts' regressions share. Arrays have a row for each day, and a column for each slot."""

from typing import NamedTuple

import numpy as np

from uncertainty.arrays import Floats

_OUTLIER = 1.5
"""An error beyond so many times the median one weighs less, so that an outage does not bend the fit."""

_MAX_DEVIATIONS = 8.0


def recency(days: int, half_life_days: float) -> Floats:
    """Exponentially decaying weights for the last `days`, ending at 1."""
    return np.asarray(0.5 ** (np.arange(days)[::-1] / half_life_days))


def lagged(values: Floats, days: int) -> Floats:
    """Each day's row from `days` before, or NaN."""
    padding = np.full((days, *values.shape[1:]), np.nan)
    return np.concatenate([padding, values[: len(values) - days]])[: len(values)]


def trailing_mean(values: Floats, days: int) -> Floats:
    """For each day, the mean over the `days` before it, ignoring NaN."""
    known = ~np.isnan(values)
    counts = _trailing_sum(1.0 * known, days)
    return _trailing_sum(np.where(known, values, 0), days) / np.where(counts > 0.5, counts, np.nan)


def _trailing_sum(values: Floats, days: int) -> Floats:
    sums = np.cumsum(np.concatenate([0 * values[:1], values[:-1]]), axis=0)
    sums[days:] = sums[days:] - sums[:-days]
    return sums


def decaying_mean(values: Floats, half_life_days: float) -> Floats:
    """For each day, the exponentially weighted mean of its row and all before it, ignoring NaN."""
    known, weight = ~np.isnan(values), recency(len(values), half_life_days)[:, None]
    total = np.cumsum(weight * known, axis=0)
    return np.asarray(np.cumsum(weight * np.where(known, values, 0), axis=0) / np.where(total, total, np.nan))


def row_mean(values: Floats) -> Floats:
    """Each day's mean, ignoring NaN, as a column."""
    known = ~np.isnan(values)
    counts = known.sum(axis=1, keepdims=True)
    return np.asarray(
        np.where(known, values, 0).sum(axis=1, keepdims=True) / np.where(counts, counts, np.nan)
    )


def whole_days(values: Floats) -> int:
    """The number of days without a gap."""
    return int(np.count_nonzero(~np.isnan(values).any(axis=1)))


def shifted(values: Floats, hours: int) -> Floats:
    """The value `hours` later in the same day, or that at the day's edge."""
    slots = values.shape[1]
    return values[:, np.clip(np.arange(slots) + hours * slots // 24, 0, slots - 1)]


class Scaler(NamedTuple):
    """Standardises each feature, along the last axis: (value − mean) × factor, within ±8. NaN becomes 0."""

    mean: Floats
    factor: Floats

    @classmethod
    def of(cls, features: Floats, *, jointly: bool = False) -> "Scaler":
        """The scaler that gives these a variance of 1: each, or `jointly` on average. A constant gets 0."""
        flat = features.reshape(-1, features.shape[-1])
        mean = np.nan_to_num(row_mean(flat.T)[:, 0])
        variance = np.nan_to_num(row_mean((flat - mean).T ** 2)[:, 0])
        if jointly:
            variance[:] = variance.mean()
        varies = variance > 1e-18 * mean**2
        return cls(mean, varies / np.sqrt(np.where(varies, variance, 1)))

    def __call__(self, features: Floats) -> Floats:
        scaled = ((features - self.mean) * self.factor).clip(-_MAX_DEVIATIONS, _MAX_DEVIATIONS)
        scaled[np.isnan(scaled)] = 0
        return np.asarray(scaled)


def squared_distances(points: Floats, others: Floats) -> Floats:
    """From each row of `points` to each row of `others`."""
    squares = np.einsum("ij,ij->i", points, points)[:, None] + np.einsum("ij,ij->i", others, others)
    return np.asarray(np.maximum(squares - 2 * points @ others.T, 0))


def robust_ridge(features: Floats, target: Floats, weight: Floats, penalty: float) -> Floats:
    """The slopes of a weighted ridge regression, refitted once with Huber weights.

    `features` has a row for each feature, and no NaN. A target that is NaN is left out.
    """
    used = np.flatnonzero((weight > 0) & ~np.isnan(target))
    features, target, weight = features.take(used, axis=1), target[used], weight[used]

    def slopes(weight: Floats) -> Floats:
        weighted = features * weight
        gram = weighted @ features.T + penalty * np.eye(len(features))
        return np.asarray(np.linalg.solve(gram, weighted @ target))

    if not len(used):
        return np.zeros(len(features))
    error = np.abs(target - slopes(weight) @ features) + 1e-9
    return slopes(weight * np.minimum(1, _OUTLIER * np.median(error) / error))
