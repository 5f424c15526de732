"""One study made ready to run: all the data that it needs is read and checked before any solve."""

import datetime as dt
from copy import copy

from backtest.clock import add_days, month_start
from backtest.engine.desk import Desk
from backtest.engine.events import Delivery, in_order
from backtest.errors import InputError, StartError, TooEarlyError
from backtest.hedging.budget import budgets
from backtest.inputs.actuals import Actuals
from backtest.inputs.market_data import MarketData
from backtest.inputs.timeline import Timeline
from backtest.strategies import Bidder, Hedger
from backtest.study.risk_tables import Stress


class Backtest:
    """What the runs of one study share, whatever their α: the desk, the events and what really happened.

    `stressed` has the same backtest under each of the study's stress tests.
    """

    def __init__(self, data: MarketData, strategy: Bidder | Hedger | None = None) -> None:
        data.settings.check_tradable()
        self.data, self.settings, self.desk = data, data.settings, Desk(data, strategy)
        try:
            self._preflight(self.settings.period.start, self.settings.period.end)
        except TooEarlyError as error:
            raise self._later_start(error) from None
        self.budgets = budgets(data, self.timeline)
        self.stressed = {name: self._under(stress, strategy) for name, stress in self.settings.stress.items()}

    def _preflight(self, first: dt.date, last: dt.date) -> None:
        """Lists the events of these delivery days, and reads all that they will read."""
        desk, timeline = self.desk, Timeline(self.data, first, last)
        self.timeline = timeline
        self.actuals = Actuals.of(self.data, timeline.intervals, finely=not desk.strategies.foresight)
        deliveries = (Delivery(int(day.intervals.edges_s[-1]), day) for day in timeline.days)
        self.events = in_order([*desk.events(timeline.tranches, timeline.days), *deliveries])
        strategies = desk.strategies.for_run(self.actuals)
        for event in self.events:
            desk.preflight(event, strategies)

    def _under(self, stress: Stress, strategy: Bidder | Hedger | None) -> "Backtest":
        """The days are bid for and settled on the stressed data. The hedge stays on the real data."""
        stressed = copy(self)
        stressed.data = self.data.stressed(stress)
        stressed.settings = stressed.data.settings
        stressed.desk = Desk(stressed.data, strategy, hedging=self.desk)
        stressed._preflight(self.settings.period.start, self.settings.period.end)
        return stressed

    def _later_start(self, cause: TooEarlyError) -> StartError:
        """Names the first month whose decisions all have the history that they need."""
        start = self.settings.period.start
        price = self.data.series[self.settings.market.price]
        month = month_start(start, 1)
        while self.data.calendar.moment_s(add_days(month, 1)) <= price.edges_s[-1]:
            try:
                self._preflight(month, month)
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
