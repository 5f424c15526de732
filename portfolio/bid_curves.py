"""The bid curves that maximise the CVaR of a day's profit over joint scenarios."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from portfolio.assets import Conditions
from portfolio.curves import Curve
from portfolio.day_ahead import best_plan
from portfolio.fleet import Fleet, shape_of
from portfolio.hydro.offers import runnable_mw
from portfolio.scenario_model import STEP_QUANTILES, compiled_model, may_lack_supply, stores_of, tier_prices
from portfolio.solver import InfeasibleError, Solver
from uncertainty.arrays import Floats, Ints, cvar, tail_size


class ScenarioDay(NamedTuple):
    """One delivery day, with a row for each scenario in `price`, the two imbalance prices and `available_mw`.

    A plant's bid stays between two `quantiles` of the output at its price. `futures_mw` pays the price.
    """

    fleet: Fleet
    hours: Floats
    conditions: Mapping[str, Conditions]
    price: Floats
    surplus_price: Floats
    shortfall_price: Floats
    available_mw: Mapping[str, Floats]
    futures_mw: Floats
    alpha: float
    quantiles: tuple[float, float]
    fee_per_mwh: float = 0.0

    @property
    def lowest_prices(self) -> dict[str, float]:
        return self.fleet.lowest_prices(self.fee_per_mwh)

    @property
    def tier_prices(self) -> list[float]:
        return tier_prices(self.fleet, self.fee_per_mwh)


def best_curves(day: ScenarioDay, solver: Solver) -> tuple[dict[str, Curve], float]:
    """Each asset's curve, and the CVaR of the profit that they make in the scenarios."""
    fleet, (scenarios, intervals) = day.fleet.merged().loosened(), day.price.shape
    compiled = compiled_model(fleet, shape_of(day.hours), scenarios, day.fee_per_mwh)
    thresholds = np.quantile(day.price, STEP_QUANTILES, axis=0).T.round(2)
    step = (day.price[:, :, None] >= thresholds).sum(axis=2)
    try:
        solution = solver.solve_roughly(compiled.program(_parameters(day._replace(fleet=fleet), step)))
    except InfeasibleError:  # a single plan can say why
        means_mw = {
            name: own._replace(available_mw=day.available_mw[name].mean(axis=0))
            for name, own in day.conditions.items()
            if name in fleet.plants
        }
        best_plan(day.fleet, day.hours, {**day.conditions, **means_mw}, day.price.mean(axis=0), solver)
        raise
    found = compiled.read(solution.values)
    curves = _plant_curves(day, found["output_mw"].reshape(-1, intervals))
    for name, volumes_mw in zip(
        stores_of(fleet), found["store_mw"].reshape(-1, intervals, thresholds.shape[1] + 1), strict=True
    ):
        offered_mw = _without_idle_steps(volumes_mw, step)
        if hydro := fleet.hydros.get(name):
            offered_mw = runnable_mw(hydro.horizon(day.conditions[name]), offered_mw)
        curves[name] = Curve.steps(thresholds, offered_mw)
    return curves | fleet.cost_curves(day.conditions, day.fee_per_mwh), cvar(found["profit"], day.alpha)


def tiers_running(fleet: Fleet, price: Floats, fee_per_mwh: float) -> Ints:
    """For each price, how many of the plants' distinct lowest prices it reaches."""
    return np.searchsorted(tier_prices(fleet, fee_per_mwh), price, side="right")


def _parameters(day: ScenarioDay, step: Ints) -> dict[str, ArrayLike]:
    fleet, (scenarios, intervals) = day.fleet, day.price.shape
    tiers, rungs = day.tier_prices, len(STEP_QUANTILES) + 1 if stores_of(fleet) else 0
    least_mw, most_mw = _output_range_mw(day)
    on_tier = tiers_running(fleet, day.price, day.fee_per_mwh)[:, :, None] == np.arange(1, len(tiers) + 1)
    on_rung = step[:, :, None] == np.arange(rungs)
    must_run_mw, may_run_mw = _running_range_mw(day)
    values: dict[str, ArrayLike] = {
        "spread": max(float(day.price.std(axis=1).mean()), 1e-3),
        "breach_price": 10 * float(np.abs(day.price).max())
        + 1e3,  # on the mean distance from the closing level
        "least_mw": least_mw,
        "most_mw": most_mw,
        "max_weight": 1 / tail_size(day.alpha, scenarios),
    }
    for s, price in enumerate(day.price):
        conditions = {
            name: own._replace(price=price, available_mw=may_run_mw[name][s] if name in may_run_mw else None)
            for name, own in day.conditions.items()
        }
        own_values = {
            "price": price,
            "surplus_loss": price - day.surplus_price[s],
            "shortfall_loss": day.shortfall_price[s] - price,
            "mean_price": price @ day.hours / day.hours.sum(),
            "futures_profit": -(price * day.hours) @ day.futures_mw,
            "on_rung": on_rung[s],
            "on_tier": on_tier[s],
            "must_run_mw": np.reshape([power_mw[s] for power_mw in must_run_mw.values()], (-1, intervals)),
        }
        values |= fleet.parameters(conditions, f"scenario[{s}].")
        values |= {f"scenario[{s}].{name}": value for name, value in own_values.items()}
    return values


