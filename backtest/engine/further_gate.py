"""The gate of a market that a study adds."""

from functools import partial

from backtest.engine.state import DeskState
from backtest.errors import StrategyError
from backtest.inputs.market_data import MarketData
from backtest.inputs.timeline import DeliveryDay
from backtest.strategies.registry import Strategies
from backtest.strategies.validation import checked_change
from portfolio.markets.base import Order
from portfolio.markets.further import FurtherMarket, GateView
from portfolio.settings import suggest


class FurtherGate:
    """Takes the market's own offers, for the intervals that have not begun when its result is out."""

    def __init__(self, data: MarketData, name: str, market: FurtherMarket) -> None:
        self._data, self._name, self._market = data, name, market

    def preflight(self, moment_s: int, day: DeliveryDay, strategies: Strategies) -> None:
        """Its offers may read any series, and get NaN for what is missing."""

    def trade(self, moment_s: int, day: DeliveryDay, state: DeskState) -> None:
        intervals, page, assets = day.intervals, state.book.page(day), self._data.settings.assets_by_name
        history = self._data.history(moment_s)
        known = partial(history.known_means, start_s=intervals.start_s, end_s=intervals.end_s)
        is_open = intervals.start_s >= moment_s + 60 * self._market.gate.result_after_minutes
        offers = {}
        for name, offer in self._market.offers(
            GateView(intervals.hours, assets, page.position, known)
        ).items():
            where = f'The offer of "{name}" in {self._name} for {day.date}'
            if name not in assets:
                raise StrategyError(f"{where} is for no asset. {suggest(name, assets)}")
            change = checked_change(
                offer, assets[name], page.position.planned_mw.get(name, 0.0), intervals, where
            )
            offers[name] = change._replace(power_mw=change.power_mw * is_open[:, None])
        page.orders[self._name] = Order(offers)
