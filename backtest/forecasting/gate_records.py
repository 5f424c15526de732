"""What stood at each past day's gate: the published forecasts, and how far a series was known."""

import datetime as dt
from collections.abc import Sequence

import numpy as np

from backtest.clock import DAY_S
from backtest.forecasting.day_matrix import DayGrid, days_until
from backtest.timeseries.history import History
from uncertainty.arrays import Floats, Ints

_MAX_RECORDS = 1500
"""A forecast reads little more than a year of them. Beyond so many, all are dropped and read again."""


class GateRecords:
    """Reads the days that end with a day `last`: that one as of the history, and each other at its gate."""

    def __init__(self, grid: DayGrid, published_names: Sequence[str]) -> None:
        self._grid, self._names = grid, published_names
        self._published: dict[tuple[dt.date, int], Floats] = {}
        self._known_until_s: dict[tuple[dt.date, str], int] = {}

    def published(self, last: dt.date, starts_s: Ints, history: History) -> dict[str, Floats]:
        """Each published forecast in the days' slots, with NaN where it was missing."""
        if not self._names:
            return {}
        if len(self._published) > _MAX_RECORDS:
            self._published.clear()
        rows, (days, slots) = [], starts_s.shape
        for row, date in enumerate(days_until(last, days)[:-1]):
            if (date, slots) not in self._published:
                at_gate = history.earlier(self._grid.gate_s(date))
                self._published[date, slots] = self._read(starts_s[row], at_gate)
            rows.append(self._published[date, slots])
        stack = np.array([*rows, self._read(starts_s[-1], history)])
        return {name: stack[:, column].copy() for column, name in enumerate(self._names)}

    def unknown_slots(self, name: str, last: dt.date, starts_s: Ints, history: History) -> Ints:
        """For each day, how many slots lay between the last known value of a series and the day's start."""
        if len(self._known_until_s) > _MAX_RECORDS:
            self._known_until_s.clear()
        dates, (days, slots) = days_until(last, len(starts_s))[:-1], starts_s.shape
        for date in dates:
            if (date, name) not in self._known_until_s:
                self._known_until_s[date, name] = history.earlier(self._grid.gate_s(date)).known_until_s(name)
        until_s = [*(self._known_until_s[date, name] for date in dates), history.known_until_s(name)]
        ends_s = np.maximum.accumulate(starts_s.ravel()) + DAY_S // slots
        known_slots = ends_s.searchsorted(np.array(until_s), side="right")
        return np.asarray(np.maximum(slots * np.arange(days) - known_slots, 0))

    def _read(self, day_s: Ints, history: History) -> Floats:
        return np.vstack([self._grid.read(name, day_s[None], history) for name in self._names])
