"""What really happened in a run's intervals. Only settlement and the ceiling see it."""

from collections.abc import Mapping
from typing import NamedTuple, TypeVar

import numpy as np

from backtest.clock import HOUR_S, Intervals
from backtest.inputs.market_data import MarketData
from backtest.inputs.outages import shares_in_service
from backtest.inputs.profiles import resolved, with_service
from portfolio.assets import Conditions, State
from uncertainty.arrays import Bools, Floats, Ints

_Values = TypeVar("_Values", Floats, Bools)


class Actuals(NamedTuple):
    """A value for each imbalance interval. Auction interval t has those from `firsts[t]` to `firsts[t + 1]`.

    The two imbalance prices are as in the data. `in_service` has the assets and machines that an outage
    touches, and `profiles` each asset's settings that vary.
    """

    edges_s: Ints
    hours: Floats
    firsts: Ints
    price: Floats
    surplus_price: Floats
    shortfall_price: Floats
    available_mw: Mapping[str, Floats]
    in_service: Mapping[str, Floats]
    profiles: Mapping[str, Mapping[str, Floats]]

    @classmethod
    def of(cls, market: MarketData, intervals: Intervals, *, finely: bool = True) -> "Actuals":
        """`finely` splits the auction's intervals where the imbalance prices have shorter ones."""
        settings, edges_s = market.settings, intervals.edges_s
        surplus, shortfall = (market.series[name] for name in settings.settlement.prices)
        for series in (surplus, shortfall) if finely else ():
            edges_s = np.union1d(edges_s, series.window(int(edges_s[0]), int(edges_s[-1]))[0])
        spans = edges_s[:-1], edges_s[1:]
        in_service = shares_in_service(settings, edges_s, planned_only=False)
        available_mw = {
            name: plant.capacity_mw * market.series[plant.actual].means(*spans) * in_service.get(name, 1.0)
            for name, plant in settings.plants.items()
        }
        prices = (
            series.means(*spans) for series in (market.series[settings.market.price], surplus, shortfall)
        )
        price, surplus_price, shortfall_price = prices
        return cls(
            edges_s,
            np.diff(edges_s) / HOUR_S,
            edges_s.searchsorted(intervals.edges_s),
            price,
            surplus_price,
            shortfall_price,
            available_mw,
            in_service,
            {
                name: resolved(
                    own.varying, edges_s, market.calendar, lambda series: market.series[series].means(*spans)
                )
                for name, own in settings.assets.items()
                if own.varying
            },
        )

    def part(self, rows: slice) -> "Actuals":
        """Those of some auction intervals."""
        firsts = self.firsts[rows.start : rows.stop + 1]
        own = slice(int(firsts[0]), int(firsts[-1]))
        return Actuals(
            self.edges_s[own.start : own.stop + 1],
            self.hours[own],
            firsts - own.start,
            self.price[own],
            self.surplus_price[own],
            self.shortfall_price[own],
            {name: power_mw[own] for name, power_mw in self.available_mw.items()},
            {name: share[own] for name, share in self.in_service.items()},
            {
                name: {key: values[own] for key, values in profiles.items()}
                for name, profiles in self.profiles.items()
            },
        )

    @property
    def auction_price(self) -> Floats:
        return self.price[self.firsts[:-1]] if self.is_finer else self.price

    @property
    def is_finer(self) -> bool:
        return len(self.firsts) != len(self.edges_s)

    def spread(self, values: _Values) -> _Values:
        """A value for each auction interval, repeated for its imbalance intervals."""
        return np.repeat(values, np.diff(self.firsts)) if self.is_finer else values

    def spread_conditions(self, own: Conditions) -> Conditions:
        profiles = {key: self.spread(values) for key, values in own.profiles.items()}
        in_service = None if own.in_service is None else self.spread(own.in_service)
        return own._replace(hours=self.hours, profiles=profiles, in_service=in_service)

    def conditions(self, states: Mapping[str, State]) -> dict[str, Conditions]:
        return {
            name: Conditions(
                self.hours,
                state,
                self.available_mw.get(name),
                self.in_service.get(name),
                profiles=with_service(name, self.profiles.get(name, {}), self.in_service),
            )
            for name, state in states.items()
        }
