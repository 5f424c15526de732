"""A run's delivery days, and the days on which their futures are traded."""

import datetime as dt
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from backtest.clock import Calendar, Intervals, add_days, month_start
from backtest.errors import InputError
from backtest.inputs.market_data import MarketData
from backtest.timeseries.futures_quotes import MONTHS_OF, Contract
from portfolio.markets.base import GateRule


class TrancheSlot(NamedTuple):
    """When a contract is traded, its hours (all, even where a run covers a part), and the tranche's share."""

    decision_s: int
    contract: Contract
    intervals: Intervals
    share: float


class DeliveryDay(NamedTuple):
    """A local day, the day-ahead auction's intervals in it, and their rows in the run's ledger."""

    date: dt.date
    intervals: Intervals
    rows: slice


def closure_s(rule: GateRule, date: dt.date, calendar: Calendar) -> int:
    """When a market's gate closes for a delivery day."""
    return calendar.moment_s(add_days(date, -rule.days_before), dt.time(*divmod(rule.minute, 60)))


class Timeline:
    """The delivery days from `first` to `last`, and their months. The price series gives the products."""

    def __init__(self, data: MarketData, first: dt.date, last: dt.date) -> None:
        calendar, price = data.calendar, data.series[data.settings.market.price]
        dates = [add_days(first, n) for n in range((last - first).days + 2)]
        midnights_s = np.array([calendar.moment_s(date) for date in dates])
        edges_s, _ = price.window(int(midnights_s[0]), int(midnights_s[-1]))
        if len(missing_s := midnights_s[~np.isin(midnights_s, price.edges_s)]):
            raise InputError(
                f"{price.origin.label} has no interval that begins at {calendar.describe(missing_s[0])}.\n"
                "Check market.timezone, and that each time is the start of its interval."
            )
        self.intervals = calendar.intervals(edges_s)
        day_rows = [slice(*pair) for pair in pairwise(edges_s.searchsorted(midnights_s).tolist())]
        self.days = [DeliveryDay(dates[n], self.intervals[rows], rows) for n, rows in enumerate(day_rows)]
        self.months: dict[dt.date, slice] = {}
        """Each month's first day, and its rows."""
        for month, group in groupby(self.days, key=lambda day: month_start(day.date)):
            days = list(group)
            self.months[month] = slice(days[0].rows.start, days[-1].rows.stop)
        self.tranches = tranche_slots(data, first, last) if data.settings.hedge.prices else []


def tranche_slots(data: MarketData, first: dt.date, last: dt.date) -> list[TrancheSlot]:
    """The futures trades that bear on some delivery days, by date; on one date, the longer contract first.

    A quarter's trade depends on what is held in all its months, so a month outside the days can count too.
    """
    months = [dt.date(year, month, 1) for year in range(first.year, last.year + 1) for month in range(1, 13)]
    trades = []
    for tranche in data.settings.hedge.schedule:
        for contract in {Contract.containing(month, MONTHS_OF[tranche.tenor]) for month in months}:
            day = month_start(contract.start, -tranche.lead_months)
            trades.append((day, -contract.months, contract, tranche.share))
    needed = {month for month in months if month_start(first) <= month <= last}
    slots = []
    for day, _, contract, share in sorted(trades, reverse=True):
        if needed.intersection(contract.month_starts):
            needed.update(contract.month_starts)
            hours = data.calendar.hourly(contract.start, contract.stop)
            slots.append(TrancheSlot(data.calendar.moment_s(day), contract, hours, share))
    return slots[::-1]


def coming_day(data: MarketData, date: dt.date, step_minutes: int | None) -> DeliveryDay:
    """A day whose prices may not be there yet. Its products are then as long as the last that are."""
    calendar, price = data.calendar, data.series[data.settings.market.price]
    start_s, end_s = calendar.moment_s(date), calendar.moment_s(add_days(date, 1))
    edges_s = price.edges_s[(price.edges_s >= start_s) & (price.edges_s <= end_s)]
    if step_minutes is not None and (type(step_minutes) is not int or step_minutes < 1 or 60 % step_minutes):
        raise InputError(f"A product of {step_minutes!r} minutes does not fit the hour. Use 60, 30 or 15.")
    if step_minutes is not None or len(edges_s) < 2 or (edges_s[0], edges_s[-1]) != (start_s, end_s):
        step_s = 60 * step_minutes if step_minutes else int(price.edges_s[-1] - price.edges_s[-2])
        edges_s = np.append(np.arange(start_s, end_s, step_s), end_s)
    return DeliveryDay(date, calendar.intervals(edges_s), slice(0, len(edges_s) - 1))
