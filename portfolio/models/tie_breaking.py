"""Chooses among equally good plans: a cluster's intervals share a price, so they tie."""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np
import pyomo.core as pyo

from portfolio.assets import Conditions, Renewable
from portfolio.fleet import COMPILED_SHAPES, Fleet, shape_of
from portfolio.models.cvar import ClusterPrices, add_cluster_energy
from portfolio.solver import CompiledModel, Solver
from portfolio.solver.parameters import parameter
from uncertainty.arrays import Floats, added

_PLANT = "plant"


def spread_evenly(
    fleet: Fleet,
    power_mw: Mapping[str, Floats],
    conditions: Mapping[str, Conditions],
    prices: ClusterPrices,
    solver: Solver,
) -> dict[str, Floats]:
    """The same energy in each cluster, as one share of the bound in all its intervals and plants of one cost.

    Where a limit of one of those plants forbids that, each keeps its own energy.
    """
    plan = dict(power_mw)
    for plants in fleet.cost_tiers:
        bounds_mw = [plant.available_mw(conditions[name]) for name, plant in plants.items()]
        hours = conditions[next(iter(plants))].hours
        share = _share(added([power_mw[name] for name in plants]), added(bounds_mw), hours, prices)
        for name, bound_mw in zip(plants, bounds_mw, strict=True):
            plan[name] = share * bound_mw
        linked = plants.keys() - fleet.unlinked
        if linked and any(plants[name].violation(plan[name], conditions[name]) for name in linked):
            for name, plant in plants.items():
                plan[name] = _spread_alone(plant, power_mw[name], conditions[name], prices, solver)
    return plan


def _share(power_mw: Floats, bound_mw: Floats, hours: Floats, prices: ClusterPrices) -> Floats:
    """For each interval, its cluster's planned energy over that at the bound."""
    share = prices.energy_mwh(power_mw, hours) / np.maximum(prices.energy_mwh(bound_mw, hours), 1e-300)
    return np.minimum(np.maximum(share, 0), 1)[prices.cluster]


def _spread_alone(
    plant: Renewable, power_mw: Floats, conditions: Conditions, prices: ClusterPrices, solver: Solver
) -> Floats:
    """One plant's even plan, or else the nearest one that its limits allow."""
    bound_mw, hours = plant.available_mw(conditions), conditions.hours
    even_mw = _share(power_mw, bound_mw, hours, prices) * bound_mw
    if plant.violation(even_mw, conditions) is None:
        return even_mw
    fleet, planned_mwh = Fleet({_PLANT: plant}), prices.energy_mwh(power_mw, hours)
    compiled = _compiled_nearest(fleet, shape_of(hours), len(planned_mwh))
    targets = {"member": prices.membership(), "planned_mwh": planned_mwh, "even_mw": even_mw}
    solution = solver.solve(compiled.program(fleet.parameters({_PLANT: conditions}) | targets))
    return compiled.read(solution.values)[_PLANT]


@lru_cache(COMPILED_SHAPES)
def _compiled_nearest(fleet: Fleet, hours: tuple[float, ...], clusters: int) -> CompiledModel:
    """Minimise the energy planned above `even_mw`, with each cluster's energy unchanged."""
    m = fleet.model(hours)
    add_cluster_energy(m, hours, clusters)
    m.planned_mwh = parameter(m.clusters)
    m.even_mw = parameter(m.steps)
    m.excess_mw = pyo.Var(m.steps, bounds=(0, None))
    m.same_energy = pyo.Constraint(m.clusters, rule=lambda m, c: m.energy_mwh[c] == m.planned_mwh[c])
    m.excess = pyo.Constraint(m.steps, rule=lambda m, t: m.excess_mw[t] >= m.power_mw[t] - m.even_mw[t])
    m.evenness = pyo.Objective(expr=-sum(hours[t] * m.excess_mw[t] for t in m.steps), sense=pyo.maximize)
    return CompiledModel(m, fleet.outputs(m))
