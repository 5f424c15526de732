"""The bid curves that maximise the CVaR of a day's profit over joint scenarios."""

from typing import NamedTuple

import numpy as np

from portfolio.assets.base import TOLERANCE
from portfolio.bid_curve import Curve
from portfolio.fleet import Fleet, shape_of
from portfolio.hydro.offers import runnable_mw
from portfolio.models.fleet_model import Plan
from portfolio.models.plant_curves import output_range_mw, plant_curves, running_range_mw
from portfolio.models.robust_day_ahead import best_plan
from portfolio.models.scenario_day import ScenarioDay
from portfolio.models.stochastic_model import (
    STEP_QUANTILES,
    compiled_model,
    stores_of,
    suppliers_of,
    tier_prices,
)
from portfolio.noise import tolerance_for
from portfolio.solver import CompiledModel, InfeasibleError, Solution, Solver
from portfolio.solver.parameters import Values
from portfolio.solver.program import Program
from uncertainty.arrays import Floats, Ints
from uncertainty.risk import cvar, tail_size


class BestCurves(NamedTuple):
    """Each asset's curve, the CVaR of their profit in the scenarios, and why they are second best, if so."""

    curves: dict[str, Curve]
    value: float
    shortcoming: str | None


def best_curves(day: ScenarioDay, solver: Solver) -> BestCurves:
    """The curves that maximise the CVaR of the day's profit."""
    fleet = day.fleet.merged().loosened()
    seats = fleet.seats(day.marks)
    seated = day._replace(
        fleet=fleet,
        conditions={seat: day.conditions[name] for seat, name in seats.items()},
        available_mw={seat: day.available_mw[seats[seat]] for seat in fleet.plants},
    )
    compiled = compiled_model(fleet, shape_of(day.hours), len(day.price), day.fee_per_mwh)
    thresholds = np.quantile(day.price, STEP_QUANTILES, axis=0).T.round(2)
    step = (day.price[:, :, None] >= thresholds).sum(axis=2)
    try:
        solution, planned = _solve(seated, compiled, compiled.program(_parameters(seated, step)), solver)
    except InfeasibleError:  # a single plan can say why
        _plan_on_means(day, solver)
        raise
    outputs = compiled.read(solution.values)
    curves = plant_curves(seated, outputs)
    stores_mw = outputs["store_mw"].reshape(-1, len(day.hours), len(STEP_QUANTILES) + 1)
    offers_mw = {
        name: _without_idle_steps(volumes_mw, step)
        for name, volumes_mw in zip(stores_of(fleet), stores_mw, strict=True)
    }
    for name, offered_mw in fleet.evened(offers_mw, seated.marks).items():
        if hydro := fleet.hydros.get(name):
            offered_mw = runnable_mw(hydro.horizon(seated.conditions[name]), offered_mw)
        curves[name] = Curve.steps(thresholds, offered_mw)
    dispatchable = {name: seated.conditions[name] for name in stores_of(fleet)}
    curves |= fleet.default_offers(dispatchable, day.fee_per_mwh)
    reasons = [f'"{name}" runs in whole steps, so it bids its plan for the mean prices' for name in planned]
    if outputs["overrun_mwh"][0] > tolerance_for(fleet.smallest_size, TOLERANCE):
        reasons.append("in some scenarios the plan passes a site's limit")
    curves = {seats[seat]: curve for seat, curve in curves.items()}
    return BestCurves(curves, cvar(outputs["profit"], day.alpha), "; ".join(reasons) or None)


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
        plan = _plan_on_means(day, solver)
        lower, upper = program.lower.copy(), program.upper.copy()
        for name in fractional:
            columns = compiled.places["curve", name]
            lower[columns] = upper[columns] = plan.power_mw[name].repeat(len(STEP_QUANTILES) + 1)
        program = program._replace(lower=lower, upper=upper)
        planned += fractional


def _are_whole(values: Floats) -> bool:
    return bool(np.allclose(values, values.round(), rtol=0, atol=1e-6))


def _plan_on_means(day: ScenarioDay, solver: Solver) -> Plan:
    """The best deterministic plan at the scenarios' mean prices and mean output."""
    conditions = dict(day.conditions)
    for name, available_mw in day.available_mw.items():
        conditions[name] = conditions[name]._replace(available_mw=available_mw.mean(axis=0))
    return best_plan(day.fleet, day.hours, conditions, day.price.mean(axis=0), solver, day.fee_per_mwh)


def tiers_running(fleet: Fleet, price: Floats, fee_per_mwh: float) -> Ints:
    """For each price, how many of the plants' distinct lowest prices it reaches."""
    return np.searchsorted(tier_prices(fleet, fee_per_mwh), price, side="right")


def _parameters(day: ScenarioDay, step: Ints) -> dict[str, Values]:
    """The model's parameters. `step` is the step of a store's curve that each scenario's price falls on."""
    fleet, scenarios = day.fleet, len(day.price)
    tiers = np.arange(1, len(day.tier_prices) + 1)
    rungs = np.arange(len(STEP_QUANTILES) + 1 if stores_of(fleet) else 0)
    min_output_mw, max_output_mw = output_range_mw(day)
    on_tier = tiers_running(fleet, day.price, day.fee_per_mwh)[:, :, None] == tiers
    on_rung = step[:, :, None] == rungs
    must_run_mw, may_run_mw = running_range_mw(day)
    selling = {name: day.price >= day.lowest_prices[name] for name in suppliers_of(fleet)}
    values: dict[str, Values] = {
        "spread": max(float(day.price.std(axis=1).mean()), 1e-3),
        "breach_price": 10 * float(np.abs(day.price).max()) + 1e3,  # on the mean miss of a closing level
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
            "mean_price": price @ day.hours / day.hours.sum(),
            "futures_profit": -(price * day.hours) @ day.futures_mw,
            "on_rung": on_rung[s],
            "on_tier": on_tier[s],
            "must_run_mw": {name: power_mw[s] for name, power_mw in must_run_mw.items()},
            "selling": {name: is_selling[s] for name, is_selling in selling.items()},
        }
        values |= fleet.parameters(conditions, f"scenario[{s}].")
        values |= {f"scenario[{s}].{name}": value for name, value in scenario_values.items()}
    return values


def _without_idle_steps(volumes_mw: Floats, step: Ints) -> Floats:
    """A store's volumes, where a step that no scenario falls on takes the volume of one that is used."""
    used = (step[:, :, None] == np.arange(volumes_mw.shape[1])).any(axis=0)
    lowest_mw = np.where(used, volumes_mw, np.inf).min(axis=1, keepdims=True)
    return np.maximum.accumulate(np.where(used, volumes_mw, lowest_mw), axis=1)
