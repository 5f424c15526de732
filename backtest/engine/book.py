"""The book of positions: all that a desk has ordered and traded, in every market."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from backtest.clock import month_start
from backtest.hedging.exposure import FixedVolumes, by_month, within
from backtest.inputs.timeline import DeliveryDay, TrancheSlot
from backtest.strategies import Bids
from backtest.study import StudySettings
from backtest.timeseries.futures_quotes import Contract, Quote
from portfolio.assets import Conditions, State
from portfolio.markets.base import Order
from portfolio.markets.position import AsProduced, ForwardPosition, Futures, Position, Product

_NOTHING = Futures()


class Trade(NamedTuple):
    """A sale of futures, or with a negative volume a purchase.

    `held_mw` is what stands sold after it, and `wanted_mw` what the strategy wanted before any term.
    """

    product: Product
    volume_mw: float
    quote: Quote
    held_mw: float
    wanted_mw: float


class Deal(NamedTuple):
    """What a tranche did: a trade for each product on offer, even of nothing, and none if it was skipped."""

    slot: TrancheSlot
    alpha: float
    trades: list[Trade]
    planned_value: float | None = None
    fallback: str | None = None


class DayPlan(NamedTuple):
    """The bids at a day-ahead gate, with the risk level, opening states and conditions that they assumed."""

    bids: Bids
    alpha: float
    states: Mapping[str, State]
    expected: Mapping[str, Conditions]


@dataclass
class Page:
    """A delivery day in the book: its orders by market, and the position after their fills so far."""

    day: DeliveryDay
    position: Position
    orders: dict[str, Order] = field(default_factory=dict)
    plan: DayPlan = field(init=False, repr=False)
    """Set at the day-ahead gate."""


class PositionBook:
    """The study's contracts, the `deals` in futures, and a page for each day that is being traded."""

    def __init__(self, settings: StudySettings, *, with_contracts: bool = True) -> None:
        self.deals: list[Deal] = []
        self.pages: dict[dt.date, Page] = {}
        self._calendar, self._is_physical = settings.market.calendar(), settings.hedge.delivery == "physical"
        self._fixed_price = list(settings.fixed_price.values()) if with_contracts else []
        self._as_produced = list(settings.as_produced.values()) if with_contracts else []
        self._futures: dict[dt.date, Futures] = {}

    def page(self, day: DeliveryDay) -> Page:
        """A day's page, which its first gate opens with what has been sold forward."""
        if day.date not in self.pages:
            self.pages[day.date] = Page(day, Position.opening(self._forward(day.date), day.intervals.peak))
        return self.pages[day.date]

    def add_futures(self, contract: Contract, futures: Futures) -> None:
        for month in contract.month_starts:
            self._futures[month] = Futures.total(self.futures(month), futures)

    def futures(self, date: dt.date) -> Futures:
        """The futures that deliver in a day's month."""
        return self._futures.get(month_start(date), _NOTHING)

    def fixed_volumes(self, slot: TrancheSlot, *, with_futures: bool = True) -> FixedVolumes:
        """The fixed-price contracts, and the futures, in the months of a tranche's contract."""
        intervals, totals = slot.intervals, np.zeros((len(_NOTHING), slot.contract.months))
        hours = np.array([intervals.hours, intervals.hours * intervals.peak] * 3)  # in the order of `Futures`
        if with_futures:
            futures = np.array([self.futures(month) for month in slot.contract.month_starts]).T
            totals += futures * by_month(hours, intervals, self._calendar)
        for contract in self._fixed_price:
            running_hours = hours * within(contract, intervals, self._calendar)
            totals += np.array(contract.futures)[:, None] * by_month(running_hours, intervals, self._calendar)
        energy_mwh, value, cost = totals.reshape(3, 2, -1)  # each for base and peak, by month
        return FixedVolumes(energy_mwh[0], energy_mwh[1], float(value.sum() - cost.sum()))

    def _forward(self, date: dt.date) -> ForwardPosition:
        futures = self.futures(date)
        physical = futures if self._is_physical else _NOTHING
        if not (self._fixed_price or self._as_produced):
            return ForwardPosition(futures, physical)
        running = [contract for contract in self._fixed_price if contract.start <= date <= contract.end]
        contracts = Futures.total(_NOTHING, *(contract.futures for contract in running))
        delivered = (contract.futures for contract in running if contract.delivery == "physical")
        as_produced = tuple(
            AsProduced(contract.asset, contract.share, contract.price_per_mwh)
            for contract in self._as_produced
            if contract.start <= date <= contract.end
        )
        return ForwardPosition(
            Futures.total(futures, contracts), Futures.total(physical, *delivered), contracts, as_produced
        )
