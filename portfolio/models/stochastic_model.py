"""The full scenario model, as a linear program for any fleet.

Each scenario has the whole fleet. The curves tie them together: an asset cannot know the scenario, only the
price of its interval. docs/bidding.md gives the reasons for each term.
"""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import pyomo.core as pyo

from portfolio.assets.base import Asset, is_built_in
from portfolio.assets.questions import traits
from portfolio.feed_in import paid_on_feed_in
from portfolio.fleet import Fleet
from portfolio.models.cvar import add_cvar
from portfolio.models.linearization import OVERRUN_WEIGHT, add_fees, add_magnitude, excesses_mwh, overrun_mwh
from portfolio.models.scenario_day import DRIFT_CHARGE, RUNGS, SLOPE_CHARGE, tier_sizes_mw
from portfolio.settings import LARGEST
from portfolio.sites import Site
from portfolio.solver import CompiledModel
from portfolio.solver.parameters import add_parameters, parameter

_COMPILED_SHAPES = 6


def stores_of(fleet: Fleet) -> list[str]:
    """The assets that bid a stepped curve here: all but the renewable plants."""
    return [name for name in fleet.assets if name not in fleet.plants]


def may_lack_supply(fleet: Fleet, name: str) -> bool:
    """Whether a store's charging can depend on the plants beside it."""
    site = fleet.site_of(name)
    return site is not None and site.limits_mw[0] > fleet.min_net_mw(site)


def hybrid_sites(fleet: Fleet) -> dict[int, Site]:
    """By their number, the sites of plants and batteries alone at which the batteries may lack supply."""
    return {
        number: site
        for number, site in enumerate(fleet.sites)
        if may_lack_supply(fleet, site.assets[0])
        and not paid_on_feed_in(fleet.behind(site))
        and all(name in fleet.plants or traits(fleet.assets[name]).is_plain_store for name in site.assets)
    }


def suppliers_of(fleet: Fleet) -> list[str]:
    """The plants that may run for their own site at a price at which they sell nothing."""
    return [name for name in fleet.plants if name in fleet.supply_prices(0.0) or may_lack_supply(fleet, name)]


@lru_cache(_COMPILED_SHAPES)
def compiled_model(
    fleet: Fleet, hours: tuple[float, ...], scenarios: int, fee_per_mwh: float
) -> CompiledModel:
    """Maximise the CVaR of the scenarios' profit, less charges on the curves' slope and on breaches.

    `output_mw[j, t]` is what the plants up to tier j bid, and `store_mw[name, t, k]` a store's power on step
    k of its curve.
    """
    m = pyo.ConcreteModel()
    steps, rungs, stores = range(len(hours)), range(RUNGS), stores_of(fleet)
    sizes_mw = list(tier_sizes_mw(fleet, fee_per_mwh).values())
    tiers = range(len(sizes_mw))
    add_parameters(m, ["spread", "breach_price"])
    add_parameters(m, ["min_output_mw", "max_output_mw"], tiers, steps)
    m.output_mw = pyo.Var(tiers, steps, bounds=lambda m, j, t: (m.min_output_mw[j, t], m.max_output_mw[j, t]))
    m.store_mw = pyo.Var(stores, steps, rungs, bounds=lambda _, name, *__: _bounds_mw(fleet.assets[name]))

    @m.Constraint(tiers[1:], steps)
    def output_rises(m: pyo.ConcreteModel, j: int, t: int) -> Any:
        return 0, m.output_mw[j, t] - m.output_mw[j - 1, t], sizes_mw[j]

    @m.Constraint(stores, steps, rungs[1:])
    def store_rises(m: pyo.ConcreteModel, name: str, t: int, k: int) -> Any:
        return m.store_mw[name, t, k - 1] <= m.store_mw[name, t, k]

    m.scenario = pyo.Block(range(scenarios))
    for block in m.scenario.values():
        _build_scenario(m, block, fleet, hours, fee_per_mwh)
    add_cvar(m, [block.profit for block in m.scenario.values()])
    excesses = zip(*(excesses_mwh(fleet, block) for block in m.scenario.values()), strict=True)
    breach_mwh = add_magnitude(m, "breach", [sum(excess) / scenarios for excess in excesses])
    rise_mwh = sum(
        hours[t] * (m.store_mw[n, t, rungs[-1]] - m.store_mw[n, t, 0]) for n in stores for t in steps
    )
    beyond_mwh = sum(overrun_mwh(block) for block in m.scenario.values()) / scenarios
    charges = SLOPE_CHARGE * m.spread * rise_mwh
    charges += m.breach_price * (sum(breach_mwh) + OVERRUN_WEIGHT * beyond_mwh)
    m.objective = pyo.Objective(expr=m.cvar - charges, sense=pyo.maximize)
    outputs: dict[Any, Any] = {
        "output_mw": m.output_mw.values(),
        "store_mw": m.store_mw.values(),
        "profit": [block.profit for block in m.scenario.values()],
        "overrun_mwh": [beyond_mwh],
    }
    placed: dict[Any, Any] = {}
    for name, asset in fleet.assets.items():
        blocks = [fleet.blocks(block)[name] for block in m.scenario.values()]
        if name in fleet.plants and fleet.site_of(name):
            outputs["power_mw", name] = [mw for block in blocks for mw in block.power_mw.values()]
        if name in stores and not is_built_in(type(asset)):
            placed["curve", name] = [m.store_mw[name, t, k] for t in steps for k in rungs]
            variables = (variable for block in blocks for variable in block.component_data_objects(pyo.Var))
            placed["integers", name] = [variable for variable in variables if variable.is_integer()]
    return CompiledModel(m, outputs, placed)


