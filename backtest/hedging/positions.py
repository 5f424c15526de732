"""The futures that have been traded, and the contracts that a study holds."""

import datetime as dt
from typing import NamedTuple

import numpy as np

from backtest.clock import Calendar, Intervals, month_start
from backtest.hedging.exposure import by_month, within
from backtest.study import StudySettings
from backtest.study.hedge_tables import FixedPrice, PayAsProduced
from backtest.timeseries.futures_quotes import Contract
from portfolio.markets.futures import Futures, Volumes
from uncertainty.arrays import Floats

NOTHING = Futures()


class ForwardPosition(NamedTuple):
    """What is sold ahead for one day. `physical` and `contracts` are each a part of the `fixed` volumes."""

    fixed: Futures = NOTHING
    physical: Futures = NOTHING
    contracts: Futures = NOTHING
    as_produced: tuple[PayAsProduced, ...] = ()


class Book(NamedTuple):
    """Fixed volumes over a delivery period: their energy in each month, and their value less their cost."""

    base_mwh: Floats
    peak_mwh: Floats
    value: float

    def payoff(self, base_price: Floats, peak_price: Floats) -> Floats:
        """At the months' mean prices, in a row for each scenario."""
        return np.asarray(self.value - base_price @ self.base_mwh - peak_price @ self.peak_mwh)

    def volumes(self, hours: Floats) -> Volumes:
        """As a mean over the period, which has these `product_hours`."""
        base_hours, peak_hours = hours.sum(axis=0)
        return Volumes(float(self.base_mwh.sum() / base_hours), float(self.peak_mwh.sum() / peak_hours))


def product_hours(intervals: Intervals, calendar: Calendar) -> Floats:
    """A row for each month, with its hours of base and of peak."""
    return by_month(np.array([intervals.hours, intervals.hours * intervals.peak]), intervals, calendar).T


class Holdings:
    def __init__(self, settings: StudySettings, *, with_contracts: bool = True) -> None:
        self._calendar, self._physical = settings.market.calendar(), settings.hedge.delivery == "physical"
        contracts = list(settings.contracts.values()) if with_contracts else []
        self._fixed = [contract for contract in contracts if isinstance(contract, FixedPrice)]
        self._as_produced = [contract for contract in contracts if isinstance(contract, PayAsProduced)]
        self._futures: dict[dt.date, Futures] = {}

    def add(self, contract: Contract, futures: Futures) -> None:
        for month in contract.month_starts:
            self._futures[month] = Futures.total(self.futures(month), futures)

    def futures(self, day: dt.date) -> Futures:
        return self._futures.get(month_start(day), NOTHING)

    def cover(self, day: dt.date) -> ForwardPosition:
        futures = self.futures(day)
        physical = futures if self._physical else NOTHING
        if not (self._fixed or self._as_produced):
            return ForwardPosition(futures, physical)
        running = [own for own in self._fixed if own.start <= day <= own.end]
        contracts = Futures.total(NOTHING, *map(_as_futures, running))
        return ForwardPosition(
            Futures.total(futures, contracts),
            Futures.total(physical, *(_as_futures(own) for own in running if own.delivery == "physical")),
            contracts,
            tuple(own for own in self._as_produced if own.start <= day <= own.end),
        )

    def book(self, contract: Contract, intervals: Intervals, *, with_futures: bool = True) -> Book:
        """The fixed-price contracts, and the futures, in the hours of a contract."""
        rows = np.zeros((len(NOTHING), contract.months))
        hours = np.array([intervals.hours, intervals.hours * intervals.peak] * 3)  # in the order of `Futures`
        if with_futures:
            rows += np.array([self.futures(month) for month in contract.month_starts]).T * by_month(
                hours, intervals, self._calendar
            )
        for own in self._fixed:
            own_hours = by_month(hours * within(own, intervals, self._calendar), intervals, self._calendar)
            rows += np.array(_as_futures(own))[:, None] * own_hours
        return Book(rows[0], rows[1], float(rows[2:4].sum() - rows[4:].sum()))


def _as_futures(contract: FixedPrice) -> Futures:
    return Futures.traded(contract.product, contract.volume_mw, contract.price_per_mwh)
