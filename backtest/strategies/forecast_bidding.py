"""The methods `forecast` and `limit`: bids on point forecasts, as most desks make them."""

import datetime as dt
from collections.abc import Mapping
from typing import NamedTuple

from backtest.clock import Intervals
from backtest.errors import join_reasons
from backtest.forecasting.caching import per_decision
from backtest.forecasting.day_matrix import DayGrid
from backtest.forecasting.point_forecasts import PointForecasts
from backtest.forecasting.published import PublishedOrPast
from backtest.forecasting.users_forecasts import UsersForecasts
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
    """A day's point forecasts. The price is None if there are only plants, which need none."""

    price: Forecast | None
    output_mw: dict[str, Forecast]
    fallback: str | None


class ForecastBidder(BuiltInBidder):
    """Plants bid their published forecast: at any price, or if `limited` only above their marginal cost.

    Stores are planned on the last known day's prices, or on the study's own price forecast. A user's
    forecaster takes the place of either, and its forecast is taken as it is.
    """

    def __init__(self, settings: StudySettings, solver: Solver, *, limited: bool) -> None:
        self._settings, self._solver, self._limited = settings, solver, limited
        self._fleet = settings.fleet.as_delivered().for_bidding()
        grid = DayGrid(settings.market)
        self._users = UsersForecasts(settings, grid, PointForecasts(settings, grid))

    def prepare(self, date: dt.date, intervals: Intervals, history: History) -> None:
        self._forecasts(date, intervals, history)

    @per_decision
    def _forecasts(self, date: dt.date, intervals: Intervals, history: History) -> _Forecasts:
        published, plants = PublishedOrPast(self._settings, date, intervals, history), self._fleet.plants
        fallbacks: list[str] = []

        def forecast_of(series: str, usual_days: int) -> Forecast:
            if series not in self._users.series:
                return Forecast(published.or_last_days(series, usual_days))
            forecast, reasons = self._users.day(series, date, intervals, history)
            fallbacks.extend(reason for reason in reasons if reason not in fallbacks)
            return forecast

        output_mw = {
            name: _scaled(forecast_of(plant.actual, _USUAL_DAYS), plant.capacity_mw)
            for name, plant in plants.items()
        }
        price = None
        if len(plants) < len(self._fleet.assets):
            price = forecast_of(self._settings.market.price, 1)
        return _Forecasts(price, output_mw, join_reasons(*published.fallbacks, *fallbacks))

    def bid(self, day: Day, history: History) -> Bids:
        price, output_mw, fallback = self._forecasts(day.date, day.intervals, history)
        plants = self._fleet.plants
        conditions = conditions_of(day, {name: forecast.point for name, forecast in output_mw.items()})
        expected_mw = {name: plant.available_mw(conditions[name]) for name, plant in plants.items()}
        fee = self._settings.settlement.day_ahead_fee_per_mwh
        offers: Mapping[str, Offer] = expected_mw
        if self._limited:
            offers = self._fleet.default_offers(conditions, fee)
        if price is not None:
            plan = best_plan(self._fleet, day.intervals.hours, conditions, price.point, self._solver, fee)
            offers = {**plan.power_mw, **offers}
            fallback = join_reasons(fallback, plan.shortcoming)
        return Bids(
            offers,
            fallback=fallback,
            running="price" if self._limited else "always",
            price_forecast=price,
            output_forecasts_mw={
                name: _scaled(output_mw[name], day.in_service.get(name, 1.0))._replace(
                    point=expected_mw[name]
                )
                for name in sorted(plants)
            },
        )


def _scaled(forecast: Forecast, factor: float | Floats) -> Forecast:
    low, high = (None if bound is None else factor * bound for bound in (forecast.low, forecast.high))
    return Forecast(factor * forecast.point, low, high)
