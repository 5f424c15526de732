"""The method `perfect`: the one strategy that sees the future."""

import datetime as dt

from backtest.clock import Intervals
from backtest.forecasting.water_values.perfect_foresight import TrueWater
from backtest.inputs.actuals import Actuals
from backtest.strategies.base import BuiltInBidder
from backtest.strategies.protocol import Bids, Day
from backtest.study import StudySettings
from backtest.timeseries.history import History
from portfolio.models.robust_day_ahead import best_plan
from portfolio.solver import Solver


class PerfectForesight(BuiltInBidder):
    """Each day's best plan at its true prices and output, which is then kept exactly."""

    def __init__(self, settings: StudySettings, solver: Solver, actuals: Actuals) -> None:
        self._fleet, self._solver, self._actuals = settings.fleet.as_delivered(), solver, actuals
        self._fee_per_mwh = settings.settlement.day_ahead_fee_per_mwh
        self.water = TrueWater(settings, solver, actuals)

    def prepare(self, date: dt.date, intervals: Intervals, history: History) -> None:
        """It reads no history."""

    def bid(self, day: Day, history: History) -> Bids:
        first = int(self._actuals.edges_s.searchsorted(day.intervals.edges_s[0]))
        actuals = self._actuals.part(slice(first, first + len(day.intervals)))
        conditions = {**actuals.assets.conditions(day.states), **day.expected}
        price, hours = actuals.price, actuals.hours
        plan = best_plan(self._fleet, hours, conditions, price, self._solver, self._fee_per_mwh)
        value = plan.value - float((price * hours) @ day.futures_mw)
        return Bids(plan.power_mw, value, plan.shortcoming, running="plan")
