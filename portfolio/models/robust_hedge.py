"""Stage one: how much of a month to sell as base and peak futures."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np
import pyomo.core as pyo
from numpy.typing import ArrayLike

from portfolio.assets import Conditions, Renewable, State
from portfolio.fleet import COMPILED_SHAPES, Fleet, shape_of
from portfolio.markets.futures import Quotes, Volumes
from portfolio.models.cvar import ClusterPrices, add_cluster_energy, add_worst_case
from portfolio.models.linearization import add_magnitude
from portfolio.solver import CompiledModel, Solver
from portfolio.solver.parameters import add_parameters
from uncertainty.arrays import Bools, Floats

Limit = Literal["output", "nameplate"]


class HedgeProblem(NamedTuple):
    """One delivery month as stage one sees it. `bound_mw` is the most that each plant may plan.

    `deliverable_mw` is the plants' power that can reach the market, and `cost_per_mwh` falls on any change
    from what is `held`.
    """

    plants: Mapping[str, Renewable]
    hours: Floats
    peak: Bools
    bound_mw: Mapping[str, Floats]
    deliverable_mw: float
    prices: ClusterPrices
    quotes: Quotes
    limit: Limit
    held: Volumes = Volumes()
    cost_per_mwh: float = 0.0


def robust_hedge(problem: HedgeProblem, solver: Solver) -> tuple[Volumes, float]:
    """The futures that maximise their revenue + worst day-ahead revenue − cost, and that maximum.

    Base + peak is at most `deliverable_mw`. With the limit "output", the futures' energy is also
    at most the month's energy at the bounds.
    """
    fleet = Fleet(problem.plants)
    hours, prices = problem.hours, problem.prices
    base_hours = prices.energy_mwh(np.ones(len(hours)), hours)
    peak_hours = prices.energy_mwh(problem.peak.astype(np.float64), hours)
    output_mwh = sum(float(problem.bound_mw[name] @ hours) for name in fleet.assets)
    steps = _merged(problem) if fleet.unlinked == fleet.plants.keys() else problem
    conditions = {name: Conditions(steps.hours, State(), steps.bound_mw[name]) for name in fleet.assets}
    compiled = _compiled(fleet, shape_of(steps.hours), prices.shape, costly=problem.cost_per_mwh > 0)
    market: dict[str, ArrayLike] = {
        "base_hours": base_hours,
        "peak_hours": peak_hours,
        "base_value_per_mw": problem.quotes.base_price * base_hours.sum(),
        "peak_value_per_mw": np.nan_to_num(problem.quotes.peak_price) * peak_hours.sum(),
        "max_peak_mw": 0.0 if np.isnan(problem.quotes.peak_price) else problem.deliverable_mw,
        "max_mw": problem.deliverable_mw,
        "max_mwh": output_mwh if problem.limit == "output" else problem.deliverable_mw * hours.sum(),
    }
    if problem.cost_per_mwh > 0:
        market["held_mw"] = problem.held
        market["cost_per_mw"] = problem.cost_per_mwh * np.array([base_hours.sum(), peak_hours.sum()])
    parameters = fleet.parameters(conditions) | steps.prices.parameters() | market
    solution = solver.solve(compiled.program(parameters))
    base_mw, peak_mw = np.maximum(compiled.read(solution.values)["futures_mw"], 0).tolist()
    return Volumes(base_mw, peak_mw), solution.objective


def _merged(problem: HedgeProblem) -> HedgeProblem:
    """Each cluster as one step of an hour, with all its energy. That is exact unless a ramp links steps."""
    prices, clusters = problem.prices, problem.prices.shape[1]
    return problem._replace(
        hours=np.ones(clusters),
        bound_mw={name: prices.energy_mwh(mw, problem.hours) for name, mw in problem.bound_mw.items()},
        prices=prices._replace(cluster=np.arange(clusters)),
    )


@lru_cache(COMPILED_SHAPES)
def _compiled(
    fleet: Fleet, hours: tuple[float, ...], shape: tuple[int, int], *, costly: bool
) -> CompiledModel:
    """Maximise the futures' revenue + the worst revenue of (output − futures) − cost."""
    observations, clusters = shape
    m = fleet.model(hours)
    add_cluster_energy(m, hours, clusters)
    add_parameters(m, ["base_hours", "peak_hours"], m.clusters)
    add_parameters(m, ["base_value_per_mw", "peak_value_per_mw", "max_mw", "max_mwh", "max_peak_mw"])
    m.base_mw = pyo.Var(bounds=(0, None))
    m.peak_mw = pyo.Var(bounds=(0, m.max_peak_mw))

    sold_mwh = [m.base_hours[c] * m.base_mw + m.peak_hours[c] * m.peak_mw for c in m.clusters]
    add_worst_case(m, sold_mwh, observations)
    m.power_limit = pyo.Constraint(expr=m.base_mw + m.peak_mw <= m.max_mw)
    m.energy_limit = pyo.Constraint(expr=sum(sold_mwh) <= m.max_mwh)
    futures_revenue = m.base_value_per_mw * m.base_mw + m.peak_value_per_mw * m.peak_mw
    if costly:
        add_parameters(m, ["held_mw", "cost_per_mw"], range(2))
        traded_mw = add_magnitude(m, "traded", [m.base_mw - m.held_mw[0], m.peak_mw - m.held_mw[1]])
        futures_revenue -= sum(m.cost_per_mw[p] * mw for p, mw in enumerate(traded_mw))
    m.profit = pyo.Objective(expr=futures_revenue + m.cvar - m.cost, sense=pyo.maximize)
    return CompiledModel(m, {"futures_mw": [m.base_mw, m.peak_mw]})
