"""Tomorrow's hourly prices, from lagged prices, the calendar and published forecasts.

Arrays have a row for each day and a column for each hour. Their last row is the day to forecast.
"""

from collections.abc import Sequence

import numpy as np

from uncertainty.arrays import Floats, Ints
from uncertainty.features import price_features
from uncertainty.regression import (
    kernel_ridge,
    lagged,
    recency,
    ridge,
    row_mean,
    standardised,
    trailing_mean,
)

_HALF_LIFE_DAYS = 90
_RIDGE_PENALTY = 20.0
_KERNEL_LENGTH = 10.0
_SATURDAY = 5


def forecast_prices(prices: Floats, inputs: Sequence[Floats], weekday: Ints) -> Floats:
    """The mean of two forecasts: of the prices themselves, and of the day's standardised shape.

    A battery earns from the shape, which one day of high prices would otherwise drown. The shape is put on
    the first forecast's level. `weekday` is 0 for Monday, and 6 for Sunday and holidays. Each of `inputs` is
    a forecast that is published for the day.
    """
    direct = _fit(prices, inputs, weekday, kernel_penalty=0.02)
    level = row_mean(prices)
    spread = np.sqrt(row_mean((prices - level) ** 2))
    scale = spread + np.nan_to_num(trailing_mean(spread, 28)) + 1e-9
    shape = _fit((prices - level) / scale, inputs, weekday, kernel_penalty=0.05)
    recent = np.nan_to_num(trailing_mean(scale, 14)[-1])
    return np.asarray((direct + direct.mean() + (shape - shape.mean()) * recent) / 2)


def _fit(target: Floats, inputs: Sequence[Floats], weekday: Ints, kernel_penalty: float) -> Floats:
    """The mean of a ridge regression for each hour, and a kernel regression on whole days."""
    days, hours = target.shape
    day_off = (weekday >= _SATURDAY)[:, None].astype(np.float64)
    day_features = _day_features(target, inputs, day_off)
    by_days = kernel_ridge(day_features[7:], target[7:], _KERNEL_LENGTH, kernel_penalty)
    columns = np.broadcast_arrays(*_hour_features(target, inputs, weekday))
    features = standardised(np.stack([column[7:].T for column in columns], axis=-1))
    features = np.concatenate([features, np.full((hours, days - 7, 1), 10.0)], axis=-1)
    neighbours = np.exp(-0.5 * np.subtract.outer(np.arange(hours), np.arange(hours)) ** 2)
    mean = np.nanmean(target)
    by_hours = mean + ridge(
        features, target[7:].T - mean, recency(days - 7, _HALF_LIFE_DAYS), _RIDGE_PENALTY, neighbours
    )
    return np.asarray((by_days + by_hours[:, -1]) / 2)


def _hour_features(target: Floats, inputs: Sequence[Floats], weekday: Ints) -> list[Floats]:
    """The regressors of the hourly ridge regressions. Each broadcasts to days × hours."""
    named = {str(number): values for number, values in enumerate(inputs)}
    features = list(price_features(target, np.zeros_like(weekday), named, weekday).values())
    if len(inputs) > 1:
        features.append(_interaction(inputs))
    return features


def _interaction(inputs: Sequence[Floats]) -> Floats:
    """Σ xᵢ xⱼ over all pairs, with each input in units of its mean size. No input's place or unit counts."""
    scaled = np.array([values / (np.nanmean(np.abs(values)) or 1) for values in inputs])
    return np.asarray((scaled.sum(axis=0) ** 2 - (scaled**2).sum(axis=0)) / 2)


def _day_features(target: Floats, inputs: Sequence[Floats], day_off: Floats) -> Floats:
    """The kernel regression's features. Each block of them counts by its weight, whatever its width."""
    age = np.arange(len(target), dtype=np.float64)[:, None]
    blocks = [(lagged(target, 1), 1.0), (trailing_mean(target, 7), 1.0)]
    blocks += [(day_off, 1.3), (lagged(day_off, 1), 0.5), (age, 1.0)]
    blocks += [(today, 1.4) for today in inputs] + [(lagged(today, 1), 0.55) for today in inputs]
    norm = np.sqrt(sum(weight**2 for _, weight in blocks))
    scaled = [standardised(block) * (weight / norm / np.sqrt(block.shape[1])) for block, weight in blocks]
    return np.hstack(scaled)
