"""Chooses a day's bids: all together, and then the plants' once more where they depend on the batteries."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from portfolio.assets.base import is_built_in
from portfolio.feed_in import paid_on_feed_in
from portfolio.models.first_stage.connection import Connection
from portfolio.models.first_stage.hinges import Decisions
from portfolio.models.first_stage.plants import add_plant_bids
from portfolio.models.first_stage.problem import Problem
from portfolio.models.first_stage.store import StoreCurves
from portfolio.models.plant_curves import output_range_mw
from portfolio.models.scenario_day import ChosenBids, ScenarioDay
from portfolio.solver import Solver
from portfolio.solver.linear import Linear
from uncertainty.arrays import Floats
from uncertainty.risk import cvar


class _Choice(NamedTuple):
    """Bids as in `ChosenBids`. `stores_profit` is the batteries' part of each scenario's `profit`."""

    tier_mw: Floats
    store_mw: dict[str, Floats]
    profit: Floats
    stores_profit: Floats
    charges: float


def has_structure(day: ScenarioDay) -> bool:
    """Whether the fleet is built-in plants and batteries, with no subsidy that charging can forfeit."""
    fleet = day.fleet
    for name, asset in fleet.assets.items():
        if not is_built_in(type(asset)) or not (name in fleet.plants or name in day.storages):
            return False
    return not any(paid_on_feed_in(fleet.behind(site)) for site in fleet.sites)


def solve_first_stage(day: ScenarioDay, solver: Solver) -> ChosenBids:
    """The best bids of a fleet that `has_structure`."""
    sites = [Connection(day, site) for site in day.fleet.sites]
    choice = _choose_all(day, sites, solver)
    output_mw = _output_mw(day, {site: site.net_mw(choice.store_mw) for site in sites})
    if any(site.is_contested for site in sites):
        choice = _choose_plants(day, sites, output_mw, choice, solver)
    objective = cvar(choice.profit, day.alpha) - choice.charges
    return ChosenBids(choice.tier_mw, choice.store_mw, output_mw, choice.profit, objective)


def _choose_all(day: ScenarioDay, sites: Sequence[Connection], solver: Solver) -> _Choice:
    """All bids in one program, in which each contested site bids and is settled by itself."""
    problem = Problem(day, _rough_profit(day))
    builder, near_tail = problem.builder, problem.tail.near
    stores = {name: StoreCurves(builder, storage, day) for name, storage in day.storages.items()}
    curves_mw = {name: store.power_mw for name, store in stores.items()}
    pooled_mw, supply_cost = _output_mw(day, dict.fromkeys(sites, 0.0)), Linear.of(0)
    for site in sites:
        if not site.stores:
            continue
        net = site.add_net_power(builder, curves_mw)
        supply_cost += site.add_supply_cost(builder, net, near_tail)
        if site.is_contested:
            bids = _add_plants(problem, day, site.running_mw, {site: site.limit_mw}, is_coupled=True)
            problem.profit -= site.add_export_costs(builder, net, bids, near_tail)
            pooled_mw = {name: mw for name, mw in pooled_mw.items() if name not in site.running_mw}
    if pooled_mw:
        _add_plants(problem, day, pooled_mw, {})
    stores_profit = sum((store.profit for store in stores.values()), -supply_cost)
    problem.profit += stores_profit
    problem.add_fees(curves_mw)
    values = problem.solve(solver, stores.values())

    store_mw = {name: power_mw.at(values) for name, power_mw in curves_mw.items()}
    overcharge = supply_cost.at(values) - sum(site.supply_cost(store_mw) for site in sites if site.stores)
    return _Choice(
        problem.bids.power_mw.at(values).T[1:],
        store_mw,
        problem.profit.at(values) + overcharge,
        stores_profit.at(values) + overcharge,
        sum(float(store.charges.at(values)) for store in stores.values()),
    )


def _choose_plants(
    day: ScenarioDay,
    sites: Sequence[Connection],
    output_mw: Mapping[str, Floats],
    choice: _Choice,
    solver: Solver,
) -> _Choice:
    """All plants' bids together, for what they deliver beside the batteries of a `choice`."""
    problem = Problem(day, choice.profit)
    _add_plants(problem, day, output_mw, {site: site.net_mw(choice.store_mw).clip(0) for site in sites})
    problem.profit += choice.stores_profit
    problem.add_fees({name: Linear.of(power_mw) for name, power_mw in choice.store_mw.items()})
    values = problem.solve(solver)
    return choice._replace(tier_mw=problem.bids.power_mw.at(values).T[1:], profit=problem.profit.at(values))


def _add_plants(
    problem: Problem,
    day: ScenarioDay,
    output_mw: Mapping[str, Floats],
    discharge_mw: Mapping[Connection, Floats],
    *,
    is_coupled: bool = False,
) -> Decisions:
    """Adds and returns the bids of the plants in `output_mw`, which are settled together.

    `discharge_mw` takes up room under an export limit. A bid `is_coupled` if another cost depends on it.
    """
    if output_mw.keys() != day.available_mw.keys():  # the other plants keep their tiers, and have no output
        day = replace(
            day, available_mw={name: mw * (name in output_mw) for name, mw in day.available_mw.items()}
        )
    range_mw = output_range_mw(day, {connection.site: mw for connection, mw in discharge_mw.items()})
    is_quantile = day.alpha == 1 and not (is_coupled or day.fee_per_mwh)
    bids, profit = add_plant_bids(
        problem.builder, day, output_mw, range_mw, problem.tail.near, is_quantile=is_quantile
    )
    problem.add_plants(bids, profit)
    return bids


def _output_mw(day: ScenarioDay, net_mw: Mapping[Connection, Floats | float]) -> dict[str, Floats]:
    """What each plant sells in each scenario, beside the net power of each site's batteries."""
    output_mw = dict(day.running_mw)
    for site, stores_mw in net_mw.items():
        output_mw |= site.output_mw(stores_mw)
    return output_mw


def _rough_profit(day: ScenarioDay) -> Floats:
    """Each scenario's profit without imbalance, with one cycle from the cheapest intervals to the dearest."""
    profit = day.futures_profit.copy()
    for name, running_mw in day.running_mw.items():
        profit += (running_mw * (day.price - day.costs_per_mwh(name))) @ day.hours
    rising = day.price.mean(axis=0).argsort(kind="stable")
    for storage in day.storages.values():
        for direction, intervals in ((-1, rising), (1, rising[::-1])):
            moved_mwh = np.minimum((storage.limit_mw * day.hours)[intervals].cumsum(), storage.usable_mwh)
            profit += direction * day.price[:, intervals] @ np.diff(moved_mwh, prepend=0)
    return profit
