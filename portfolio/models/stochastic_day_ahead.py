"""The bid curves that maximise the CVaR of a day's profit over joint scenarios."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from portfolio.bid_curve import Curve
from portfolio.hydro.offers import runnable_mw
from portfolio.models.first_stage import has_structure, solve_first_stage
from portfolio.models.limit_prices import with_limit_prices
from portfolio.models.plant_curves import plant_curves
from portfolio.models.scenario_day import ScenarioDay
from portfolio.models.stochastic_solution import plan_on_means, solve_in_full
from portfolio.solver import InfeasibleError, Solver
from uncertainty.arrays import Floats, Ints
from uncertainty.risk import cvar


class BestCurves(NamedTuple):
    """Each asset's curve, the CVaR of their profit in the scenarios, and why they are second best, if so."""

    curves: dict[str, Curve]
    value: float
    shortcoming: str | None


def best_curves(day: ScenarioDay, solver: Solver) -> BestCurves:
    """The curves that maximise the CVaR of the day's profit."""
    fleet = day.fleet.merged().loosened()
    seats = fleet.seats(day.marks)
    seated = replace(
        day,
        fleet=fleet,
        conditions={seat: day.conditions[name] for seat, name in seats.items()},
        available_mw={seat: day.available_mw[seats[seat]] for seat in fleet.plants},
    )
    try:
        chosen = (solve_first_stage if has_structure(seated) else solve_in_full)(seated, solver)
    except InfeasibleError:  # a single plan can say why
        plan_on_means(day, solver)
        raise
    curves = plant_curves(seated, chosen)
    offers_mw = {
        name: _without_idle_rungs(rungs_mw, seated.rung) for name, rungs_mw in chosen.store_mw.items()
    }
    for name, offered_mw in fleet.evened(offers_mw, seated.marks).items():
        if hydro := fleet.hydros.get(name):
            offered_mw = runnable_mw(hydro.horizon(seated.conditions[name]), offered_mw)
        curves[name] = Curve.steps(seated.step_prices, offered_mw)
    curves |= fleet.default_offers({name: seated.conditions[name] for name in offers_mw}, day.fee_per_mwh)
    curves = {seats[seat]: curve for seat, curve in with_limit_prices(curves, seated).items()}
    return BestCurves(curves, cvar(chosen.profit, day.alpha), "; ".join(chosen.shortcomings) or None)


def _without_idle_rungs(volumes_mw: Floats, rung: Ints) -> Floats:
    """A store's volumes, where a rung that no scenario falls on takes the volume of one that is used."""
    used = (rung[:, :, None] == np.arange(volumes_mw.shape[1])).any(axis=0)
    lowest_mw = np.where(used, volumes_mw, np.inf).min(axis=1, keepdims=True)
    return np.maximum.accumulate(np.where(used, volumes_mw, lowest_mw), axis=1)