def _running_range_mw(day: ScenarioDay) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """What each plant must and may deliver. It has a choice only where a grid connection can bind."""
    fleet = day.fleet
    running_mw = {
        name: day.available_mw[name] * (day.price >= price) for name, price in day.lowest_prices.items()
    }
    must_mw, may_mw = dict(running_mw), dict(running_mw)
    for site in fleet.sites:
        plants = [name for name in day.lowest_prices if name in site.assets]
        stores = [name for name in site.assets if name not in fleet.plants]
        room_mw: Floats | float = max(
            site.limits_mw[1] - sum(fleet.assets[name].limits_mw[1] for name in stores), 0.0
        )
        for name in plants:
            must_mw[name] = np.minimum(running_mw[name], room_mw)
            room_mw = room_mw - must_mw[name]
            if any(may_lack_supply(fleet, store) for store in stores):
                may_mw[name] = day.available_mw[name]
    return must_mw, may_mw


def _output_range_mw(day: ScenarioDay) -> tuple[Floats, Floats]:
    """For each tier, the quantiles of what the plants up to it can deliver."""
    fleet, outputs_mw = day.fleet, []
    for price in day.tier_prices:
        running = {
            name: day.available_mw[name]
            for name, plant in fleet.plants.items()
            if plant.lowest_price(day.fee_per_mwh) <= price
        }
        least_mw = most_mw = sum(
            (mw for name, mw in running.items() if not fleet.site_of(name)), np.zeros_like(day.price)
        )
        for site in fleet.sites:
            behind_mw = sum(running.get(name, 0.0) for name in site.assets)
            charging_mw = -sum(fleet.assets[name].limits_mw[0] for name in site.assets)
            least_mw = least_mw + np.minimum(behind_mw, site.limits_mw[1])
            most_mw = most_mw + np.minimum(behind_mw, site.limits_mw[1] + charging_mw)
        outputs_mw.append(
            [
                np.quantile(mw, level, axis=0)
                for mw, level in zip((least_mw, most_mw), day.quantiles, strict=True)
            ]
        )
    ranges_mw = np.reshape(outputs_mw, (-1, 2, len(day.hours)))
    return ranges_mw[:, 0], ranges_mw[:, 1]


def _plant_curves(day: ScenarioDay, output_mw: Floats) -> dict[str, Curve]:
    """Each tier's rise, shared among its plants by their expected output, and beyond that by their room."""
    curves = {}
    for price, rise_mw in zip(day.tier_prices, np.diff(output_mw, axis=0, prepend=0).clip(0), strict=True):
        plants = {name: plant for name, plant in day.fleet.plants.items() if day.lowest_prices[name] == price}
        means_mw = np.array([day.available_mw[name].mean(axis=0) for name in plants])
        rooms_mw = np.array([[plant.capacity_mw] for plant in plants.values()]) - means_mw
        more_mw = rise_mw - means_mw.sum(axis=0)
        weights_mw = np.where(more_mw > 0, rooms_mw, means_mw)
        shares_mw = means_mw + more_mw * weights_mw / np.maximum(weights_mw.sum(axis=0), 1e-300)
        for name, mw in zip(plants, shares_mw, strict=True):
            curves[name] = Curve.steps(
                [price], np.column_stack([0 * mw, mw.clip(0, plants[name].capacity_mw)])
            )
    return curves


def _without_idle_steps(volumes_mw: Floats, step: Ints) -> Floats:
    """A step on which no scenario falls was chosen by nothing, and takes the volume of one that was."""
    used = (step[:, :, None] == np.arange(volumes_mw.shape[1])).any(axis=0)
    lowest_mw = np.where(used, volumes_mw, np.inf).min(axis=1, keepdims=True)
    return np.maximum.accumulate(np.where(used, volumes_mw, lowest_mw), axis=1)
