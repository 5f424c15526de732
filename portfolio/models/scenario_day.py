"""One delivery day as the method `scenario` sees it."""

from collections.abc import Mapping
from typing import NamedTuple

from portfolio.assets import Conditions
from portfolio.fleet import Fleet
from portfolio.models.stochastic_model import tier_prices
from uncertainty.arrays import Floats


class ScenarioDay(NamedTuple):
    """One delivery day, with a row for each scenario in `price`, the two imbalance prices and `available_mw`.

    A plant's bid stays between two `quantiles` of the output at its price. `futures_mw` pays the price.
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

    @property
    def marks(self) -> dict[str, object]:
        """All that can tell two assets of equal settings apart."""
        return {name: (self.conditions[name], self.available_mw.get(name)) for name in self.fleet.assets}

    @property
    def lowest_prices(self) -> dict[str, float]:
        """The price from which each plant runs, the cheapest first."""
        return self.fleet.lowest_prices(self.fee_per_mwh)

    @property
    def tier_prices(self) -> list[float]:
        """The distinct `lowest_prices`, rising. The plants of one such price are a tier."""
        return tier_prices(self.fleet, self.fee_per_mwh)
