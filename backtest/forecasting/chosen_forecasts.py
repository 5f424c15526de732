"""The point forecasts behind the scenarios: a user's where the study names a forecaster, and else ours."""

import datetime as dt

import numpy as np

from backtest.clock import Intervals, add_days
from backtest.forecasting.day_matrix import DayGrid
from backtest.forecasting.point_forecasts import DayForecasts, PointForecasts
from backtest.forecasting.users_forecasts import UsersForecasts
from backtest.study import StudySettings
from backtest.timeseries.history import History
from uncertainty.arrays import Floats


class ChosenForecasts:
    """Forecasts the price and each plant's `actual`, each by the forecaster that the study chooses."""

    def __init__(self, settings: StudySettings, grid: DayGrid) -> None:
        self._grid, self._price = grid, settings.market.price
        self._built_in = PointForecasts(settings, grid, left_out=settings.forecasters)
        self._users = UsersForecasts(settings, grid, self._built_in)
        self.outputs = self._built_in.outputs

    def first_day(self, history: History) -> dt.date:
        """The first day on which the price and every output have begun."""
        return self._built_in.first_day(history)

    def day(self, date: dt.date, step_s: int, history: History, *, at_its_gate: bool = False) -> DayForecasts:
        """The forecasts as of the history, or for a past day as they were at its day-ahead gate.

        A user's forecaster is asked for a past day's own products, as it was on that day.
        """
        names, ours = [self._price, *self.outputs], DayForecasts({}, [])
        if not self._users.series:
            return self._built_in.day(date, step_s, history, at_its_gate=at_its_gate)
        if set(names) - set(self._users.series):
            ours = self._built_in.day(date, step_s, history, at_its_gate=at_its_gate)
        intervals = self._products(date, history) if at_its_gate else self._steps(date, step_s)
        known = history.earlier(self._grid.gate_s(date)) if at_its_gate else history
        values, fallbacks = dict(ours.values), list(ours.fallbacks)
        for name in self._users.series:
            forecast, reasons = self._users.day(name, date, intervals, known)
            values[name] = self._in_slots(forecast.point, intervals, date, step_s)
            fallbacks += reasons
        return DayForecasts({name: values[name] for name in names}, fallbacks)

    def users_points(self, date: dt.date, intervals: Intervals, history: History) -> dict[str, Floats]:
        """The users' forecasts for each of a day's intervals. Unlike slots, those tell a repeated hour."""
        steps = self._steps(date, self._grid.step_s(intervals)) if self._users.series else intervals
        firsts, points = steps.start_s.searchsorted(intervals.start_s), {}
        for name in self._users.series:
            sums = np.add.reduceat(self._users.day(name, date, steps, history).forecast.point, firsts)
            points[name] = sums / np.diff(firsts, append=len(steps))
        return points

    def _steps(self, date: dt.date, step_s: int) -> Intervals:
        """A day in intervals of one length."""
        start_s, end_s = (self._grid.calendar.moment_s(add_days(date, days)) for days in (0, 1))
        return self._grid.calendar.intervals(np.append(np.arange(start_s, end_s, step_s), end_s))

    def _products(self, date: dt.date, history: History) -> Intervals:
        """A past day in the steps that its auction had."""
        start_s, end_s = (self._grid.calendar.moment_s(add_days(date, days)) for days in (0, 1))
        edges_s, _ = history.window(self._price, start_s, end_s)
        return self._steps(date, self._grid.step_s(self._grid.calendar.intervals(edges_s)))

    def _in_slots(self, values: Floats, intervals: Intervals, date: dt.date, step_s: int) -> Floats:
        """From a value for each of a day's intervals to the mean in each of its slots."""
        parts_s = np.arange(0, step_s, np.gcd(step_s, self._grid.step_s(intervals)))
        moments_s = self._grid.starts_s(date, 1, step_s)[0][:, None] + parts_s
        rows = intervals.start_s.searchsorted(moments_s, side="right") - 1
        return np.asarray(values[rows.clip(0)].mean(axis=1))
