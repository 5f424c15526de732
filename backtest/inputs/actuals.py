"""What really happened in a run's intervals. Only delivery, settlement and perfect foresight see it."""

from collections.abc import Mapping
from typing import NamedTuple, TypeVar

import numpy as np

from backtest.clock import Intervals
from backtest.inputs.conditions import AssetInputs, rows_of
from backtest.inputs.market_data import MarketData
from backtest.inputs.outages import shares_in_service
from portfolio.assets import Conditions
from uncertainty.arrays import Bools, Floats, Ints

_Values = TypeVar("_Values", Floats, Bools)


class Actuals(NamedTuple):
    """The realised prices and output in each imbalance interval.

    Auction interval t has the imbalance intervals from `firsts[t]` up to `firsts[t + 1]`.
    `price` is the day-ahead price, and `series` has the imbalance prices as they are in the data.
    """

    edges_s: Ints
    firsts: Ints
    price: Floats
    series: Mapping[str, Floats]
    assets: AssetInputs

    @classmethod
    def of(cls, data: MarketData, intervals: Intervals, *, finely: bool = True) -> "Actuals":
        """The actuals of auction intervals. `finely` splits them as the imbalance prices are split."""
        settings, edges_s = data.settings, intervals.edges_s
        if finely:
            for name in settings.settlement.prices:
                edges_s = np.union1d(edges_s, data.series[name].window(int(edges_s[0]), int(edges_s[-1]))[0])

        def read(name: str) -> Floats:
            return data.series[name].means(edges_s[:-1], edges_s[1:])

        assets = AssetInputs.read(settings.assets, settings.plants, edges_s, data.calendar, read)
        assets = assets.under(shares_in_service(settings, edges_s, planned_only=False))
        series = {name: read(name) for name in settings.settlement.prices}
        firsts = edges_s.searchsorted(intervals.edges_s)
        return cls(edges_s, firsts, read(settings.market.price), series, assets)

    def part(self, rows: slice) -> "Actuals":
        """The actuals of some auction intervals."""
        firsts = self.firsts[rows.start : rows.stop + 1]
        fine = slice(int(firsts[0]), int(firsts[-1]))
        edges_s = self.edges_s[fine.start : fine.stop + 1]
        series = rows_of(self.series, fine)
        return Actuals(edges_s, firsts - fine.start, self.price[fine], series, self.assets.part(fine))

    @property
    def hours(self) -> Floats:
        return self.assets.hours

    @property
    def is_finer(self) -> bool:
        """Whether imbalance is settled in shorter intervals than the auction trades."""
        return len(self.firsts) != len(self.edges_s)

    def spread(self, values: _Values) -> _Values:
        """A value for each auction interval, repeated for its imbalance intervals."""
        return np.repeat(values, np.diff(self.firsts)) if self.is_finer else values

    def spread_conditions(self, conditions: Conditions) -> Conditions:
        """An asset's conditions in the auction's intervals, repeated for the imbalance intervals."""
        profiles = {key: self.spread(values) for key, values in conditions.profiles.items()}
        in_service = None if conditions.in_service is None else self.spread(conditions.in_service)
        return conditions._replace(hours=self.hours, profiles=profiles, in_service=in_service)
