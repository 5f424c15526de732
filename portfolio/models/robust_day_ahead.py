"""Stage two: each asset's plan for one delivery day."""

from collections.abc import Mapping
from functools import lru_cache, partial
from typing import NamedTuple

import pyomo.core as pyo
from numpy.typing import ArrayLike

from portfolio.assets import Conditions
from portfolio.fleet import COMPILED_SHAPES, Fleet, shape_of
from portfolio.models.cvar import ClusterPrices, add_cluster_energy, add_worst_case
from portfolio.models.deterministic import Window, best_schedule
from portfolio.models.fleet_model import FleetModel, Plan, add_objective, solved
from portfolio.models.linearization import add_fees
from portfolio.models.tie_breaking import spread_evenly
from portfolio.solver import Solver
from portfolio.solver.parameters import parameter
from uncertainty.arrays import Floats


class RobustDay(NamedTuple):
    """One delivery day as stage two sees it. The conditions hold each plant's bound."""

    fleet: Fleet
    hours: Floats
    conditions: Mapping[str, Conditions]
    prices: ClusterPrices
    futures_mw: Floats
    fee_per_mwh: float = 0.0

    def parameters(self) -> dict[str, ArrayLike]:
        """The values of the parameters of `robust_model` that are not the assets'."""
        return self.prices.parameters() | {"futures_mwh": self.prices.energy_mwh(self.futures_mw, self.hours)}


def robust_model(
    fleet: Fleet, hours: tuple[float, ...], shape: tuple[int, int], fee_per_mwh: float = 0.0
) -> pyo.ConcreteModel:
    """Maximise the worst revenue of (power − futures) over the price set, less the assets' cost."""
    observations, clusters = shape
    m = fleet.model(hours)
    add_cluster_energy(m, hours, clusters)
    m.futures_mwh = parameter(m.clusters)
    add_worst_case(m, list(m.futures_mwh.values()), observations)
    add_objective(m, m.cvar - add_fees(m, list(m.power_mw.values()), hours, fee_per_mwh), fleet)
    return m


def robust_plan(day: RobustDay, solver: Solver) -> Plan:
    """The best plan against the worst prices, with each plant's output spread evenly within a cluster."""
    shape = shape_of(day.hours), day.prices.shape, day.fee_per_mwh
    plan = solved(lambda fleet: _model(fleet, *shape), day.fleet, day.conditions, day.parameters(), solver)
    return plan._replace(power_mw=spread_evenly(day.fleet, plan.power_mw, day.conditions, day.prices, solver))


def best_plan(
    fleet: Fleet,
    hours: Floats,
    conditions: Mapping[str, Conditions],
    price: Floats,
    solver: Solver,
    fee_per_mwh: float = 0.0,
) -> Plan:
    """The most profitable plan at given prices."""
    window = Window(fleet, hours, conditions, price, fee_per_mwh, bands={}, quotas={}, caps={})
    return best_schedule(window, solver, values=False)


@lru_cache(COMPILED_SHAPES)
def _model(fleet: Fleet, hours: tuple[float, ...], shape: tuple[int, int], fee_per_mwh: float) -> FleetModel:
    return FleetModel(fleet, partial(robust_model, hours=hours, shape=shape, fee_per_mwh=fee_per_mwh))