def _bounds_mw(asset: Asset) -> tuple[float | None, float | None]:
    """An asset's power limits as Pyomo's bounds: None where it has none."""
    low_mw, high_mw = asset.limits_mw
    return None if low_mw <= -LARGEST else low_mw, None if high_mw >= LARGEST else high_mw


def _build_scenario(
    m: pyo.ConcreteModel, b: pyo.Block, fleet: Fleet, hours: tuple[float, ...], fee_per_mwh: float
) -> None:
    """profit = Σ hours × (price × delivered − what a surplus or a shortfall loses on that price) − cost"""
    fleet.build(b, hours)
    blocks, steps, rungs = fleet.blocks(b), range(len(hours)), range(RUNGS)
    tiers, stores = range(len(tier_sizes_mw(fleet, fee_per_mwh))), stores_of(fleet)
    add_parameters(b, ["price", "surplus_loss", "shortfall_loss"], steps)
    add_parameters(b, ["mean_price", "futures_profit"])
    b.on_rung = parameter(steps, rungs if stores else [])
    b.on_tier = parameter(steps, tiers)
    b.must_run_mw = parameter(list(fleet.plants), steps)
    for (name, t), must_run_mw in b.must_run_mw.items():
        blocks[name].power_mw[t].setlb(must_run_mw)
    suppliers = suppliers_of(fleet)
    b.selling = parameter(suppliers, steps)

    def off_curve_mw(name: str, t: int) -> Any:
        return blocks[name].power_mw[t] - sum(b.on_rung[t, k] * m.store_mw[name, t, k] for k in rungs)

    hybrids = hybrid_sites(fleet)
    weak = [n for n in stores if may_lack_supply(fleet, n) and fleet.site_of(n) not in hybrids.values()]
    firm = [name for name in stores if name not in weak]
    b.follows = pyo.Constraint(firm, steps, rule=lambda _, name, t: off_curve_mw(name, t) == 0)
    lacking_mwh = add_magnitude(b, "lack", [hours[t] * off_curve_mw(name, t) for name in weak for t in steps])
    excess_mwh = excesses_mwh(fleet, b)
    drift_mwh = add_magnitude(b, "drift", excess_mwh)

    open_steps = steps if tiers else []
    b.surplus_mw = pyo.Var(open_steps, bounds=(0, None))
    b.shortfall_mw = pyo.Var(open_steps, bounds=(0, None))

    @b.Constraint(open_steps)
    def imbalance(_: pyo.Block, t: int) -> Any:
        """surplus − shortfall = output − bid. Output for a plant's own site is bid as a smaller purchase."""
        output_mw = sum(
            blocks[name].power_mw[t] * (b.selling[name, t] if name in suppliers else 1)
            for name in fleet.plants
        )
        bid_mw = sum(b.on_tier[t, j] * m.output_mw[j, t] for j in tiers)
        return b.surplus_mw[t] - b.shortfall_mw[t] == output_mw - bid_mw

    revenue = sum(hours[t] * b.price[t] * b.power_mw[t] for t in steps)
    loss = sum(
        hours[t] * (b.surplus_loss[t] * b.surplus_mw[t] + b.shortfall_loss[t] * b.shortfall_mw[t])
        for t in open_steps
    )
    sold_mw = [b.power_mw[t] - (b.surplus_mw[t] - b.shortfall_mw[t] if tiers else 0) for t in steps]
    carried = b.mean_price * sum(excess_mwh) - m.spread * (DRIFT_CHARGE * sum(drift_mwh) + sum(lacking_mwh))
    b.profit = pyo.Var()
    costs = b.cost + add_fees(b, sold_mw, hours, fee_per_mwh) + _add_lack(b, hybrids, hours)
    b.earns = pyo.Constraint(expr=b.profit == revenue - loss - costs + carried + b.futures_profit)


def _add_lack(b: pyo.Block, hybrids: Mapping[int, Site], hours: tuple[float, ...]) -> Any:
    """−import_mw ≤ net power + lacking_mw ≤ export_mw at each hybrid site. Returns what the lack costs."""
    steps = range(len(hours))
    b.lack_premium = parameter(steps if hybrids else [])
    b.max_lacking_mw = parameter(list(hybrids), steps)
    b.lacking_mw = pyo.Var(list(hybrids), steps, bounds=lambda _, number, t: (0, b.max_lacking_mw[number, t]))
    for (number, t), lacking_mw in b.lacking_mw.items():
        connection = b.site[number].connection[t]
        connection.set_value((connection.lower, connection.body + lacking_mw, connection.upper))
    return sum(hours[t] * b.lack_premium[t] * lacking_mw for (_, t), lacking_mw in b.lacking_mw.items())
