"""Joint scenarios of some months' price level, output and capture rate, from the months before.

A scenario is the weather of a past month, moved to the season of delivery, with the effect that such weather
has on the price, and with a shock to the price level that has nothing to do with it. docs/hedging.md gives
the reasons.
"""

from typing import NamedTuple

import numpy as np

from uncertainty.arrays import Floats, Ints

SCENARIOS = 1000
MIN_MONTHS = 12

_HARMONICS = 2
_SHOCKS = 40
_STRIDE = 17
"""Scenario k has shock 17k mod 40. That spreads each weather's shocks over their range, with no seed."""
_MIN_DEGREES_OF_FREEDOM = 3
_MIN_RATIO = 0.05
"""The floor on a month's price over the mean absolute price, or over a quote: the model takes logarithms."""


class Months(NamedTuple):
    """Means over months, along the last axis. Those in MW have a first axis for the plants.

    `captured_mw` is output weighted by price: mean(output × price) / mean(price). `peak_lift_mw` is how much
    more output the peak hours have than the others.
    """

    price: Floats
    peak_price: Floats
    output_mw: Floats
    captured_mw: Floats
    peak_lift_mw: Floats


class Surprises(NamedTuple):
    """Each past month's price over what was expected some `horizon_months` before its end, or NaN."""

    ratio: Floats
    horizon_months: float


def month_scenarios(past: Months, delivery: Ints, surprises: Surprises) -> Months:
    """Scenarios of the `delivery` months: a row for each scenario and a column for each month.

    The `past` months are consecutive, and `delivery` counts from the first of them. Both prices are relative
    to each month's mean base price.
    """
    count = len(past.price)
    first = np.arange(SCENARIOS) * count // SCENARIOS
    weather = (first[:, None] + delivery - delivery[0]) % count

    def in_season(values: Floats) -> Floats:
        """Seasonal fit plus residual, in square roots: never negative, and its spread follows its level."""
        fit = _Seasons(np.sqrt(np.maximum(values, 0)))
        return np.asarray(np.maximum(fit.at(delivery)[..., None, :] + fit.errors[..., weather], 0) ** 2)

    output_mw, captured_mw = in_season(past.output_mw), in_season(past.captured_mw)
    total_mw = past.output_mw.sum(axis=0)
    anomaly = _relative(total_mw, _Seasons(np.sqrt(total_mw)).at(np.arange(count)) ** 2)
    price_floor = _MIN_RATIO * float(np.abs(past.price).mean())
    effect = weather_effect(np.log(np.maximum(past.price, price_floor)), anomaly)
    unexplained = np.log(np.maximum(surprises.ratio, _MIN_RATIO)) - effect * anomaly
    shock = _shocks(unexplained[~np.isnan(unexplained)], surprises.horizon_months)
    scenario_mw = output_mw.sum(axis=0)
    price = np.exp(effect * _relative(scenario_mw, scenario_mw.mean(axis=0)) + shock[:, None])
    peak_price = price * in_season(1 + _relative(past.peak_price, past.price).clip(-0.9, 9))
    mean_price = price.mean(axis=0)
    peak_lift_mw = in_season(past.peak_lift_mw)
    return Months(price / mean_price, peak_price / mean_price, output_mw, captured_mw, peak_lift_mw)


def weather_effect(log_price: Floats, anomaly: Floats) -> float:
    """The slope of the log price on the output anomaly, shrunk: slope × max(0, 1 − variance / slope²).

    It is fitted on the changes from month to month, since the price level drifts.
    """
    x, y = np.diff(anomaly), np.diff(log_price)
    if x @ x < 1e-12 or (slope := float(x @ y / (x @ x))) == 0:
        return 0.0
    variance = float(np.sum((x * (y - slope * x)) ** 2) / (x @ x) ** 2) * len(x) / (len(x) - 1)
    return float(slope * max(0.0, 1 - variance / slope**2))


def _shocks(errors: Floats, horizon_months: float) -> Floats:
    """Each scenario's log price shock: a quantile of Student's t × the errors' root mean square.

    That is the predictive distribution of a normal error after a few independent ones. Errors over
    overlapping horizons are not independent, so they give fewer degrees of freedom.
    """
    from scipy.special import stdtrit

    freedom = max(len(errors) / max(horizon_months, 1), _MIN_DEGREES_OF_FREEDOM)
    quantiles = stdtrit(freedom, (np.arange(_SHOCKS) + 0.5) / _SHOCKS)
    return np.asarray(np.sqrt(np.mean(errors**2)) * quantiles[np.arange(SCENARIOS) * _STRIDE % _SHOCKS])


class _Seasons:
    """A harmonic regression on the month, whose `errors` are residual / √(1 − leverage)."""

    def __init__(self, values: Floats) -> None:
        waves = _waves(np.arange(values.shape[-1]))
        inverse = np.linalg.pinv(waves)
        self._weights = values @ inverse.T
        leverage = np.einsum("ij,ji->i", waves, inverse)
        self.errors: Floats = (values - self._weights @ waves.T) / np.sqrt(1 - leverage)

    def at(self, months: Ints) -> Floats:
        return np.asarray(self._weights @ _waves(months).T)


def _waves(months: Ints) -> Floats:
    """The design matrix: a constant, and the sines and cosines of the year's harmonics."""
    angle = np.outer(months, np.arange(1, _HARMONICS + 1)) * np.pi / 6
    return np.column_stack([np.ones(len(months)), np.sin(angle), np.cos(angle)])


def _relative(values: Floats, usual: Floats) -> Floats:
    """values / usual − 1, or 0 where `usual` is not positive."""
    return np.asarray(np.where(usual > 1e-9, values / np.maximum(usual, 1e-9) - 1, 0.0))
