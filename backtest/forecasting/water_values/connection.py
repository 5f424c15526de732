"""What its connection means for a scheme's water values."""

from collections.abc import Mapping

import numpy as np

from portfolio.assets import Conditions
from portfolio.fleet import Fleet
from portfolio.hydro.water_values import GridConnection
from uncertainty.arrays import Floats

_FAR = 1e3
"""No power comes near so many times the sizes of a scheme and its neighbours."""


def neighbours(fleet: Fleet, name: str) -> list[str]:
    """The plants and loads behind a scheme's connection."""
    site = fleet.site_of(name)
    return [n for n in (site.assets if site else ()) if n in fleet.plants or n in fleet.loads]


def grid_of(fleet: Fleet, name: str, price: Floats, faced: Mapping[str, Conditions]) -> GridConnection:
    """`faced` has the conditions of its `neighbours`."""
    site, zeros = fleet.site_of(name), 0 * price
    load_mw = output_mw = cost = zeros
    for other in neighbours(fleet, name):
        if plant := fleet.plants.get(other):
            output_mw = output_mw + plant.available_mw(faced[other])
            cost = cost + plant.available_mw(faced[other]) * plant.marginal_cost_per_mwh
        elif load := fleet.loads.get(other):
            load_mw = load_mw + load.drawn_mw(faced[other])
    far_mw = _FAR * (fleet.hydros[name].size_mw + load_mw.max() + output_mw.max())
    low_mw, high_mw = np.clip(site.limits_mw if site else (-np.inf, np.inf), -far_mw, far_mw)
    return GridConnection(
        least_mw=zeros - far_mw,
        most_mw=zeros + far_mw,
        charge_per_mwh=zeros + 2 * np.abs(price).max() + 100,
        import_mw=zeros - low_mw,
        export_mw=zeros + high_mw,
        fee_per_mwh=zeros + (site.import_fee_per_mwh if site else 0.0),
        load_mw=load_mw,
        output_mw=output_mw,
        output_cost_per_hour=cost,
    )
