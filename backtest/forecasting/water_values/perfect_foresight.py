"""Flows and water values with foresight, up to the end of the period."""

from collections.abc import Mapping

import numpy as np

from backtest.clock import Intervals
from backtest.forecasting.water_values.connection import connection_of
from backtest.inputs.actuals import Actuals
from backtest.study import StudySettings
from portfolio.assets import Conditions, State
from portfolio.hydro.horizon import Horizon
from portfolio.hydro.terminal_value import is_penalty, target_value
from portfolio.hydro.water import TerminalValue
from portfolio.hydro.water_values import FutureValue, PriceInflowPath
from portfolio.solver import Solver
from uncertainty.arrays import Floats


class TrueWater:
    """Values water on the one true path of prices and inflows."""

    def __init__(self, settings: StudySettings, solver: Solver, actuals: Actuals) -> None:
        self._fleet, self._solver, self._actuals = settings.fleet, solver, actuals
        self._has_daily_targets = not settings.water_values.horizon_days
        self._initial = settings.initial_states
        days = settings.market.calendar().local_time(actuals.edges_s[:-1]).day
        self._day = (days - days[0]).astype(np.int64)

    def conditions(self, intervals: Intervals, states: Mapping[str, State]) -> dict[str, Conditions]:
        """Each scheme's true conditions on a day, with the value of the water left afterwards."""
        if not self._fleet.hydros:
            return {}
        first = int(self._actuals.edges_s.searchsorted(intervals.edges_s[0]))
        stop, by_scheme = first + len(intervals), {}
        for name, hydro in self._fleet.hydros.items():
            conditions = self._actuals.part(slice(first, stop)).assets.conditions({name: states[name]})[name]
            if self._has_daily_targets or stop == len(self._day):
                terminal_value = self._targets(name, hydro.horizon(conditions))
            else:
                terminal_value = self._worth(name, hydro.horizon(conditions), stop).terminal_value
            by_scheme[name] = conditions._replace(ending=terminal_value)
        return by_scheme

    def closing_values_per_hm3(self) -> dict[str, Floats]:
        """What 1 hm³ more in each reservoir would have added, had it not been needed at the period's end.

        Where a target is out of reach, that would be the charge on missing it. The mean price stands in.
        """
        closing, mean_price = {}, np.average(self._actuals.price, weights=self._actuals.hours)
        for name, hydro in self._fleet.hydros.items():
            period = hydro.horizon(self._conditions_from(0)[name])
            values = self._worth(name, period, 0).cut(period.water_hm3).last_slope_per_hm3
            at_mean = mean_price * np.array(list(hydro.mwh_per_hm3.values()))
            closing[name] = np.where(is_penalty(self._targets(name, period), values), at_mean, values).clip(0)
        return closing

    def _conditions_from(self, first: int) -> dict[str, Conditions]:
        return self._actuals.part(slice(first, len(self._day))).assets.conditions(self._initial)

    def _targets(self, name: str, horizon: Horizon) -> TerminalValue:
        """The terminal value that the study's own targets and end values make."""
        if self._has_daily_targets:
            return target_value(horizon, self._actuals.price)
        transit_hm3 = self._fleet.hydros[name].horizon(self._conditions_from(0)[name]).natural_transit_hm3
        return target_value(horizon, self._actuals.price, transit_hm3=transit_hm3, floors=True)

    def _worth(self, name: str, horizon: Horizon, first: int) -> FutureValue:
        """What the water left after a `horizon` earns from the row `first` to the period's end."""
        price, conditions = self._actuals.price[first:], self._conditions_from(first)
        rest = self._fleet.hydros[name].horizon(conditions[name])
        connection = connection_of(self._fleet, name, price, conditions)
        path = PriceInflowPath.of(rest, price, connection, self._day[first:] - self._day[first])
        return FutureValue(horizon, [path], self._targets(name, horizon), self._solver)
