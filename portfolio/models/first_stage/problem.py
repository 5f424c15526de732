"""Puts the plants, the batteries and their sites into one program, and solves it."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from portfolio.assets.base import is_built_in, magnitudes
from portfolio.feed_in import paid_on_feed_in
from portfolio.models.first_stage.connection import Connection
from portfolio.models.first_stage.hinges import Decisions, Hinges, add_hinges
from portfolio.models.first_stage.plants import add_plant_bids
from portfolio.models.first_stage.store import StoreCurves
from portfolio.models.first_stage.tail import Tail
from portfolio.models.scenario_day import RUNGS, ChosenBids, ScenarioDay
from portfolio.solver import Solver
from portfolio.solver.linear import Linear, ProgramBuilder, joined
from portfolio.solver.program import Rows
from portfolio.solver.scale import unit_for
from uncertainty.arrays import Floats
from uncertainty.risk import cvar

_ZERO = Linear.of(0)


def has_structure(day: ScenarioDay) -> bool:
    """Whether the fleet is built-in plants and batteries, with no subsidy that charging can forfeit."""
    fleet = day.fleet
    for name, asset in fleet.assets.items():
        if not is_built_in(type(asset)) or not (name in fleet.plants or name in day.storages):
            return False
    return not any(paid_on_feed_in(fleet.behind(site)) for site in fleet.sites)


def solve_first_stage(day: ScenarioDay, solver: Solver) -> ChosenBids:
    """The best bids of a fleet that `has_structure`.

    At a contested site, what the plants can sell depends on the batteries. While the batteries are chosen,
    such a site bids and is settled by itself. All plants' bids are then chosen together, beside them.
    """
    connections = [Connection(day, site) for site in day.fleet.sites]
    problem = _Problem(day)
    builder, near_tail = problem.builder, problem.tail.near
    stores = {name: StoreCurves(builder, storage, day) for name, storage in day.storages.items()}
    curves_mw = {name: store.power_mw for name, store in stores.items()}
    nets = {site: site.add_net_power(builder, curves_mw) for site in connections if site.stores}
    trading_profit = sum((store.profit for store in stores.values()), Linear.of(day.futures_profit))
    supply_cost = sum((site.add_supply_cost(builder, net, near_tail) for site, net in nets.items()), _ZERO)
    pooled_mw = _output_mw(day, dict.fromkeys(connections, 0.0))
    for site, net in nets.items():
        if site.is_contested:
            bids = problem.add_plants(site.running_mw, is_alone=False)
            problem.profit -= site.add_export_costs(builder, net, bids, near_tail)
            pooled_mw = {name: mw for name, mw in pooled_mw.items() if name not in site.running_mw}
    problem.add_plants(pooled_mw)
    values = problem.solve(trading_profit - supply_cost, list(curves_mw.values()), stores.values(), solver)

    store_mw = {name: power_mw.at(values) for name, power_mw in curves_mw.items()}
    net_mw = {site: net.power_mw.at(values)[net.cell] for site, net in nets.items()}
    output_mw = _output_mw(day, {site: net_mw.get(site, 0.0) for site in connections})
    charges = sum(float(store.charges.at(values)) for store in stores.values())
    exact_supply_cost = sum(site.supply_cost(mw) for site, mw in net_mw.items())
    profit = problem.profit.at(values) + supply_cost.at(values) - exact_supply_cost
    if any(site.is_contested for site in connections):
        stores_profit = Linear.of(trading_profit.at(values) - exact_supply_cost)
        problem = _Problem(day, guessed_profit=profit)
        problem.add_plants(output_mw)
        values = problem.solve(stores_profit, [Linear.of(mw) for mw in store_mw.values()], [], solver)
        profit = problem.profit.at(values)
    tier_mw = problem.bids.power_mw.at(values).T[1:]
    return ChosenBids(tier_mw, store_mw, output_mw, profit, cvar(profit, day.alpha) - charges)


def _output_mw(day: ScenarioDay, net_mw: Mapping[Connection, Floats | float]) -> dict[str, Floats]:
    """What each plant sells in each scenario, beside the net power of each site's batteries."""
    output_mw = dict(day.running_mw)
    for site, stores_mw in net_mw.items():
        output_mw |= site.output_mw(stores_mw)
    return output_mw


