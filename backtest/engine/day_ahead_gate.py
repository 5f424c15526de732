"""The day-ahead gate, at which the bidder plans every asset."""

import math
from collections.abc import Mapping
from dataclasses import replace
from types import MappingProxyType

from backtest.engine.book import DayPlan
from backtest.engine.solving import solving
from backtest.engine.state import DeskState
from backtest.errors import join_reasons
from backtest.forecasting.conditions import Expectations
from backtest.inputs.market_data import MarketData
from backtest.inputs.outages import shares_in_service
from backtest.inputs.timeline import DeliveryDay
from backtest.strategies import Bidder, Day
from backtest.strategies.base import BuiltInBidder
from backtest.strategies.perfect_foresight import PerfectForesight
from backtest.strategies.registry import Strategies
from backtest.strategies.validation import checked_bids
from backtest.timeseries.history import History
from portfolio.assets import Conditions, State
from portfolio.assets.questions import traits
from portfolio.bid_curve import JUST_ABOVE, Offer, as_curve, count_steps, total, within_limits
from portfolio.markets import DAY_AHEAD
from portfolio.markets.base import Order
from portfolio.markets.day_ahead import DayAhead
from portfolio.solver import Solver


class DayAheadGate:
    """Hands the bidder a `Day` and the history, checks its answer, and enters the order in the book."""

    def __init__(self, data: MarketData, market: DayAhead, solver: Solver) -> None:
        self._data, self._market, self._assets = data, market, data.settings.assets_by_name
        self._expectations = Expectations(data.settings, solver)
        rules = data.settings.bidding
        self._is_protected = rules.min_sale_price is not None or rules.max_purchase_price is not None

    def preflight(self, moment_s: int, day: DeliveryDay, strategies: Strategies) -> None:
        bidder, history = strategies.bidder, self._data.history(moment_s)
        if not strategies.foresight:
            self._expectations.prepare(day.date, day.intervals, history)
        if isinstance(bidder, BuiltInBidder):
            bidder.prepare(day.date, day.intervals, history)

    def trade(self, moment_s: int, day: DeliveryDay, state: DeskState) -> None:
        bidder, alpha, calendar = state.strategies.bidder, state.alpha(moment_s), self._data.calendar
        states, page = state.opening_states(moment_s), state.book.page(day)
        is_built_in = isinstance(bidder, BuiltInBidder)
        history = self._data.history(moment_s, lazily=is_built_in)
        decision = f"The bids for {day.date} at alpha {alpha:g}"
        if state.strategies.foresight:
            decision = f"The ceiling for {day.date}"
        with solving(decision, (calendar, day.intervals.edges_s)):
            expected, fallback = self._expected(day, bidder, history, states)
            in_service = shares_in_service(self._data.settings, day.intervals.edges_s, planned_only=True)
            request = Day(
                day.date,
                day.intervals,
                alpha,
                MappingProxyType(self._assets),
                page.position.forward.fixed.power_mw(day.intervals.peak),
                MappingProxyType(states),
                MappingProxyType(in_service),
                MappingProxyType(expected),
            )
            answer = bidder.bid(request, history)
        bids, offers = checked_bids(answer, request, calendar, is_built_in=is_built_in)
        if self._is_protected and not state.strategies.foresight:
            offers = self._protected(offers)
            fallback = join_reasons(fallback, self._crowding(offers))
        if fallback:
            bids = replace(bids, fallback=join_reasons(bids.fallback, fallback))
        page.plan = DayPlan(bids, alpha, states, expected)
        is_kept_exactly = bids.running == "plan"
        page.orders[DAY_AHEAD] = (
            Order(offers) if is_kept_exactly else self._market.order(offers, page.position)
        )

    def _protected(self, offers: dict[str, Offer]) -> dict[str, Offer]:
        """The offers, with each battery's within the study's protective limits."""
        rules = self._data.settings.bidding
        min_sale_price = -math.inf if rules.min_sale_price is None else rules.min_sale_price
        max_purchase_price = math.inf if rules.max_purchase_price is None else rules.max_purchase_price
        return offers | {
            name: within_limits(as_curve(offers[name]), min_sale_price, max_purchase_price + JUST_ABOVE)
            for name, asset in self._assets.items()
            if traits(asset).is_plain_store
        }

    def _crowding(self, offers: Mapping[str, Offer]) -> str | None:
        """A reason for a fallback, if the order must leave out steps, among which a limit may be."""
        steps = count_steps(total([as_curve(offer) for offer in offers.values()]))
        if steps.max() <= self._data.settings.auction.max_steps:
            return None
        return "auction.max_points leaves steps out of the order, which may thus pass a protective limit"

    def _expected(
        self, day: DeliveryDay, bidder: Bidder, history: History, states: Mapping[str, State]
    ) -> tuple[dict[str, Conditions], str | None]:
        if isinstance(bidder, PerfectForesight):
            return bidder.water.conditions(day.intervals, states), None
        price_level = None
        if self._expectations.values_water and isinstance(bidder, BuiltInBidder):
            price_level = bidder.price_level(day.date, day.intervals, history)
        return self._expectations.conditions(day.date, day.intervals, history, states, price_level)
