"""The plan of the months ahead, which says what water is worth when a nearer plan ends.

It is a small LP: units are merged, days are joined into periods that grow with their distance, and a period's
intervals into classes of price. Delays and ramps are left out.
"""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property, lru_cache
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
from portfolio.solver.scale import declare_sizes
from uncertainty.arrays import Floats, Ints

_CLASS_EDGES = np.array([0, 0.08, 0.2, 0.35, 0.5, 0.65, 0.8, 0.92])
"""As shares of a period's intervals, from the cheapest on."""
_DETAIL = Detail(merged=True, classes=len(_CLASS_EDGES))
_AS_GIVEN = ("least_mw", "most_mw", "import_mw", "export_mw", "load_mw", "output_mw")
_MARKET = ("hours", "value_per_mw", "margin_per_mw", "charge_per_mw", "fee_per_mw", *_AS_GIVEN)
_PERIODS_PER_ROOT_DAY = 2.5
_PERIOD_STEP = 5
"""Empty periods fill their number up to a multiple of this, so that few shapes are compiled."""


class GridConnection(NamedTuple):
    """The range that a scheme's power should keep to, and the connection that it shares with load and output.

    `charge_per_mwh` falls on passing either, and `fee_per_mwh` on the import. Output can be curtailed.
    """

    least_mw: Floats
    most_mw: Floats
    charge_per_mwh: Floats
    import_mw: Floats
    export_mw: Floats
    fee_per_mwh: Floats
    load_mw: Floats
    output_mw: Floats
    output_cost_per_hour: Floats


class PriceInflowPath(NamedTuple):
    """One course of prices and flows, in steps."""

    hours: Floats
    price: Floats
    profiles: Mapping[str, Floats]
    grid: GridConnection

    @classmethod
    def of(cls, horizon: Horizon, price: Floats, grid: GridConnection, day: Ints) -> "PriceInflowPath":
        """The classes of a horizon of whole days. `day` numbers each interval's, from 0."""
        days = int(day[-1]) + 1
        count = min(days, math.ceil(_PERIODS_PER_ROOT_DAY * math.sqrt(days)))
        number = np.arange(count + 1)
        firsts = day.searchsorted((number + (days - count) * (number / count) ** 2).round())
        is_full = grid.output_mw - grid.load_mw >= grid.export_mw  # then the price is not to be had
        order = np.lexsort(
            (
                np.where(is_full, np.minimum(price, 0), price),
                firsts.searchsorted(np.arange(len(day)), "right"),
            )
        )
        starts = (
            (firsts[:-1, None] + np.diff(firsts)[:, None] * _CLASS_EDGES).round().astype(np.int64).ravel()
        )
        hours, empty = (
            np.add.reduceat(horizon.hours[order], starts),
            -count % _PERIOD_STEP * len(_CLASS_EDGES),
        )

        def mean(values: Floats) -> Floats:
            return np.pad(
                np.add.reduceat((values * horizon.hours)[order], starts) / hours, (0, empty), "edge"
            )

        shares = {
            service_key(n): units / max(horizon.scheme.machines[n].units, 1)
            for n, units in horizon.units.items()
        }
        profiles = {key: mean(values) for key, values in {**horizon.profiles, **shares}.items()}
        return cls(np.pad(hours, (0, empty)), mean(price), profiles, GridConnection(*map(mean, grid)))

    @classmethod
    def expected(cls, futures: Sequence["PriceInflowPath"]) -> "PriceInflowPath":
        hours, price = np.mean([future[:2] for future in futures], axis=0)
        profiles = {
            key: np.mean([own.profiles[key] for own in futures], axis=0) for key in futures[0].profiles
        }
        return cls(hours, price, profiles, GridConnection(*np.mean([own.grid for own in futures], axis=0)))


class Plane(NamedTuple):
    """At some water, what the rest of the time earns, and what 1 hm³ more would add: now, and at its end."""

    water_hm3: Floats
    earnings: float
    slope_per_hm3: Floats
    last_slope_per_hm3: Floats


