"""Tomorrow's hourly prices, from lagged prices, the calendar and published forecasts.

Arrays have a row for each day and a column for each hour. Their last row is the day to forecast.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from uncertainty.arrays import Floats, Ints
from uncertainty.day_regression import Blocks, DayRegression
from uncertainty.features import (
    calendar_features,
    days_off,
    input_features,
    latest_known,
    price_lags,
    recent_mean,
)
from uncertainty.hour_regression import HourFeatures, HourRegression
from uncertainty.regression import Scaler, decaying_mean, lagged, row_mean, shifted, trailing_mean, whole_days

_LAG_DAYS = 7
"""The first days of a history only serve as lags."""

_LOOK_BACK_DAYS = 56
"""The features of the days that are added to a fit are made from so many days before them."""

_HOURS_SHARE = 0.6
_ERROR_DAYS = 10
_ERROR_HALF_LIFE_DAYS = 3
_ERROR_SHARE = 0.5
_SHAPE_SHARE = 0.35
_MAX_STABILISED = 3.0
"""Ten scales from the level. A jump after a month of flat prices would otherwise be without bound."""

_MAX_SCALES = 10.0
"""A price further from the level is winsorised, or one spike would sway the means and fits of weeks."""

_MIN_KEPT_DAYS = 42
"""Fewer whole days say too little of the features' scales. Such a history is fitted in full each day."""

_KEPT_FITS = 2
_HOUR = np.arange(24.0)


class PriceDays(NamedTuple):
    """Consecutive days. Each of `inputs` is a forecast that is published for the day.

    `weekday` is 0 for Monday, and 6 for Sunday and holidays. `unknown_hours` lie between the last price that
    is known at a gate and the start of its day.
    """

    prices: Floats
    inputs: Sequence[Floats]
    weekday: Ints
    unknown_hours: int = 0

    def part(self, days: slice) -> "PriceDays":
        inputs = [values[days] for values in self.inputs]
        return PriceDays(self.prices[days], inputs, self.weekday[days], self.unknown_hours)


class PriceForecaster:
    """Forecasts prices, and keeps its last full fits by the numbers that they were made from.

    So a forecast depends on its arguments alone, and a fit is repeated only when those numbers change.
    """

    def __init__(self) -> None:
        self._fits: dict[tuple[int, tuple[bytes, ...]], _PriceFit] = {}

    def __reduce__(self) -> tuple[type["PriceForecaster"], tuple[()]]:
        """A copy for another process starts without the fits, which take megabytes."""
        return PriceForecaster, ()

    def forecast(self, days: PriceDays, fit_days: int) -> Floats:
        """The last day's prices. The first `fit_days` are fitted in full, and later ones update that fit."""
        if (count := whole_days(days.prices[:-1])) < _LAG_DAYS:
            raise ValueError(f"A price forecast needs {_LAG_DAYS} whole days of prices, and got {count}.")
        first = days.part(slice(fit_days))
        if whole_days(first.prices) < _MIN_KEPT_DAYS:
            return _PriceFit(days.part(slice(-1))).forecast(days)
        key = (
            days.unknown_hours,
            (first.weekday.tobytes(), *(rows.tobytes() for rows in (first.prices, *first.inputs))),
        )
        fit = self._fits.pop(key, None) or _PriceFit(first)
        self._fits = dict([*self._fits.items(), (key, fit)][-_KEPT_FITS:])
        return fit.forecast(days)


