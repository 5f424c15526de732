"""Each day's joint scenarios of price, output and imbalance prices. None of it depends on α."""

import datetime as dt
from typing import NamedTuple

import numpy as np

from backtest.clock import HOUR_S, Intervals, add_days
from backtest.errors import InputError, TooEarlyError
from backtest.forecasting.caching import per_decision
from backtest.forecasting.chosen_forecasts import ChosenForecasts
from backtest.forecasting.day_matrix import DayGrid
from backtest.forecasting.point_forecasts import MIN_HISTORY_DAYS
from backtest.study import StudySettings
from backtest.timeseries.history import History
from uncertainty.arrays import Floats
from uncertainty.regression import row_mean
from uncertainty.scenarios import (
    matching_order,
    output_scenarios,
    price_scenarios,
    significant_mean,
    with_quantiles,
)

_SPARE_DAYS = 60
"""How much further back a day is looked for, in place of one with gaps."""

_KEPT_BYTES = 64 * 2**20
"""Scenarios are kept for a sweep's other risk levels up to this size. Further days' are made again from their
point forecasts, which are all kept."""

_SPREAD_DAYS = 365
_BySeries = dict[str, Floats]


class DayScenarios(NamedTuple):
    """Joint scenarios of a delivery day, with a row for each scenario and a column for each interval.

    `output` has capacity factors, and `point` the point forecasts, by series. The imbalance prices are as in
    the data. For those that the settlement rule applies, over the last year:

        skew = mean((surplus + shortfall) / 2 − day-ahead price)
        half_spread = mean(shortfall − surplus) / 2
    """

    price: Floats
    surplus_price: Floats
    shortfall_price: Floats
    output: dict[str, Floats]
    point: dict[str, Floats]
    skew: float
    half_spread: float
    fallbacks: list[str]


