"""Solves the full scenario model of a day."""

import numpy as np

from portfolio.assets.base import TOLERANCE
from portfolio.fleet import shape_of
from portfolio.models.fleet_model import Plan
from portfolio.models.plant_curves import output_range_mw, running_range_mw
from portfolio.models.robust_day_ahead import best_plan
from portfolio.models.scenario_day import RUNGS, ChosenBids, ScenarioDay
from portfolio.models.stochastic_model import compiled_model, hybrid_sites, stores_of, suppliers_of
from portfolio.noise import tolerance_for
from portfolio.solver import CompiledModel, Solution, Solver
from portfolio.solver.parameters import Values
from portfolio.solver.program import Program
from uncertainty.arrays import Floats
from uncertainty.risk import tail_size


def solve_in_full(day: ScenarioDay, solver: Solver) -> ChosenBids:
    """The best bids of any loose fleet."""
    fleet, intervals = day.fleet, len(day.hours)
    compiled = compiled_model(fleet, shape_of(day.hours), len(day.price), day.fee_per_mwh)
    solution, planned = _solve(day, compiled, compiled.program(_parameters(day)), solver)
    outputs = compiled.read(solution.values)
    reasons = [f'"{name}" runs in whole steps, so it bids its plan for the mean prices' for name in planned]
    if outputs["overrun_mwh"][0] > tolerance_for(fleet.smallest_size, TOLERANCE):
        reasons.append("in some scenarios the plan passes a site's limit")
    return ChosenBids(
        outputs["output_mw"].reshape(-1, intervals),
        dict(zip(stores_of(fleet), outputs["store_mw"].reshape(-1, intervals, RUNGS), strict=True)),
        {
            name: outputs["power_mw", name].reshape(-1, intervals)
            for name in fleet.plants
            if fleet.site_of(name)
        },
        outputs["profit"],
        solution.objective,
        tuple(reasons),
    )


def _solve(
    day: ScenarioDay, compiled: CompiledModel, program: Program, solver: Solver
) -> tuple[Solution, list[str]]:
    """The solution, and the assets that are held to one plan in it.

    The model is too large to branch on. Where its relaxation leaves a user's asset with fractional integers,
    that asset keeps to its plan for the mean scenario, and the others are solved around it.
    """
    integers = {name: columns for (role, name), columns in compiled.places.items() if role == "integers"}
    planned: list[str] = []
    while True:
        solution = solver.solve_roughly(program)
        free = [name for name in integers if name not in planned]
        fractional = [name for name in free if not _are_whole(solution.values[integers[name]])]
        if not fractional:
            return solution, planned
        plan = plan_on_means(day, solver)
        lower, upper = program.lower.copy(), program.upper.copy()
        for name in fractional:
            columns = compiled.places["curve", name]
            lower[columns] = upper[columns] = plan.power_mw[name].repeat(RUNGS)
        program = program._replace(lower=lower, upper=upper)
        planned += fractional


def _are_whole(values: Floats) -> bool:
    return bool(np.allclose(values, values.round(), rtol=0, atol=1e-6))


def plan_on_means(day: ScenarioDay, solver: Solver) -> Plan:
    """The best deterministic plan at the scenarios' mean prices and mean output."""
    conditions = dict(day.conditions)
    for name, available_mw in day.available_mw.items():
        conditions[name] = conditions[name]._replace(available_mw=available_mw.mean(axis=0))
    return best_plan(day.fleet, day.hours, conditions, day.price.mean(axis=0), solver, day.fee_per_mwh)


def _parameters(day: ScenarioDay) -> dict[str, Values]:
    fleet, scenarios = day.fleet, len(day.price)
    tiers = np.arange(1, len(day.tier_prices) + 1)
    rungs = np.arange(RUNGS if stores_of(fleet) else 0)
    min_output_mw, max_output_mw = output_range_mw(day, {})
    on_tier = day.tier[:, :, None] == tiers
    on_rung = day.rung[:, :, None] == rungs
    must_run_mw, may_run_mw = running_range_mw(day)
    selling = {name: day.price >= day.lowest_prices[name] for name in suppliers_of(fleet)}
    sited_mw = np.reshape(
        [day.site_output_mw(site) for site in hybrid_sites(fleet).values()], (-1, *day.price.shape)
    )
    values: dict[str, Values] = {
        "spread": day.spread,
        "breach_price": day.breach_price,
        "min_output_mw": min_output_mw,
        "max_output_mw": max_output_mw,
        "max_weight": 1 / tail_size(day.alpha, scenarios),
    }
    for s, price in enumerate(day.price):
        conditions = {}
        for name, expected in day.conditions.items():
            available_mw = may_run_mw[name][s] if name in may_run_mw else None
            conditions[name] = expected._replace(price=price, available_mw=available_mw)
        scenario_values: dict[str, Values] = {
            "price": price,
            "surplus_loss": price - day.surplus_price[s],
            "shortfall_loss": day.shortfall_price[s] - price,
            "mean_price": day.mean_price[s],
            "futures_profit": day.futures_profit[s],
            "lack_premium": day.lack_premium[s] if len(sited_mw) else [],
            "max_lacking_mw": sited_mw.max(axis=1) - sited_mw[:, s],
            "on_rung": on_rung[s],
            "on_tier": on_tier[s],
            "must_run_mw": {name: power_mw[s] for name, power_mw in must_run_mw.items()},
            "selling": {name: is_selling[s] for name, is_selling in selling.items()},
        }
        values |= fleet.parameters(conditions, f"scenario[{s}].")
        values |= {f"scenario[{s}].{name}": value for name, value in scenario_values.items()}
    return values
