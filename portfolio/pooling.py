"""The rule `shortfall`: the plants meet what was sold together, and curtail the rest."""

from collections.abc import Mapping

import numpy as np

from portfolio.assets import Conditions
from portfolio.fleet import Fleet
from portfolio.merit import share_out
from uncertainty.arrays import Bools, Floats


def pooled_plan_mw(
    fleet: Fleet,
    sold_mw: Floats,
    planned_mw: Mapping[str, Floats],
    actual: Mapping[str, Conditions],
    supplying: Mapping[str, Bools],
) -> dict[str, Floats]:
    """Each plant's part of what is sold, beyond the other assets' plans.

    Plants deliver in the fleet's `pool_order`, and those that tie at one share of what they have. What a site
    needs of its own plants comes first, and follows its real load. No plant is asked for more than its
    connection takes.
    """
    tiers = fleet.pool_order
    spare_mw = {name: plant.available_mw(actual[name]) for name, plant in fleet.plants.items()}
    others_mw = {name: planned_mw[name] for name in fleet.assets if name not in fleet.plants}
    unmet_mw = sold_mw - sum(others_mw.values())
    needed_mw: dict[str, Floats] = {}
    for site in fleet.sites:
        plants_mw = {name: mw for name, mw in spare_mw.items() if name in site.assets}
        planned_net_mw = actual_net_mw = np.zeros(len(sold_mw))
        for name in fleet.behind(site):
            if name in others_mw:
                load = fleet.loads.get(name)
                actual_net_mw = actual_net_mw + (-load.drawn_mw(actual[name]) if load else others_mw[name])
                planned_net_mw = planned_net_mw + others_mw[name]
        as_planned_mw = site.own_supply_mw(planned_net_mw, plants_mw, supplying, tiers)
        supply_mw = site.own_supply_mw(actual_net_mw, plants_mw, supplying, tiers)
        unmet_mw = unmet_mw + sum(supply_mw.values()) - sum(as_planned_mw.values())
        needed_mw |= supply_mw
        room_mw = site.limits_mw[1] - actual_net_mw - sum(supply_mw.values())
        spare_mw |= share_out(room_mw, tiers, {name: mw - supply_mw[name] for name, mw in plants_mw.items()})
    for_sites_mw = share_out(unmet_mw, tiers, needed_mw)
    for_sale_mw = share_out(unmet_mw - sum(for_sites_mw.values()), tiers, spare_mw)
    return {name: mw + for_sites_mw.get(name, 0.0) for name, mw in for_sale_mw.items()}
