"""Tomorrow's hourly capacity factors: a first guess, corrected by how such guesses have erred.

Arrays have a row for each day and a column for each hour. Their last row is the day to forecast.
"""

import numpy as np

from uncertainty.arrays import Floats
from uncertainty.regression import lagged, recency, ridge, row_mean, shifted, trailing_mean

_HALF_LIFE_DAYS = 90
_PENALTY = 0.003
_DARK = 0.002
"""An hour whose recent mean is below this has no output to correct."""


def usual_output(actual: Floats, unknown_hours: int) -> Floats:
    """The mean of each hour over the last 14 days known: the first guess where none is published.

    `unknown_hours` lie between the last value that is known and the start of the day.
    """
    return trailing_mean(_as_known(actual, unknown_hours), 14)


def forecast_output(actual: Floats, guess: Floats, unknown_hours: int, weight: Floats) -> Floats:
    """The last day's `guess` plus a ridge regression's forecast of its error, clipped to [0, 1].

    `weight` is each hour's weight in the fit.
    """
    days, hours = actual.shape
    error = actual - guess
    known_error = _as_known(error, unknown_hours)
    lit = (np.nan_to_num(usual_output(actual, unknown_hours)) + np.nan_to_num(guess) > _DARK) * 1.0
    ends = np.arange(days)[:, None] * hours - unknown_hours - np.arange(1, 6)
    latest = np.nan_to_num(row_mean(np.where(ends >= 0, error.ravel().take(ends, mode="clip"), np.nan)))
    fading = np.exp(-(np.arange(hours) + unknown_hours) / 24)
    columns = [lit, guess, guess**2, guess * row_mean(guess), guess * latest, lit * latest * fading]
    columns += [lit * shifted(guess, later) for later in (-3, -1, 1, 3)]
    columns += [lit * trailing_mean(known_error, span) for span in (7, 28)]
    features = np.nan_to_num(np.stack(columns, axis=-1)).reshape(1, days * hours, -1)
    weights = (recency(days, _HALF_LIFE_DAYS)[:, None] * weight * lit).reshape(1, -1)
    correction = ridge(features, error.reshape(1, -1), weights, _PENALTY, np.ones((1, 1)))[0, -hours:]
    return np.asarray(np.clip(guess[-1] + correction, 0, 1))


def _as_known(values: Floats, unknown_hours: int) -> Floats:
    """Each day's row as it stood at the next day's gate: an hour not yet known is that of an earlier day."""
    hours = values.shape[1]
    days_back = (np.arange(hours) + unknown_hours) // hours
    early_hours, late_hours = lagged(values, int(days_back[0])), lagged(values, int(days_back[-1]))
    return np.where(days_back == days_back[0], early_hours, late_hours)
