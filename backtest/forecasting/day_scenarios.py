"""Each day's joint scenarios of price, output and imbalance prices. None of it depends on α."""

import datetime as dt
from typing import NamedTuple

import numpy as np

from backtest.clock import HOUR_S, Intervals, add_days
from backtest.errors import InputError, TooEarlyError
from backtest.forecasting.caching import per_decision
from backtest.forecasting.day_matrix import DayGrid
from backtest.forecasting.point_forecasts import LEAST_DAYS, PointForecasts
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

_SPREAD_DAYS = 365


class DayScenarios(NamedTuple):
    """A row for each scenario. `output` has capacity factors, and `point` the forecasts, by series.

    The imbalance prices are as in the data. In the long run, the middle between those that apply lies `skew`
    above the day-ahead price, and each `half_spread` from that middle.
    """

    price: Floats
    surplus_price: Floats
    shortfall_price: Floats
    output: dict[str, Floats]
    point: dict[str, Floats]
    skew: float
    half_spread: float
    fallbacks: list[str]


class Forecaster:
    def __init__(self, settings: StudySettings) -> None:
        self._settings, self._price = settings, settings.market.price
        self._grid = DayGrid(settings.market)
        self._points = PointForecasts(settings, self._grid)

    @per_decision
    def scenarios(self, date: dt.date, intervals: Intervals, history: History) -> DayScenarios:
        grid, price = self._grid, self._price
        values = {
            name: _read(self._settings.members(name), intervals, history)
            for name in (price, *self._points.outputs)
        }
        if all(len(rows) and not np.isnan(rows).any() for rows in values.values()):
            point, fallbacks = {name: rows.mean(axis=0) for name, rows in values.items()}, list[str]()
            if not self._points.outputs:
                return DayScenarios(values[price], values[price], values[price], {}, point, 0.0, 0.0, [])
            _, past = self._past_days(date, grid.step_s(intervals), history, fit_days=0)
        else:
            dates, past = self._past_days(date, grid.step_s(intervals), history, LEAST_DAYS)
            values, point, fallbacks = self._from_errors(date, intervals, history, dates, past)
            self._take_users(values, point, intervals, history, fallbacks)
        surplus_price, shortfall_price = (
            values[price] + grid.on_intervals(past.get(name, past[price]) - past[price], intervals)
            for name in self._settings.settlement.prices
        )
        output = {name: values[name].clip(0, 1) for name in self._points.outputs}
        return DayScenarios(
            values[price],
            surplus_price,
            shortfall_price,
            output,
            point,
            *self._spreads(date, history),
            fallbacks,
        )

    def _from_errors(
        self,
        date: dt.date,
        intervals: Intervals,
        history: History,
        dates: list[dt.date],
        past: dict[str, Floats],
    ) -> tuple[dict[str, Floats], dict[str, Floats], list[str]]:
        """Each series' scenarios and point forecast, and the fallbacks."""
        grid, price, step_s = self._grid, self._price, self._grid.step_s(intervals)
        last = grid.last_whole_day(price, add_days(date, -1), history)
        # Refuses a gap in the last day's prices, on which the forecast leans the most.
        history.window(price, grid.calendar.moment_s(last), grid.calendar.moment_s(add_days(last, 1)))
        today = self._points.day(date, step_s, history)
        then = [self._points.day(day, step_s, history) for day in dates]
        values, point = {}, {}
        for name, forecast in today.values.items():
            spread = price_scenarios if name == price else output_scenarios
            slots = spread(forecast, past[name], np.array([points.values[name] for points in then]))
            values[name] = grid.on_intervals(slots, intervals)
            point[name] = grid.on_intervals(forecast, intervals)
        return values, point, list(today.fallbacks)

    def _past_days(
        self, date: dt.date, step_s: int, history: History, fit_days: int
    ) -> tuple[list[dt.date], dict[str, Floats]]:
        """The latest days on which everything is known, and each series' row for them."""
        count, outputs = self._settings.scenario_count, self._points.outputs
        names = list(
            dict.fromkeys([self._price, *outputs, *(self._settings.settlement.prices if outputs else ())])
        )
        last = min(self._grid.last_whole_day(name, add_days(date, -1), history) for name in names)
        usable = (last - self._points.first_day(history)).days + 1 - fit_days
        days = min(count + _SPARE_DAYS, max(usable, 1))
        starts_s = self._grid.starts_s(last, days, step_s)
        rows = {name: self._grid.read(name, starts_s, history) for name in names}
        whole = np.flatnonzero(~np.isnan(sum(rows.values(), np.zeros(starts_s.shape))).any(axis=1))[-count:]
        if len(whole) < count or usable < count:
            late = max(names, key=history.first_s)
            fault = (
                f"The {count} scenarios for {date} need as many whole days of {', '.join(names)}, after "
                f"{fit_days} days to fit on. There are {len(whole) if usable > 0 else 0}"
            )
            if usable < count + _SPARE_DAYS or history.first_s(late) > starts_s[0, 0]:
                begins = self._grid.calendar.describe(history.first_s(late))
                raise TooEarlyError(
                    f'{fault}, and "{late}" begins at {begins}.',
                    "add earlier data, or use fewer scenarios (uncertainty.scenarios)",
                )
            raise InputError(f"{fault}.\nClose the gaps before that day, or set fill for those series.")
        return [add_days(last, 1 + n - days) for n in whole.tolist()], {
            name: row[whole] for name, row in rows.items()
        }

    def _take_users(
        self,
        values: dict[str, Floats],
        point: dict[str, Floats],
        intervals: Intervals,
        history: History,
        fallbacks: list[str],
    ) -> None:
        """A user's scenarios or quantiles take the place of ours, in the order that keeps the dependence."""
        order = None
        for name, ours in values.items():
            members, quantiles = self._settings.members(name), self._settings.series[name].quantiles
            theirs = _read(members or list(quantiles.values()), intervals, history)
            if np.isnan(theirs).any():
                fallbacks.append(
                    f'the {"scenarios" if members else "quantiles"} of "{name}" are missing, so ours stand in'
                )
            elif members:
                order = matching_order(ours, theirs) if order is None else order
                values[name], point[name] = theirs[order], theirs.mean(axis=0)
            elif quantiles:
                values[name] = with_quantiles(ours, dict(zip(map(float, quantiles), theirs, strict=True)))
                point[name] = np.median(values[name], axis=0)

    def _spreads(self, date: dt.date, history: History) -> tuple[float, float]:
        if not self._points.outputs:
            return 0.0, 0.0
        rules, starts_s = (
            self._settings.settlement,
            self._grid.starts_s(add_days(date, -1), _SPREAD_DAYS, HOUR_S),
        )
        price, surplus, shortfall = (
            self._grid.read(name, starts_s, history) for name in (self._price, *rules.prices)
        )
        surplus, shortfall = rules.imbalance.applied(surplus, shortfall)
        if rules.rule == "shortfall":
            surplus = shortfall
        skew = row_mean((surplus + shortfall) / 2 - price)
        return significant_mean(skew[~np.isnan(skew)]), float(np.nanmean(shortfall - surplus) / 2)


def _read(sources: list[str], intervals: Intervals, history: History) -> Floats:
    return np.array([history.known_means(source, intervals.start_s, intervals.end_s) for source in sources])
