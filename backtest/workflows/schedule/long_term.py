"""The prices and inflows after a window, on which the water left at its end is valued."""

from collections.abc import Mapping
from itertools import product

import numpy as np

from backtest.errors import InputError
from backtest.forecasting.water_values.connection import connection_of
from backtest.study.schedule_tables import YearScenario
from backtest.workflows.schedule.inputs import ScheduleInputs
from backtest.workflows.schedule.objectives import ScheduleObjective
from portfolio.assets import State
from portfolio.hydro.reserve import min_spinning_mw
from portfolio.hydro.water_values import GridConnection, PriceInflowPath
from uncertainty.arrays import Floats


class LongTermScenarios:
    """The scenarios of the rest of the period. With `schedule.over = "given"` there is one: the truth.

    Otherwise each member of the series' own `scenarios` is crossed with each of the study's pairs of factors.
    """

    def __init__(self, inputs: ScheduleInputs, objective: ScheduleObjective) -> None:
        self._inputs, self._objective = inputs, objective
        self._members: dict[str, list[Floats]] = {}
        self._scenarios = [(0, YearScenario())]
        settings, rules = inputs.settings, inputs.settings.schedule
        if rules.over == "given":
            return
        names = [name for name in settings.series if settings.role(name) == "inflow"]
        if rules.objective == "best":
            names.append(settings.market.price)
        for name in filter(settings.members, names):
            self._members[name] = [inputs.read(member) for member in settings.members(name)]
        if not (self._members or rules.scenarios):
            raise InputError(
                f'schedule.over = "{rules.over}" needs scenarios.\n'
                "Add tables like [schedule.scenarios.dry], or give an inflow or the price its scenarios."
            )
        factors = [rules.scenarios[name] for name in sorted(rules.scenarios)] or [YearScenario()]
        self._scenarios = list(product(range(max(map(len, self._members.values()), default=1)), factors))

    def paths(self, name: str, window: slice, states: Mapping[str, State]) -> list[PriceInflowPath]:
        """A scheme's scenarios after a window, or their mean, with the outages known as the window begins."""
        inputs, hydro = self._inputs, self._inputs.fleet.hydros[name]
        rows = slice(window.stop, len(inputs.price))
        conditions = inputs.conditions(rows, states, window.start)
        base_price, base_m3s = self._objective.price[rows], hydro.horizon(conditions[name]).inflow_m3s
        day, paths = inputs.day[rows] - inputs.day[rows.start], []
        for member, factors in self._scenarios:
            series = {key: members[member][rows] for key, members in self._members.items()}
            price = series.get(inputs.settings.market.price, base_price) * factors.price_factor
            profiles = dict(conditions[name].profiles)
            for key, reservoir in hydro.reservoirs.items():
                inflow_m3s = series.get(str(reservoir.inflow_m3s), base_m3s[key])
                profiles[f"reservoirs.{key}.inflow_m3s"] = factors.inflow_factor * inflow_m3s
            horizon = hydro.horizon(conditions[name]._replace(profiles=profiles))
            connection = self._with_duties(connection_of(inputs.fleet, name, price, conditions), name, rows)
            paths.append(PriceInflowPath.of(horizon, price, connection, day))
        return paths if inputs.settings.schedule.over == "scenarios" else [PriceInflowPath.expected(paths)]

    def _with_duties(self, connection: GridConnection, name: str, rows: slice) -> GridConnection:
        """Narrows a scheme's range of power by the reserve that it holds, and by the objective's cap."""
        hydro, min_mw, max_mw = self._inputs.fleet.hydros[name], connection.min_mw, connection.max_mw
        if reserve := self._inputs.reserves.get(name):
            up_mw, down_mw = reserve.requirement.up_mw[rows], reserve.requirement.down_mw[rows]
            min_mw = np.where(up_mw + down_mw > 0, min_spinning_mw(hydro) + down_mw, min_mw)
            max_mw = np.minimum(max_mw, hydro.limits_mw[1]) - up_mw
        if cap := self._objective.caps.get(name):
            max_mw = np.minimum(max_mw, cap.max_mw[rows])
            connection = connection._replace(charge_per_mwh=np.full(len(max_mw), cap.charge_per_mwh))
        return connection._replace(min_mw=np.minimum(min_mw, max_mw), max_mw=max_mw)
