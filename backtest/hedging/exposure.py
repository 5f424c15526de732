"""How much of a delivery period's output is open to the price, month by month."""

from itertools import count, takewhile
from typing import NamedTuple

import numpy as np

from backtest.clock import Calendar, Intervals, add_days, month_start
from backtest.hedging.monthly_history import output_shares
from backtest.study import StudySettings
from backtest.study.hedge_tables import PayAsProduced
from backtest.study.tables import Period
from backtest.timeseries.history import History
from uncertainty.arrays import Bools, Floats


class Exposure(NamedTuple):
    """A row for each plant and a column for each month. Times its mean output, each is energy or money.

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
        return cls(*(by_month(hours * part, intervals, calendar) for part in (1 - share, share, value)))


def sold_shares(intervals: Intervals, settings: StudySettings) -> tuple[Floats, Floats]:
    """For each plant and interval, the share that is sold as produced, and that times its price."""
    share, value = np.zeros((2, len(settings.hedged_plants), len(intervals)))
    for contract in settings.contracts.values():
        if isinstance(contract, PayAsProduced):
            row = list(settings.hedged_plants).index(contract.asset)
            own = contract.share * within(contract, intervals, settings.market.calendar())
            share[row] += own
            value[row] += own * contract.price_per_mwh
    return share, value


def within(period: Period, intervals: Intervals, calendar: Calendar) -> Bools:
    start_s, end_s = calendar.moment_s(period.start), calendar.moment_s(add_days(period.end, 1))
    return (intervals.start_s >= start_s) & (intervals.start_s < end_s)


def by_month(values: Floats, intervals: Intervals, calendar: Calendar) -> Floats:
    """Sums along the last axis."""
    first = calendar.local(int(intervals.edges_s[0])).date()
    starts_s = (calendar.moment_s(month_start(first, later)) for later in count())
    inside_s = list(takewhile(lambda start_s: start_s <= intervals.edges_s[-2], starts_s))
    return np.add.reduceat(values, intervals.start_s.searchsorted(inside_s), axis=-1)
