"""One day, from its offers to what is sold and what the assets deliver. The next day starts from that."""

from collections.abc import Mapping
from typing import NamedTuple

from backtest.clock import Intervals
from backtest.errors import in_words
from backtest.hedging.positions import ForwardPosition
from backtest.inputs.actuals import Actuals
from backtest.strategies.protocol import Running
from backtest.study import StudySettings
from portfolio.assets import Conditions, Operation, State
from portfolio.bid_curve import Curve, Offer
from portfolio.delivery import breaches, closing_state, deliver
from portfolio.markets.auction import Auction
from portfolio.models.hydro_dispatch import dispatch
from portfolio.pooling import pooled_plan_mw
from portfolio.sites import Site
from portfolio.solver import Solver
from uncertainty.arrays import Bools, Floats, added


class DayAheadOrder(NamedTuple):
    """What goes into a day's auction. `order` is None where it is just the offers' sum, at any price."""

    intervals: Intervals
    offers: Mapping[str, Offer]
    order: Curve | None
    running: Running
    cover: ForwardPosition
    expected: Mapping[str, Conditions]


class Delivery(NamedTuple):
    """By imbalance interval. `sold_mw` includes physical futures, and `fallback` is what went wrong."""

    planned_mw: Mapping[str, Floats]
    sold_mw: Floats
    operations: Mapping[str, Operation]
    fallback: str | None = None

    def closing_states(self) -> dict[str, State]:
        return {name: closing_state(self.planned_mw[name], own) for name, own in self.operations.items()}


class Clearing:
    """Clears and delivers days under the study's rules. docs/method.md describes each."""

    def __init__(self, settings: StudySettings, solver: Solver) -> None:
        self._solver = solver
        self._fleet, self._rules, self._auction = settings.fleet, settings.settlement, settings.auction
        self._lowest_prices = self._fleet.lowest_prices(self._rules.day_ahead_fee_per_mwh)
        self._supply_prices = self._fleet.supply_prices(self._rules.day_ahead_fee_per_mwh)
        self._unruled = self._auction == Auction() and not self._fleet.sites

    def position(
        self,
        intervals: Intervals,
        offers: Mapping[str, Offer],
        running: Running,
        cover: ForwardPosition,
        expected: Mapping[str, Conditions],
    ) -> DayAheadOrder:
        """The offers as one order within the auction's ticks and limits. A plan kept exactly has none."""
        order = None
        if running != "plan" and not (
            self._unruled and not any(isinstance(o, Curve) for o in offers.values())
        ):
            netted_mw = cover.physical.power_mw(intervals.peak)
            fee_per_mwh = self._rules.day_ahead_fee_per_mwh
            order, offers = self._auction.order(self._fleet, offers, netted_mw, fee_per_mwh)
        return DayAheadOrder(intervals, offers, order, running, cover, expected)

    def deliver(self, position: DayAheadOrder, actuals: Actuals, states: Mapping[str, State]) -> Delivery:
        spread = actuals.spread
        planned_mw = {
            name: spread(offer.at(actuals.auction_price) if isinstance(offer, Curve) else offer)
            for name, offer in position.offers.items()
        }
        if position.order is None:
            sold_mw = added([planned_mw[name] for name in self._fleet.assets])
        else:
            netted_mw = position.cover.physical.power_mw(position.intervals.peak)
            sold_mw = spread(position.order.at(actuals.auction_price) + netted_mw)
        supplying = {name: actuals.price >= price for name, price in self._supply_prices.items()}
        for site in self._fleet.sites:
            planned_mw |= self._with_own_supply(site, position.offers, planned_mw, supplying, actuals)
        delivered = self._delivered(position, actuals, states, planned_mw, sold_mw, supplying)
        return Delivery(planned_mw, sold_mw, *delivered)

    def _with_own_supply(
        self,
        site: Site,
        offers: Mapping[str, Offer],
        cleared_mw: Mapping[str, Floats],
        supplying: Mapping[str, Bools],
        actuals: Actuals,
    ) -> dict[str, Floats]:
        """The order counts on what a plant makes for its own site, so that is a part of the plant's plan."""
        members = self._fleet.behind(site)
        spare_mw = {
            name: actuals.spread(offer.power_mw[:, -1]) - cleared_mw[name]
            for name in members
            if name in self._fleet.plants and isinstance(offer := offers[name], Curve)
        }
        net_mw = added([cleared_mw[name] for name in members])
        more_mw = site.own_supply_mw(net_mw, spare_mw, supplying, self._fleet.merit_order)
        return {name: cleared_mw[name] + mw for name, mw in more_mw.items()}

    def _delivered(
        self,
        position: DayAheadOrder,
        actuals: Actuals,
        states: Mapping[str, State],
        planned_mw: Mapping[str, Floats],
        sold_mw: Floats,
        supplying: Mapping[str, Bools],
    ) -> tuple[dict[str, Operation], str | None]:
        fleet, real, shortcoming = self._fleet, actuals.conditions(states), None
        if position.running == "plan":
            asked_mw, supplying = planned_mw, {}
        elif self._rules.rule == "shortfall":
            pooled_mw = pooled_plan_mw(fleet, sold_mw, planned_mw, real, supplying)
            asked_mw, supplying = {**planned_mw, **pooled_mw}, {}
        else:
            asked_mw = {**planned_mw, **self._by_price(position.running, planned_mw, actuals)}
        if fleet.hydros:
            expected = {name: actuals.spread_conditions(own) for name, own in position.expected.items()}
            asked_mw, real, shortcoming = dispatch(
                fleet, asked_mw, sold_mw, actuals.price, expected, real, self._solver
            )
        operations = deliver(fleet, asked_mw, real, supplying)
        return operations, in_words(shortcoming, *breaches(fleet, operations))

    def _by_price(
        self, running: Running, planned_mw: Mapping[str, Floats], actuals: Actuals
    ) -> dict[str, Floats]:
        """A plant is asked for all that it has, or for nothing."""
        available_mw, price = actuals.available_mw, actuals.price
        if running == "always":
            return dict(available_mw)
        asked_mw = {
            name: available_mw[name] * (price >= lowest) for name, lowest in self._lowest_prices.items()
        }
        break_even = self._fleet.break_even_prices(
            {**planned_mw, **asked_mw}, self._rules.day_ahead_fee_per_mwh
        )
        return asked_mw | {name: asked_mw[name] * (price >= lowest) for name, lowest in break_even.items()}
