"""The course of a series within each hour: each quarter-hour or half-hour less its hour's mean.

Arrays have a row for each day and a column for each slot. Their last row is the day to forecast.
"""

from collections.abc import Sequence

import numpy as np

from uncertainty.arrays import Bools, Floats
from uncertainty.regression import Scaler, decaying_mean, lagged, recency, robust_ridge, trailing_mean

_USUAL_DAYS = 14
_HALF_LIFE_DAYS = 30
_PRIOR_DAYS = 0.05
"""The prior slopes count for as much as this share of a day's data."""

_RAMP_PRIOR = 0.8
_REST_PRIOR = 0.4


def within_hours(values: Floats) -> Floats:
    """Each slot less its hour's mean."""
    hours = values.reshape(len(values), 24, -1)
    return (hours - _hourly(values)[:, :, None]).reshape(values.shape)


def usual_course(values: Floats) -> Floats:
    """The mean course of the last 14 days. Days of hourly values have none, and do not flatten it."""
    course = np.where(_has_course(values), within_hours(values), np.nan)
    usual: Floats = trailing_mean(course, _USUAL_DAYS)[-1]
    return np.nan_to_num(usual)


def price_course(prices: Floats, hourly_forecast: Floats, inputs: Sequence[Floats]) -> Floats:
    """The last day's course, by a robust regression that is shrunk toward prior slopes.

    Its regressors are the slope and the bend that the hourly prices imply, what those have left unexplained
    of late, and how each input's course differs from its usual one. It learns from the days on which
    prices had a course. While they have had none, neither has the forecast.
    """
    course = np.where(_has_course(prices), within_hours(prices), np.nan)
    course[-1] = np.nan
    if np.isnan(course).all():
        return np.zeros(prices.shape[1])
    size, per_hour = np.sqrt(np.nanmean(course**2)), prices.shape[1] // 24

    def usual(values: Floats, half_life_days: float) -> Floats:
        return lagged(decaying_mean(np.where(np.isnan(course), np.nan, values), half_life_days), 1)

    slope, bend = _implied_course(np.vstack([_hourly(prices[:-1]), hourly_forecast]), per_hour)
    rest = course - _RAMP_PRIOR * (slope + bend)
    columns = [slope, bend, usual(rest, 2), usual(rest, 10), usual(slope, 10)]
    for values in inputs:
        for part in (_implied_course(_hourly(values), per_hour)[0], within_hours(values)):
            # Rounding leaves a trace of a course in hourly values, which must not be scaled up.
            part = np.where(np.abs(part) > 1e-9 * np.abs(values), part, 0)
            columns.append((part - usual(part, 10)) * 0.3 * size * Scaler.of(part[:, :, None]).factor)
    features = np.nan_to_num(np.array(columns)).reshape(len(columns), -1)
    prior = np.pad([_RAMP_PRIOR, _RAMP_PRIOR, _REST_PRIOR, _REST_PRIOR], (0, len(columns) - 4))
    weight = np.repeat(recency(len(prices), _HALF_LIFE_DAYS), prices.shape[1])
    penalty = _PRIOR_DAYS * prices.shape[1] * size**2
    slopes = prior + robust_ridge(features, course.ravel() - prior @ features, weight, penalty)
    # A gap in one slot leaves its hour's other features, whose mean need not be zero.
    return np.asarray(within_hours((slopes @ features[:, -prices.shape[1] :])[None])[0])


def _has_course(values: Floats) -> Bools:
    """A column that tells the days on which most hours have a course, unlike hourly values with a filled gap.

    Hours in which the series rests, as solar output does at night, have no say.
    """
    varies = (np.abs(within_hours(values)) > 1e-9).reshape(len(values), 24, -1).any(axis=2)
    hourly = _hourly(values)
    moves = varies | (np.abs(np.diff(hourly, axis=1, prepend=hourly[:, :1])) > 1e-9)
    return np.asarray(2 * varies.sum(axis=1, keepdims=True) > moves.sum(axis=1, keepdims=True))


def _hourly(values: Floats) -> Floats:
    """Each hour's mean."""
    hours = values.reshape(len(values), 24, -1)
    return np.asarray(np.einsum("dhs->dh", hours) / hours.shape[2])


def _implied_course(hourly: Floats, per_hour: int) -> tuple[Floats, Floats]:
    """The linear and the quadratic part of the parabola that has the means of an hour and its neighbours.

    In the day's first and last hour it is the line to the one neighbour.
    """
    steps = np.diff(hourly, axis=1)
    before, after = (
        np.hstack([steps[:, :1], steps])[:, :, None],
        np.hstack([steps, steps[:, -1:]])[:, :, None],
    )
    place = (np.arange(per_hour) + 0.5) / per_hour - 0.5
    slope, bend = (before + after) / 2 * place, (after - before) / 2 * (place**2 - np.mean(place**2))
    return slope.reshape(len(hourly), -1), bend.reshape(len(hourly), -1)
