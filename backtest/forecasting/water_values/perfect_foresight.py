"""Flows and water values with foresight, up to the end of the period."""

from collections.abc import Mapping

import numpy as np

from backtest.clock import Intervals
from backtest.forecasting.water_values.connection import grid_of
from backtest.inputs.actuals import Actuals
from backtest.study import StudySettings
from portfolio.assets import Conditions, State
from portfolio.hydro.horizon import Horizon
from portfolio.hydro.terminal_value import is_charge, own_ending
from portfolio.hydro.water import TerminalValue
from portfolio.hydro.water_values import PriceInflowPath, WaterWorth
from portfolio.solver import Solver
from uncertainty.arrays import Floats


class TrueWater:
    def __init__(self, settings: StudySettings, solver: Solver, actuals: Actuals) -> None:
        self._fleet, self._solver, self._actuals = settings.fleet, solver, actuals
        self._daily = not settings.water_values.horizon_days
        self._initial = settings.initial_states
        days = settings.market.calendar().local_time(actuals.edges_s[:-1]).day
        self._day = (days - days[0]).astype(np.int64)

    def conditions(self, intervals: Intervals, states: Mapping[str, State]) -> dict[str, Conditions]:
        if not self._fleet.hydros:
            return {}
        first = int(self._actuals.edges_s.searchsorted(intervals.edges_s[0]))
        stop, found = first + len(intervals), {}
        for name, hydro in self._fleet.hydros.items():
            own = self._actuals.part(slice(first, stop)).assets.conditions({name: states[name]})[name]
            near = hydro.horizon(own)
            is_last = self._daily or stop == len(self._day)
            found[name] = own._replace(
                ending=self._ending(name, near) if is_last else self._worth(name, near, stop).ending
            )
        return found

    def closing_values_per_hm3(self) -> dict[str, Floats]:
        """What 1 hm³ more in each reservoir would have added, had it not been needed at the period's end.

        Where a target is out of reach, that would be the charge on missing it. The mean price stands in.
        """
        found, mean_price = {}, np.average(self._actuals.price, weights=self._actuals.hours)
        for name, hydro in self._fleet.hydros.items():
            whole = hydro.horizon(self._from(0)[name])
            values = self._worth(name, whole, 0).plane(whole.water_hm3).last_slope_per_hm3
            at_mean = mean_price * np.array(list(hydro.mwh_per_hm3.values()))
            found[name] = np.where(is_charge(self._ending(name, whole), values), at_mean, values).clip(0)
        return found

    def _from(self, first: int) -> dict[str, Conditions]:
        return self._actuals.part(slice(first, len(self._day))).assets.conditions(self._initial)

    def _ending(self, name: str, near: Horizon) -> TerminalValue:
        if self._daily:
            return own_ending(near, self._actuals.price)
        transit_hm3 = self._fleet.hydros[name].horizon(self._from(0)[name]).natural_transit_hm3
        return own_ending(near, self._actuals.price, transit_hm3=transit_hm3, floors=True)

    def _worth(self, name: str, near: Horizon, first: int) -> WaterWorth:
        price, faced = self._actuals.price[first:], self._from(first)
        rest, grid = self._fleet.hydros[name].horizon(faced[name]), grid_of(self._fleet, name, price, faced)
        future = PriceInflowPath.of(rest, price, grid, self._day[first:] - self._day[first])
        return WaterWorth(near, [future], self._ending(name, near), self._solver)
