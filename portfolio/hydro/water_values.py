"""Water values from a long-term model: the terminal value of a short-term plan, as Benders cuts.

The model is a small LP: units are merged, days are joined into periods that grow with their distance, and a
period's intervals into classes of price. Delays and ramps are left out.
"""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property, lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np
import pyomo.core as pyo
from numpy.typing import ArrayLike

from portfolio.hydro.equations import Detail, Equations, cut_count
from portfolio.hydro.horizon import Horizon, service_key
from portfolio.hydro.parameters import parameters
from portfolio.hydro.parts import HM3_PER_M3S_HOUR
from portfolio.hydro.scheme import Scheme
from portfolio.hydro.solution import balances
from portfolio.hydro.water import TerminalValue, Water
from portfolio.solver import CompiledModel, Solver
from portfolio.solver.parameters import parameter
from portfolio.solver.scale import declare_sizes
from uncertainty.arrays import Floats, Ints

_CLASS_EDGES = np.array([0, 0.08, 0.2, 0.35, 0.5, 0.65, 0.8, 0.92])
"""As shares of a period's intervals, from the cheapest on."""
_DETAIL = Detail(merged=True, classes=len(_CLASS_EDGES))
_GRID_POWERS = ("min_mw", "max_mw", "import_mw", "export_mw", "load_mw", "output_mw")
_MARKET = ("hours", "value_per_mw", "margin_per_mw", "charge_per_mw", "fee_per_mw", *_GRID_POWERS)
_PERIODS_PER_ROOT_DAY = 2.5
_PERIOD_STEP = 5
"""Empty periods fill their number up to a multiple of this, so that few shapes are compiled."""


class GridConnection(NamedTuple):
    """The range that a scheme's power should keep to, and the connection that it shares with load and output.

    `charge_per_mwh` falls on passing either, and `fee_per_mwh` on the import. Output can be curtailed.
    """

    min_mw: Floats
    max_mw: Floats
    charge_per_mwh: Floats
    import_mw: Floats
    export_mw: Floats
    fee_per_mwh: Floats
    load_mw: Floats
    output_mw: Floats
    output_cost_per_hour: Floats


class PriceInflowPath(NamedTuple):
    """One scenario of prices and flows. Its steps are the price classes of each period."""

    hours: Floats
    price: Floats
    profiles: Mapping[str, Floats]
    grid: GridConnection

    @classmethod
    def of(cls, horizon: Horizon, price: Floats, grid: GridConnection, day: Ints) -> "PriceInflowPath":
        """Aggregates a horizon of whole days into periods and classes. `day` is each interval's, from 0."""
        days = int(day[-1]) + 1
        periods = min(days, math.ceil(_PERIODS_PER_ROOT_DAY * math.sqrt(days)))
        number = np.arange(periods + 1)
        edges = day.searchsorted((number + (days - periods) * (number / periods) ** 2).round())
        period = edges.searchsorted(np.arange(len(day)), "right")
        is_congested = grid.output_mw - grid.load_mw >= grid.export_mw  # then the price is not to be had
        order = np.lexsort((np.where(is_congested, np.minimum(price, 0), price), period))
        starts = (edges[:-1, None] + np.diff(edges)[:, None] * _CLASS_EDGES).round().astype(np.int64).ravel()
        hours = np.add.reduceat(horizon.hours[order], starts)
        padding = (0, -periods % _PERIOD_STEP * len(_CLASS_EDGES))

        def mean(values: Floats) -> Floats:
            return np.pad(np.add.reduceat((values * horizon.hours)[order], starts) / hours, padding, "edge")

        profiles = dict(horizon.profiles)
        for name, machine in horizon.scheme.machines.items():
            profiles[service_key(name)] = horizon.units[name] / max(machine.units, 1)
        profiles = {key: mean(values) for key, values in profiles.items()}
        return cls(np.pad(hours, padding), mean(price), profiles, GridConnection(*map(mean, grid)))

    @classmethod
    def expected(cls, paths: Sequence["PriceInflowPath"]) -> "PriceInflowPath":
        """The mean of some paths, step by step."""
        hours, price = np.mean([(path.hours, path.price) for path in paths], axis=0)
        profiles = {key: np.mean([path.profiles[key] for path in paths], axis=0) for key in paths[0].profiles}
        return cls(hours, price, profiles, GridConnection(*np.mean([path.grid for path in paths], axis=0)))


