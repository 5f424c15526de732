"""A hydro scheme's grid connection, as the model of its water values sees it."""

from collections.abc import Mapping

import numpy as np

from portfolio.assets import Conditions
from portfolio.fleet import Fleet
from portfolio.hydro.water_values import GridConnection
from uncertainty.arrays import Floats

_UNLIMITED = 1e3
"""Stands for no limit: no power comes near so many times the sizes of a scheme and its neighbours."""


def neighbours(fleet: Fleet, name: str) -> list[str]:
    """The plants and loads behind a scheme's connection."""
    site = fleet.site_of(name)
    return [other for other in site.assets if other in fleet.plants or other in fleet.loads] if site else []


def connection_of(
    fleet: Fleet, name: str, price: Floats, conditions: Mapping[str, Conditions]
) -> GridConnection:
    """The limits and fee of a scheme's site, and the load and output of its `neighbours` in `conditions`."""
    site, zeros = fleet.site_of(name), 0 * price
    load_mw = output_mw = cost = zeros
    for other in neighbours(fleet, name):
        if plant := fleet.plants.get(other):
            output_mw = output_mw + plant.available_mw(conditions[other])
            cost = cost + plant.available_mw(conditions[other]) * plant.marginal_cost_per_mwh
        elif load := fleet.loads.get(other):
            load_mw = load_mw + load.drawn_mw(conditions[other])
    unlimited_mw = _UNLIMITED * (fleet.hydros[name].size_mw + load_mw.max() + output_mw.max())
    low_mw, high_mw = np.clip(site.limits_mw if site else (-np.inf, np.inf), -unlimited_mw, unlimited_mw)
    return GridConnection(
        min_mw=zeros - unlimited_mw,
        max_mw=zeros + unlimited_mw,
        charge_per_mwh=zeros + 2 * np.abs(price).max() + 100,
        import_mw=zeros - low_mw,
        export_mw=zeros + high_mw,
        fee_per_mwh=zeros + (site.import_fee_per_mwh if site else 0.0),
        load_mw=load_mw,
        output_mw=output_mw,
        output_cost_per_hour=cost,
    )
