"""What a load, or a user's asset with settings that vary, is expected to face on a delivery day."""

import datetime as dt
from collections.abc import Mapping

import numpy as np

from backtest.clock import Intervals, add_days
from backtest.history import History
from backtest.markets.profiles import resolved
from backtest.strategies.days import DayGrid
from backtest.study import StudySettings
from backtest.trading.actuals import shares_in_service
from portfolio.assets import Conditions, State
from uncertainty.arrays import Floats

_WEEK_DAYS = 7


class ExpectedProfiles:
    """A series is what is published of it, or else its forecast, or else the same weekday a week before.

    The week before is read by the clock, so a peak at 08:00 stays there across a clock change.
    """

    def __init__(self, settings: StudySettings) -> None:
        self._settings, self._grid = settings, DayGrid(settings.market)
        self._assets = settings.profiled

    def conditions(
        self, date: dt.date, intervals: Intervals, history: History, states: Mapping[str, State]
    ) -> tuple[dict[str, Conditions], list[str]]:
        """Each such asset's conditions, and the reasons for any fallback."""
        if not self._assets:
            return {}, []
        reasons: list[str] = []
        in_service = shares_in_service(self._settings, intervals.edges_s, planned_only=True)

        def read(series: str) -> Floats:
            return self._series(series, date, intervals, history, reasons)

        conditions = {
            name: Conditions(
                intervals.hours,
                states[name],
                in_service=in_service.get(name),
                profiles=resolved(asset.varying, intervals.edges_s, history.calendar, read),
            )
            for name, asset in self._assets.items()
        }
        return conditions, list(dict.fromkeys(reasons))

    def _series(
        self, name: str, date: dt.date, intervals: Intervals, history: History, reasons: list[str]
    ) -> Floats:
        values = history.known_means(name, intervals.start_s, intervals.end_s)
        if forecast := self._settings.series[name].forecast:
            forecast_values = history.known_means(forecast, intervals.start_s, intervals.end_s)
            values = np.where(np.isnan(values), forecast_values, values)
        if not np.isnan(values).any():
            return values
        if forecast:
            reasons.append(f'"{forecast}" is missing, so the last week\'s "{name}" stands in')
        same_weekday, last_known = add_days(date, -_WEEK_DAYS), self._grid.last_whole_day(name, date, history)
        while same_weekday > last_known:
            same_weekday = add_days(same_weekday, -_WEEK_DAYS)
        step_s = self._grid.step_s(intervals)
        start_s = self._grid.starts_s(same_weekday, 1, step_s).ravel()
        past = self._grid.on_intervals(history.means(name, start_s, start_s + step_s), intervals)
        return np.where(np.isnan(values), past, values)
