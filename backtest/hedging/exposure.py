"""How much of a delivery period's output is open to the price, month by month."""

from itertools import count, takewhile
from typing import NamedTuple

import numpy as np

from backtest.clock import Calendar, Intervals, add_days, month_start
from backtest.hedging.monthly_history import output_shares
from backtest.study import StudySettings
from backtest.study.tables import Period
from backtest.timeseries.history import History
from portfolio.markets.futures import Volumes
from uncertainty.arrays import Bools, Floats


class Exposure(NamedTuple):
    """The hours in which output is open to the price, those in which it is sold, and what those earn per MW.

    Each has a row for each plant and a column for each month. Times mean output, it is energy or money.
    Hours count as far as no planned outage takes them. Those under a pay-as-produced contract are `sold`.
    """

    open_hours: Floats
    sold_hours: Floats
    sold_value_per_mw: Floats

    @classmethod
    def of(cls, intervals: Intervals, history: History, settings: StudySettings) -> "Exposure":
        shares = np.reshape(list(output_shares(intervals, history, settings).values()), (-1, len(intervals)))
        hours = intervals.hours * shares
        share, value = sold_shares(intervals, settings)
        calendar = settings.market.calendar()
        return cls(*(by_month(hours * weight, intervals, calendar) for weight in (1 - share, share, value)))


class FixedVolumes(NamedTuple):
    """Fixed volumes over a delivery period: their energy in each month, and their value less their cost."""

    base_mwh: Floats
    peak_mwh: Floats
    value: float

    def payoff(self, base_price: Floats, peak_price: Floats) -> Floats:
        """value − Σ price × energy, at the months' mean prices, which have a row for each scenario."""
        return np.asarray(self.value - base_price @ self.base_mwh - peak_price @ self.peak_mwh)

    def volumes(self, hours: Floats) -> Volumes:
        """The mean power of base and of peak over the period, which has these `product_hours`."""
        base_hours, peak_hours = hours.sum(axis=0)
        return Volumes(float(self.base_mwh.sum() / base_hours), float(self.peak_mwh.sum() / peak_hours))


def product_hours(intervals: Intervals, calendar: Calendar) -> Floats:
    """A row for each month, with its hours of base and of peak."""
    return by_month(np.array([intervals.hours, intervals.hours * intervals.peak]), intervals, calendar).T


def sold_shares(intervals: Intervals, settings: StudySettings) -> tuple[Floats, Floats]:
    """For each plant and interval, the share that is sold as produced, and that times its price."""
    share, value = np.zeros((2, len(settings.hedged_plants), len(intervals)))
    for contract in settings.as_produced.values():
        row = list(settings.hedged_plants).index(contract.asset)
        contract_share = contract.share * within(contract, intervals, settings.market.calendar())
        share[row] += contract_share
        value[row] += contract_share * contract.price_per_mwh
    return share, value


def within(period: Period, intervals: Intervals, calendar: Calendar) -> Bools:
    """Whether each interval begins on one of a period's days."""
    start_s, end_s = calendar.moment_s(period.start), calendar.moment_s(add_days(period.end, 1))
    return (intervals.start_s >= start_s) & (intervals.start_s < end_s)


def by_month(values: Floats, intervals: Intervals, calendar: Calendar) -> Floats:
    """The sum over each local month. The last axis of `values` is that of the intervals."""
    first = calendar.local(int(intervals.edges_s[0])).date()
    starts_s = (calendar.moment_s(month_start(first, later)) for later in count())
    inside_s = list(takewhile(lambda start_s: start_s <= intervals.edges_s[-2], starts_s))
    return np.add.reduceat(values, intervals.start_s.searchsorted(inside_s), axis=-1)
