"""The plants in the scenario model: what they deliver, what they may bid, and each one's part of the bid."""

from collections.abc import Mapping

import numpy as np

from portfolio.assets.load import loads_among
from portfolio.bid_curve import Curve
from portfolio.merit import share_out
from portfolio.models.scenario_day import ChosenBids, ScenarioDay
from portfolio.models.stochastic_model import suppliers_of
from portfolio.sites import Site
from uncertainty.arrays import Floats


def running_range_mw(day: ScenarioDay) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """What each plant must and may deliver. It has a choice only where a grid connection can bind."""
    fleet = day.fleet
    running_mw = day.running_mw
    must_mw = dict(running_mw)
    for site in fleet.sites:
        stores = [asset for name, asset in fleet.behind(site).items() if name not in fleet.plants]
        stores_mw = sum(store.limits_mw[1] for store in stores)
        behind_mw = {name: mw for name, mw in running_mw.items() if name in site.assets}
        must_mw |= share_out(_outlet_mw(day, site) - stores_mw, fleet.merit_order, behind_mw)
    return must_mw, running_mw | {name: day.available_mw[name] for name in suppliers_of(fleet)}


def _outlet_mw(day: ScenarioDay, site: Site) -> Floats:
    """What a site's plants can deliver without its stores: its export limit and its load."""
    loads = loads_among(day.fleet.behind(site))
    loads_mw = [load.drawn_mw(day.conditions[name]) for name, load in loads.items()]
    return sum(loads_mw, np.full(len(day.hours), site.limits_mw[1]))


def output_range_mw(day: ScenarioDay, discharge_mw: Mapping[Site, Floats]) -> tuple[Floats, Floats]:
    """The bounds on the plants' cumulative bid, a row per tier: two quantiles of what they can deliver.

    The upper bound counts on a site's stores charging. The lower one leaves room for their `discharge_mw`.
    """
    fleet, lowest_prices = day.fleet, day.lowest_prices
    low_quantile, high_quantile = day.quantiles
    outputs_mw = []
    for price in day.tier_prices:
        running = {name: day.available_mw[name] for name in fleet.plants if lowest_prices[name] <= price}
        standalone_mw = [mw for name, mw in running.items() if not fleet.site_of(name)]
        low_mw = high_mw = sum(standalone_mw, np.zeros_like(day.price))
        for site in fleet.sites:
            members, outlet_mw = fleet.behind(site), _outlet_mw(day, site)
            behind_mw = sum(running.get(name, 0.0) for name in members)
            charging_mw = -sum(members[name].limits_mw[0] for name in members if name not in fleet.loads)
            low_mw = low_mw + np.minimum(behind_mw, np.maximum(outlet_mw - discharge_mw.get(site, 0), 0))
            high_mw = high_mw + np.minimum(behind_mw, outlet_mw + charging_mw)
        outputs_mw += [np.quantile(low_mw, low_quantile, axis=0), np.quantile(high_mw, high_quantile, axis=0)]
    ranges_mw = np.reshape(outputs_mw, (-1, 2, len(day.hours)))
    return ranges_mw[:, 0], ranges_mw[:, 1]


def plant_curves(day: ScenarioDay, chosen: ChosenBids) -> dict[str, Curve]:
    """Each tier's rise, shared among its plants by their expected output, and beyond that by their room.

    Room within a connection goes first, since the order is cut off at the export limit.
    """
    fleet = day.fleet
    expected_mw = {name: available_mw.mean(axis=0) for name, available_mw in day.available_mw.items()}
    size_mw = {name: day.conditions[name].derated_mw(p.capacity_mw) for name, p in fleet.plants.items()}
    connected_mw = dict(size_mw)
    for site in fleet.sites:
        plants = [name for name in fleet.plants if name in site.assets]
        outlet_mw = _outlet_mw(day, site)
        connected_mw |= share_out(outlet_mw, fleet.merit_order, {name: size_mw[name] for name in plants})
        available_mw = {name: day.available_mw[name] for name in plants}
        passing_mw = share_out(outlet_mw, fleet.merit_order, available_mw)
        for name in plants:
            is_selling = day.price >= day.lowest_prices[name]
            expected_mw[name] = np.where(is_selling, chosen.sited_mw[name], passing_mw[name]).mean(axis=0)
    expected_mw = fleet.evened(expected_mw, day.marks)
    rises_mw = np.diff(chosen.tier_mw, axis=0, prepend=0).clip(0)
    curves: dict[str, Curve] = {}
    for price, rise_mw in zip(day.tier_prices, rises_mw, strict=True):
        tier = [name for name, lowest_price in day.lowest_prices.items() if lowest_price == price]
        bid_mw = dict.fromkeys(tier, np.zeros(len(day.hours)))
        for ceiling_mw in (expected_mw, connected_mw, size_mw):
            room_mw = {name: ceiling_mw[name] - bid_mw[name] for name in tier}
            more_mw = share_out(rise_mw - sum(bid_mw.values()), [tier], room_mw)
            bid_mw = {name: bid_mw[name] + more_mw[name] for name in tier}
        curves |= {name: Curve.steps([price], np.column_stack([0 * mw, mw])) for name, mw in bid_mw.items()}
    return curves
