"""A series' expected values: what is published of them, or else its own past."""

import datetime as dt

import numpy as np

from backtest.clock import DAY_S, Intervals, add_days
from backtest.forecasting.day_matrix import DayGrid
from backtest.study import StudySettings
from backtest.timeseries.history import History
from backtest.timeseries.wall_clock import Zone, moments_of
from uncertainty.arrays import Floats

_WEEK_S = 7 * DAY_S


class PublishedOrPast:
    """Reads series for one delivery day, as of a history. The methods differ in which past stands in.

    Each takes a series' own value where that is known, and else its published forecast. `fallbacks` has
    a reason for each forecast that the study names and that is missing.
    """

    def __init__(
        self, settings: StudySettings, date: dt.date, intervals: Intervals, history: History
    ) -> None:
        self._settings, self._date, self._intervals, self._history = settings, date, intervals, history
        self.fallbacks: list[str] = []

    def or_last_days(self, name: str, days: int) -> Floats:
        """What is published, or else the mean at that time of day over the last whole `days`."""
        values = self._published(name, "the last days'")
        if not np.isnan(values).any():
            return values
        grid, step_s = DayGrid(self._settings.market), DayGrid.step_s(self._intervals)
        last = grid.last_whole_day(name, add_days(self._date, -1), self._history)
        start_s = grid.starts_s(last, days, step_s).ravel()
        usual = self._history.means(name, start_s, start_s + step_s).reshape(days, -1).mean(axis=0)
        return np.where(np.isnan(values), grid.on_intervals(usual, self._intervals), values)

    def or_last_mean(self, name: str) -> Floats:
        """What is published, or else the mean of the last 24 hours that are known."""
        values = self._published(name, "the last day's")
        if not np.isnan(values).any():
            return values
        end_s = np.array([self._history.known_until_s(name)])
        return np.where(np.isnan(values), self._history.means(name, end_s - DAY_S, end_s), values)

    def or_last_week(self, name: str) -> Floats:
        """What is published, or else the latest known week's values.

        They go by the plants' clock: 08:00 stays 08:00 when clocks change.
        """
        values = self._published(name, "the last week's")
        if not np.isnan(values).any():
            return values
        intervals, zone = self._intervals, Zone.of(self._settings.market.timezone)
        clock_s = intervals.start_s + zone.offsets_s(intervals.start_s)
        while True:
            clock_s = clock_s - _WEEK_S
            start_s = moments_of(clock_s, zone).early_s
            end_s = start_s + (intervals.end_s - intervals.start_s)
            if end_s.max() <= self._history.known_until_s(name):
                return np.where(np.isnan(values), self._history.means(name, start_s, end_s), values)

    def _published(self, name: str, stand_in: str) -> Floats:
        """The series, or else its forecast, or else NaN. `stand_in` names the past for the fallback."""
        spans_s = self._intervals.start_s, self._intervals.end_s
        values = self._history.known_means(name, *spans_s)
        if forecast := self._settings.series[name].forecast:
            values = np.where(np.isnan(values), self._history.known_means(forecast, *spans_s), values)
            reason = f'"{forecast}" is missing, so {stand_in} "{name}" stands in'
            if np.isnan(values).any() and reason not in self.fallbacks:
                self.fallbacks.append(reason)
        return values
