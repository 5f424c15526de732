"""One study made ready to run: all the data that it needs is read and checked before any solve."""

import datetime as dt
from copy import copy, deepcopy

from backtest.clock import add_days, month_start
from backtest.engine.day_ahead_gate import DayAheadGate
from backtest.engine.forward_gate import ForwardGate
from backtest.errors import InputError, StartError, TooEarlyError
from backtest.hedging.budget import budgets
from backtest.inputs.actuals import Actuals
from backtest.inputs.market_data import MarketData
from backtest.inputs.timeline import DaySlot, Timeline
from backtest.strategies import Bidder, Hedger
from backtest.strategies.base import Method
from backtest.strategies.registry import Methods
from backtest.strategies.validation import check_strategy
from backtest.study.risk_tables import Stress


class Backtest:
    """What the runs of one study share, whatever their α.

    A user's `strategy` takes over each stage that it has a method for.
    """

    def __init__(self, market: MarketData, strategy: Bidder | Hedger | None = None) -> None:
        market.settings.check_tradable()
        self.market = market
        self.settings = settings = market.settings
        self._strategy = strategy
        self.own_stages = [] if strategy is None else check_strategy(strategy, settings)
        self.hedged = isinstance(strategy, Hedger) or settings.hedge.method != "none"
        self.decider = DayAheadGate(market)
        self._methods = Methods(settings, self.decider.solver)
        self.foresight = settings.bidding.method == "perfect" and not isinstance(strategy, Bidder)
        self.trader = ForwardGate(market)
        self._hedger = self._methods.hedger
        try:
            self.timeline, self.actuals, self._bidder = self._rehearse(
                settings.period.start, settings.period.end
            )
        except TooEarlyError as error:
            raise self._later_start(error) from None
        self.budgets = budgets(market, self.timeline)
        self.stressed = {name: self._under(stress) for name, stress in settings.stress.items()}

    def strategies(self) -> tuple[Hedger | None, Bidder]:
        """The two stages of one run, which gets a fresh copy of a user's strategy to remember things in."""
        own = deepcopy(self._strategy)
        hedger = own if isinstance(own, Hedger) else self._hedger
        return hedger, own if isinstance(own, Bidder) else self._bidder

    def _under(self, stress: Stress) -> "Backtest":
        """The days are bid for and settled on the stressed market. The hedge stays on the real one."""
        case = copy(self)
        case.market = self.market.stressed(stress)
        case.settings, case.decider = case.market.settings, DayAheadGate(case.market)
        case._methods = Methods(case.settings, case.decider.solver)
        _, case.actuals, case._bidder = case._rehearse(self.settings.period.start, self.settings.period.end)
        return case

    def _rehearse(self, first: dt.date, last: dt.date) -> tuple[Timeline, Actuals, Method]:
        """Reads all that the decisions and the settlement of these days will read."""
        timeline = Timeline(self.market, first, last)
        actuals = Actuals.of(self.market, timeline.intervals, finely=not self.foresight)
        bidder = self._methods.bidder(actuals if self.foresight else None)
        hedger = self._strategy if isinstance(self._strategy, Hedger) else self._hedger
        for slot in timeline.decisions():
            if not isinstance(slot, DaySlot):
                if hedger:
                    self.trader.rehearse(slot, hedger)
                continue
            history = self.market.history(slot.decision_s)
            if not self.foresight:
                self.decider.prepare(slot, history)
            if not isinstance(self._strategy, Bidder):
                bidder.prepare(slot.date, slot.intervals, history)
        return timeline, actuals, bidder

    def _later_start(self, cause: TooEarlyError) -> StartError:
        """Names the first month whose decisions all have the history that they need."""
        start = self.settings.period.start
        price = self.market.series[self.settings.market.price]
        month = month_start(start, 1)
        while self.market.calendar.moment_s(add_days(month, 1)) <= price.edges_s[-1]:
            try:
                self._rehearse(month, month)
            except TooEarlyError:
                month = month_start(month, 1)
                continue
            except InputError as error:
                advice = f"There is too little history before {month:%Y-%m}, and then another fault:\n{error}"
                return StartError(f"{cause}\n{advice}")
            return StartError(
                f"{cause}\nThere is too little history for a start on {start}. The first month that would "
                f"work is {month:%Y-%m}: set period.start or --from to it, or {cause.remedy}.",
                f"{month:%Y-%m}",
            )
        return StartError(
            f"{cause}\nThere is too little history for any later month of the data too, so {cause.remedy}."
        )