class ScenarioGenerator:
    """Adds the forecast errors of recent days to a day's point forecasts: one scenario for each past day."""

    def __init__(self, settings: StudySettings) -> None:
        self._settings, self._price = settings, settings.market.price
        self._grid = DayGrid(settings.market)
        self._points = ChosenForecasts(settings, self._grid)
        self._kept: dict[tuple[int, dt.date, int], DayScenarios] = {}
        self._kept_bytes = 0

    def scenarios(self, date: dt.date, intervals: Intervals, history: History) -> DayScenarios:
        """A day's scenarios, as of the history's moment."""
        if (key := (history.now_s, date, len(intervals))) in self._kept:
            return self._kept[key]
        day = self._generate(date, intervals, history)
        if self._kept_bytes < _KEPT_BYTES:
            arrays = [day.price, day.surplus_price, day.shortfall_price, *day.output.values()]
            self._kept_bytes += sum({id(array): array.nbytes for array in arrays}.values())
            self._kept[key] = day
        return day

    def _generate(self, date: dt.date, intervals: Intervals, history: History) -> DayScenarios:
        """If the user's own scenarios cover every series, no forecast is fitted."""
        grid, price, outputs = self._grid, self._price, self._points.outputs
        values = {name: _read(self._settings.members(name), intervals, history) for name in (price, *outputs)}
        fallbacks: list[str] = []
        if all(len(rows) and not np.isnan(rows).any() for rows in values.values()):
            point = {name: rows.mean(axis=0) for name, rows in values.items()}
            past = self._past_days(date, grid.step_s(intervals), history, fit_days=0)[1] if outputs else {}
        else:
            past, values, point, fallbacks = self._from_errors(date, intervals, history)
            fallbacks += self._substitute_users(values, point, intervals, history)
        if not outputs:
            return DayScenarios(values[price], values[price], values[price], {}, point, 0.0, 0.0, fallbacks)
        names = self._settings.settlement.prices
        imbalance = {
            name: values[price] + grid.on_intervals(past[name] - past[price], intervals) for name in names
        }
        surplus, shortfall = (imbalance[name] for name in names)
        output = {name: values[name].clip(0, 1) for name in outputs}
        skew, half_spread = self._imbalance_spreads(date, intervals, history)
        return DayScenarios(values[price], surplus, shortfall, output, point, skew, half_spread, fallbacks)

    def _from_errors(
        self, date: dt.date, intervals: Intervals, history: History
    ) -> tuple[_BySeries, _BySeries, _BySeries, list[str]]:
        """The past days' values, the scenarios made of them, the point forecasts, and the fallbacks."""
        grid, price, step_s = self._grid, self._price, self._grid.step_s(intervals)
        past_dates, past = self._past_days(date, step_s, history, MIN_HISTORY_DAYS)
        last = grid.last_whole_day(price, add_days(date, -1), history)
        # Refuses a gap in the last day's prices, on which the forecast leans the most.
        history.window(price, grid.calendar.moment_s(last), grid.calendar.moment_s(add_days(last, 1)))
        forecasts = self._points.day(date, step_s, history)
        try:
            past_forecasts = [
                self._points.day(day, step_s, history, at_its_gate=True).values for day in past_dates
            ]
        except TooEarlyError as error:
            fault = f"The scenarios for {date} take the forecast errors of the days from {past_dates[0]} on."
            raise TooEarlyError(f"{fault} {error}", error.remedy) from error
        values, point = {}, {}
        for name, forecast in forecasts.values.items():
            with_errors = price_scenarios if name == price else output_scenarios
            slots = with_errors(forecast, past[name], np.array([day[name] for day in past_forecasts]))
            values[name] = grid.on_intervals(slots, intervals)
            point[name] = grid.on_intervals(forecast, intervals)
        for name, exact in self._points.users_points(date, intervals, history).items():
            values[name], point[name] = values[name] + (exact - point[name]), exact
        return past, values, point, list(forecasts.fallbacks)

    def _past_days(
        self, date: dt.date, step_s: int, history: History, fit_days: int
    ) -> tuple[list[dt.date], _BySeries]:
        """The latest days without a gap in any series, one for each scenario, and the series on them."""
        count, outputs = self._settings.scenario_count, self._points.outputs
        imbalance_prices = self._settings.settlement.prices if outputs else ()
        names = list(dict.fromkeys([self._price, *outputs, *imbalance_prices]))
        last = min(self._grid.last_whole_day(name, add_days(date, -1), history) for name in names)
        usable_days = (last - self._points.first_day(history)).days + 1 - fit_days
        days = min(count + _SPARE_DAYS, max(usable_days, 1))
        starts_s = self._grid.starts_s(last, days, step_s)
        past = {name: self._grid.read(name, starts_s, history) for name in names}
        whole = np.flatnonzero(~np.isnan(list(past.values())).any(axis=(0, 2)))[-count:]
        if len(whole) < count or usable_days < count:
            shortest = max(names, key=history.first_s)
            fault = (
                f"The {count} scenarios for {date} need as many whole days of {', '.join(names)}, after "
                f"{fit_days} days to fit on. There are {len(whole) if usable_days > 0 else 0}"
            )
            if usable_days < count + _SPARE_DAYS or history.first_s(shortest) > starts_s[0, 0]:
                begins = self._grid.calendar.describe(history.first_s(shortest))
                raise TooEarlyError(
                    f'{fault}, and "{shortest}" begins at {begins}.',
                    "add earlier data, or use fewer scenarios (uncertainty.scenarios)",
                )
            raise InputError(f"{fault}.\nClose the gaps before that day, or set fill for those series.")
        dates = [add_days(last, 1 + row - days) for row in whole.tolist()]
        return dates, {name: rows[whole] for name, rows in past.items()}

    def _substitute_users(
        self, values: _BySeries, point: _BySeries, intervals: Intervals, history: History
    ) -> list[str]:
        """Puts a user's scenarios or quantiles in the place of ours, and returns the fallbacks.

        Theirs are ordered to match ours, which keeps the dependence between the series.
        """
        order, fallbacks = None, []
        for name, ours in values.items():
            members, quantiles = self._settings.members(name), self._settings.series[name].quantiles
            theirs = _read(members or list(quantiles.values()), intervals, history)
            if np.isnan(theirs).any():
                kind = "scenarios" if members else "quantiles"
                fallbacks.append(f'the {kind} of "{name}" are missing, so ours stand in')
            elif members:
                order = matching_order(ours, theirs) if order is None else order
                values[name], point[name] = theirs[order], theirs.mean(axis=0)
            elif quantiles:
                values[name] = with_quantiles(ours, dict(zip(map(float, quantiles), theirs, strict=True)))
                point[name] = np.median(values[name], axis=0)
        return fallbacks

    @per_decision
    def _imbalance_spreads(
        self, date: dt.date, intervals: Intervals, history: History
    ) -> tuple[float, float]:
        """The `skew` and the `half_spread` of `DayScenarios`. A skew counts only as far as significant."""
        rules = self._settings.settlement
        starts_s = self._grid.starts_s(add_days(date, -1), _SPREAD_DAYS, HOUR_S)
        year = {name: self._grid.read(name, starts_s, history) for name in {self._price, *rules.prices}}
        price = year[self._price]
        surplus, shortfall = rules.imbalance.applied(*(year[name] for name in rules.prices))
        if rules.rule == "shortfall":
            surplus = shortfall
        skew = row_mean((surplus + shortfall) / 2 - price)
        return significant_mean(skew[~np.isnan(skew)]), float(np.nanmean(shortfall - surplus) / 2)


def _read(names: list[str], intervals: Intervals, history: History) -> Floats:
    """A row for each of some series, with NaN where it is not known."""
    return np.array([history.known_means(name, intervals.start_s, intervals.end_s) for name in names])
