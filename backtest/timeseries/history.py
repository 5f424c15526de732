"""What was known at one moment: the only data that a strategy can read."""

import datetime as dt
from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import pandas as pd

from backtest.clock import Calendar, utc_index
from backtest.errors import InputError, LookAheadError
from backtest.timeseries.futures_quotes import QuoteBook
from backtest.timeseries.publication import Publication
from backtest.timeseries.series import TimeSeries
from backtest.timeseries.vintages import ForecastVintages
from portfolio.settings import suggest
from uncertainty.arrays import Floats, Ints

Moment = str | dt.date | pd.Timestamp
Source = tuple[TimeSeries, Publication] | ForecastVintages
"""A series with its rule, or a forecast with the times of its issues."""


def series_of(source: Source) -> TimeSeries:
    """One value for each interval: of a forecast with several issues, the latest."""
    return source.latest if isinstance(source, ForecastVintages) else source[0]


class _Cut(NamedTuple):
    sources: dict[str, Source]
    until_s: dict[str, int]
    book: QuoteBook | None


class History:
    """Every series of a study, cut at what had been published by `now`.

    What it returns is a copy. Reading past the cut raises `LookAheadError`, and reading a gap
    that the study does not fill raises `InputError`.
    """

    def __init__(
        self,
        sources: Mapping[str, Source],
        calendar: Calendar,
        now_s: int,
        book: QuoteBook | None = None,
        *,
        lazily: bool = False,
    ) -> None:
        """The study's own methods mostly need nothing new of a day, and have it cut `lazily`."""
        self.now_s = now_s
        self.calendar = calendar
        self._whole = sources, book
        if not lazily:
            self._cut  # noqa: B018

    @cached_property
    def _cut(self) -> "_Cut":
        (sources, book), now_s = vars(self).pop("_whole"), self.now_s
        cut = _Cut({}, {}, book and book.before(self.today))
        for name, source in sources.items():
            if isinstance(source, ForecastVintages):
                cut.sources[name] = issued = source.until(now_s)
                cut.until_s[name] = int(issued.edges_s[-1]) if len(issued.slot) else now_s
            else:
                whole, rule = source
                cut.until_s[name] = whole.floor_s(rule.known_until_s(now_s, self.calendar))
                cut.sources[name] = whole.until(cut.until_s[name]), rule
        return cut

    @property
    def book(self) -> QuoteBook | None:
        return self._cut.book

    def earlier(self, moment_s: int) -> "History":
        """What was known at an earlier moment."""
        return (
            self if moment_s >= self.now_s else History(self._cut.sources, self.calendar, moment_s, self.book)
        )

    @property
    def now(self) -> pd.Timestamp:
        """The moment of the decision, in the market's time zone."""
        return pd.Timestamp(self.calendar.local(self.now_s))

    @property
    def today(self) -> dt.date:
        """The market's day of the decision."""
        return self.calendar.local(self.now_s).date()

    def quotes(self) -> pd.DataFrame:
        """The futures quotes of all earlier trading days, with a row for each."""
        if self.book is None:
            raise InputError("The study has no futures quotes. Name their file in hedge.prices.")
        return self.book.frame()

    @property
    def names(self) -> list[str]:
        """The names of the study's series."""
        return list(self._cut.sources)

    def known_until(self, name: str) -> pd.Timestamp:
        """The end of the last interval of a series that has been published."""
        return pd.Timestamp(self.calendar.local(self.known_until_s(name)))

    def series(self, name: str, start: Moment | None = None, end: Moment | None = None) -> "pd.Series[float]":
        """The values from `start` up to `end`, indexed by their intervals' starts in UTC.

        Left out, the limits are those of all that is known. A limit without a zone is market time.
        """
        end_s = self.known_until_s(name) if end is None else self._seconds(end)
        known = self._known(name, end_s)
        start_s = min(int(known.edges_s[0]), end_s - 1) if start is None else self._seconds(start)
        if start_s >= self.known_until_s(name):
            raise self._look_ahead(name, f"from {self.calendar.describe(start_s)} on")
        if start_s >= end_s:
            raise InputError(f'The span asked of "{name}" is empty: its start must come before its end.')
        edges_s, values = known.window(start_s, end_s)
        return pd.Series(values, index=utc_index(edges_s[:-1]), name=name)

    # The same in arrays and UTC seconds, which is some ten times faster.

    def known_until_s(self, name: str) -> int:
        if name not in self._cut.until_s:
            raise InputError(f'The study has no series "{name}". {suggest(name, self._cut.until_s)}')
        return self._cut.until_s[name]

    def window(self, name: str, start_s: int, end_s: int) -> tuple[Ints, Floats]:
        """The edges and values of a series' own intervals within a span."""
        return self._known(name, end_s).window(start_s, end_s)

    def means(self, name: str, start_s: Ints, end_s: Ints) -> Floats:
        """A series' mean over each of some spans."""
        return self._known(name, int(end_s.max())).means(start_s, end_s)

    def known_means(self, name: str, start_s: Ints, end_s: Ints) -> Floats:
        """As `means`, with NaN for a span that is not known yet, lies before the data or has a gap."""
        return self._series(name).means_or_nan(start_s, end_s)

    def first_s(self, name: str) -> int:
        """When a series begins."""
        return int(self._series(name).edges_s[0])

    def last_s(self, name: str) -> int:
        """When the known part of a series ends."""
        return int(self._series(name).edges_s[-1])

    def _known(self, name: str, end_s: int) -> TimeSeries:
        if end_s > self.known_until_s(name):
            raise self._look_ahead(name, f"until {self.calendar.describe(end_s)}")
        return self._series(name)

    def _series(self, name: str) -> TimeSeries:
        return series_of(self._cut.sources[name])

    def _look_ahead(self, name: str, asked: str) -> LookAheadError:
        now, until = map(self.calendar.describe, (self.now_s, self._cut.until_s[name]))
        return LookAheadError(
            f'At {now}, "{name}" is known only until {until}, but was asked for {asked}.\n'
            f"Read no further, or correct series.{name}.published."
        )

    def _seconds(self, moment: Moment) -> int:
        stamp = pd.Timestamp(moment)
        return int(stamp.timestamp()) if stamp.tzinfo else self.calendar.moment_s(stamp.date(), stamp.time())
