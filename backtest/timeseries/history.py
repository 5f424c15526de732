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
    """The published part of each series, the moment until which each is known, and the known quotes."""

    sources: dict[str, Source]
    until_s: dict[str, int]
    book: QuoteBook | None


class History:
    """Every series of a study, cut at what had been published by the moment of a decision.

    The engine makes one for each decision, and hands it to the strategy. What it returns is a copy. Reading
    past the cut raises `LookAheadError`, and reading a gap that the study does not fill raises `InputError`.

    Parameters
    ----------
    sources : mapping
        By name, each series with its publication rule, or a forecast with the times of its issues.
    calendar : Calendar
        The market's time zone and holidays.
    now_s : int
        The moment of the decision, in seconds since 1970 UTC.
    book : QuoteBook, optional
        The study's futures quotes.
    lazily : bool, default False
        Whether to cut the series only when one is first read. That is for the built-in strategies, which on
        most days read nothing new.

    Attributes
    ----------
    now : pandas.Timestamp
        The moment of the decision, in the market's time zone.
    names : list of str
        The names of the study's series.

    Examples
    --------
    At noon on 2 June, the gate closure for 3 June, prices are known until the end of 2 June:

    >>> import wattfolio
    >>> import pandas as pd
    >>> class Idle:
    ...     def bid(self, day, history):
    ...         print(history.now, history.names)
    ...         print(history.known_until("price"))
    ...         print(history.series("price", start="2024-06-02 21:00").tolist())
    ...         return wattfolio.Bids({"store": 0.0})
    >>> time = pd.date_range("2024-06-01", periods=72, freq="h", tz="Europe/Vienna")
    >>> study = wattfolio.Study(
    ...     {
    ...         "period": {"start": "2024-06-03", "end": "2024-06-03"},
    ...         "market": {"timezone": "Europe/Vienna", "price": "price"},
    ...         "settlement": {"rule": "single", "imbalance_price": "price"},
    ...         "assets": {"store": wattfolio.Battery(power_mw=1, max_mwh=2, start_mwh=0)},
    ...     },
    ...     series={"price": pd.Series(50.0 + time.hour, index=time)},
    ... )
    >>> result = wattfolio.run(study, strategy=Idle())
    2024-06-02 12:00:00+02:00 ['price']
    2024-06-03 00:00:00+02:00
    [71.0, 72.0, 73.0]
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
        self.now_s = now_s
        self.calendar = calendar
        self._whole = sources, book
        if not lazily:
            self._cut  # noqa: B018

    @cached_property
    def _cut(self) -> _Cut:
        """Cuts the series, and drops the reference to the whole ones."""
        sources, book = vars(self).pop("_whole")
        cut = _Cut({}, {}, book.before(self.today) if book else None)
        for name, source in sources.items():
            if isinstance(source, ForecastVintages):
                cut.sources[name] = issued = source.until(self.now_s)
                cut.until_s[name] = int(issued.edges_s[-1]) if len(issued.slot) else self.now_s
            else:
                whole, rule = source
                cut.until_s[name] = whole.floor_s(rule.known_until_s(self.now_s, self.calendar))
                cut.sources[name] = whole.until(cut.until_s[name]), rule
        return cut

    @property
    def book(self) -> QuoteBook | None:
        return self._cut.book

    def earlier(self, moment_s: int) -> "History":
        """What was known at an earlier moment."""
        if moment_s >= self.now_s:
            return self
        return History(self._cut.sources, self.calendar, moment_s, self.book)

    @property
    def now(self) -> pd.Timestamp:
        """The moment of the decision, in the market's time zone."""
        return pd.Timestamp(self.calendar.local(self.now_s))

    @property
    def today(self) -> dt.date:
        """The market's day of the decision."""
        return self.calendar.local(self.now_s).date()

    def quotes(self) -> pd.DataFrame:
        """The futures quotes of all trading days before that of the decision.

        Returns
        -------
        pandas.DataFrame
            A row for each quote, with `trade_date`, `product`, `delivery_start`, `delivery_months` and
            `price` (per MWh).

        Raises
        ------
        InputError
            If the study has no quotes.
        """
        if self.book is None:
            raise InputError("The study has no futures quotes. Name their file in hedge.prices.")
        return self.book.frame()

    @property
    def names(self) -> list[str]:
        """The names of the study's series."""
        return list(self._cut.sources)

    def known_until(self, name: str) -> pd.Timestamp:
        """How far a series has been published.

        Parameters
        ----------
        name : str
            The series' name in the study.

        Returns
        -------
        pandas.Timestamp
            The end of its last published interval, in the market's time zone.

        Raises
        ------
        InputError
            If the study has no such series.
        """
        return pd.Timestamp(self.calendar.local(self.known_until_s(name)))

    def series(self, name: str, start: Moment | None = None, end: Moment | None = None) -> "pd.Series[float]":
        """The published values of a series, from `start` up to `end`.

        Parameters
        ----------
        name : str
            The series' name in the study.
        start, end : str, datetime.date or pandas.Timestamp, optional
            The limits, by default those of all that is known. One without a time zone is market time.

        Returns
        -------
        pandas.Series
            The values, indexed by their intervals' starts in UTC. A plant's output is a capacity factor.

        Raises
        ------
        LookAheadError
            If the span reaches beyond what has been published.
        InputError
            If there is no such series, or the span is empty, lies outside the data or has a gap.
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
