"""The imbalance settlement: the difference between what was sold and what was delivered."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from portfolio.markets.base import Market, Outcome, Postings
from portfolio.markets.position import Position
from portfolio.noise import size_of, tolerance_for
from uncertainty.arrays import Floats

ImbalanceRule = Literal["shortfall", "single", "dual"]

_NOISE_MW = 1e-8


@dataclass(frozen=True)
class Imbalance(Market):
    """imbalance = delivered − sold. A shortfall pays `factor` × the price in its series.

    A surplus earns nothing under "shortfall", the same under "single", and its own price under "dual".
    """

    rule: ImbalanceRule
    surplus_series: str
    shortfall_series: str
    factor: float
    fee_per_mwh: float

    def applied(self, surplus_price: Floats, shortfall_price: Floats) -> tuple[Floats, Floats]:
        """What a surplus earns and a shortfall pays, from the prices in the data."""
        surplus_factor = {"shortfall": 0.0, "single": self.factor, "dual": 1.0}[self.rule]
        return surplus_factor * surplus_price, self.factor * shortfall_price

    def settle(self, name: str, position: Position, outcome: Outcome) -> Postings:
        """`imbalance_cost` is what the imbalance lost against trading its energy at the day-ahead price."""
        hours, imbalance_mw = outcome.hours, outcome.delivered_mw - position.sold_mw
        noise_mw = tolerance_for(outcome.size_mw or size_of(position.sold_mw), _NOISE_MW)
        imbalance_mw[np.abs(imbalance_mw) < noise_mw] = 0
        surplus_mwh, shortfall_mwh = np.maximum(imbalance_mw, 0) * hours, np.maximum(-imbalance_mw, 0) * hours
        published = outcome.series[self.surplus_series], outcome.series[self.shortfall_series]
        surplus_price, shortfall_price = self.applied(*published)
        surplus_revenue, shortfall_cost = surplus_mwh * surplus_price, shortfall_mwh * shortfall_price
        yield "imbalance_price", np.where(imbalance_mw > 0, *published)
        yield "imbalance_mw", imbalance_mw
        yield "surplus_mwh", surplus_mwh
        yield "shortfall_mwh", shortfall_mwh
        yield "surplus_revenue", surplus_revenue
        yield "shortfall_cost", shortfall_cost
        yield "fees", self.fee_per_mwh * (surplus_mwh + shortfall_mwh)
        yield "imbalance_cost", imbalance_mw * hours * outcome.price - surplus_revenue + shortfall_cost
