"""The hedge `cvar`: turns a period's scenarios and α into the problem of `portfolio`."""

import math

import numpy as np

from backtest.hedging.deliverable import deliverable_mw
from backtest.hedging.exposure import product_hours
from backtest.hedging.month_scenarios import MonthScenarios, profit_scenarios
from backtest.strategies.base import BuiltInHedger
from backtest.strategies.protocol import Hedge, Month
from backtest.study import StudySettings
from backtest.timeseries.futures_quotes import Contract
from backtest.timeseries.history import History
from portfolio.models.cvar_hedge import CvarProblem, cvar_hedge
from portfolio.solver import Solver


class CvarHedge(BuiltInHedger):
    """Holds the volumes with the best CVaR. What is held already counts at today's quote."""

    def __init__(self, settings: StudySettings, solver: Solver) -> None:
        self._settings, self._solver = settings, solver
        self._scenarios: dict[tuple[int, Contract], MonthScenarios] = {}

    def prepare_hedge(self, month: Month, history: History) -> None:
        if (key := (history.now_s, month.contract)) not in self._scenarios:
            self._scenarios[key] = profit_scenarios(
                month.contract, month.intervals, month.quotes, history, self._settings
            )

    def hedge(self, month: Month, history: History) -> Hedge:
        """payoff per MW = Σ over the months of (quote − scenario's price) × the product's hours"""
        self.prepare_hedge(month, history)
        scenarios, rules = self._scenarios[history.now_s, month.contract], self._settings.hedge
        trades_peak = not math.isnan(month.quotes.peak_price)
        peak_price = month.quotes.peak_price if trades_peak else scenarios.peak_price.mean(axis=0)
        monthly_hours = product_hours(month.intervals, history.calendar)
        base_payoff = (month.quotes.base_price - scenarios.base_price) @ monthly_hours[:, 0]
        peak_payoff = (peak_price - scenarios.peak_price) @ monthly_hours[:, 1]
        payoff_per_mw, hours = np.column_stack([base_payoff, peak_payoff]), monthly_hours.sum(axis=0)
        max_mw = deliverable_mw(month.intervals, self._settings)
        problem = CvarProblem(
            profit=scenarios.profit + payoff_per_mw @ month.held,
            payoff_per_mw=payoff_per_mw,
            hours=hours,
            held=month.held,
            trades_peak=trades_peak,
            cost_per_mwh=rules.transaction_cost_per_mwh,
            max_mw=max_mw,
            max_peak_mw=scenarios.peak_lift_mw if rules.limit == "output" else max_mw,
            max_mwh=scenarios.open_mwh.max() if rules.limit == "output" else max_mw * hours[0],
            alpha=month.alpha,
        )
        (base_mw, peak_mw), value = cvar_hedge(problem, self._solver)
        return Hedge(base_mw=base_mw, peak_mw=peak_mw, planned_value=value, fallback=scenarios.fallback)
