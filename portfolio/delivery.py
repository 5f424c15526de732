"""What a fleet really does with what it is asked for, within each asset's physics and its grid connection."""

from collections.abc import Mapping
from types import MappingProxyType

import numpy as np

from portfolio.assets import Asset, Conditions, Operation, State
from portfolio.assets.base import first_outside, magnitudes
from portfolio.assets.checks import delivered
from portfolio.assets.load import loads_among
from portfolio.fleet import Fleet
from portfolio.merit import share_out
from portfolio.noise import size_of, tolerance_for
from portfolio.sites import Site
from uncertainty.arrays import Bools, Floats

_NOISE_MW = 1e-8
_MOST_TRIES = 8


def deliver(
    fleet: Fleet,
    asked_mw: Mapping[str, Floats],
    conditions: Mapping[str, Conditions],
    supplying: Mapping[str, Bools] = MappingProxyType({}),
) -> dict[str, Operation]:
    """Each asset's operation, in the fleet's order.

    Where a plant is `supplying`, it runs for what its site would buy, even if it is asked for less.
    """
    connected: dict[str, Operation] = {}
    for site in fleet.sites:
        connected |= _behind(site, fleet, asked_mw, conditions, supplying)
    return {
        name: connected[name]
        if name in connected
        else delivered(name, asset, asked_mw[name], conditions[name])
        for name, asset in fleet.assets.items()
    }


def closing_state(planned_mw: Floats, operation: Operation) -> State:
    """The state from which an asset's next day starts."""
    level_mwh = None if operation.level_mwh is None else float(operation.level_mwh[-1])
    return State(
        float(planned_mw[-1]), level_mwh, operation.water, delivered_mw=float(operation.power_mw[-1])
    )


def breaches(fleet: Fleet, operations: Mapping[str, Operation]) -> list[str]:
    """Each limit of an asset or a connection that could not be kept, in words."""
    found = [
        f'"{name}" broke {operation.breach}' for name, operation in operations.items() if operation.breach
    ]
    for site in fleet.sites:
        net_mw = np.sum([operations[name].power_mw for name in site.assets], axis=0)
        sizes = [size for asset in fleet.behind(site).values() for size in magnitudes(asset)]
        size_mw = size_of(sizes, *(operations[name].power_mw for name in site.assets))
        if (t := first_outside(net_mw, *site.limits_mw, size_mw)) is not None:
            key = "export_mw" if net_mw[t] > 0 else "import_mw"
            found.append(f'the site of "{site.assets[0]}" broke its {key}, with {abs(net_mw[t]):.4g} MW')
    return found


def _behind(
    site: Site,
    fleet: Fleet,
    asked_mw: Mapping[str, Floats],
    conditions: Mapping[str, Conditions],
    supplying: Mapping[str, Bools],
) -> dict[str, Operation]:
    """Load goes first, then stores. Plants give way at the export limit, and feed both at the other."""
    members, zeros = fleet.behind(site), np.zeros(len(asked_mw[site.assets[0]]))
    available_mw = {
        name: plant.available_mw(conditions[name]) for name, plant in fleet.plants.items() if name in members
    }
    loads = {
        name: delivered(name, load, zeros, conditions[name]) for name, load in loads_among(members).items()
    }
    load_mw = -sum((operation.power_mw for operation in loads.values()), zeros)
    low_mw, high_mw = site.limits_mw[0] + load_mw, site.limits_mw[1] + load_mw
    stores = {
        name: asset for name, asset in members.items() if name not in available_mw and name not in loads
    }
    operations = _within(stores, asked_mw, conditions, low_mw - sum(available_mw.values(), zeros), high_mw)
    stored_mw = sum((operation.power_mw for operation in operations.values()), zeros)

    wanted_mw = {name: np.minimum(asked_mw[name], available_mw[name]) for name in available_mw}
    power_mw = share_out(high_mw - stored_mw, fleet.merit_order, wanted_mw)
    spare_mw = {name: available_mw[name] - power_mw[name] for name in power_mw}
    net_mw = sum(power_mw.values(), stored_mw) - load_mw
    more_mw = site.own_supply_mw(net_mw, spare_mw, supplying, fleet.merit_order)
    return operations | loads | {name: Operation(mw + more_mw[name]) for name, mw in power_mw.items()}


def _within(
    stores: Mapping[str, Asset],
    asked_mw: Mapping[str, Floats],
    conditions: Mapping[str, Conditions],
    low_mw: Floats,
    high_mw: Floats,
) -> dict[str, Operation]:
    """Where the stores' net flow passes a limit, those that push toward it give way by the same share.

    A cut changes what they can do later, so the intervals are mended from the first on. A machine that runs
    in steps is asked for ever less, until it has taken one. What is left then, such as a load above the
    import limit, each store in turn is asked to make up.
    """
    tries = np.zeros(len(low_mw), dtype=np.int64)
    least_size = min((size for store in stores.values() for size in magnitudes(store)), default=0.0)
    noise_mw = tolerance_for(least_size, _NOISE_MW)
    allowed_mw = {name: asked_mw[name].copy() for name in stores}
    helpers = list(stores)
    while True:
        operations = {
            name: delivered(name, store, allowed_mw[name], conditions[name]) for name, store in stores.items()
        }
        net_mw = sum((operation.power_mw for operation in operations.values()), np.zeros_like(low_mw))
        beyond_mw = (net_mw - net_mw.clip(low_mw, high_mw)) * (tries < _MOST_TRIES + len(helpers))
        t = int((np.abs(beyond_mw) > noise_mw).argmax())
        if abs(beyond_mw[t]) <= noise_mw:
            return operations
        power_mw = {name: operation.power_mw[t] for name, operation in operations.items()}
        pushing_mw = {name: mw for name, mw in power_mw.items() if mw * beyond_mw[t] > 0}
        if tries[t] >= _MOST_TRIES:
            helper = helpers[tries[t] - _MOST_TRIES]
            allowed_mw[helper][t] = np.clip(power_mw[helper] - beyond_mw[t], *stores[helper].limits_mw)
        elif pushing_mw:
            share = max(1 - beyond_mw[t] / sum(pushing_mw.values()), 0)
            share *= 1 - max(tries[t] - 1, 0) / (_MOST_TRIES - 2)
            for name, mw in pushing_mw.items():
                allowed_mw[name][t] = share * mw
        else:
            tries[t] = _MOST_TRIES - 1
        tries[t] += 1
