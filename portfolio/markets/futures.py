"""The futures market: base and peak load for a month, a quarter or a year."""

from typing import NamedTuple

from portfolio.markets.base import Market, Outcome, Postings
from portfolio.markets.position import Position


class Quotes(NamedTuple):
    """The prices per MWh at which one delivery period's futures trade. Peak is NaN if it is not on offer."""

    base_price: float
    peak_price: float


class Volumes(NamedTuple):
    """Power sold for a delivery period. A purchase is negative, and peak comes on top of base."""

    base_mw: float = 0.0
    peak_mw: float = 0.0


class FuturesMarket(Market):
    """Settles all fixed volumes, those of fixed-price contracts too, against the day-ahead price.

    payoff = (trade price − day-ahead price) × energy, so 5 MW sold at 90 earn 50 in an hour at 80.
    """

    def settle(self, name: str, position: Position, outcome: Outcome) -> Postings:
        fixed, peak, hours = position.forward.fixed, outcome.peak, outcome.hours
        sold_mw, payoff = fixed.power_mw(peak), fixed.payoff_per_hour(peak, outcome.price) * hours
        yield "futures_mw", sold_mw
        yield "hedged_mwh", sold_mw * hours
        yield "futures_payoff", payoff
        yield "futures_revenue", payoff
        yield "transaction_cost", fixed.cost_per_hour(peak) * hours
