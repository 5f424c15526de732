"""Scenarios of a day: a point forecast plus whole past days' errors.

An array of scenarios has a row for each, and a column for each interval. Row i of every quantity
comes from the same past day, so that their dependence survives.
"""

from collections.abc import Mapping

import numpy as np

from uncertainty.arrays import Floats, Ints

SIGNIFICANT = 2.5
"""The number of standard errors by which a mean spread is shrunk toward zero."""


def price_scenarios(point: Floats, past_actual: Floats, past_point: Floats) -> Floats:
    """The point forecast plus each past error, centred: the mean of a few errors is noise, and no bias."""
    error = past_actual - past_point
    return np.asarray(point + error - error.mean(axis=0))


def output_scenarios(point: Floats, past_actual: Floats, past_point: Floats) -> Floats:
    """Capacity factors whose median is the point forecast. Errors are smaller near 0 and 1, and scaled so."""
    error = (past_actual - past_point) / _width(past_point)
    return np.asarray(np.clip(point + (error - np.median(error, axis=0)) * _width(point), 0, 1))


def _width(share: Floats) -> Floats:
    """The scale of a capacity factor's errors: 0.5 at a half, and 0.07 at 0 and 1."""
    return np.asarray(np.sqrt(share * (1 - share) + 0.005))


def with_quantiles(scenarios: Floats, quantiles: Mapping[float, Floats]) -> Floats:
    """Scenarios with the same ranks as these, and the distribution that two or more quantiles give.

    It is interpolated linearly between the quantiles, and extrapolated beyond them.
    """
    levels = np.array(sorted(quantiles))
    values = np.sort([quantiles[level] for level in levels], axis=0)
    level = (np.argsort(np.argsort(scenarios, axis=0, kind="stable"), axis=0) + 0.5) / len(scenarios)
    below = np.clip(levels.searchsorted(level) - 1, 0, len(levels) - 2)
    low, high = np.take_along_axis(values, below, axis=0), np.take_along_axis(values, below + 1, axis=0)
    return np.asarray(low + (high - low) * (level - levels[below]) / np.diff(levels)[below])


def matching_order(reference: Floats, scenarios: Floats) -> Ints:
    """For each `reference` scenario, the index of the one in `scenarios` of equal rank by daily mean."""
    rank = np.argsort(np.argsort(reference.mean(axis=1), kind="stable"))
    return np.argsort(scenarios.mean(axis=1), kind="stable")[rank]


def significant_mean(daily: Floats) -> float:
    """The mean, soft-thresholded: sign(mean) × max(|mean| − 2.5 standard errors, 0)."""
    threshold = SIGNIFICANT * daily.std() / np.sqrt(len(daily)) if len(daily) > 1 else np.inf
    return float(np.sign(daily.mean()) * max(abs(daily.mean()) - threshold, 0))


def recentred(spread: Floats, group: Ints, mean: float) -> Floats:
    """The spreads, shifted to have `mean` within each interval and group. Their dispersion stays."""
    shifted = np.full(spread.shape, float(mean))
    for members in (group == number for number in np.unique(group)):
        group_mean = (spread * members).sum(axis=0) / np.maximum(members.sum(axis=0), 1)
        shifted += members * (spread - group_mean)
    return shifted