class WaterWorth:
    """What water earns on average over equally likely `futures`, each planned as if it were known.

    They follow the horizon `near`, and close with the `ending`.
    """

    def __init__(
        self, near: Horizon, futures: Sequence[PriceInflowPath], ending: TerminalValue, solver: Solver
    ) -> None:
        self._near, self._solver, scheme = near, solver, _without_lags(near.scheme)
        self._compiled = _compiled(scheme, len(futures[0].hours))
        self._opening_hm3 = np.array([near.water.volume_hm3[name] for name in near.scheme.order])
        self._order = [scheme.order.index(name) for name in near.scheme.order]
        if (targets := ending.targets) is not None:  # here, what would be under way is in the reservoir
            sizes_hm3 = [scheme.reservoirs[name].max_hm3 for name in near.scheme.order]
            volume_hm3 = np.minimum(targets.volume_hm3 + targets.transit_hm3, sizes_hm3)
            targets = targets._replace(volume_hm3=volume_hm3[np.argsort(self._order)], strict=False)
        ending = TerminalValue(ending.constant, ending.slope_per_hm3[:, np.argsort(self._order)], targets)
        self._values = [_parameters(scheme, near.water.volume_hm3, future, ending) for future in futures]

    def plane(self, water_hm3: Floats) -> Plane:
        found = []
        for values in self._values:
            moved = dict(values)
            for r, more_hm3 in zip(self._order, water_hm3 - self._opening_hm3, strict=True):
                given_hm3 = np.array(values[f"reservoir[{r}].given_hm3"])
                given_hm3[0] += more_hm3
                moved[f"reservoir[{r}].given_hm3"] = given_hm3
            solution = self._solver.relaxed(self._compiled.program(moved))
            duals = self._compiled.read_duals(solution)
            found.append((solution.objective, [duals[name][[0, -1]] for name in self._near.scheme.order]))
        slopes = np.mean([own for _, own in found], axis=0).T
        return Plane(water_hm3, float(np.mean([own for own, _ in found])), slopes[0], slopes[1])

    @cached_property
    def planes(self) -> list[Plane]:
        """Now, and toward the least and the most that each reservoir can hold when the near plan ends."""
        now_hm3, (least_hm3, most_hm3) = self._near.water_hm3, _reach_hm3(self._near)
        middle_hm3 = now_hm3.clip(least_hm3, most_hm3)
        points = [middle_hm3]
        for share in (1, 0.35):
            for end_hm3 in (least_hm3, most_hm3):
                points += list(middle_hm3 + share * np.diag(end_hm3 - middle_hm3))
        points += [least_hm3, most_hm3]
        distinct: list[Floats] = []
        for point in points:
            if all(np.abs(point - other).max() > self._near.scheme.noise_hm3 for other in distinct):
                distinct.append(point)
        return [self.plane(point) for point in distinct]

    @property
    def ending(self) -> TerminalValue:
        """It counts from the worth of the first plane's water."""
        slopes = np.array([plane.slope_per_hm3 for plane in self.planes])
        constant = np.array([own.earnings - own.slope_per_hm3 @ own.water_hm3 for own in self.planes])
        return TerminalValue(constant - self.planes[0].earnings, slopes)

    def refine(self, water_hm3: Floats, tolerance: float) -> bool:
        """Adds a plane at some water, if the `ending` overrates that by more than a share of the earnings."""
        plane = self.plane(water_hm3)
        overrated = self.ending.worth(water_hm3) - (plane.earnings - self.planes[0].earnings)
        scheme = self._near.scheme
        allowed = tolerance * (abs(plane.earnings) + scheme.size_mw)
        adds = overrated > allowed and len(self.planes) < cut_count(scheme)
        if adds:
            self.planes.append(plane)
        return adds


