"""The day-ahead auction, at which the whole portfolio is planned and sold."""

from collections.abc import Mapping

import numpy as np

from portfolio.bid_curve import Curve, Offer, as_curve, total
from portfolio.fleet import Fleet
from portfolio.markets.auction import Auction, Points, denoised
from portfolio.markets.base import GateRule, Order, Outcome, Postings, SpotMarket
from portfolio.markets.position import Fill, Position
from portfolio.sites import Site
from uncertainty.arrays import Bools, Floats, added


class DayAhead(SpotMarket):
    """Each asset offers all its power. The order is the offers' sum, less what has been sold before."""

    def __init__(
        self, fleet: Fleet, auction: Auction, gate: GateRule, series: str, fee_per_mwh: float
    ) -> None:
        self._fleet, self._auction, self._gate, self._series = fleet, auction, gate, series
        self._fee_per_mwh, self._supply_prices = fee_per_mwh, fleet.supply_prices(fee_per_mwh)
        self._has_rules = auction != Auction() or bool(fleet.sites)

    @property
    def gate(self) -> GateRule:
        return self._gate

    @property
    def price_series(self) -> str:
        return self._series

    def order(self, offers: Mapping[str, Offer], position: Position) -> Order:
        """The offers as one curve, within the auction's ticks and limits. Plain plans need no curve."""
        if not self._has_rules and not any(isinstance(offer, Curve) for offer in offers.values()):
            return Order(offers)
        curve, offers = self._auction.order(self._fleet, offers, position.sold_mw, self._fee_per_mwh)
        return Order(offers, curve)

    def points(self, order: Order, position: Position) -> Points:
        """An order as it is sent, from the position before it."""
        if order.curve is not None:
            return self._auction.points(order.curve)
        curve = total([*map(as_curve, order.offers.values()), as_curve(-position.sold_mw)])
        return self._auction.points(denoised(curve, self._fleet))

    def supplying(self, price: Floats) -> dict[str, Bools]:
        """For each plant that can save its site an import fee, the intervals in which that pays."""
        return {name: price >= supply_price for name, supply_price in self._supply_prices.items()}

    def clear(self, name: str, order: Order, position: Position, price: Floats) -> Position:
        planned_mw = {
            asset: offer.at(price) if isinstance(offer, Curve) else offer
            for asset, offer in order.offers.items()
        }
        if order.curve is None:
            sold_mw = added([planned_mw[asset] for asset in self._fleet.assets])
        else:
            sold_mw = order.curve.at(price) + position.sold_mw
        for site in self._fleet.sites:
            planned_mw |= self._with_own_supply(site, order, planned_mw, price)
        fills = {**position.fills, name: Fill(sold_mw - position.sold_mw, price)}
        return position._replace(sold_mw=sold_mw, planned_mw=planned_mw, fills=fills)

    def settle(self, name: str, position: Position, outcome: Outcome) -> Postings:
        """Called reserves earn the price without the fee. So do physical futures, beside their payoff."""
        (traded_mw, price), hours = position.fills[name], outcome.hours
        auctioned_mw = traded_mw - position.called_mw
        yield "day_ahead_mw", auctioned_mw
        yield "day_ahead_revenue", traded_mw * price * hours
        yield "fees", self._fee_per_mwh * np.abs(auctioned_mw) * hours
        yield "futures_revenue", position.forward.physical.power_mw(outcome.peak) * price * hours

    def _with_own_supply(
        self, site: Site, order: Order, cleared_mw: Mapping[str, Floats], price: Floats
    ) -> dict[str, Floats]:
        """The order counts on what a plant makes for its own site, so that is a part of the plant's plan."""
        members = self._fleet.behind(site)
        spare_mw = {
            name: offer.power_mw[:, -1] - cleared_mw[name]
            for name in members
            if name in self._fleet.plants and isinstance(offer := order.offers[name], Curve)
        }
        net_mw = added([cleared_mw[name] for name in members])
        supply_mw = site.own_supply_mw(net_mw, spare_mw, self.supplying(price), self._fleet.merit_order)
        return {name: cleared_mw[name] + power_mw for name, power_mw in supply_mw.items()}
