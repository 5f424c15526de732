"""Each day's point forecasts, fitted on what was known at that day's gate."""

import datetime as dt
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from backtest.clock import HOUR_S, add_days
from backtest.errors import TooEarlyError
from backtest.forecasting.day_matrix import DayGrid
from backtest.forecasting.gate_records import GateRecords
from backtest.study import StudySettings
from backtest.timeseries.history import History
from uncertainty.arrays import Floats
from uncertainty.features import Features, output_features, pooled, price_features
from uncertainty.output_forecast import forecast_output
from uncertainty.price_forecast import PriceDays, PriceForecaster
from uncertainty.regression import whole_days
from uncertainty.within_hours import price_course, usual_course, within_hours

MIN_HISTORY_DAYS = 21
"""A forecast needs so many whole days in the year before it: a week of lags, and two to fit on."""

_MAX_HISTORY_DAYS = 365
_REFIT_DAYS = 14
_COURSE_DAYS = 42


class DayForecasts(NamedTuple):
    """A value for each slot of a day, by the name of the series, and what the forecasts fell back on."""

    values: dict[str, Floats]
    fallbacks: list[str]


class PointForecasts:
    """Forecasts the price and each plant's `actual`. A day's result depends on nothing but its gate.

    The series in `left_out` have `features`, and no forecast.
    """

    def __init__(self, settings: StudySettings, grid: DayGrid, left_out: Collection[str] = ()) -> None:
        self._grid, self._price, self._left_out = grid, settings.market.price, left_out
        self.outputs = list(dict.fromkeys(plant.actual for plant in settings.fleet.plants.values()))
        targets = {name: settings.series[name] for name in (self._price, *self.outputs)}
        self._sources = {name: target.forecast for name, target in targets.items() if target.forecast}
        """The series that is the published forecast of each target, where the study names one."""
        output_sources = [self._sources[name] for name in self.outputs if name in self._sources]
        self._price_inputs = list(dict.fromkeys([*output_sources, *settings.uncertainty.price_inputs]))
        self._records = GateRecords(grid, list(dict.fromkeys([*self._sources.values(), *self._price_inputs])))
        self._forecaster = PriceForecaster()
        self._points: dict[tuple[int, dt.date, int], DayForecasts] = {}

    def first_day(self, history: History) -> dt.date:
        """The first day on which the price and every output have begun."""
        first_s = max(history.first_s(name) for name in (self._price, *self.outputs))
        return add_days(self._grid.calendar.local(first_s - 1).date(), 1)

    def history_days(self, name: str, date: dt.date, history: History) -> int:
        """The whole days of a series in the year before `date`. The eve, if under way, counts as one."""
        rows = self._grid.read(
            name, self._grid.starts_s(date, self._span_days(date, history), HOUR_S), history
        )
        return whole_days(rows[:-2]) + int(np.isfinite(rows[-2:-1]).any())

    def require_history(self, name: str, date: dt.date, history: History) -> None:
        """Refuses a forecast that would rest on too few days."""
        if (days := self.history_days(name, date, history)) < MIN_HISTORY_DAYS:
            raise TooEarlyError(
                f'A forecast for {date} needs {MIN_HISTORY_DAYS} whole days of "{name}" to fit on, and '
                f"{days} of the year before are known at its gate.",
                f"add earlier data, close the gaps, or set series.{name}.fill",
            )

    def _span_days(self, date: dt.date, history: History) -> int:
        """The day itself, and up to a year of history."""
        return min(max((date - self.first_day(history)).days, 0), _MAX_HISTORY_DAYS) + 1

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
        days = self._span_days(date, history)
        starts_s = self._grid.starts_s(date, days, step_s)
        published = self._records.published(date, starts_s, history)
        unknown_slots = self._records.unknown_slots(name, date, starts_s, history)
        target, source = self._grid.read(name, starts_s, history), self._sources.get(name)
        target[-1] = np.nan
        if name != self._price:
            features = output_features(target, unknown_slots, published[source] if source else None)
        else:
            inputs = {key: published[key] for key in ([source] if source else []) + self._price_inputs}
            features = price_features(target, unknown_slots, inputs, self._grid.weekdays(date, days))
        return pooled(features, target)

    def _hourly(self, date: dt.date, history: History) -> DayForecasts:
        """Regressions on about a year of history. A published price forecast is taken as it is."""
        first, fit_stop = self._fit_span(date, history)
        days = (date - first).days + 1
        starts_s = self._grid.starts_s(date, days, HOUR_S)
        published = self._records.published(date, starts_s, history)
        missing = [name for name, rows in published.items() if np.isnan(rows[-1]).any()]
        fallbacks = [f'"{name}" is missing, so the forecasts do without it' for name in missing]
        usable = {name: rows for name, rows in published.items() if name not in missing}
        guesses = {name: usable[source] for name, source in self._sources.items() if source in usable}
        prices = self._grid.read(self._price, starts_s, history)
        if self._price in self._left_out:
            values = {}
        elif self._price in guesses:
            values = {self._price: guesses[self._price][-1].copy()}
        else:
            self.require_history(self._price, date, history)
            unknown_hours = self._unknown_hours(self._price, date, history)
            known = PriceDays(prices, self._inputs(usable), self._grid.weekdays(date, days), unknown_hours)
            values = {self._price: self._forecaster.forecast(known, (fit_stop - first).days)}
        # At a negative price plants are throttled, and their output says little about the weather.
        weight = np.where(prices <= 0, 0.0, 1.0)
        for name in self.outputs:
            if name in self._left_out:
                continue
            self.require_history(name, date, history)
            actual = self._grid.read(name, starts_s, history)
            unknown_hours = self._unknown_hours(name, date, history)
            if np.isnan(actual.ravel()[: -24 - unknown_hours][-5:]).any():
                fallbacks.append(f'the latest hours of "{name}" are missing')
            values[name] = forecast_output(actual, guesses.get(name), unknown_hours, weight)
        return DayForecasts(values, fallbacks)

    def _fit_span(self, date: dt.date, history: History) -> tuple[dt.date, dt.date]:
        """The first day of the price's full fit, and the day after its last. Later days only update it.

        It moves every 14 days by the calendar, so that it does not matter where a run began.
        """
        first_day = self.first_day(history)
        known_stop = add_days(self._grid.last_whole_day(self._price, add_days(date, -1), history), 1)
        stop = add_days(known_stop, -(known_stop.toordinal() % _REFIT_DAYS))
        return max(first_day, add_days(stop, -_MAX_HISTORY_DAYS)), max(first_day, stop)

    def _finer(self, date: dt.date, step_s: int, history: History) -> DayForecasts:
        """The hourly forecast plus a course within each hour: the published one's, or else our own."""
        hourly = self.day(date, HOUR_S, history)
        starts_s = self._grid.starts_s(date, _COURSE_DAYS + 1, step_s)
        published = self._records.published(date, starts_s, history)
        usable = {name: rows for name, rows in published.items() if not np.isnan(rows[-1]).any()}
        values = {}
        for name, point in hourly.values.items():
            if (source := self._sources.get(name)) in usable:
                course = within_hours(usable[source][-1:])[0]
            elif name == self._price:
                course = price_course(self._grid.read(name, starts_s, history), point, self._inputs(usable))
            else:
                course = usual_course(self._grid.read(name, starts_s, history))
            fine = np.repeat(point, HOUR_S // step_s) + course
            values[name] = fine if name == self._price else fine.clip(0, 1)
        return DayForecasts(values, hourly.fallbacks)

    def _inputs(self, usable: dict[str, Floats]) -> list[Floats]:
        """The price's inputs. Their order moves a fit's last digits, so values set it, and not names."""
        return sorted((usable[name] for name in self._price_inputs if name in usable), key=np.ndarray.tobytes)

    def _unknown_hours(self, name: str, date: dt.date, history: History) -> int:
        """The hours between the last known value of a series and the start of the day."""
        return max(-((history.known_until_s(name) - self._grid.calendar.moment_s(date)) // HOUR_S), 0)
