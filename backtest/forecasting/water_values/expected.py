"""Flows and water values from what is known at a gate."""

import datetime as dt
from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from backtest.clock import DAY_S, HOUR_S, Intervals, add_days
from backtest.errors import TooEarlyError, join_reasons
from backtest.forecasting.caching import per_decision
from backtest.forecasting.published import PublishedOrPast
from backtest.forecasting.water_values.connection import connection_of, neighbours
from backtest.inputs.conditions import AssetInputs
from backtest.inputs.outages import shares_in_service
from backtest.inputs.profiles import Reader, inflow_series
from backtest.study import StudySettings
from backtest.timeseries.history import History
from portfolio.assets import Conditions, Hydro, State
from portfolio.assets.renewable import plants_among
from portfolio.hydro.terminal_value import target_value
from portfolio.hydro.water_values import FutureValue, PriceInflowPath
from portfolio.solver import Solver
from uncertainty.arrays import Bools, Floats

NEAR_DAYS = 28
"""So far ahead, the last weeks repeat. After that, earlier years do."""
_WEEK_S, _YEAR_S = 7 * DAY_S, 364 * DAY_S
_MAX_YEARS = 10


class WaterForecast(NamedTuple):
    """By scheme, a day's `conditions` whatever its opening state, and the price and inflow `paths` after it.

    `recent_price` has the hourly prices of the last weeks, and `price_level` their mean.
    """

    conditions: dict[str, Conditions]
    paths: dict[str, list[PriceInflowPath]]
    recent_price: Floats
    price_level: float
    fallback: str | None


