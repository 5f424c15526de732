"""The base classes of the built-in bidders and hedgers."""

import datetime as dt
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import ClassVar

from backtest.clock import Intervals
from backtest.strategies.protocol import Bids, Day, Hedge, Month
from backtest.timeseries.history import History
from portfolio.assets import Conditions
from uncertainty.arrays import Floats


class BuiltInBidder(ABC):
    """A built-in `Bidder`. It keeps nothing of its decisions, so one instance serves every α of a study."""

    @abstractmethod
    def prepare(self, date: dt.date, intervals: Intervals, history: History) -> None:
        """Reads all that the day's bids will need, so that bad input shows before any solve."""

    @abstractmethod
    def bid(self, day: Day, history: History) -> Bids: ...

    def price_level(self, date: dt.date, intervals: Intervals, history: History) -> float | None:
        """The mean of the prices that it plans on, if those are older than the ones behind water values."""
        return None


class BuiltInHedger(ABC):
    """A built-in `Hedger`. It too keeps nothing of its decisions."""

    trades_peak: ClassVar[bool] = True

    @abstractmethod
    def prepare_hedge(self, month: Month, history: History) -> None:
        """Reads all that the hedge will need. That may not depend on α, or on what is held."""

    @abstractmethod
    def hedge(self, month: Month, history: History) -> Hedge: ...


def conditions_of(day: Day, available_mw: Mapping[str, Floats]) -> dict[str, Conditions]:
    """Each asset's conditions on a day, given the plants' available power before any outage."""
    by_asset = {}
    for name, state in day.states.items():
        in_service = day.in_service.get(name)
        conditions = day.expected.get(name) or Conditions(day.intervals.hours, state, in_service=in_service)
        if name in available_mw:
            conditions = conditions._replace(available_mw=available_mw[name] * day.in_service.get(name, 1.0))
        by_asset[name] = conditions
    return by_asset
