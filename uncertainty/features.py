"""The regressors of the price and of a plant's output, by name.

Arrays have a row for each day and a column for each slot: an hour, or a part of one. A feature broadcasts to
that shape, and its row holds only what was known at that day's gate. `unknown_slots` says for each day how
many slots then lay between the last known value and the start of the day.
"""

import re
from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from uncertainty.arrays import Floats, Ints
from uncertainty.regression import decaying_mean, lagged, row_mean, shifted, trailing_mean

SEPARATOR = "__"
"""Stands between a series and its feature in a column's name. No feature's own name has it."""

_SATURDAY = 5


class Features(NamedTuple):
    """`values` is days × slots × `columns`, and `target` days × slots. The last day is the one to forecast.

    What is not known is NaN.
    """

    columns: list[str]
    values: Floats
    target: Floats


def pooled(features: Mapping[str, Floats], target: Floats) -> Features:
    """The features with the time of day, for one regression on all slots."""
    hour = np.arange(target.shape[1]) * 24 / target.shape[1]
    angle = 2 * np.pi * hour / 24
    columns = {"hour": hour, "hour_sin": np.sin(angle), "hour_cos": np.cos(angle), "minute": 60 * (hour % 1)}
    columns |= features
    values = np.stack([np.broadcast_to(column, target.shape) for column in columns.values()], axis=-1)
    return Features(list(columns), values, target)


def latest_known(values: Floats, unknown_slots: Ints) -> Floats:
    """For each day, each slot's value on the latest day on which it was known at the gate."""
    days, slots = values.shape
    rows = np.arange(days)[:, None] - 1 - (np.arange(slots) + unknown_slots[:, None]) // slots
    return np.where(rows >= 0, values.take(rows * slots + np.arange(slots), mode="clip"), np.nan)


def recent_mean(latest: Floats, days: int) -> Floats:
    """The mean over the last `days` that are known, from `latest_known`."""
    return trailing_mean(np.vstack([latest, latest[-1:]]), days)[1:]


def days_off(weekday: Ints) -> Floats:
    """A column with 1 for weekends and holidays. `weekday` is 0 for Monday, and 6 for Sunday and holidays."""
    return (weekday >= _SATURDAY)[:, None].astype(np.float64)


def price_lags(last: Floats, weekday: Ints) -> dict[str, Floats]:
    """Past prices and their means, all in the price's unit, from the `latest_known` prices.

    A shape is a day's prices less their mean, scaled to the recent spread and put on the week's level. One
    day of high prices would otherwise drown the other days' course.
    """
    day_off, after_day_off = days_off(weekday), lagged(days_off(weekday), 1)
    week, month, day_mean = recent_mean(last, 7), recent_mean(last, 28), row_mean(last)
    spread = np.sqrt(row_mean((last - day_mean) ** 2))
    spread += recent_mean(spread, 28) + 1e-9
    shape, level, recent_spread = (last - day_mean) / spread, row_mean(week), recent_mean(spread, 14)
    on_days_off, on_working_days = (
        decaying_mean(np.where(after_day_off == kind, shape, np.nan), 10) for kind in (1, 0)
    )
    same_weekday = (lagged(shape, 6) + lagged(shape, 13) + lagged(shape, 20)) / 3
    per_hour = last.shape[1] // 24
    return {
        "lag_1d": last,
        "lag_2d": lagged(last, 1),
        "lag_7d": lagged(last, 6),
        "lag_1d_hour_later": shifted(last, 1),
        "lag_1d_hour_earlier": shifted(last, -1),
        "lag_1d_day_mean": day_mean,
        "lag_1d_day_max": last.max(axis=1, keepdims=True),
        "lag_1d_day_min": last.min(axis=1, keepdims=True),
        "lag_1d_day_end": last[:, -1:],
        "lag_1d_hour_before_day_end": last[:, -1 - per_hour, None],
        "mean_half_life_2d": decaying_mean(last, 2),
        "mean_7d": week,
        "mean_28d": month,
        "mean_7d_day_mean": level,
        "mean_28d_day_mean": row_mean(month),
        "shape_lag_1d": level + recent_spread * shape,
        "shape_half_life_4d": level + recent_spread * decaying_mean(shape, 4),
        "shape_like_days": level + recent_spread * np.where(day_off, on_days_off, on_working_days),
        "shape_same_weekday": level + recent_spread * same_weekday,
    }


def calendar_features(weekday: Ints) -> dict[str, Floats]:
    """Indicators of the kind of day."""
    days = {"monday": 0, "friday": 4, "saturday": 5, "sunday_or_holiday": 6}
    features = {name: (weekday == day)[:, None] * 1.0 for name, day in days.items()}
    return features | {"after_day_off": lagged(days_off(weekday), 1)}


def input_features(today: Floats, weekday: Ints) -> dict[str, Floats]:
    """What a published forecast says of the day, and what it said of the days behind the lagged prices."""
    before = lagged(today, 1)
    return {
        "value": today,
        "squared": today**2,
        "on_day_off": today * days_off(weekday),
        "2h_later": shifted(today, 2),
        "2h_earlier": shifted(today, -2),
        "day_mean": row_mean(today),
        "lag_1d": before,
        "lag_1d_day_end": before[:, -1:],
        "lag_1d_day_mean": row_mean(before),
        "mean_7d": trailing_mean(today, 7),
    }


def price_features(
    prices: Floats, unknown_slots: Ints, inputs: Mapping[str, Floats], weekday: Ints
) -> dict[str, Floats]:
    """Lagged prices, the calendar, and the features of each published forecast, as "SERIES__feature"."""
    features = price_lags(latest_known(prices, unknown_slots), weekday) | calendar_features(weekday)
    labels = _labels(inputs)
    for name, today in inputs.items():
        for feature, values in input_features(today, weekday).items():
            features[labels[name] + SEPARATOR + feature] = values
    return features


def _labels(names: Collection[str]) -> dict[str, str]:
    """Each name in letters, digits and underscores, which every library takes. One that is taken gets _2."""
    labels = {name: name for name in names if not re.search(r"\W", name)}
    for name in sorted(set(names) - set(labels)):
        label = stem = re.sub(r"\W", "_", name)
        number = 1
        while label in labels.values():
            number += 1
            label = f"{stem}_{number}"
        labels[name] = label
    return labels


def output_features(actual: Floats, unknown_slots: Ints, published: Floats | None) -> dict[str, Floats]:
    """A first guess and its recent errors. Without a `published` forecast, it is the mean of 14 days."""
    days, slots = actual.shape
    usual = recent_mean(latest_known(actual, unknown_slots), 14)
    guess = usual if published is None else published
    error = actual - guess
    known_error = latest_known(error, unknown_slots)
    ends = (np.arange(days) * slots - unknown_slots)[:, None] - np.arange(1, 5 * slots // 24 + 1)
    latest = row_mean(np.where(ends >= 0, error.ravel().take(ends, mode="clip"), np.nan))
    return {
        "mean_14d": usual,
        "guess": guess,
        "guess_day_mean": row_mean(guess),
        "guess_3h_earlier": shifted(guess, -3),
        "guess_1h_earlier": shifted(guess, -1),
        "guess_1h_later": shifted(guess, 1),
        "guess_3h_later": shifted(guess, 3),
        "error_last_5h": latest,
        "error_last_5h_faded": latest * np.exp(-(np.arange(slots) + unknown_slots[:, None]) / slots),
        "error_mean_7d": recent_mean(known_error, 7),
        "error_mean_28d": recent_mean(known_error, 28),
    }