class _Problem:
    """A program in the making, with the sum of the plants' `bids` and each scenario's `profit` so far."""

    def __init__(self, day: ScenarioDay, guessed_profit: Floats | None = None) -> None:
        self._day = day
        sizes = [size for asset in day.fleet.assets.values() for size in magnitudes(asset)]
        self.builder = ProgramBuilder(unit_for(sizes))
        guessed_profit = _rough_profit(day) if guessed_profit is None else guessed_profit
        self.tail = Tail(self.builder, day.alpha, guessed_profit)
        nothing_mw = np.zeros((len(day.hours), len(day.tier_prices) + 1))
        self.bids = Decisions(Linear.of(nothing_mw), nothing_mw, nothing_mw, day.tier)
        self.profit = Linear.of(np.zeros(len(day.price)))

    def add_plants(self, output_mw: Mapping[str, Floats], *, is_alone: bool = True) -> Decisions:
        """Adds the bids of some plants that are settled together, and returns them."""
        day = self._day
        if not output_mw:
            return self.bids
        if output_mw.keys() != day.available_mw.keys():
            day = replace(day, available_mw={n: mw * (n in output_mw) for n, mw in day.available_mw.items()})
        is_alone = is_alone and not day.fee_per_mwh
        bids, profit = add_plant_bids(self.builder, day, output_mw, self.tail.near, is_alone=is_alone)
        power_mw, low_mw, high_mw, tier = self.bids
        self.bids = Decisions(power_mw + bids.power_mw, low_mw + bids.low_mw, high_mw + bids.high_mw, tier)
        self.profit += profit
        return bids

    def solve(
        self,
        stores_profit: Linear,
        curves_mw: Sequence[Linear],
        stores: Collection[StoreCurves],
        solver: Solver,
    ) -> Floats:
        """Completes the profit, and adds the rows that a solution breaks until there are none.

        The rule against charging and discharging at once comes last, as its rows may cut off the optimum.
        """
        self.profit += stores_profit - self._fees(curves_mw)
        self.tail.maximise(self.profit)
        for store in stores:
            self.builder.require(*store.drift_cuts(self.tail.counted))

        def completed(values: Floats) -> Floats:
            for store in stores:
                values = store.with_overshoots(values)
            return values

        def cuts(values: Floats) -> Rows | None:
            rows = self.tail.cuts(self.profit, completed(values))
            for store in stores:
                rows += store.drift_cuts(self.tail.counted) + store.limit_cuts(values)
            if not rows:
                rows = [row for store in stores for row in store.either_or_cuts(values)]
            return joined(rows) if rows else None

        return completed(solver.solve_with_cuts(self.builder.program(), cuts).values)

    def _fees(self, curves_mw: Sequence[Linear]) -> Linear:
        """Each scenario's day-ahead fee on the portfolio's order: |sold| = sold + 2 × max(−sold, 0)."""
        day = self._day
        if not day.fee_per_mwh:
            return _ZERO
        nothing_mw = np.zeros((len(day.hours), RUNGS))
        limit_mw = sum((storage.limit_mw[:, None] for storage in day.storages.values()), nothing_mw)
        sold = self.bids.plus(Decisions(sum(curves_mw, Linear.of(nothing_mw)), -limit_mw, limit_mw, day.rung))
        fee = day.fee_per_mwh * day.hours
        purchase = Hinges.single(np.zeros(day.price.shape), 2 * fee)
        purchase_fee = add_hinges(self.builder, purchase, sold.negated(), self.tail.near)
        return (sold.power_mw[sold.cell] * fee).sum() + purchase_fee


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
