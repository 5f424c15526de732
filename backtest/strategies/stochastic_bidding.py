"""The method `scenario`: turns a day's scenarios and α into the problem of `portfolio`."""

import datetime as dt

import numpy as np

from backtest.clock import Intervals
from backtest.errors import join_reasons
from backtest.forecasting.day_scenarios import DayScenarios, ScenarioGenerator
from backtest.strategies.base import BuiltInBidder, conditions_of
from backtest.strategies.protocol import Bids, Day
from backtest.study import StudySettings
from backtest.timeseries.history import History
from portfolio.models.scenario_day import ScenarioDay, tiers_running
from portfolio.models.stochastic_day_ahead import best_curves
from portfolio.solver import Solver
from uncertainty.arrays import Floats
from uncertainty.scenarios import recentred
from uncertainty.scoring import Forecast

_MIN_HALF_SPREAD = 0.01
"""Per MWh. Where imbalance costs nothing on average, it makes the median the best bid."""


class StochasticBidder(BuiltInBidder):
    """Bids the curves with the best CVaR over joint scenarios."""

    def __init__(self, settings: StudySettings, solver: Solver, generator: ScenarioGenerator) -> None:
        self._settings, self._solver, self._generator = settings, solver, generator
        self._fleet = settings.fleet.as_delivered().for_bidding()

    def prepare(self, date: dt.date, intervals: Intervals, history: History) -> None:
        self._generator.scenarios(date, intervals, history)

    def bid(self, day: Day, history: History) -> Bids:
        settings, plants = self._settings, self._fleet.plants
        scenarios = self._generator.scenarios(day.date, day.intervals, history)
        size_mw = {name: plant.capacity_mw * day.in_service.get(name, 1.0) for name, plant in plants.items()}
        output_mw = {name: size_mw[name] * scenarios.output[plant.actual] for name, plant in plants.items()}
        problem = ScenarioDay(
            self._fleet,
            day.intervals.hours,
            conditions_of(day, {}),
            scenarios.price,
            *self._imbalance_prices(scenarios),
            output_mw,
            day.futures_mw,
            day.alpha,
            settings.bidding.quantiles,
            settings.settlement.day_ahead_fee_per_mwh,
            settings.auction.max_steps,
        )
        curves, value, shortcoming = best_curves(problem, self._solver)
        return Bids(
            curves,
            value,
            join_reasons(*scenarios.fallbacks, shortcoming),
            price_forecast=Forecast.of(scenarios.point[settings.market.price], scenarios.price),
            output_forecasts_mw={
                name: Forecast.of(size_mw[name] * scenarios.point[plant.actual], output_mw[name])
                for name, plant in sorted(plants.items())
            },
        )

    def _imbalance_prices(self, scenarios: DayScenarios) -> tuple[Floats, Floats]:
        """The prices of a surplus and of a shortfall in each scenario: middle ∓ half the spread.

        The scenarios' spreads keep their risk, and take their means from the long run. The means of a few
        days' spreads are noise, on which the optimiser would bet.
        """
        rules = self._settings.settlement
        surplus, shortfall = rules.imbalance.applied(scenarios.surplus_price, scenarios.shortfall_price)
        middle = shortfall if rules.rule == "shortfall" else (surplus + shortfall) / 2
        tiers = tiers_running(self._fleet, scenarios.price, rules.day_ahead_fee_per_mwh)
        middle = scenarios.price + recentred(middle - scenarios.price, tiers, scenarios.skew)
        half = max(scenarios.half_spread + rules.imbalance_fee_per_mwh, _MIN_HALF_SPREAD)
        if rules.rule != "shortfall":
            return middle - half, middle + half
        # A surplus is not produced, which comes to the same as selling it at its cost.
        cost = min((plant.marginal_cost_per_mwh for plant in self._fleet.plants.values()), default=0.0)
        return np.minimum(cost, middle - half), middle + half
