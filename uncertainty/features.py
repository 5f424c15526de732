"""The regressors of the price and of a plant's output, by name.

Arrays have a row for each day and a column for each slot: an hour, or a part of one. A feature broadcasts to
that shape, and its row holds only what was known at that day's gate. `unknown_slots` says for each day how
many slots then lay between the last known value and the start of the day.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from uncertainty.arrays import Floats, Ints
from uncertainty.regression import lagged, row_mean, shifted, trailing_mean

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
    return np.where(rows >= 0, values[rows.clip(0), np.arange(slots)], np.nan)


def recent_mean(latest: Floats, days: int) -> Floats:
    """The mean over the last `days` that are known, from `latest_known`."""
    return trailing_mean(np.vstack([latest, latest[-1:]]), days)[1:]


def price_features(
    prices: Floats, unknown_slots: Ints, inputs: Mapping[str, Floats], weekday: Ints
) -> dict[str, Floats]:
    """Lagged prices, the calendar and published forecasts. `weekday` is 0 for Monday, 6 for a holiday."""
    last = latest_known(prices, unknown_slots)
    day_off = (weekday >= _SATURDAY)[:, None] * 1.0
    after_day_off = lagged(day_off, 1)
    week, month = recent_mean(last, 7), recent_mean(last, 28)
    on_days_off = recent_mean(np.where(after_day_off == 1, last, np.nan), 28)
    on_working_days = recent_mean(np.where(after_day_off == 0, last, np.nan), 28)
    features = {
        "lag_1d": last,
        "lag_2d": lagged(last, 1),
        "lag_7d": lagged(last, 6),
        "mean_7d": week,
        "mean_28d": month,
        "mean_28d_like_days": np.where(day_off, on_days_off, on_working_days),
        "lag_1d_hour_later": shifted(last, 1),
        "lag_1d_hour_earlier": shifted(last, -1),
        "lag_1d_day_mean": row_mean(last),
        "mean_7d_day_mean": row_mean(week),
        "mean_28d_day_mean": row_mean(month),
        "lag_1d_day_end": last[:, -1:],
        "lag_1d_day_max": last.max(axis=1, keepdims=True),
        "lag_1d_day_min": last.min(axis=1, keepdims=True),
        "after_day_off": after_day_off,
    }
    for name, day in {"monday": 0, "friday": 4, "saturday": 5, "sunday_or_holiday": 6}.items():
        features[name] = (weekday == day)[:, None] * 1.0
    for name, today in inputs.items():
        before = lagged(today, 1)
        features |= {
            f"{name}:value": today,
            f"{name}:squared": today**2,
            f"{name}:on_day_off": today * day_off,
            f"{name}:2h_later": shifted(today, 2),
            f"{name}:2h_earlier": shifted(today, -2),
            f"{name}:day_mean": row_mean(today),
            f"{name}:lag_1d": before,
            f"{name}:lag_1d_day_end": before[:, -1:],
            f"{name}:lag_1d_day_mean": row_mean(before),
            f"{name}:mean_7d": trailing_mean(today, 7),
        }
    return features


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