def _reach_hm3(near: Horizon) -> tuple[Floats, Floats]:
    """The least and the most water that machines and inflow can leave in each reservoir."""
    scheme, hours, found = near.scheme, near.hours, []
    for name, now_hm3, transit_hm3 in zip(scheme.order, near.water_hm3, near.transit_hm3, strict=True):
        own, rise_m3s, fall_m3s = scheme.reservoirs[name], near.natural_m3s[name], -near.inflow_m3s[name]
        for machine, settings in scheme.machines.items():
            source, sink = scheme.ends(machine)[:: settings.direction]
            rise_m3s, fall_m3s = (
                rise_m3s + settings.most_m3s * (sink == name),
                fall_m3s + settings.most_m3s * (source == name),
            )
        changes_hm3 = HM3_PER_M3S_HOUR * np.array([-fall_m3s @ hours, rise_m3s @ hours])
        found.append((now_hm3 + changes_hm3).clip(own.min_hm3, own.max_hm3 + max(transit_hm3, 0)))
    least_hm3, most_hm3 = np.array(found).T
    return least_hm3, most_hm3


@lru_cache(16)
def _without_lags(scheme: Scheme) -> Scheme:
    return Scheme.model_construct(**scheme.without_lags())


@lru_cache(32)
def _compiled(scheme: Scheme, count: int) -> CompiledModel:
    m, steps = pyo.ConcreteModel(), range(count)
    for name in _MARKET:
        m.add_component(name, pyo.Param(steps, mutable=True, initialize=0))
    declare_sizes(m, [scheme.size_mw])
    Equations(scheme, m, list(m.hours.values()), _DETAIL)
    m.above_mw, m.below_mw = (pyo.Var(range(2), steps, bounds=(0, None)) for _ in range(2))
    m.bought_mw, m.used_mw = (
        pyo.Var(steps, bounds=(0, None)),
        pyo.Var(steps, bounds=lambda m, t: (0, m.output_mw[t])),
    )
    m.rules, earnings = pyo.ConstraintList(), 0
    for t in steps:
        net_mw = m.power_mw[t] + m.used_mw[t] - m.load_mw[t]
        m.rules.add((m.least_mw[t], m.power_mw[t] - m.above_mw[0, t] + m.below_mw[0, t], m.most_mw[t]))
        m.rules.add((-m.import_mw[t], net_mw - m.above_mw[1, t] + m.below_mw[1, t], m.export_mw[t]))
        m.rules.add(m.bought_mw[t] + net_mw >= 0)
        earnings += (
            m.value_per_mw[t] * m.power_mw[t]
            + m.margin_per_mw[t] * m.used_mw[t]
            - m.fee_per_mw[t] * m.bought_mw[t]
        )
        earnings -= m.charge_per_mw[t] * sum(m.above_mw[n, t] + m.below_mw[n, t] for n in range(2))
    m.profit = pyo.Objective(expr=earnings - m.cost, sense=pyo.maximize)
    return CompiledModel(m, {}, balances(scheme, m))


def _parameters(
    scheme: Scheme, volume_hm3: Mapping[str, float], future: PriceInflowPath, ending: TerminalValue
) -> dict[str, ArrayLike]:
    hours, grid = future.hours, future.grid
    horizon = Horizon(scheme, hours, Water(volume_hm3), future.profiles)
    horizon.units = {
        name: own.units * future.profiles[service_key(name)] for name, own in scheme.machines.items()
    }
    return parameters(horizon, ending, None, _DETAIL) | {
        "hours": hours,
        "value_per_mw": hours * future.price,
        "margin_per_mw": hours
        * (future.price - grid.output_cost_per_hour / np.where(grid.output_mw > 0, grid.output_mw, 1)),
        "charge_per_mw": hours * grid.charge_per_mwh,
        **{key: getattr(grid, key) for key in _AS_GIVEN},
        "fee_per_mw": hours * grid.fee_per_mwh,
    }
