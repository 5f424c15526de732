"""The regressions behind the forecasts. In each, the last day is the one to forecast.

A feature that is NaN counts as its mean, and a target that is NaN is left out.
"""

import numpy as np

from uncertainty.arrays import Floats

_OUTLIER = 1.5
"""An error beyond so many times the median one weighs less, so that a price spike does not bend the fit."""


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


def row_mean(values: Floats) -> Floats:
    """Each day's mean, ignoring NaN, as a column."""
    known = (~np.isnan(values)).sum(axis=1, keepdims=True)
    return np.asarray(np.nansum(values, axis=1, keepdims=True) / np.where(known, known, np.nan))


def shifted(values: Floats, hours: int) -> Floats:
    """The value `hours` later in the same day, or that at the day's edge."""
    slots = values.shape[1]
    return values[:, np.clip(np.arange(slots) + hours * slots // 24, 0, slots - 1)]


def standardised(features: Floats) -> Floats:
    """Each feature, along the last axis, with mean 0 and variance 1. NaN becomes 0."""
    flat = features.reshape(-1, features.shape[-1])
    unknown = np.isnan(flat)
    flat = np.where(unknown, 0, flat)
    counts = np.maximum(len(flat) - unknown.sum(axis=0), 1)
    flat -= np.ones(len(flat)) @ flat / counts
    flat[unknown] = 0
    flat /= np.sqrt(np.einsum("ij,ij->j", flat, flat) / counts) + 1e-9
    return flat.reshape(features.shape)


def ridge(features: Floats, target: Floats, weight: Floats, penalty: float, sharing: Floats) -> Floats:
    """The fitted values of a weighted ridge regression for each group, refitted once with Huber weights.

    The first axis is the group, and the second the row. Group i also learns from group j, by `sharing[i, j]`.
    """
    weight, target = np.where(np.isnan(target), 0, weight), np.nan_to_num(target)
    transposed, huber_weight = features.transpose(0, 2, 1), weight
    for _ in range(2):
        weighted = transposed * huber_weight[:, None, :]
        gram = np.tensordot(sharing, weighted @ features, 1) + penalty * np.eye(features.shape[2])
        slopes = np.linalg.solve(gram, np.tensordot(sharing, weighted @ target[:, :, None], 1))
        fitted: Floats = (features @ slopes)[:, :, 0]
        error = np.abs(target - fitted) + 1e-9
        median_error = np.median(error[weight > 0]) if weight.any() else 0.0
        huber_weight = weight * np.minimum(1, _OUTLIER * median_error / error)
    return fitted


def kernel_ridge(features: Floats, target: Floats, length: float, penalty: float) -> Floats:
    """The last day's row, by kernel ridge regression with the kernel exp(−distance / length)."""
    known = np.flatnonzero(~np.isnan(target).any(axis=1))
    points = features[np.append(known, -1)]
    squares = np.einsum("ij,ij->i", points, points)
    kernel = np.exp(-np.sqrt(np.maximum(squares[:, None] + squares - 2 * points @ points.T, 0)) / length)
    mean = target[known].mean(axis=0)
    mix = np.linalg.solve(kernel[:-1, :-1] + penalty * np.eye(len(known)), kernel[:-1, -1])
    return np.asarray(mean + mix @ (target[known] - mean))
