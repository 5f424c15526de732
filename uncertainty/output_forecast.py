"""Tomorrow's hourly capacity factors: a first guess, corrected by how such guesses have erred.

Arrays have a row for each day and a column for each hour. Their last row is the day to forecast.
"""

import numpy as np

from uncertainty.arrays import Floats
from uncertainty.features import output_features
from uncertainty.regression import recency, robust_ridge

_HALF_LIFE_DAYS = 90
_PENALTY = 0.003
_DARK = 0.002
"""An hour whose recent mean is below this has no output to correct."""

_BY_DAYLIGHT = (
    "error_last_5h_faded",
    "guess_3h_earlier",
    "guess_1h_earlier",
    "guess_1h_later",
    "guess_3h_later",
    "error_mean_7d",
    "error_mean_28d",
)


def forecast_output(actual: Floats, published: Floats | None, unknown_hours: int, weight: Floats) -> Floats:
    """The last day's first guess plus a ridge regression's forecast of its error, clipped to [0, 1].

    The guess is the `published` forecast, or else the mean of 14 days. `unknown_hours` lie between the last
    value that is known and the start of the day, and `weight` is each hour's weight in the fit.
    """
    days, hours = actual.shape
    named = output_features(actual, np.full(days, unknown_hours), published)
    guess, usual = named["guess"], named["mean_14d"]
    lit = (_or_zero(usual) + _or_zero(guess) > _DARK) * 1.0
    columns = [lit, guess, guess**2, guess * named["guess_day_mean"], guess * named["error_last_5h"]]
    columns += [lit * named[name] for name in _BY_DAYLIGHT]
    features = _or_zero(np.array(columns)).reshape(len(columns), -1)
    weights = recency(days, _HALF_LIFE_DAYS)[:, None] * weight * lit
    slopes = robust_ridge(features, (actual - guess).ravel(), weights.ravel(), _PENALTY)
    return np.asarray(np.clip(_or_zero(guess[-1]) + slopes @ features[:, -hours:], 0, 1))


def _or_zero(values: Floats) -> Floats:
    return np.where(np.isnan(values), 0, values)
