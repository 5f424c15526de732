"""The methods `forecast` and `limit`: bids on point forecasts, as most desks make them."""

import datetime as dt
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from backtest.clock import Intervals
from backtest.errors import join_reasons
from backtest.forecasting.caching import per_decision
from backtest.forecasting.published import PublishedOrPast
from backtest.strategies.base import BuiltInBidder, conditions_of
from backtest.strategies.protocol import Bids, Day
from backtest.study import StudySettings
from backtest.timeseries.history import History
from portfolio.bid_curve import Offer
from portfolio.models.robust_day_ahead import best_plan
from portfolio.solver import Solver
from uncertainty.arrays import Floats
from uncertainty.scoring import Forecast

_USUAL_DAYS = 7


class _Forecasts(NamedTuple):
    """A day's point forecasts. The price is 0 if there are only plants, which need none."""

    price: Floats
    output_mw: dict[str, Floats]
    fallback: str | None


class ForecastBidder(BuiltInBidder):
    """Plants bid their published forecast: at any price, or if `limited` only above their marginal cost.

    Stores are planned on the last known day's prices, or on the study's own price forecast.
    """

    def __init__(self, settings: StudySettings, solver: Solver, *, limited: bool) -> None:
        self._settings, self._solver, self._limited = settings, solver, limited
        self._fleet = settings.fleet.as_delivered().for_bidding()

    def prepare(self, date: dt.date, intervals: Intervals, history: History) -> None:
        self._forecasts(date, intervals, history)

    @per_decision
    def _forecasts(self, date: dt.date, intervals: Intervals, history: History) -> _Forecasts:
        series, plants = PublishedOrPast(self._settings, date, intervals, history), self._fleet.plants
        output_mw = {
            name: plant.capacity_mw * series.or_last_days(plant.actual, _USUAL_DAYS)
            for name, plant in plants.items()
        }
        price = np.zeros(len(intervals))
        if len(plants) < len(self._fleet.assets):
            price = series.or_last_days(self._settings.market.price, 1)
        return _Forecasts(price, output_mw, join_reasons(*series.fallbacks))

    def bid(self, day: Day, history: History) -> Bids:
        price, output_mw, fallback = self._forecasts(day.date, day.intervals, history)
        conditions, plants = conditions_of(day, output_mw), self._fleet.plants
        expected_mw = {name: plant.available_mw(conditions[name]) for name, plant in plants.items()}
        fee = self._settings.settlement.day_ahead_fee_per_mwh
        offers: Mapping[str, Offer] = expected_mw
        if self._limited:
            offers = self._fleet.default_offers(conditions, fee)
        price_forecast = None
        if len(plants) < len(self._fleet.assets):
            plan = best_plan(self._fleet, day.intervals.hours, conditions, price, self._solver, fee)
            offers = {**plan.power_mw, **offers}
            price_forecast, fallback = Forecast(price), join_reasons(fallback, plan.shortcoming)
        return Bids(
            offers,
            fallback=fallback,
            running="price" if self._limited else "always",
            price_forecast=price_forecast,
            output_forecasts_mw={name: Forecast(expected_mw[name]) for name in sorted(plants)},
        )
