"""Takes one day's decision at its gate. A backtest and tomorrow's bids both come through here."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import replace
from types import MappingProxyType

from backtest.engine.clearing import Clearing, DayAheadOrder, Delivery
from backtest.engine.solving import solving
from backtest.errors import in_words
from backtest.forecasting.conditions import ExpectedProfiles
from backtest.forecasting.water_values.expected import KnownWater
from backtest.hedging.positions import ForwardPosition
from backtest.inputs.actuals import Actuals
from backtest.inputs.market_data import MarketData
from backtest.inputs.outages import shares_in_service
from backtest.inputs.timeline import DaySlot
from backtest.strategies import Bidder, Bids, Day
from backtest.strategies.base import Method
from backtest.strategies.perfect_foresight import PerfectForesight
from backtest.strategies.validation import checked_bids
from backtest.timeseries.history import History
from portfolio.assets import Conditions, State
from portfolio.solver import Solver


class DayAheadGate:
    """Hands a strategy what is known, and turns its answer into a position. No strategy sees the actuals."""

    def __init__(self, market: MarketData) -> None:
        self._market, self._settings = market, market.settings
        self._assets = dict(sorted(market.settings.assets.items()))
        with solving("The solver"):
            self.solver = Solver(market.settings.solver)
        self._clearing = Clearing(market.settings, self.solver)
        self._water = KnownWater(market.settings, self.solver)
        self._profiles = ExpectedProfiles(market.settings)
        self._has_hydro = bool(market.settings.hydros)

    def initial_states(self) -> Mapping[str, State]:
        return {name: asset.initial_state() for name, asset in self._assets.items()}

    def prepare(self, slot: DaySlot, history: History) -> None:
        """Reads what the assets will expect, so that bad input shows before any solve."""
        self._water.prepare(slot.date, slot.intervals, history)
        self._profiles.conditions(slot.intervals, history, self.initial_states())

    def bid(
        self, slot: DaySlot, bidder: Bidder, alpha: float, cover: ForwardPosition, states: Mapping[str, State]
    ) -> tuple[Bids, DayAheadOrder]:
        is_ours, calendar = isinstance(bidder, Method), self._market.calendar
        history = self._market.history(slot.decision_s, lazily=is_ours)
        what = (
            f"The ceiling for {slot.date}"
            if isinstance(bidder, PerfectForesight)
            else f"The bids for {slot.date} at alpha {alpha:g}"
        )
        with solving(what, (calendar, slot.intervals.edges_s)):
            expected, fallback = self._expected(slot, bidder, history, states)
            day = Day(
                slot.date,
                slot.intervals,
                alpha,
                MappingProxyType(self._assets),
                cover.fixed.power_mw(slot.intervals.peak),
                MappingProxyType(states),
                MappingProxyType(
                    shares_in_service(self._settings, slot.intervals.edges_s, planned_only=True)
                ),
                MappingProxyType(expected),
            )
            bids = bidder.bid(day, history)
        bids, offers = checked_bids(bids, day, calendar, is_ours=is_ours)
        if fallback:
            bids = replace(bids, fallback=in_words(bids.fallback, fallback))
        return bids, self._clearing.position(slot.intervals, offers, bids.running, cover, expected)

    def deliver(
        self, date: dt.date, position: DayAheadOrder, actuals: Actuals, states: Mapping[str, State]
    ) -> Delivery:
        with solving(f"The delivery of {date}", (self._market.calendar, actuals.edges_s)):
            return self._clearing.deliver(position, actuals, states)

    def _expected(
        self, slot: DaySlot, bidder: Bidder, history: History, states: Mapping[str, State]
    ) -> tuple[dict[str, Conditions], str | None]:
        if isinstance(bidder, PerfectForesight):
            return bidder.water.faced(slot.intervals, states) if self._has_hydro else {}, None
        profiled, reasons = self._profiles.conditions(slot.intervals, history, states)
        if not self._has_hydro:
            return profiled, in_words(*reasons)
        level = bidder.price_level(slot.date, slot.intervals, history) if isinstance(bidder, Method) else None
        water, fallback = self._water.faced(slot.date, slot.intervals, history, states, level)
        return profiled | water, in_words(fallback, *reasons)
