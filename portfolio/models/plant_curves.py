"""The plants in the scenario model: what they deliver, what they may bid, and each one's part of the bid."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from portfolio.assets.load import loads_among
from portfolio.bid_curve import Curve
from portfolio.merit import share_out
from portfolio.models.scenario_day import ScenarioDay
from portfolio.models.stochastic_model import suppliers_of
from portfolio.sites import Site
from uncertainty.arrays import Floats


def running_range_mw(day: ScenarioDay) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """What each plant must and may deliver. It has a choice only where a grid connection can bind."""
    fleet = day.fleet
    running_mw = {
        name: day.available_mw[name] * (day.price >= price) for name, price in day.lowest_prices.items()
    }
    must_mw = dict(running_mw)
    for site in fleet.sites:
        stores_mw = sum(
            asset.limits_mw[1] for name, asset in fleet.behind(site).items() if name not in fleet.plants
        )
        behind_mw = {name: mw for name, mw in running_mw.items() if name in site.assets}
        must_mw |= share_out(_outlet_mw(day, site) - stores_mw, fleet.merit_order, behind_mw)
    return must_mw, running_mw | {name: day.available_mw[name] for name in suppliers_of(fleet)}


def _outlet_mw(day: ScenarioDay, site: Site) -> Floats:
    """What a site's plants can deliver without its stores: its export limit and its load."""
    loads = loads_among(day.fleet.behind(site))
    return sum(
        (load.drawn_mw(day.conditions[name]) for name, load in loads.items()),
        np.full(len(day.hours), site.limits_mw[1]),
    )


def output_range_mw(day: ScenarioDay) -> tuple[Floats, Floats]:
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
            members, outlet_mw = fleet.behind(site), _outlet_mw(day, site)
            behind_mw = sum(running.get(name, 0.0) for name in members)
            charging_mw = -sum(
                asset.limits_mw[0] for name, asset in members.items() if name not in fleet.loads
            )
            least_mw = least_mw + np.minimum(behind_mw, outlet_mw)
            most_mw = most_mw + np.minimum(behind_mw, outlet_mw + charging_mw)
        outputs_mw.append(
            [
                np.quantile(mw, level, axis=0)
                for mw, level in zip((least_mw, most_mw), day.quantiles, strict=True)
            ]
        )
    ranges_mw = np.reshape(outputs_mw, (-1, 2, len(day.hours)))
    return ranges_mw[:, 0], ranges_mw[:, 1]


def plant_curves(day: ScenarioDay, found: Mapping[Any, Floats]) -> dict[str, Curve]:
    """Each tier's rise, shared among its plants by their expected output, and beyond that by their room.

    Room within a connection goes first, since the order is cut off at the export limit.
    """
    fleet, ones = day.fleet, np.ones(len(day.hours))
    expected_mw = {name: available_mw.mean(axis=0) for name, available_mw in day.available_mw.items()}
    size_mw = {}
    for name, plant in fleet.plants.items():
        in_service = day.conditions[name].in_service
        size_mw[name] = plant.capacity_mw * (ones if in_service is None else in_service)
    connected_mw = dict(size_mw)
    for site in fleet.sites:
        plants, outlet_mw = [name for name in fleet.plants if name in site.assets], _outlet_mw(day, site)
        connected_mw |= share_out(outlet_mw, fleet.merit_order, {name: size_mw[name] for name in plants})
        passing_mw = share_out(
            outlet_mw, fleet.merit_order, {name: day.available_mw[name] for name in plants}
        )
        for name in plants:
            solved_mw = found["power_mw", name].reshape(day.price.shape)
            is_selling = day.price >= day.lowest_prices[name]
            expected_mw[name] = np.where(is_selling, solved_mw, passing_mw[name]).mean(axis=0)
    expected_mw = fleet.evened(expected_mw, day.faced)
    rises_mw = np.diff(found["output_mw"].reshape(-1, len(ones)), axis=0, prepend=0).clip(0)
    curves: dict[str, Curve] = {}
    for price, rise_mw in zip(day.tier_prices, rises_mw, strict=True):
        tier = [name for name, lowest_price in day.lowest_prices.items() if lowest_price == price]
        bid_mw = dict.fromkeys(tier, 0 * ones)
        for most_mw in (expected_mw, connected_mw, size_mw):
            room_mw = {name: most_mw[name] - bid_mw[name] for name in tier}
            more_mw = share_out(rise_mw - sum(bid_mw.values()), [tier], room_mw)
            bid_mw = {name: bid_mw[name] + more_mw[name] for name in tier}
        curves |= {name: Curve.steps([price], np.column_stack([0 * mw, mw])) for name, mw in bid_mw.items()}
    return curves
