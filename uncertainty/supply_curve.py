"""A day's prices as a supply curve at the residual load, both fitted to the last weeks.

    price = curve(residual load),  residual load = profile of the hour and the kind of day + Σ slope × input

This is a single-index model. The curve is flat where renewables set the price and steep where they are
scarce, so the same wind moves a calm evening's price more than a sunny noon's.
"""

from collections.abc import Sequence

import numpy as np

from uncertainty.arrays import Floats, Ints
from uncertainty.features import calendar_features, days_off
from uncertainty.regression import Scaler, recency, shifted

_DAYS = 56
_HALF_LIFE_DAYS = 10
_WINSORISED_SHARE = 0.01
_LEVEL_SHARE = 0.85
"""The share of each day's mean that is taken out before a fit. Fuel prices move it, and no input tells."""

_KNOTS = np.arange(1, 6) / 6
"""The curve is linear between these quantiles of the residual load."""

_REFINEMENTS = 2
_PENALTY = 0.1
_STEP_PENALTY = 0.3
_MIN_SLOPE = 0.1
_ANGLES = np.outer(np.arange(1, 6), np.arange(24)) * 2 * np.pi / 24
_WAVES = np.vstack([np.sin(_ANGLES), np.cos(_ANGLES), np.ones(24)]).T


def supply_curve_prices(prices: Floats, inputs: Sequence[Floats], weekday: Ints) -> Floats:
    """The last day's prices, from the latest whole days before it. Arrays are days × hours.

    The residual load starts as a linear regression of the price. Each refinement fits the curve to it, and
    then moves it by a Gauss-Newton step. The curve is not extrapolated.
    """
    whole = np.flatnonzero(~np.isnan(prices[:-1]).any(axis=1))[-_DAYS:]
    rows = np.append(whole, len(prices) - 1)
    low, high = np.quantile(prices[whole], [_WINSORISED_SHARE, 1 - _WINSORISED_SHARE])
    past = prices[whole].clip(low, high)
    spread = past.std(axis=1)
    if spread.mean() <= 1e-9 * np.abs(past).max():
        return np.full(24, past[-1].mean())
    weight = recency(len(past), _HALF_LIFE_DAYS) * (2 * spread.mean() / (spread + spread.mean())) ** 2
    drivers = _drivers([values[rows] for values in inputs], weekday[rows])
    load = drivers @ _slopes(drivers[:-1], past, weight, _PENALTY)
    for _ in range(_REFINEMENTS):
        fitted, slope = _curve(load, past, weight)
        gradient = drivers[:-1] * np.maximum(slope[:-1, :, None], _MIN_SLOPE)
        load = load + drivers @ _slopes(gradient, past - fitted[:-1], weight, _STEP_PENALTY)
    fitted, _ = _curve(load, past, weight)
    intercept = np.average((past - fitted[:-1]).mean(axis=1), weights=weight)
    return np.asarray(fitted[-1].clip(fitted[:-1].min(), fitted[:-1].max()) + intercept)


def _drivers(inputs: Sequence[Floats], weekday: Ints) -> Floats:
    """Days × hours × the terms of the residual load."""
    calendar = calendar_features(weekday)
    terms = [np.eye(24), days_off(weekday)[:, :, None] * _WAVES]
    terms += [calendar[day][:, :, None] for day in ("monday", "friday", "sunday_or_holiday")]
    for values in inputs:
        scaled = Scaler.of(values[:-1, :, None])(values[:, :, None])
        terms += [scaled, shifted(scaled, -2) - scaled, shifted(scaled, 2) - scaled]
    return np.concatenate([np.broadcast_to(term, (len(weekday), 24, term.shape[-1])) for term in terms], 2)


def _curve(load: Floats, past: Floats, weight: Floats) -> tuple[Floats, Floats]:
    """The piecewise linear curve that fits the past prices: its value and its slope at each load."""
    scale = load[:-1].std() or 1.0
    beyond = (load[:, :, None] - np.quantile(load[:-1], _KNOTS)) / scale
    segments = np.concatenate([load[:, :, None] / scale, np.maximum(beyond, 0)], axis=2)
    slopes = _slopes(segments[:-1], past, weight, _PENALTY)
    return segments @ slopes, (slopes[0] + (beyond > 0) @ slopes[1:]) / scale


def _slopes(features: Floats, target: Floats, weight: Floats, penalty: float) -> Floats:
    """Those of a ridge regression with a free intercept, and a `weight` for each day."""
    rows = np.concatenate([features, target[:, :, None]], axis=2)
    day_means = rows.mean(axis=1, keepdims=True)
    rows -= _LEVEL_SHARE * day_means + (1 - _LEVEL_SHARE) * np.average(day_means, axis=0, weights=weight)
    rows *= np.sqrt(weight)[:, None, None]
    flat = rows.reshape(-1, rows.shape[2])
    products = flat.T @ flat
    return np.asarray(
        np.linalg.solve(products[:-1, :-1] + penalty * np.eye(len(products) - 1), products[:-1, -1])
    )
