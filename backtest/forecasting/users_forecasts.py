"""Each day's forecasts by a user's forecasters, made on what was known at that day's gate."""

import datetime as dt
from copy import deepcopy
from typing import NamedTuple

from backtest.clock import Intervals
from backtest.forecasting.day_matrix import DayGrid
from backtest.forecasting.point_forecasts import PointForecasts
from backtest.forecasting.rolling_regressor import RollingRegressor
from backtest.forecasting.users_code import blaming, checked_forecast, seeded
from backtest.study import StudySettings
from backtest.timeseries.history import History
from uncertainty.scoring import Forecast

_NAMED_FEATURES = 3
"""A fallback names so many of the features that are missing."""


class UsersForecast(NamedTuple):
    """A series' forecast for each interval of a day, and what it fell back on."""

    forecast: Forecast
    fallbacks: list[str]


class UsersForecasts:
    """Asks the forecaster of each of its `series` once for a day. `built_in` gives a regressor's features."""

    def __init__(self, settings: StudySettings, grid: DayGrid, built_in: PointForecasts) -> None:
        self._forecasters, self._price, self._grid = settings.forecasters, settings.market.price, grid
        self.series = list(self._forecasters)
        self._regressors = {
            name: RollingRegressor(
                chosen.template, name, settings.series[name].days_between_fits, built_in, grid
            )
            for name, chosen in self._forecasters.items()
            if chosen.is_regressor
        }
        self._forecasts: dict[tuple[str, int, dt.date, int], UsersForecast] = {}

    def day(self, series: str, date: dt.date, intervals: Intervals, history: History) -> UsersForecast:
        """The forecast as of the history."""
        if (key := (series, history.now_s, date, len(intervals))) not in self._forecasts:
            with blaming(f'The forecaster "{self._forecasters[series].name}" of "{series}", for {date}'):
                ask = self._by_regressor if series in self._regressors else self._by_forecaster
                self._forecasts[key] = ask(series, date, intervals, history)
        return self._forecasts[key]

    def _by_forecaster(
        self, series: str, date: dt.date, intervals: Intervals, history: History
    ) -> UsersForecast:
        with seeded(date):
            answer = deepcopy(self._forecasters[series].template).predict(series, intervals, history)
        is_output = series != self._price
        return UsersForecast(checked_forecast(answer, intervals, history.calendar, is_output=is_output), [])

    def _by_regressor(
        self, series: str, date: dt.date, intervals: Intervals, history: History
    ) -> UsersForecast:
        slots, missing = self._regressors[series].slots(date, self._grid.step_s(intervals), history)
        values = self._grid.on_intervals(slots, intervals)
        point = checked_forecast(values, intervals, history.calendar, is_output=False).point
        forecast = Forecast(point if series == self._price else point.clip(0, 1))
        if not missing:
            return UsersForecast(forecast, [])
        listed = ", ".join(missing[:_NAMED_FEATURES])
        if len(missing) > _NAMED_FEATURES:
            listed += f" and {len(missing) - _NAMED_FEATURES} more"
        return UsersForecast(forecast, [f'the forecaster of "{series}" lacks the features {listed}'])
