"""A run's decisions, in the order in which they fall."""

import datetime as dt
from itertools import groupby
from typing import NamedTuple

import numpy as np

from backtest.clock import Intervals, add_days, month_start
from backtest.errors import InputError
from backtest.inputs.market_data import MarketData
from backtest.timeseries.futures_quotes import MONTHS_OF, Contract


class TrancheSlot(NamedTuple):
    """When a contract is traded, its hours (all, even where a run covers a part), and the tranche's share."""

    decision_s: int
    contract: Contract
    intervals: Intervals
    share: float


class DaySlot(NamedTuple):
    """When a delivery day is bid for, its auction's intervals, and their rows in the run's ledger."""

    decision_s: int
    date: dt.date
    intervals: Intervals
    rows: slice


class Timeline:
    """The delivery days from `first` to `last`, and their months. The price series gives the products."""

    def __init__(self, market: MarketData, first: dt.date, last: dt.date) -> None:
        calendar, settings = market.calendar, market.settings
        dates = [add_days(first, n) for n in range((last - first).days + 2)]
        midnights_s = np.array([calendar.moment_s(date) for date in dates])
        price = market.series[settings.market.price]
        edges_s, _ = price.window(int(midnights_s[0]), int(midnights_s[-1]))
        for midnight_s in midnights_s[~np.isin(midnights_s, price.edges_s)][:1]:
            raise InputError(
                f"{price.origin.label} has no interval that begins at {calendar.describe(midnight_s)}.\n"
                "Check market.timezone, and that each time is the start of its interval."
            )
        self.intervals = calendar.intervals(edges_s)
        firsts = edges_s.searchsorted(midnights_s).tolist()
        self.days = []
        for date, row, stop in zip(dates, firsts, firsts[1:], strict=False):
            gate_s, rows = calendar.moment_s(add_days(date, -1), settings.market.gate), slice(row, stop)
            self.days.append(DaySlot(gate_s, date, self.intervals[rows], rows))
        self.months: dict[dt.date, slice] = {}
        """Each month's first day, and its rows."""
        for month, days in groupby(self.days, key=lambda day: month_start(day.date)):
            own = list(days)
            self.months[month] = slice(own[0].rows.start, own[-1].rows.stop)
        self.tranches = tranche_slots(market, first, last) if settings.hedge.prices else []

    def decisions(self) -> list[TrancheSlot | DaySlot]:
        """Tranches and days by their moment, so that no strategy is ever taken back in time."""
        slots: list[TrancheSlot | DaySlot] = [*self.tranches, *self.days]
        return sorted(slots, key=lambda slot: slot.decision_s)


def tranche_slots(market: MarketData, first: dt.date, last: dt.date) -> list[TrancheSlot]:
    """The decisions that bear on some delivery days, in their order; on one day, the longer contract first.

    A quarter's trade depends on what is held in all its months, so a month outside the days can count too.
    """
    calendar, plan = market.calendar, []
    months = [
        Contract(dt.date(year, n, 1)) for year in range(first.year, last.year + 1) for n in range(1, 13)
    ]
    for tranche in market.settings.hedge.schedule:
        for contract in {Contract.around(month.start, MONTHS_OF[tranche.tenor]) for month in months}:
            plan.append(
                (month_start(contract.start, -tranche.lead_months), -contract.months, contract, tranche.share)
            )
    needed, slots = {month.start for month in months if month_start(first) <= month.start <= last}, []
    for day, _, contract, share in sorted(plan, reverse=True):
        if needed.intersection(contract.month_starts):
            needed.update(contract.month_starts)
            slots.append(
                TrancheSlot(
                    calendar.moment_s(day), contract, calendar.hourly(contract.start, contract.stop), share
                )
            )
    return slots[::-1]


def day_slot(market: MarketData, date: dt.date, step_minutes: int | None) -> DaySlot:
    """A day whose prices may not be there yet. Its products are then as long as the last that are."""
    calendar, price = market.calendar, market.series[market.settings.market.price]
    start_s, end_s = calendar.moment_s(date), calendar.moment_s(add_days(date, 1))
    edges_s = price.edges_s[(price.edges_s >= start_s) & (price.edges_s <= end_s)]
    if step_minutes is not None and (type(step_minutes) is not int or step_minutes < 1 or 60 % step_minutes):
        raise InputError(f"A product of {step_minutes!r} minutes does not fit the hour. Use 60, 30 or 15.")
    if step_minutes is not None or len(edges_s) < 2 or (edges_s[0], edges_s[-1]) != (start_s, end_s):
        step_s = 60 * step_minutes if step_minutes else int(price.edges_s[-1] - price.edges_s[-2])
        edges_s = np.append(np.arange(start_s, end_s, step_s), end_s)
    gate_s = calendar.moment_s(add_days(date, -1), market.settings.market.gate)
    return DaySlot(gate_s, date, calendar.intervals(edges_s), slice(0, len(edges_s) - 1))