class BendersCut(NamedTuple):
    """A cut: the future earnings from some water, and what 1 hm³ more adds in the first and last period."""

    water_hm3: Floats
    earnings: float
    slope_per_hm3: Floats
    last_slope_per_hm3: Floats


class FutureValue:
    """The future value of water: the mean earnings over equally likely `paths`, each with perfect foresight.

    The paths follow the short-term horizon `near`, and close with the `terminal_value`.
    """

    def __init__(
        self, near: Horizon, paths: Sequence[PriceInflowPath], terminal_value: TerminalValue, solver: Solver
    ) -> None:
        self._near, self._solver = near, solver
        scheme = _without_lags(near.scheme)
        self._compiled = _compiled(scheme, len(paths[0].hours))
        self._opening_hm3 = np.array([near.water.volume_hm3[name] for name in near.scheme.order])
        self._order = [scheme.order.index(name) for name in near.scheme.order]
        constant, slope_per_hm3, targets = terminal_value
        if targets is not None:  # without delays, what would be in transit is in the reservoir
            sizes_hm3 = [scheme.reservoirs[name].max_hm3 for name in near.scheme.order]
            volume_hm3 = np.minimum(targets.volume_hm3 + targets.transit_hm3, sizes_hm3)
            targets = targets._replace(volume_hm3=volume_hm3[np.argsort(self._order)], strict=False)
        terminal_value = TerminalValue(constant, slope_per_hm3[:, np.argsort(self._order)], targets)
        self._values = [_parameters(scheme, near.water.volume_hm3, path, terminal_value) for path in paths]

    def cut(self, water_hm3: Floats) -> BendersCut:
        """The cut at this water, from the duals of each path's water balances."""
        earnings, slopes = [], []
        for values in map(dict, self._values):
            for r, more_hm3 in zip(self._order, water_hm3 - self._opening_hm3, strict=True):
                inflow_hm3 = np.array(values[f"reservoir[{r}].inflow_hm3"])
                inflow_hm3[0] += more_hm3
                values[f"reservoir[{r}].inflow_hm3"] = inflow_hm3
            solution = self._solver.relaxed(self._compiled.program(values))
            duals = self._compiled.read_duals(solution)
            earnings.append(solution.objective)
            slopes.append([duals[name][[0, -1]] for name in self._near.scheme.order])
        return BendersCut(water_hm3, float(np.mean(earnings)), *np.mean(slopes, axis=0).T)

    @cached_property
    def cuts(self) -> list[BendersCut]:
        """The cuts: at today's water, and toward the extremes that the short-term plan can reach."""
        low_hm3, high_hm3 = _reachable_hm3(self._near)
        middle_hm3 = self._near.water_hm3.clip(low_hm3, high_hm3)
        points = [middle_hm3]
        for share, end_hm3 in product((1, 0.35), (low_hm3, high_hm3)):
            points += list(middle_hm3 + share * np.diag(end_hm3 - middle_hm3))
        distinct: list[Floats] = []
        for point in (*points, low_hm3, high_hm3):
            if all(np.abs(point - other).max() > self._near.scheme.noise_hm3 for other in distinct):
                distinct.append(point)
        return [self.cut(point) for point in distinct]

    @property
    def terminal_value(self) -> TerminalValue:
        """The cuts as the short-term plan's terminal value, which is 0 at the first cut's water."""
        slopes = np.array([cut.slope_per_hm3 for cut in self.cuts])
        constant = np.array([cut.earnings - cut.slope_per_hm3 @ cut.water_hm3 for cut in self.cuts])
        return TerminalValue(constant - self.cuts[0].earnings, slopes)

    def refine(self, water_hm3: Floats, tolerance: float) -> bool:
        """Adds a cut at some water, if the others overrate it by more than a share of the earnings.

        Returns whether it did. No more than `cut_count` are kept.
        """
        cut, scheme = self.cut(water_hm3), self._near.scheme
        overrated = self.terminal_value.worth(water_hm3) - (cut.earnings - self.cuts[0].earnings)
        allowed = tolerance * (abs(cut.earnings) + scheme.size_mw)
        adds = overrated > allowed and len(self.cuts) < cut_count(scheme)
        if adds:
            self.cuts.append(cut)
        return adds


