"""The methods `forecast` and `limit`: what most desks do."""

import datetime as dt
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from backtest.clock import Intervals, add_days
from backtest.errors import in_words
from backtest.forecasting.day_matrix import DayGrid
from backtest.strategies.base import Method, conditions_of
from backtest.strategies.protocol import Bids, Day
from backtest.study import StudySettings
from backtest.timeseries.history import History
from portfolio.bid_curve import Offer
from portfolio.models.robust_day_ahead import best_plan
from portfolio.solver import Solver
from uncertainty.arrays import Floats
from uncertainty.scoring import Forecast

_USUAL_DAYS = 7


class _View(NamedTuple):
    price: Floats
    output_mw: dict[str, Floats]
    fallback: str | None


class ForecastBidder(Method):
    """Plants bid their published forecast, if `limited` only above their marginal cost.

    Stores are planned on the last known day's prices, or on the study's own price forecast.
    """

    def __init__(self, settings: StudySettings, solver: Solver, *, limited: bool) -> None:
        self._settings, self._solver, self._limited = settings, solver, limited
        self._fleet = settings.fleet.as_delivered().for_bidding()
        self._grid = DayGrid(settings.market)
        self._views: dict[dt.date, _View] = {}

    def prepare(self, date: dt.date, intervals: Intervals, history: History) -> None:
        if date in self._views:
            return
        reasons: list[str] = []
        output_mw = {
            name: plant.capacity_mw
            * self._published(plant.actual, date, intervals, history, _USUAL_DAYS, reasons)
            for name, plant in self._fleet.plants.items()
        }
        price = np.zeros(len(intervals))
        if len(output_mw) < len(self._fleet.assets):
            price = self._published(self._settings.market.price, date, intervals, history, 1, reasons)
        self._views[date] = _View(price, output_mw, in_words(*dict.fromkeys(reasons)))

    def bid(self, day: Day, history: History) -> Bids:
        self.prepare(day.date, day.intervals, history)
        view, plants = self._views[day.date], self._fleet.plants
        conditions = conditions_of(day, view.output_mw)
        expected_mw = {name: plant.available_mw(conditions[name]) for name, plant in plants.items()}
        fee = self._settings.settlement.day_ahead_fee_per_mwh
        offers: Mapping[str, Offer] = (
            self._fleet.default_offers(conditions, fee) if self._limited else expected_mw
        )
        price_forecast, fallback = None, view.fallback
        if len(plants) < len(self._fleet.assets):
            plan = best_plan(self._fleet, day.intervals.hours, conditions, view.price, self._solver, fee)
            offers = {**plan.power_mw, **offers}
            price_forecast, fallback = Forecast(view.price), in_words(fallback, plan.shortcoming)
        return Bids(
            offers,
            fallback=fallback,
            running="price" if self._limited else "always",
            price_forecast=price_forecast,
            output_forecasts_mw={name: Forecast(expected_mw[name]) for name in sorted(plants)},
        )

    def _published(
        self, name: str, date: dt.date, intervals: Intervals, history: History, days: int, reasons: list[str]
    ) -> Floats:
        """A series' published forecast. Where there is none, that time's mean over the last days."""
        source = self._settings.series[name].forecast
        values = np.full(len(intervals), np.nan)
        if source is not None:
            values = history.known_means(source, intervals.start_s, intervals.end_s)
            if not np.isnan(values).any():
                return values
            reasons.append(f'"{source}" is missing, so the last days\' "{name}" stands in')
        last = self._grid.last_whole_day(name, add_days(date, -1), history)
        step_s = self._grid.step_s(intervals)
        start_s = self._grid.starts_s(last, days, step_s).ravel()
        usual = history.means(name, start_s, start_s + step_s).reshape(days, -1).mean(axis=0)
        return np.where(np.isnan(values), self._grid.on_intervals(usual, intervals), values)
