"""Puts the plants, the batteries and their sites into one program, and solves it."""

from collections.abc import Collection, Iterable, Mapping, Sequence

import numpy as np

from portfolio.assets.base import is_built_in, magnitudes
from portfolio.assets.storage import Storage
from portfolio.feed_in import paid_on_feed_in
from portfolio.models.first_stage.connection import Connection
from portfolio.models.first_stage.hinges import Hinges, add_hinges
from portfolio.models.first_stage.plants import PlantBids
from portfolio.models.first_stage.store import StoreCurves
from portfolio.models.first_stage.tail import Tail
from portfolio.models.scenario_day import RUNGS, ChosenBids, ScenarioDay
from portfolio.solver import Solution, Solver
from portfolio.solver.linear import Linear, ProgramBuilder, joined
from portfolio.solver.program import Rows
from portfolio.solver.scale import unit_for
from uncertainty.arrays import Floats
from uncertainty.risk import cvar


def has_structure(day: ScenarioDay) -> bool:
    """Whether the fleet is built-in plants and batteries, with no subsidy that charging can forfeit."""
    fleet = day.fleet
    for name, asset in fleet.assets.items():
        if not is_built_in(type(asset)) or not (name in fleet.plants or name in day.storages):
            return False
    return not any(paid_on_feed_in(fleet.behind(site)) for site in fleet.sites)


def solve_first_stage(day: ScenarioDay, solver: Solver) -> ChosenBids:
    """The best bids of a fleet that `has_structure`.

    At a site, what the plants can sell depends on the batteries. There the batteries are chosen beside bids
    for what the plants would sell without them, and then the plants' bids once more.
    """
    connections = [Connection(day, site) for site in day.fleet.sites]
    builder = _builder(day)
    stores = {name: StoreCurves(builder, storage, day) for name, storage in day.storages.items()}
    power_mw = {name: store.power_mw for name, store in stores.items()}
    output_mw = _output_mw(day, connections, dict.fromkeys(stores, np.zeros((len(day.hours), RUNGS))))
    plants = PlantBids(builder, day, output_mw)
    profit = plants.profit - _fees(builder, day, plants, power_mw.values()) + day.futures_profit
    for connection in connections:
        profit -= connection.add_costs(builder, power_mw)
    for store in stores.values():
        profit += store.profit
    guessed_profit = plants.neutral_profit + day.futures_profit
    guessed_profit += sum(day.price @ _rough_plan_mwh(storage, day) for storage in day.storages.values())
    solution = _solve(builder, Tail(builder, profit, day.alpha, guessed_profit), stores.values(), solver)
    values = solution.values
    store_mw = {name: curves_mw.at(values) for name, curves_mw in power_mw.items()}
    stores_profit = sum((store.profit.at(values) for store in stores.values()), day.futures_profit)
    charges = sum(float(store.charges.at(values)) for store in stores.values())

    if any(connection.stores for connection in connections):
        builder, output_mw = _builder(day), _output_mw(day, connections, store_mw)
        plants = PlantBids(builder, day, output_mw)
        profit = (
            plants.profit - _fees(builder, day, plants, map(Linear.of, store_mw.values())) + stores_profit
        )
        profit -= sum(connection.supply_cost(store_mw) for connection in connections)
        guessed_profit = plants.neutral_profit + stores_profit
        values = _solve(builder, Tail(builder, profit, day.alpha, guessed_profit), [], solver).values
    sited_mw = {name: mw for name, mw in output_mw.items() if day.fleet.site_of(name)}
    profits = profit.at(values)
    tier_mw = plants.bid_mw.at(values).T[1:]
    return ChosenBids(tier_mw, store_mw, sited_mw, profits, cvar(profits, day.alpha) - charges)


def _builder(day: ScenarioDay) -> ProgramBuilder:
    return ProgramBuilder(
        unit_for([size for asset in day.fleet.assets.values() for size in magnitudes(asset)])
    )


def _output_mw(
    day: ScenarioDay, connections: Sequence[Connection], store_mw: Mapping[str, Floats]
) -> dict[str, Floats]:
    """What each plant sells in each scenario, beside batteries with these curves."""
    output_mw = dict(day.running_mw)
    for connection in connections:
        output_mw |= connection.output_mw(store_mw)
    return output_mw


def _fees(
    builder: ProgramBuilder, day: ScenarioDay, plants: PlantBids, stores_mw: Iterable[Linear]
) -> Linear:
    """Each scenario's day-ahead fee on the portfolio's order: |sold| = sold + 2 × max(−sold, 0)."""
    if not day.fee_per_mwh:
        return Linear.of(np.zeros(len(day.price)))
    tier, rung = np.divmod(np.arange((len(day.tier_prices) + 1) * RUNGS), RUNGS)
    sold_mw = sum((power_mw[:, rung] for power_mw in stores_mw), plants.bid_mw[:, tier])
    applies, fee = day.tier * RUNGS + day.rung, day.fee_per_mwh * day.hours
    limit_mw = sum((storage.limit_mw for storage in day.storages.values()), 0 * day.hours)[:, None]
    low_mw, high_mw = (bid_mw[:, tier] for bid_mw in plants.range_mw)
    purchase = Hinges.of_tranches(np.zeros(applies.shape), [np.array(np.inf)], [2 * fee])
    purchase_fee = add_hinges(builder, purchase, -sold_mw, applies, (-high_mw - limit_mw, limit_mw - low_mw))
    return (sold_mw[np.arange(len(fee)), applies] * fee + purchase_fee).sum()


def _rough_plan_mwh(storage: Storage, day: ScenarioDay) -> Floats:
    """One cycle, from the cheapest intervals to the dearest. It only serves to guess the tail."""
    order = day.price.mean(axis=0).argsort(kind="stable")
    plan_mwh = np.zeros(len(order))
    for direction, intervals in ((-1, order), (1, order[::-1])):
        moved_mwh = np.minimum((storage.limit_mw * day.hours)[intervals].cumsum(), storage.usable_mwh)
        plan_mwh[intervals] += direction * np.diff(moved_mwh, prepend=0)
    return plan_mwh


def _solve(builder: ProgramBuilder, tail: Tail, stores: Collection[StoreCurves], solver: Solver) -> Solution:
    """Adds the rows that a solution breaks, until there are none.

    The rule against charging and discharging at once comes last, as its rows may cut off the optimum.
    """

    def completed(values: Floats) -> Floats:
        for store in stores:
            values = store.with_overshoots(values)
        return values

    def cuts(values: Floats) -> Rows | None:
        rows = tail.cuts(completed(values))
        for store in stores:
            rows += store.drift_cuts(tail.counts) + store.limit_cuts(values)
        if not rows:
            rows = [row for store in stores for row in store.either_or_cuts(values)]
        return joined(rows) if rows else None

    for store in stores:
        builder.require(*store.drift_cuts(tail.counts))
    solution = solver.solve_with_cuts(builder.program(), cuts)
    return solution._replace(values=completed(solution.values))
