"""The rest of the period, as the plan of the year sees it from the end of a window."""

from collections.abc import Mapping
from itertools import product

import numpy as np

from backtest.errors import InputError
from backtest.forecasting.water_values.connection import grid_of
from backtest.study.schedule_tables import YearScenario
from backtest.workflows.schedule.inputs import ScheduleInputs
from backtest.workflows.schedule.objectives import Aim
from portfolio.assets import Conditions, State
from portfolio.hydro.reserve import least_spinning_mw
from portfolio.hydro.water_values import GridConnection, PriceInflowPath
from uncertainty.arrays import Floats


class Year:
    """A scenario is one of each series' own `scenarios`, times one of the study's pairs of factors."""

    def __init__(self, given: ScheduleInputs, aim: Aim) -> None:
        self._given, self._aim, settings = given, aim, given.settings
        self._rules, self._members = settings.schedule, dict[str, list[Floats]]()
        self._scenarios = [(0, YearScenario())]
        if self._rules.over == "given":
            return
        names = [name for name in settings.series if settings.role(name) == "inflow"] + [
            settings.market.price
        ] * (self._rules.objective == "best")
        self._members = {
            name: list(map(given.read, settings.members(name))) for name in names if settings.members(name)
        }
        if not (self._members or self._rules.scenarios):
            raise InputError(
                f'schedule.over = "{self._rules.over}" needs scenarios.\n'
                "Add tables like [schedule.scenarios.dry], or give an inflow or the price its scenarios."
            )
        factors = [own for _, own in sorted(self._rules.scenarios.items())] or [YearScenario()]
        self._scenarios = list(product(range(max(map(len, self._members.values()), default=1)), factors))

    def futures(self, name: str, first: int, now: int, states: Mapping[str, State]) -> list[PriceInflowPath]:
        """From the row `first` on, with the outages that are known `now`."""
        given, hydro, rows = self._given, self._given.fleet.hydros[name], slice(first, len(self._given.price))
        faced, futures = given.conditions(rows, states, now), []
        for member, factors in self._scenarios:
            series = {key: own[member][rows] for key, own in self._members.items()}
            price = series.get(given.settings.market.price, self._aim.price[rows]) * factors.price_factor
            horizon = hydro.horizon(faced[name])
            inflows_m3s = {
                f"reservoirs.{part}.inflow_m3s": factors.inflow_factor
                * series.get(str(own.inflow_m3s), horizon.inflow_m3s[part])
                for part, own in hydro.reservoirs.items()
            }
            horizon = hydro.horizon(faced[name]._replace(profiles={**faced[name].profiles, **inflows_m3s}))
            futures.append(
                PriceInflowPath.of(
                    horizon, price, self._grid(name, rows, price, faced), given.day[rows] - given.day[first]
                )
            )
        return futures if self._rules.over == "scenarios" else [PriceInflowPath.expected(futures)]

    def _grid(self, name: str, rows: slice, price: Floats, faced: Mapping[str, Conditions]) -> GridConnection:
        hydro, grid = self._given.fleet.hydros[name], grid_of(self._given.fleet, name, price, faced)
        if reserves := self._given.reserves.get(name):
            up_mw, down_mw = reserves.band.up_mw[rows], reserves.band.down_mw[rows]
            grid = grid._replace(
                least_mw=np.where(up_mw + down_mw > 0, least_spinning_mw(hydro) + down_mw, grid.least_mw),
                most_mw=np.minimum(grid.most_mw, hydro.limits_mw[1]) - up_mw,
            )
        if cap := self._aim.caps.get(name):
            grid = grid._replace(
                most_mw=np.minimum(grid.most_mw, cap.most_mw[rows]),
                charge_per_mwh=0 * price + cap.charge_per_mwh,
            )
        return grid._replace(least_mw=np.minimum(grid.least_mw, grid.most_mw))
