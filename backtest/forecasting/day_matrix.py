"""History as a table with a row for each local day, and a column for each time of day."""

import datetime as dt

import numpy as np

from backtest.clock import DAY_S, HOUR_S, Intervals, add_days
from backtest.inputs.timeline import closure_s
from backtest.study.tables import MarketSettings
from backtest.timeseries.history import History
from backtest.timeseries.wall_clock import Zone, moments_of
from uncertainty.arrays import Floats, Ints

_EPOCH = dt.date(1970, 1, 1).toordinal()
_SUNDAY = 6
_DAYS_AHEAD = 60


def days_until(last: dt.date, days: int) -> list[dt.date]:
    """The `days` that end with the day `last`."""
    return [dt.date.fromordinal(day) for day in range(last.toordinal() + 1 - days, last.toordinal() + 1)]


class DayGrid:
    """Local days cut into the same slots: 24 hours, or 96 quarter-hours.

    When clocks change, a repeated hour counts once, and a skipped one repeats the next.
    """

    def __init__(self, rules: MarketSettings) -> None:
        self.calendar, self._gate = rules.calendar(), rules.gate_rule
        self._zone = Zone.of(rules.auction_zone)
        self._gates_s: dict[dt.date, int] = {}
        self._weekdays: dict[int, int] = {}
        self._spans: dict[int, tuple[int, Ints]] = {}
        """By step, a first day's number and the slots' starts from it on, to beyond the last request."""

    def gate_s(self, date: dt.date) -> int:
        """The day-ahead gate closure of a delivery day. Cached, since a forecast asks for a year of them."""
        if date not in self._gates_s:
            self._gates_s[date] = closure_s(self._gate, date, self.calendar)
        return self._gates_s[date]

    def weekdays(self, last: dt.date, days: int) -> Ints:
        """Those of the `days` that end with the day `last`. Monday is 0, and a holiday counts as a Sunday."""
        ordinals = range(last.toordinal() + 1 - days, last.toordinal() + 1)
        for ordinal in ordinals:
            if ordinal not in self._weekdays:
                day = dt.date.fromordinal(ordinal)
                self._weekdays[ordinal] = _SUNDAY if self.calendar.is_holiday(day) else day.weekday()
        return np.array([self._weekdays[ordinal] for ordinal in ordinals])

    def starts_s(self, last: dt.date, days: int, step_s: int) -> Ints:
        """The slots' starts, with a row for each of the `days` that end with the day `last`."""
        stop = last.toordinal() + 1 - _EPOCH
        first, starts_s = self._spans.get(step_s, (stop, np.empty(0, dtype=np.int64)))
        if stop - days < first or stop > first + len(starts_s):
            first = stop - days
            wall_clock_s = np.arange(first * DAY_S, (stop + _DAYS_AHEAD) * DAY_S, step_s)
            starts_s = moments_of(wall_clock_s, self._zone).early_s.reshape(days + _DAYS_AHEAD, -1)
            self._spans[step_s] = first, starts_s
        return starts_s[stop - days - first : stop - first].copy()

    @staticmethod
    def read(name: str, starts_s: Ints, history: History) -> Floats:
        """A series in some days' slots, with NaN where it is not known."""
        flat_s = starts_s.ravel()
        return history.known_means(name, flat_s, flat_s + DAY_S // starts_s.shape[1]).reshape(starts_s.shape)

    def last_whole_day(self, name: str, latest: dt.date, history: History) -> dt.date:
        """The last day, up to `latest`, that is published to its end."""
        return min(latest, add_days(self.calendar.local(history.known_until_s(name)).date(), -1))

    @staticmethod
    def step_s(intervals: Intervals) -> int:
        """The longest slot that divides an hour and each of the intervals."""
        return int(np.gcd.reduce(np.append(intervals.end_s - intervals.start_s, HOUR_S)))

    def on_intervals(self, slots: Floats, intervals: Intervals) -> Floats:
        """From a value for each slot, along the last axis, to one for each of a day's intervals."""
        step_s = DAY_S // slots.shape[-1]
        fine_s = np.arange(intervals.edges_s[0], intervals.edges_s[-1], step_s)
        values = slots.take(self._wall_clock_s(fine_s) % DAY_S // step_s, axis=-1)
        if len(fine_s) == len(intervals):
            return np.asarray(values)
        sums = np.add.reduceat(values, fine_s.searchsorted(intervals.start_s), axis=-1)
        return np.asarray(sums / ((intervals.end_s - intervals.start_s) / step_s))

    def _wall_clock_s(self, day_s: Ints) -> Ints:
        """What the clocks show at some moments of one day. Only a change of clocks needs a look at each."""
        first, last = (dt.datetime.fromtimestamp(day_s[end], self._zone.tz).utcoffset() for end in (0, -1))
        if first is not None and first == last:
            return day_s + int(first.total_seconds())
        return day_s + self._zone.offsets_s(day_s)
