"""The robust two-stage method: turns a decision's observations and α into the problems of `portfolio`."""

import datetime as dt

from backtest.clock import Intervals, add_days
from backtest.forecasting.robust_sets import SetEstimator
from backtest.hedging.deliverable import deliverable_mw, exported_mw, in_service
from backtest.hedging.exposure import sold_shares
from backtest.strategies.base import BuiltInBidder, BuiltInHedger, conditions_of
from backtest.strategies.protocol import Bids, Day, Hedge, Month
from backtest.study import StudySettings
from backtest.timeseries.history import History
from portfolio.models.robust_day_ahead import RobustDay, robust_plan
from portfolio.models.robust_hedge import HedgeProblem, robust_hedge
from portfolio.solver import Solver


class RobustStrategy(BuiltInBidder, BuiltInHedger):
    """Hedges and bids against the worst prices of a CVaR set, within cautious bounds on output."""

    def __init__(self, settings: StudySettings, solver: Solver) -> None:
        self._estimator = SetEstimator(settings)
        self._plants, self._hedged = settings.plants, settings.hedged_plants
        self._fleet = settings.fleet.for_bidding()
        self._fee_per_mwh = settings.settlement.day_ahead_fee_per_mwh
        self._settings, self._solver = settings, solver

    def prepare_hedge(self, month: Month, history: History) -> None:
        self._estimator.month(month.contract, month.intervals, history)

    def hedge(self, month: Month, history: History) -> Hedge:
        inputs, rules = self._estimator.month(month.contract, month.intervals, history), self._settings.hedge
        sold_share = dict(zip(self._hedged, sold_shares(month.intervals, self._settings)[0], strict=True))
        shares = in_service(month.intervals, self._settings)
        output_mw = {
            name: shares[name] * inputs.bound_mw(name, plant, month.alpha)
            for name, plant in self._hedged.items()
        }
        export_mw = exported_mw(output_mw, self._settings)
        problem = HedgeProblem(
            plants=self._hedged,
            hours=month.intervals.hours,
            peak=month.intervals.peak,
            bound_mw={name: (1 - sold_share[name]) * power_mw for name, power_mw in export_mw.items()},
            deliverable_mw=deliverable_mw(month.intervals, self._settings),
            prices=inputs.prices(month.alpha),
            quotes=month.quotes,
            limit=rules.limit,
            held=month.held,
            cost_per_mwh=rules.transaction_cost_per_mwh,
        )
        volumes, value = robust_hedge(problem, self._solver)
        return Hedge(base_mw=volumes.base_mw, peak_mw=volumes.peak_mw, planned_value=value)

    def prepare(self, date: dt.date, intervals: Intervals, history: History) -> None:
        self._estimator.day(date, intervals, history)

    def price_level(self, date: dt.date, intervals: Intervals, history: History) -> float:
        """The mean over the week from `date` of the cluster prices behind the day's set."""
        weeks = self._estimator.day(date, intervals, history).weeks
        week = history.calendar.hourly(date, add_days(date, 7))
        return float(weeks.means.mean(axis=0)[weeks.clusters.label(week.hour, week.working)].mean())

    def bid(self, day: Day, history: History) -> Bids:
        inputs = self._estimator.day(day.date, day.intervals, history)
        bound_mw = {name: inputs.bound_mw(name, plant, day.alpha) for name, plant in self._plants.items()}
        conditions = conditions_of(day, bound_mw)
        hours, prices = day.intervals.hours, inputs.prices(day.alpha)
        problem = RobustDay(self._fleet, hours, conditions, prices, day.futures_mw, self._fee_per_mwh)
        plan = robust_plan(problem, self._solver)
        return Bids(plan.power_mw, plan.value, plan.shortcoming)