def _reachable_hm3(near: Horizon) -> Floats:
    """Two rows: the lowest and the highest water that machines and inflow can leave in each reservoir."""
    scheme, hours, ranges_hm3 = near.scheme, near.hours, []
    for name, now_hm3, transit_hm3 in zip(scheme.order, near.water_hm3, near.transit_hm3, strict=True):
        reservoir = scheme.reservoirs[name]
        rise_m3s, fall_m3s = near.natural_m3s[name], -near.inflow_m3s[name]
        for machine_name, machine in scheme.machines.items():
            source, sink = scheme.ends(machine_name)[:: machine.direction]
            if sink == name:
                rise_m3s = rise_m3s + machine.capacity_m3s
            if source == name:
                fall_m3s = fall_m3s + machine.capacity_m3s
        ends_hm3 = now_hm3 + HM3_PER_M3S_HOUR * np.array([-fall_m3s @ hours, rise_m3s @ hours])
        ranges_hm3.append(ends_hm3.clip(reservoir.min_hm3, reservoir.max_hm3 + max(transit_hm3, 0)))
    return np.array(ranges_hm3).T


@lru_cache(16)
def _without_lags(scheme: Scheme) -> Scheme:
    return Scheme.model_construct(**scheme.without_lags())


@lru_cache(32)
def _compiled(scheme: Scheme, count: int) -> CompiledModel:
    """The long-term LP of so many steps. Slack 0 is on the scheme's power, and slack 1 on the connection."""
    m, steps = pyo.ConcreteModel(), range(count)
    for name in _MARKET:
        m.add_component(name, parameter(steps))
    declare_sizes(m, [scheme.size_mw])
    Equations(scheme, m, list(m.hours.values()), _DETAIL)
    m.above_mw = pyo.Var(range(2), steps, bounds=(0, None))
    m.below_mw = pyo.Var(range(2), steps, bounds=(0, None))
    m.bought_mw = pyo.Var(steps, bounds=(0, None))
    m.used_mw = pyo.Var(steps, bounds=lambda m, t: (0, m.output_mw[t]))
    m.rules, earnings = pyo.ConstraintList(), 0
    for t in steps:
        net_mw = m.power_mw[t] + m.used_mw[t] - m.load_mw[t]
        m.rules.add((m.min_mw[t], m.power_mw[t] - m.above_mw[0, t] + m.below_mw[0, t], m.max_mw[t]))
        m.rules.add((-m.import_mw[t], net_mw - m.above_mw[1, t] + m.below_mw[1, t], m.export_mw[t]))
        m.rules.add(m.bought_mw[t] + net_mw >= 0)
        revenue = m.value_per_mw[t] * m.power_mw[t] + m.margin_per_mw[t] * m.used_mw[t]
        earnings += revenue - m.fee_per_mw[t] * m.bought_mw[t]
        earnings -= m.charge_per_mw[t] * sum(m.above_mw[n, t] + m.below_mw[n, t] for n in range(2))
    m.profit = pyo.Objective(expr=earnings - m.cost, sense=pyo.maximize)
    return CompiledModel(m, {}, balances(scheme, m))


def _parameters(
    scheme: Scheme, volume_hm3: Mapping[str, float], path: PriceInflowPath, terminal_value: TerminalValue
) -> dict[str, ArrayLike]:
    """The long-term LP's parameters for one path."""
    hours, price, profiles, grid = path
    horizon = Horizon(scheme, hours, Water(volume_hm3), profiles)
    horizon.units = {n: machine.units * profiles[service_key(n)] for n, machine in scheme.machines.items()}
    output_cost_per_mwh = grid.output_cost_per_hour / np.where(grid.output_mw > 0, grid.output_mw, 1)
    return parameters(horizon, terminal_value, None, _DETAIL) | {
        "hours": hours,
        "value_per_mw": hours * price,
        "margin_per_mw": hours * (price - output_cost_per_mwh),
        "charge_per_mw": hours * grid.charge_per_mwh,
        "fee_per_mw": hours * grid.fee_per_mwh,
        **{key: getattr(grid, key) for key in _GRID_POWERS},
    }