class _PriceFit:
    """A regression on hours, of stabilised prices, and one on whole days, of winsorised prices."""

    def __init__(self, days: PriceDays) -> None:
        self._days = len(days.prices)
        days = _winsorised(days)
        self._load_weights = _load_weights(days)
        features = _Regressors(days, self._load_weights, first_day=0, rows=slice(_LAG_DAYS, None))
        self._by_hours = HourRegression(features.of_hours(), features.targets())
        self._by_days = DayRegression(features.of_days(), features.prices)

    def forecast(self, days: PriceDays) -> Floats:
        """Their weighted mean. The one on hours is corrected by its latest residuals, and gives a shape."""
        added, first_day = len(days.prices) - self._days - 1, max(self._days - _LOOK_BACK_DAYS, 0)
        if not whole_days(days.prices[first_day : self._days]):
            first_day = 0  # the level comes from before a long gap
        rows = slice(-1 - max(added, _ERROR_DAYS), None)
        recent = _winsorised(days.part(slice(first_day, None)))
        features = _Regressors(recent, self._load_weights, first_day, rows)
        targets, new = features.targets(), slice(-1 - added, -1)
        fitted = self._by_hours.fitted(features.of_hours(), targets[new])
        residuals = row_mean((targets - fitted)[-1 - _ERROR_DAYS : -1, :, 0])
        residual = np.nan_to_num(decaying_mean(residuals, _ERROR_HALF_LIFE_DAYS)[-1])
        stabilised, shape = fitted[-1].T
        by_hours = features.last_day_prices(stabilised + _ERROR_SHARE * residual)
        blocks = [(block[new.start :], weight) for block, weight in features.of_days()]
        by_days = self._by_days.forecast(blocks, features.prices[new])
        return _toward_shape(_HOURS_SHARE * by_hours + (1 - _HOURS_SHARE) * by_days, shape)


def _toward_shape(prices: Floats, shape: Floats) -> Floats:
    """The prices, moved a part of the way to a shape that is given their mean and standard deviation."""
    shaped = prices.mean() + prices.std() * (shape - shape.mean()) / (shape.std() + 1e-9)
    return np.asarray(prices + _SHAPE_SHARE * (shaped - prices))


def _latest_prices(days: PriceDays) -> Floats:
    """For each day, each hour's latest price that was known at its gate."""
    return _carried_over_gaps(latest_known(days.prices, np.full(len(days.prices), days.unknown_hours)))


def _level_and_scale(last: Floats) -> tuple[Floats, Floats]:
    """The week's mean of the `_latest_prices`, and twice the month's mean deviation from it."""
    level = row_mean(recent_mean(last, 7))
    deviation = recent_mean(row_mean(np.abs(last - lagged(level, 1))), 28)
    return level, 2 * np.nan_to_num(deviation) + 0.01 * np.abs(level) + 1e-9


def _winsorised(days: PriceDays) -> PriceDays:
    """The days with each price within `_MAX_SCALES` of its level, once a week of prices gives a scale."""
    last = _latest_prices(days)
    level, scale = _level_and_scale(last)
    within = days.prices.clip(level - _MAX_SCALES * scale, level + _MAX_SCALES * scale)
    return days._replace(prices=np.where(np.isnan(lagged(level, _LAG_DAYS)), days.prices, within))


def _load_weights(days: PriceDays) -> Floats:
    """What each input adds to the price, by a regression of the changes from one day to the next.

    The inputs' weighted sum stands for the residual load, whatever their units and signs.
    """
    if not days.inputs:
        return np.zeros(0)
    changes = np.diff(np.stack(days.inputs, axis=-1), axis=0).reshape(-1, len(days.inputs))
    scaler = Scaler.of(changes)
    scaled, price_change = scaler(changes), np.nan_to_num(np.diff(days.prices, axis=0)).ravel()
    slopes = np.linalg.solve(scaled.T @ scaled + np.eye(len(days.inputs)), scaled.T @ price_change)
    return np.asarray(slopes * scaler.factor)


