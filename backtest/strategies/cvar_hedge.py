"""The hedge `cvar`: turns a period's prospects and α into the problem of `portfolio`."""

import math

import numpy as np

from backtest.hedging.deliverable import deliverable_mw
from backtest.hedging.exposure import product_hours
from backtest.hedging.month_scenarios import MonthScenarios, prospects
from backtest.strategies.base import HedgeMethod
from backtest.strategies.protocol import Hedge, Month
from backtest.study import StudySettings
from backtest.timeseries.futures_quotes import Contract
from backtest.timeseries.history import History
from portfolio.models.cvar_hedge import CvarProblem, cvar_hedge
from portfolio.solver import Solver


class CvarHedge(HedgeMethod):
    """Holds the volumes with the best CVaR. What is held already counts at today's quote."""

    def __init__(self, settings: StudySettings, solver: Solver) -> None:
        self._settings, self._solver = settings, solver
        self._prospects: dict[tuple[int, Contract], MonthScenarios] = {}

    def prepare_hedge(self, month: Month, history: History) -> None:
        if (history.now_s, month.contract) not in self._prospects:
            self._prospects[history.now_s, month.contract] = prospects(
                month.contract, month.intervals, month.quotes, history, self._settings
            )

    def hedge(self, month: Month, history: History) -> Hedge:
        self.prepare_hedge(month, history)
        ahead, rules, intervals = (
            self._prospects[history.now_s, month.contract],
            self._settings.hedge,
            month.intervals,
        )
        trades_peak, monthly_hours = (
            not math.isnan(month.quotes.peak_price),
            product_hours(intervals, history.calendar),
        )
        (base_hours, peak_hours), hours = monthly_hours.T, monthly_hours.sum(axis=0)
        most_mw, by_output = deliverable_mw(intervals, self._settings), rules.limit == "output"
        peak_price = month.quotes.peak_price if trades_peak else ahead.peak_price.mean(axis=0)
        payoff_per_mw = np.column_stack(
            [
                (month.quotes.base_price - ahead.base_price) @ base_hours,
                (peak_price - ahead.peak_price) @ peak_hours,
            ]
        )
        problem = CvarProblem(
            profit=ahead.profit + payoff_per_mw @ month.held,
            payoff_per_mw=payoff_per_mw,
            hours=hours,
            held=month.held,
            trades_peak=trades_peak,
            cost_per_mwh=rules.transaction_cost_per_mwh,
            max_mw=most_mw,
            max_peak_mw=ahead.peak_lift_mw if by_output else most_mw,
            max_mwh=ahead.open_mwh.max() if by_output else most_mw * hours[0],
            alpha=month.alpha,
        )
        volumes, value = cvar_hedge(problem, self._solver)
        return Hedge(
            base_mw=volumes.base_mw, peak_mw=volumes.peak_mw, planned_value=value, fallback=ahead.fallback
        )
