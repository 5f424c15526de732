"""Flows and water values from what is known at a gate."""

import datetime as dt
from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from backtest.clock import DAY_S, HOUR_S, Intervals, add_days
from backtest.errors import TooEarlyError, in_words
from backtest.forecasting.caching import per_decision
from backtest.forecasting.published import PublishedOrPast
from backtest.forecasting.water_values.connection import grid_of, neighbours
from backtest.inputs.conditions import AssetInputs
from backtest.inputs.outages import shares_in_service
from backtest.inputs.profiles import Reader, inflow_series
from backtest.study import StudySettings
from backtest.timeseries.history import History
from portfolio.assets import Conditions, Hydro, State
from portfolio.assets.renewable import plants_among
from portfolio.hydro.terminal_value import own_ending
from portfolio.hydro.water_values import PriceInflowPath, WaterWorth
from portfolio.solver import Solver
from uncertainty.arrays import Bools, Floats

NEAR_DAYS = 28
"""So far ahead, the last weeks repeat. After that, earlier years do."""
_WEEK_S, _YEAR_S = 7 * DAY_S, 364 * DAY_S
_MOST_YEARS = 10


class WaterOutlook(NamedTuple):
    """By scheme, the day without a state, and the futures after it. `level` is the recent mean price."""

    day: dict[str, Conditions]
    futures: dict[str, list[PriceInflowPath]]
    level: float
    price: Floats
    fallback: str | None


class KnownWater:
    """Reads each day's view once, for all the runs of a study."""

    def __init__(self, settings: StudySettings, solver: Solver) -> None:
        self._settings, self._rules, self._solver = settings, settings.water_values, solver
        self._fleet, self._calendar = settings.fleet, settings.market.calendar()
        self._inflows = {name for hydro in self._fleet.hydros.values() for name in inflow_series(hydro)}

    @per_decision
    def outlook(self, date: dt.date, intervals: Intervals, history: History) -> WaterOutlook:
        series = PublishedOrPast(self._settings, date, intervals, history)

        def read(name: str) -> Floats:
            if name in self._inflows:
                return series.or_last_mean(name)
            return history.means(name, intervals.start_s, intervals.end_s)

        day = self._conditions(list(self._fleet.hydros), intervals, read)
        futures = {name: self._futures(name, date, history) for name in self._fleet.hydros}
        price = self._recent(self._settings.market.price, history)
        return WaterOutlook(day, futures, float(price.mean()), price, in_words(*series.fallbacks))

    def conditions(
        self,
        date: dt.date,
        intervals: Intervals,
        history: History,
        states: Mapping[str, State],
        level: float | None,
    ) -> tuple[dict[str, Conditions], str | None]:
        """Each scheme's conditions, and any fallback. With a `level`, the prices to come are moved to it."""
        view, found = self.outlook(date, intervals, history), {}
        shift = 0.0 if level is None else level - view.level
        for name, hydro in self._fleet.hydros.items():
            own = view.day[name]._replace(state=states[name])
            near, futures = hydro.horizon(own), view.futures[name]
            ending = own_ending(near, view.price + shift, floors=bool(futures))
            if futures:
                shifted = [future._replace(price=future.price + shift) for future in futures]
                ending = WaterWorth(near, shifted, ending, self._solver).ending
            found[name] = own._replace(ending=ending)
        return found, view.fallback

    def _conditions(self, names: Sequence[str], intervals: Intervals, read: Reader) -> dict[str, Conditions]:
        """Some assets' conditions under the planned outages, from the state in which a run begins."""
        assets = {name: self._fleet.assets[name] for name in names}
        inputs = AssetInputs.read(assets, plants_among(assets), intervals.edges_s, self._calendar, read)
        inputs = inputs.under(shares_in_service(self._settings, intervals.edges_s, planned_only=True))
        return inputs.conditions({name: asset.initial_state() for name, asset in assets.items()})

    def _forecast(self, name: str, intervals: Intervals, history: History) -> Floats:
        if (source := self._settings.series[name].forecast) is None or name not in self._inflows:
            return np.full(len(intervals), np.nan)
        return history.known_means(source, intervals.start_s, intervals.end_s)

    def _futures(self, name: str, date: dt.date, history: History) -> list[PriceInflowPath]:
        hydro, rules, price = self._fleet.hydros[name], self._rules, self._settings.market.price
        if not rules.horizon_days or is_valued(hydro):
            return []
        ahead = self._calendar.hourly(add_days(date, 1), add_days(date, 1 + rules.horizon_days))
        day = (self._calendar.local_time(ahead.start_s).day - np.datetime64(date)).astype(np.int64) - 1
        years = (
            self._years(
                [price, *(self._settings.measured if self._fleet.site_of(name) else inflow_series(hydro))],
                history,
            )
            if rules.horizon_days > NEAR_DAYS
            else 1
        )
        futures = []
        for n in range(max(rules.weeks, years)):
            read = partial(
                self._later,
                ahead=ahead,
                near=day < NEAR_DAYS,
                week=n % rules.weeks,
                year=1 + n % years,
                history=history,
            )
            prices = read(price)
            beside = self._conditions([name, *neighbours(self._fleet, name)], ahead, read)
            horizon = hydro.horizon(beside[name])
            futures.append(
                PriceInflowPath.of(horizon, prices, grid_of(self._fleet, name, prices, beside), day)
            )
        return futures if rules.over == "scenarios" else [PriceInflowPath.expected(futures)]

    def _years(self, names: list[str], history: History) -> int:
        span_s = min(history.known_until_s(name) - history.first_s(name) for name in names)
        if (years := (span_s - self._rules.weeks * _WEEK_S - HOUR_S) // _YEAR_S) < 1:
            raise TooEarlyError(
                f"Water values over more than {NEAR_DAYS} days need a year and {self._rules.weeks} weeks of "
                f"prices and inflows before {history.today}.",
                remedy="shorten water_values.horizon_days",
            )
        return min(years, _MOST_YEARS)

    def _later(
        self, name: str, ahead: Intervals, near: Bools, week: int, year: int, history: History
    ) -> Floats:
        """A series in the days ahead, in one scenario. An earlier year's prices move to today's level."""
        start_s, is_price = ahead.start_s, name == self._settings.market.price
        if self._settings.role(name) == "flow":  # a limit holds on beyond its data
            last_s = history.last_s(name) - HOUR_S
            return history.means(name, start_s.clip(max=last_s), start_s.clip(max=last_s) + HOUR_S)
        weeks_back = week - (history.known_until_s(name) - start_s - HOUR_S) // _WEEK_S
        past_s = start_s - np.where(near, weeks_back * _WEEK_S, year * _YEAR_S)
        values = history.means(name, past_s, past_s + HOUR_S)
        if is_price and not near.all():
            values[~near] += self._recent(name, history).mean() - self._recent(name, history, year).mean()
        forecast = self._forecast(name, ahead, history)
        return np.where(np.isnan(forecast), values, forecast)

    def _recent(self, name: str, history: History, years_back: int = 0) -> Floats:
        end_s = (
            history.known_until_s(name) - years_back * _YEAR_S - HOUR_S * np.arange(self._rules.weeks * 168)
        )
        return history.means(name, end_s - HOUR_S, end_s)


def is_valued(hydro: Hydro) -> bool:
    """Whether the study says what all the water that it cares for is worth."""
    reservoirs = hydro.reservoirs.values()
    return all(np.isnan(own.target_hm3) for own in reservoirs) and any(
        own.end_value_per_m3 is not None for own in reservoirs
    )