class _Regressors:
    """The features of some `rows` of the days, of which the first has the number `first_day`."""

    def __init__(self, days: PriceDays, load_weights: Floats, first_day: int, rows: slice) -> None:
        def cut(features: dict[str, Floats]) -> dict[str, Floats]:
            return {name: values[rows] for name, values in features.items()}

        count = len(days.prices)
        last = _latest_prices(days)
        self.prices, self._lags = days.prices[rows], cut(price_lags(last, days.weekday))
        self._level, self._scale = (values[rows] for values in _level_and_scale(last))
        swing = days.prices - row_mean(days.prices)
        spread = np.sqrt(row_mean(swing**2))
        self._shape = (swing / (spread + 0.3 * np.nan_to_num(trailing_mean(spread, 28)) + 1e-9))[rows]
        self._calendar, self._day_off = cut(calendar_features(days.weekday)), days_off(days.weekday)[rows]
        self._age = (first_day + np.arange(count, dtype=np.float64))[rows, None]
        self._inputs = [cut(input_features(values, days.weekday)) for values in days.inputs]
        self._load: list[tuple[Floats, float]] = []
        if days.inputs:
            load = np.tensordot(load_weights, np.array(days.inputs), 1)
            usual, ramp = row_mean(trailing_mean(load, 7)), shifted(load, 2) - shifted(load, -2)
            weighted = [
                (load, 1.5),
                (load - usual, 1.0),
                (row_mean(load), 0.7),
                (lagged(load, 1) - usual, 0.6),
            ]
            self._load = [(values[rows], weight) for values, weight in [*weighted, (ramp, 0.4)]]

    def targets(self) -> Floats:
        """The stabilised prices, and each day's shape, from which a store earns."""
        return np.stack([self._stabilised(self.prices), self._shape], axis=-1)

    def _stabilised(self, prices: Floats) -> Floats:
        """asinh((price − level) / scale): the week's mean, and twice the month's mean deviation from it."""
        return np.asarray(
            np.arcsinh((prices - self._level) / self._scale).clip(-_MAX_STABILISED, _MAX_STABILISED)
        )

    def last_day_prices(self, stabilised: Floats) -> Floats:
        """From stabilised prices of the last day back to the price's unit."""
        deviation = self._scale[-1] * np.sinh(stabilised.clip(-_MAX_STABILISED, _MAX_STABILISED))
        return np.asarray(np.nan_to_num(self._level[-1] + deviation))

    def of_hours(self) -> HourFeatures:
        """All features are linear ones. Those that tell more of the night than of the evening also fade."""
        lags = {name: self._stabilised(values) for name, values in self._lags.items()}
        after_day_off = self._calendar["after_day_off"]
        fading = [lags[name] for name in ("lag_1d", "lag_1d_day_mean", "mean_7d", "mean_7d_day_mean")]
        fading += [lags["lag_1d_day_end"], lags["lag_1d_hour_before_day_end"], self._day_off, after_day_off]
        linear = [*lags.values(), *self._calendar.values(), *np.eye(24)]
        for features in self._inputs:
            linear += features.values()
            fading += [features["value"], features["lag_1d_day_end"]]
        linear += [values * fade for fade in (np.exp(-_HOUR / 3), np.exp(-_HOUR / 10)) for values in fading]

        angle = 2 * np.pi * _HOUR / 24
        smooth = [(lags[name], 0.7) for name in ("lag_1d", "mean_7d", "lag_1d_day_mean", "lag_1d_day_end")]
        smooth += [
            (lags["shape_like_days"], 1.0),
            (self._day_off, 1.0),
            (after_day_off, 0.4),
            (self._age, 0.7),
        ]
        smooth += [(_HOUR, 1.0), (np.sin(angle), 1.0), (np.cos(angle), 1.0)]
        smooth += [(np.sin(2 * angle), 0.7), (np.cos(2 * angle), 0.7), *self._load]
        smooth += [(features["value"], 1 / np.sqrt(len(self._inputs))) for features in self._inputs]
        weights = np.array([weight for _, weight in smooth])
        return HourFeatures(self._stacked(linear), self._stacked([values for values, _ in smooth]), weights)

    def of_days(self) -> Blocks:
        lags, calendar = self._lags, self._calendar
        blocks = [(lags["lag_1d"], 1.0), (lags["lag_1d"][:, -2:], 1.0), (lags["mean_7d"], 0.7)]
        blocks += [(lags[name] - self._level, 0.7) for name in ("shape_lag_1d", "shape_half_life_4d")]
        blocks += [
            (self._day_off, 1.3),
            (calendar["after_day_off"], 0.5),
            (calendar["sunday_or_holiday"], 0.4),
        ]
        blocks += [(self._age, 1.3), *self._load[:1]]
        for features in self._inputs:
            share = 1 / np.sqrt(len(self._inputs))
            blocks += [(features["value"], 2.0 * share), (features["lag_1d"], 1.0 * share)]
        return blocks

    def _stacked(self, features: Sequence[Floats]) -> Floats:
        """Days × hours × features."""
        stack = np.empty((len(features), *self.prices.shape))
        for layer, values in zip(stack, features, strict=True):
            layer[:] = values
        return stack.transpose(1, 2, 0)


def _carried_over_gaps(values: Floats) -> Floats:
    """Each NaN replaced by the latest value above it."""
    rows = np.maximum.accumulate(np.where(np.isnan(values), 0, np.arange(len(values))[:, None]), axis=0)
    return np.take_along_axis(values, rows, axis=0)
