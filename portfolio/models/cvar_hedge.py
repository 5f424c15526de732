"""The futures that maximise the CVaR of a delivery period's profit over scenarios."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pyomo.core as pyo

from portfolio.markets.futures import Volumes
from portfolio.models.cvar import add_cvar
from portfolio.models.linearization import add_magnitude
from portfolio.noise import decimals_for, size_of
from portfolio.solver import CompiledModel, Solver
from portfolio.solver.parameters import add_parameters, parameter
from uncertainty.arrays import Floats
from uncertainty.risk import cvar, tail_size

_MIN_COST_PER_MWH = 1e-4
"""Where the CVaR is indifferent, as at α = 1, this makes it best not to trade."""


class CvarProblem(NamedTuple):
    """The choice of a delivery period's base and peak futures, over scenarios of its profit.

    `profit` is each scenario's with the `held` volumes, and `payoff_per_mw` what a further sale adds. That
    has a column for base and one for peak, as `hours` has an entry. With the sale, no volume is below zero,
    their sum is at most `max_mw`, and their energy at most `max_mwh`. No sale takes peak above `max_peak_mw`.
    """

    profit: Floats
    payoff_per_mw: Floats
    hours: Floats
    held: Volumes
    trades_peak: bool
    cost_per_mwh: float
    max_mw: float
    max_peak_mw: float
    max_mwh: float
    alpha: float


def cvar_hedge(problem: CvarProblem, solver: Solver) -> tuple[Volumes, float]:
    """The volumes to hold, and the CVaR of the profit with them."""
    held_mw, scenarios = np.array(problem.held), len(problem.profit)
    fixed_mw = 0.0 if problem.trades_peak else problem.held.peak_mw
    room_mw = max(problem.max_mw, fixed_mw) - held_mw.sum()
    room_mwh = max(problem.max_mwh, fixed_mw * problem.hours[1]) - held_mw @ problem.hours
    peak_room_mw = max(problem.max_peak_mw - held_mw[1], 0) if problem.trades_peak else 0.0
    compiled = _compiled(scenarios)
    # Money is counted for an hour and from its mean, which keeps the rows near 1 for the solver.
    period_hours = problem.hours[0]
    parameters = {
        "outcome": (problem.profit - problem.profit.mean()) / period_hours,
        "payoff": problem.payoff_per_mw / period_hours,
        "share": problem.hours / period_hours,
        "cost": max(problem.cost_per_mwh, _MIN_COST_PER_MWH) * problem.hours / period_hours,
        "min_sale_mw": -held_mw * [1, problem.trades_peak],
        "max_sale_mw": [problem.max_mw + np.abs(held_mw).sum(), peak_room_mw],
        "room_mw": room_mw,
        "room_mean_mw": room_mwh / period_hours,
        "max_weight": 1 / tail_size(problem.alpha, scenarios),
    }
    solution = solver.solve(compiled.program(parameters))
    decimals = decimals_for(size_of(problem.max_mw, held_mw), 9)
    sold_mw = compiled.read(solution.values)["sold_mw"].round(decimals)
    cost = problem.cost_per_mwh * np.abs(sold_mw) @ problem.hours
    value = cvar(problem.profit + problem.payoff_per_mw @ sold_mw - cost, problem.alpha)
    return Volumes(*(held_mw + sold_mw).tolist()), value


@lru_cache(2)
def _compiled(scenarios: int) -> CompiledModel:
    """Maximise CVaR(outcome + payoff · sold_mw) − cost · |sold_mw|."""
    m = pyo.ConcreteModel()
    products, rows = range(2), range(scenarios)
    m.outcome = parameter(rows)
    m.payoff = parameter(rows, products)
    add_parameters(m, ["share", "cost", "min_sale_mw", "max_sale_mw"], products)
    add_parameters(m, ["room_mw", "room_mean_mw"])
    m.sold_mw = pyo.Var(products, bounds=lambda m, p: (m.min_sale_mw[p], m.max_sale_mw[p]))
    m.power_limit = pyo.Constraint(expr=sum(m.sold_mw.values()) <= m.room_mw)
    m.energy_limit = pyo.Constraint(expr=sum(m.share[p] * m.sold_mw[p] for p in products) <= m.room_mean_mw)
    add_cvar(m, [m.outcome[s] + sum(m.payoff[s, p] * m.sold_mw[p] for p in products) for s in rows])
    traded_mw = add_magnitude(m, "traded", list(m.sold_mw.values()))
    trading_cost = sum(m.cost[p] * traded_mw[p] for p in products)
    m.objective = pyo.Objective(expr=m.cvar - trading_cost, sense=pyo.maximize)
    return CompiledModel(m, {"sold_mw": m.sold_mw.values()})
