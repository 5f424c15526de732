"""One delivery day as the method `scenario` sees it, and the terms that both its solvers share."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from portfolio.assets import Conditions
from portfolio.assets.storage import Storage, storages_among
from portfolio.fleet import Fleet
from portfolio.sites import Site
from uncertainty.arrays import Floats, Ints

STEP_QUANTILES = (0.1, 0.3, 0.7, 0.9)
"""A store's curve may step up at these quantiles of each interval's scenario prices."""
RUNGS = len(STEP_QUANTILES) + 1

# Two charges that shape the curves and are no part of any profit. Each is per MWh, as a share of `spread`.
SLOPE_CHARGE = 0.03
"""On a curve's rise. Without it, the curves would fit the scenarios' noise."""
DRIFT_CHARGE = 0.4
"""On a scenario's distance from the closing level."""


@dataclass(frozen=True)
class ScenarioDay:
    """One delivery day, with a row for each scenario in `price`, the two imbalance prices and `available_mw`.

    A plant's bid stays between two `quantiles` of the output at its price. `futures_mw` pays the price.
    `max_steps` is how many steps the auction allows an interval's order.
    """

    fleet: Fleet
    hours: Floats
    conditions: Mapping[str, Conditions]
    price: Floats
    surplus_price: Floats
    shortfall_price: Floats
    available_mw: Mapping[str, Floats]
    futures_mw: Floats
    alpha: float
    quantiles: tuple[float, float]
    fee_per_mwh: float = 0.0
    max_steps: float = math.inf

    @property
    def marks(self) -> dict[str, object]:
        """All that can tell two assets of equal settings apart."""
        return {name: (self.conditions[name], self.available_mw.get(name)) for name in self.fleet.assets}

    @cached_property
    def imbalance_gap(self) -> Floats:
        """The shortfall price less the surplus price, which is what both together lose."""
        return self.shortfall_price - self.surplus_price

    @cached_property
    def lowest_prices(self) -> dict[str, float]:
        """The price from which each plant runs, the cheapest first."""
        return self.fleet.lowest_prices(self.fee_per_mwh)

    @cached_property
    def tier_prices(self) -> list[float]:
        """The distinct `lowest_prices`, rising. The plants of one such price are a tier."""
        return list(tier_sizes_mw(self.fleet, self.fee_per_mwh))

    @cached_property
    def tier(self) -> Ints:
        """How many tiers run at each price."""
        return tiers_running(self.fleet, self.price, self.fee_per_mwh)

    @cached_property
    def running_mw(self) -> dict[str, Floats]:
        """What each plant would sell without a connection: all that it has, from its lowest price on."""
        prices = self.lowest_prices
        return {name: self.available_mw[name] * (self.price >= price) for name, price in prices.items()}

    def costs_per_mwh(self, name: str) -> Floats:
        """A plant's cost less its subsidy, at each price."""
        plant = self.fleet.plants[name]
        return plant.cost_per_mwh - plant.subsidy_rate(self.price)

    def site_output_mw(self, site: Site) -> Floats:
        """What a site's plants have in all."""
        outputs_mw = (self.available_mw[name] for name in self.fleet.plants if name in site.assets)
        return sum(outputs_mw, np.zeros(self.price.shape))

    @cached_property
    def storages(self) -> dict[str, Storage]:
        return storages_among(self.fleet.assets, self.conditions)

    @cached_property
    def step_prices(self) -> Floats:
        """The prices at which a store's curve may step up, with a row for each interval."""
        return np.quantile(self.price, STEP_QUANTILES, axis=0).T.round(2)

    @cached_property
    def rung(self) -> Ints:
        """The rung of a store's curve on which each price falls."""
        return np.asarray((self.price[:, :, None] >= self.step_prices).sum(axis=2))

    @cached_property
    def mean_price(self) -> Floats:
        """Each scenario's mean over the day."""
        return np.asarray(self.price @ self.hours / self.hours.sum())

    @cached_property
    def futures_profit(self) -> Floats:
        """What the futures pay in each scenario."""
        return np.asarray(-(self.price * self.hours) @ self.futures_mw)

    @cached_property
    def spread(self) -> float:
        """The standard deviation of the prices within the day, as a mean over the scenarios."""
        return max(float(self.price.std(axis=1).mean()), 1e-3)

    @property
    def breach_price(self) -> float:
        """The charge on the mean miss of a closing level. No trade pays as much."""
        return 10 * float(np.abs(self.price).max()) + 1e3

    @cached_property
    def lack_premium(self) -> Floats:
        """What a MWh costs beyond its price, if a battery was to charge it and its site cannot supply it.

        A later sale then fails, so the energy counts at the most that it can be worth in that scenario.
        """
        worth = [plant.cost_per_mwh for plant in self.fleet.plants.values()]
        worth += [storage.end_value_per_mwh for storage in self.storages.values()]
        highest_price = self.price.max(axis=1, keepdims=True, initial=max([0.0, *worth]))
        return np.asarray(highest_price + SLOPE_CHARGE * self.spread - self.price)


class ChosenBids(NamedTuple):
    """What a solver of a `ScenarioDay` has chosen.

    `tier_mw` has a row for each tier, with the bid of all plants up to it. `store_mw` has each store's rungs
    in each interval, and `sited_mw` what each plant at a site delivers in each scenario. The `objective` is
    the CVaR of the scenarios' `profit`, less the charges on slopes and breaches.
    """

    tier_mw: Floats
    store_mw: dict[str, Floats]
    sited_mw: dict[str, Floats]
    profit: Floats
    objective: float
    shortcomings: tuple[str, ...] = ()


def tier_sizes_mw(fleet: Fleet, fee_per_mwh: float) -> dict[float, float]:
    """The plants' capacity by the price from which they run, rising."""
    sizes_mw: dict[float, float] = {}
    for name, price in fleet.lowest_prices(fee_per_mwh).items():
        sizes_mw[price] = sizes_mw.get(price, 0.0) + fleet.plants[name].capacity_mw
    return sizes_mw


def tiers_running(fleet: Fleet, price: Floats, fee_per_mwh: float) -> Ints:
    """For each price, how many of the plants' distinct lowest prices it reaches."""
    return np.searchsorted(list(tier_sizes_mw(fleet, fee_per_mwh)), price, side="right")
