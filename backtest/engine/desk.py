"""The trading desk: a study's markets, and who trades in each. Backtests and live commands share it."""

from collections.abc import Iterable, Sequence
from typing import Any

from backtest.engine.book import Page
from backtest.engine.day_ahead_gate import DayAheadGate
from backtest.engine.events import Event, Gate, Publication, auction_events, in_order
from backtest.engine.forward_gate import ForwardGate
from backtest.engine.further_gate import FurtherGate
from backtest.engine.solving import solving
from backtest.engine.state import DeskState, Trader
from backtest.inputs.market_data import MarketData
from backtest.inputs.timeline import DeliveryDay, TrancheSlot
from backtest.strategies import Bidder, Hedger
from backtest.strategies.registry import Strategies, StrategyChoice
from portfolio.markets import CONTRACTS, DAY_AHEAD, FUTURES, IMBALANCE
from portfolio.markets.base import Market, SpotMarket
from portfolio.markets.contracts import Contracts
from portfolio.markets.futures import FuturesMarket
from portfolio.solver import Solver
from uncertainty.arrays import Floats


class Desk:
    """Takes gates and publications for any run of one study. Each gate gets only what is published by then.

    A user's `strategy` takes over each stage that it has a method for. With `hedging`, the futures are
    traded as that other desk trades them, on its data.
    """

    def __init__(
        self, data: MarketData, strategy: Bidder | Hedger | None = None, *, hedging: "Desk | None" = None
    ) -> None:
        self.data, settings = data, data.settings
        with solving("The solver"):
            self.solver = Solver(settings.solver)
        self.strategies = StrategyChoice(settings, self.solver, strategy)
        self.day_ahead = settings.day_ahead
        self.forward_gate: ForwardGate = hedging.forward_gate if hedging else ForwardGate(data)
        if hedging:
            self.strategies.hedger = hedging.strategies.hedger
        self.spot_markets: dict[str, SpotMarket] = {DAY_AHEAD: self.day_ahead, **settings.further_markets}
        self.traders: dict[str, Trader[Any]] = {
            FUTURES: self.forward_gate,
            DAY_AHEAD: DayAheadGate(data, self.day_ahead, self.solver),
            **{name: FurtherGate(data, name, market) for name, market in settings.further_markets.items()},
        }
        self._prices: dict[tuple[str, int], Floats] = {}

    def markets(self, spot: Iterable[str]) -> dict[str, Market]:
        """The markets in which a position with fills from these spot markets is settled."""
        traded = {name: self.spot_markets[name] for name in spot}
        return {
            FUTURES: FuturesMarket(),
            CONTRACTS: Contracts(),
            **traded,
            IMBALANCE: self.data.settings.settlement.imbalance,
        }

    def events(self, tranches: Sequence[TrancheSlot], days: Sequence[DeliveryDay]) -> list[Event]:
        """The gates and publications of some tranches and delivery days, in their order."""
        events: list[Event] = []
        if self.strategies.hedges:
            events += [Gate(slot.decision_s, FUTURES, slot) for slot in tranches]
        for name, market in self.spot_markets.items():
            events += auction_events(name, market.gate, days, self.data.calendar)
        return in_order(events)

    def preflight(self, event: Event, strategies: Strategies) -> None:
        """Reads all that an event will read, so that bad input shows before any solve."""
        if isinstance(event, Gate):
            self.traders[event.market].preflight(event.moment_s, event.product, strategies)
        elif isinstance(event, Publication):
            self._clearing_price(event)

    def step(self, event: Event, state: DeskState) -> None:
        """At a gate the order goes into the book, and at a publication it is filled."""
        if isinstance(event, Gate):
            self.traders[event.market].trade(event.moment_s, event.product, state)
        elif isinstance(event, Publication):
            self.fill(event.market, state.book.page(event.day), self._clearing_price(event))

    def fill(self, market: str, page: Page, price: Floats) -> None:
        """Clears a day's order in a market at these prices."""
        page.position = self.spot_markets[market].clear(market, page.orders[market], page.position, price)

    def _clearing_price(self, publication: Publication) -> Floats:
        key, intervals = (publication.market, publication.moment_s), publication.day.intervals
        if key not in self._prices:
            series = self.data.series[self.spot_markets[publication.market].price_series]
            self._prices[key] = series.means(intervals.start_s, intervals.end_s)
            self._prices[key].flags.writeable = False  # all runs share it
        return self._prices[key]