class ExpectedWater:
    """Values water on paths that repeat the past. A day's forecast is made once for all runs of a study."""

    def __init__(self, settings: StudySettings, solver: Solver) -> None:
        self._settings, self._rules, self._solver = settings, settings.water_values, solver
        self._fleet, self._calendar = settings.fleet, settings.market.calendar()
        self._inflows = {name for hydro in self._fleet.hydros.values() for name in inflow_series(hydro)}

    @per_decision
    def forecast(self, date: dt.date, intervals: Intervals, history: History) -> WaterForecast:
        series = PublishedOrPast(self._settings, date, intervals, history)

        def read(name: str) -> Floats:
            if name in self._inflows:
                return series.or_last_mean(name)
            return history.means(name, intervals.start_s, intervals.end_s)

        conditions = self._conditions(list(self._fleet.hydros), intervals, read)
        paths = {name: self._paths(name, date, history) for name in self._fleet.hydros}
        price = self._recent(self._settings.market.price, history)
        return WaterForecast(conditions, paths, price, float(price.mean()), join_reasons(*series.fallbacks))

    def conditions(
        self,
        date: dt.date,
        intervals: Intervals,
        history: History,
        states: Mapping[str, State],
        price_level: float | None,
    ) -> tuple[dict[str, Conditions], str | None]:
        """Each scheme's conditions, and any fallback. Later prices are shifted to `price_level`, if given."""
        forecast, by_scheme = self.forecast(date, intervals, history), {}
        shift = 0.0 if price_level is None else price_level - forecast.price_level
        for name, hydro in self._fleet.hydros.items():
            conditions = forecast.conditions[name]._replace(state=states[name])
            horizon = hydro.horizon(conditions)
            paths = [path._replace(price=path.price + shift) for path in forecast.paths[name]]
            terminal_value = target_value(horizon, forecast.recent_price + shift, floors=bool(paths))
            if paths:
                terminal_value = FutureValue(horizon, paths, terminal_value, self._solver).terminal_value
            by_scheme[name] = conditions._replace(ending=terminal_value)
        return by_scheme, forecast.fallback

    def _conditions(self, names: Sequence[str], intervals: Intervals, read: Reader) -> dict[str, Conditions]:
        """Some assets' conditions under the planned outages, from the state in which a run begins."""
        assets = {name: self._fleet.assets[name] for name in names}
        inputs = AssetInputs.read(assets, plants_among(assets), intervals.edges_s, self._calendar, read)
        inputs = inputs.under(shares_in_service(self._settings, intervals.edges_s, planned_only=True))
        return inputs.conditions({name: asset.initial_state() for name, asset in assets.items()})

    def _paths(self, name: str, date: dt.date, history: History) -> list[PriceInflowPath]:
        """A scheme's scenarios of the days after `date`, or their mean. Empty if it needs no water values."""
        hydro, rules, price = self._fleet.hydros[name], self._rules, self._settings.market.price
        if not rules.horizon_days or has_end_values(hydro):
            return []
        hours = self._calendar.hourly(add_days(date, 1), add_days(date, 1 + rules.horizon_days))
        day = (self._calendar.local_time(hours.start_s).day - np.datetime64(date)).astype(np.int64) - 1
        years = 1
        if rules.horizon_days > NEAR_DAYS:
            series = self._settings.measured if self._fleet.site_of(name) else inflow_series(hydro)
            years = self._years([price, *series], history)
        paths = []
        for n in range(max(rules.weeks, years)):
            read = partial(self._repeated, hours, day < NEAR_DAYS, n % rules.weeks, 1 + n % years, history)
            prices = read(price)
            conditions = self._conditions([name, *neighbours(self._fleet, name)], hours, read)
            connection = connection_of(self._fleet, name, prices, conditions)
            paths.append(PriceInflowPath.of(hydro.horizon(conditions[name]), prices, connection, day))
        return paths if rules.over == "scenarios" else [PriceInflowPath.expected(paths)]

    def _years(self, names: list[str], history: History) -> int:
        """How many earlier years of these series can serve as scenarios."""
        span_s = min(history.known_until_s(name) - history.first_s(name) for name in names)
        if (years := (span_s - self._rules.weeks * _WEEK_S - HOUR_S) // _YEAR_S) < 1:
            raise TooEarlyError(
                f"Water values over more than {NEAR_DAYS} days need a year and {self._rules.weeks} weeks of "
                f"prices and inflows before {history.today}.",
                remedy="shorten water_values.horizon_days",
            )
        return min(years, _MAX_YEARS)

    def _repeated(
        self, hours: Intervals, is_near: Bools, week: int, year: int, history: History, name: str
    ) -> Floats:
        """One scenario of a series in the coming `hours`. An inflow's published forecast goes first.

        The near hours repeat a past `week`, where 0 is the latest. The others repeat the `year`-th year
        before, whose prices are shifted to today's level.
        """
        start_s = hours.start_s
        if self._settings.role(name) == "flow":  # a limit holds on beyond its data
            start_s = start_s.clip(max=history.last_s(name) - HOUR_S)
            return history.means(name, start_s, start_s + HOUR_S)
        weeks_back = week - (history.known_until_s(name) - start_s - HOUR_S) // _WEEK_S
        past_s = start_s - np.where(is_near, weeks_back * _WEEK_S, year * _YEAR_S)
        values = history.means(name, past_s, past_s + HOUR_S)
        if name == self._settings.market.price and not is_near.all():
            values[~is_near] += self._recent(name, history).mean() - self._recent(name, history, year).mean()
        if name in self._inflows and (source := self._settings.series[name].forecast):
            forecast = history.known_means(source, start_s, hours.end_s)
            return np.where(np.isnan(forecast), values, forecast)
        return values

    def _recent(self, name: str, history: History, years_back: int = 0) -> Floats:
        """The hourly values of the last known weeks, latest first, or of the same weeks some years before."""
        last_s = history.known_until_s(name) - years_back * _YEAR_S
        end_s = last_s - HOUR_S * np.arange(self._rules.weeks * 168)
        return history.means(name, end_s - HOUR_S, end_s)


def has_end_values(hydro: Hydro) -> bool:
    """Whether the study values a scheme's water itself: it gives an end value, and no target volume."""
    has_target = any(not np.isnan(reservoir.target_hm3) for reservoir in hydro.reservoirs.values())
    has_value = any(reservoir.end_value_per_m3 is not None for reservoir in hydro.reservoirs.values())
    return has_value and not has_target
