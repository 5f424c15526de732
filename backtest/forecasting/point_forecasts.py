"""Each day's point forecasts, fitted on what was known at that day's gate."""

import datetime as dt
from typing import NamedTuple

import numpy as np

from backtest.clock import DAY_S, HOUR_S, add_days
from backtest.forecasting.day_matrix import DayGrid
from backtest.study import StudySettings
from backtest.timeseries.history import History
from uncertainty.arrays import Floats, Ints
from uncertainty.features import Features, output_features, pooled, price_features
from uncertainty.output_forecast import forecast_output, usual_output
from uncertainty.price_forecast import forecast_prices
from uncertainty.regression import trailing_mean

MIN_HISTORY_DAYS = 21
"""A forecast needs so many days of history: a week of lags, and two to fit on."""

_MAX_HISTORY_DAYS = 365
_PROFILE_DAYS = 14
_SUNDAY = 6


class DayForecasts(NamedTuple):
    """A value for each slot of a day, by the name of the series, and what the forecasts fell back on."""

    values: dict[str, Floats]
    fallbacks: list[str]


class PointForecasts:
    """Forecasts the price and each plant's `actual`. A day's result depends on nothing but its gate."""

    def __init__(self, settings: StudySettings, grid: DayGrid) -> None:
        self._grid, self._price = grid, settings.market.price
        self.outputs = list(dict.fromkeys(plant.actual for plant in settings.fleet.plants.values()))
        targets = {name: settings.series[name] for name in (self._price, *self.outputs)}
        self._sources = {name: target.forecast for name, target in targets.items() if target.forecast}
        """The series that is the published forecast of each target, where the study names one."""
        output_sources = [self._sources[name] for name in self.outputs if name in self._sources]
        self._price_inputs = list(dict.fromkeys([*output_sources, *settings.uncertainty.price_inputs]))
        self._published: dict[tuple[int, dt.date, int], Floats] = {}
        self._known_until_s: dict[tuple[str, dt.date], int] = {}
        self._points: dict[tuple[int, dt.date, int], DayForecasts] = {}

    def first_day(self, history: History) -> dt.date:
        """The first day on which the price and every output have begun."""
        first_s = max(history.first_s(name) for name in (self._price, *self.outputs))
        return add_days(self._grid.calendar.local(first_s - 1).date(), 1)

    def day(self, date: dt.date, step_s: int, history: History, *, at_its_gate: bool = False) -> DayForecasts:
        """The forecasts as of the history, or for a past day as they were at its day-ahead gate."""
        as_of_s = self._grid.gate_s(date) if at_its_gate else history.now_s
        if (key := (as_of_s, date, step_s)) not in self._points:
            known = history.earlier(as_of_s)
            forecasts = self._hourly(date, known) if step_s == HOUR_S else self._finer(date, step_s, known)
            self._points[key] = forecasts
        return self._points[key]

    def features(self, name: str, date: dt.date, step_s: int, history: History) -> Features:
        """The regressors of the price or of a plant's `actual`, on up to a year that ends with `date`.

        The last row is as of the history, and each other as at that day's gate.
        """
        days = min((date - self.first_day(history)).days, _MAX_HISTORY_DAYS) + 1
        starts_s = self._grid.starts_s(date, days, step_s)
        published = self._as_published(date, starts_s, history)
        target = self._grid.read(name, starts_s, history)
        target[-1] = np.nan
        dates = [add_days(date, 1 + n - days) for n in range(days - 1)]
        for day in dates:
            if (name, day) not in self._known_until_s:
                self._known_until_s[name, day] = history.earlier(self._grid.gate_s(day)).known_until_s(name)
        until_s = np.array([*(self._known_until_s[name, day] for day in dates), history.known_until_s(name)])
        unknown_slots = (starts_s.size - starts_s.shape[1] * np.arange(days, 0, -1)) - (
            np.maximum.accumulate(starts_s.ravel()) + step_s
        ).searchsorted(until_s, side="right")
        unknown_slots, source = unknown_slots.clip(0), self._sources.get(name)
        if name != self._price:
            return pooled(
                output_features(target, unknown_slots, published[source] if source else None), target
            )
        inputs = {key: published[key] for key in ([source] if source else []) + self._price_inputs}
        return pooled(price_features(target, unknown_slots, inputs, self._weekdays(date, days)), target)

    def _hourly(self, date: dt.date, history: History) -> DayForecasts:
        """Regressions on up to a year of history. A published price forecast is taken as it is."""
        days = min((date - self.first_day(history)).days, _MAX_HISTORY_DAYS) + 1
        starts_s = self._grid.starts_s(date, days, HOUR_S)
        published = self._as_published(date, starts_s, history)
        missing = [name for name, rows in published.items() if np.isnan(rows[-1]).any()]
        fallbacks = [f'"{name}" is missing, so the forecasts do without it' for name in missing]
        prices = self._grid.read(self._price, starts_s, history)
        if (source := self._sources.get(self._price)) and source not in missing:
            values = {self._price: published[source][-1]}
        else:
            inputs = [published[name] for name in self._price_inputs if name not in missing]
            # Their order moves the last digits of a fit, which break ties. So values set it, not names.
            inputs.sort(key=np.ndarray.tobytes)
            values = {self._price: forecast_prices(prices, inputs, self._weekdays(date, days))}
        for name in self.outputs:
            actual = self._grid.read(name, starts_s, history)
            unknown_hours = -((history.known_until_s(name) - int(starts_s[-1, 0])) // HOUR_S)
            if np.isnan(actual.ravel()[: -24 - unknown_hours][-5:]).any():
                fallbacks.append(f'the latest hours of "{name}" are missing')
            if (source := self._sources.get(name)) and source not in missing:
                first_guess = published[source]
            else:
                first_guess = np.nan_to_num(usual_output(actual, unknown_hours))
            # At a negative price plants are throttled, and their output says little about the weather.
            weight = np.where(prices <= 0, 0.0, 1.0)
            values[name] = forecast_output(actual, first_guess, unknown_hours, weight=weight)
        return DayForecasts(values, fallbacks)

    def _finer(self, date: dt.date, step_s: int, history: History) -> DayForecasts:
        """The hourly forecast plus a shape within each hour: the published one's, or else the last days'."""
        hourly = self.day(date, HOUR_S, history)
        starts_s = self._grid.starts_s(date, _PROFILE_DAYS + 1, step_s)
        values = {}
        for name, point in hourly.values.items():
            shape = None
            if source := self._sources.get(name):
                shape = _within_hours(self._grid.read(source, starts_s[-1:], history))[0]
            if shape is None or np.isnan(shape).any():
                past = _within_hours(self._grid.read(name, starts_s, history))
                # Days of hourly products have no shape, and must not flatten the mean.
                has_shape = (np.abs(np.nan_to_num(past)) > 1e-9).any(axis=1, keepdims=True)
                shape = np.nan_to_num(trailing_mean(np.where(has_shape, past, np.nan), _PROFILE_DAYS)[-1])
            fine = np.repeat(point, HOUR_S // step_s) + shape
            values[name] = fine if name == self._price else fine.clip(0, 1)
        return DayForecasts(values, hourly.fallbacks)

    def _as_published(self, last: dt.date, starts_s: Ints, history: History) -> dict[str, Floats]:
        """Each published forecast: the last day's row as it stands, and each other as at that day's gate."""
        names = list(dict.fromkeys([*self._sources.values(), *self._price_inputs]))
        if not names:
            return {}
        dates = [add_days(last, 1 + n - len(starts_s)) for n in range(len(starts_s))]
        slots = starts_s.shape[1]
        keys = [
            *((self._grid.gate_s(date), date, slots) for date in dates[:-1]),
            (history.now_s, last, slots),
        ]
        for key, day_s in zip(keys, starts_s[:, None], strict=True):
            if key not in self._published:
                known = history.earlier(key[0])
                self._published[key] = np.vstack([self._grid.read(name, day_s, known) for name in names])
        return dict(zip(names, np.stack([self._published[key] for key in keys], axis=1), strict=True))

    def _weekdays(self, last: dt.date, days: int) -> Ints:
        """Those of the `days` that end with the day `last`. Monday is 0, and a holiday counts as a Sunday."""
        dates = (add_days(last, -back) for back in reversed(range(days)))
        return np.array([_SUNDAY if self._grid.calendar.is_holiday(day) else day.weekday() for day in dates])


def _within_hours(values: Floats) -> Floats:
    """Each slot less its hour's mean."""
    hours = values.reshape(len(values), DAY_S // HOUR_S, -1)
    return np.asarray(hours - hours.mean(axis=2, keepdims=True)).reshape(values.shape)
