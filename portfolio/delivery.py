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
_MAX_TRIES = 8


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
        connected |= _deliver_site(site, fleet, asked_mw, conditions, supplying)
    return {
        name: connected.get(name) or delivered(name, asset, asked_mw[name], conditions[name])
        for name, asset in fleet.assets.items()
    }


def closing_state(planned_mw: Floats, operation: Operation) -> State:
    """The state from which an asset's next day starts."""
    level_mwh = None if operation.level_mwh is None else float(operation.level_mwh[-1])
    delivered_mw = float(operation.power_mw[-1])
    return State(float(planned_mw[-1]), level_mwh, operation.water, delivered_mw=delivered_mw)


def breaches(fleet: Fleet, operations: Mapping[str, Operation]) -> list[str]:
    """Each limit of an asset or a connection that could not be kept, in words."""
    messages = [
        f'"{name}" broke {operation.breach}' for name, operation in operations.items() if operation.breach
    ]
    for site in fleet.sites:
        net_mw = np.sum([operations[name].power_mw for name in site.assets], axis=0)
        sizes = [size for asset in fleet.behind(site).values() for size in magnitudes(asset)]
        size_mw = size_of(sizes, *(operations[name].power_mw for name in site.assets))
        if (t := first_outside(net_mw, *site.limits_mw, size_mw)) is not None:
            key = "export_mw" if net_mw[t] > 0 else "import_mw"
            messages.append(f'the site of "{site.assets[0]}" broke its {key}, with {abs(net_mw[t]):.4g} MW')
    return messages


def _deliver_site(
    site: Site,
    fleet: Fleet,
    asked_mw: Mapping[str, Floats],
    conditions: Mapping[str, Conditions],
    supplying: Mapping[str, Bools],
) -> dict[str, Operation]:
    """The operations behind one connection: loads first, then stores, then plants.

    Plants are curtailed at the export limit, and supply loads and stores at the import limit.
    """
    members = fleet.behind(site)
    zeros = np.zeros(len(asked_mw[site.assets[0]]))
    plants = {name: plant for name, plant in fleet.plants.items() if name in members}
    available_mw = {name: plant.available_mw(conditions[name]) for name, plant in plants.items()}
    loads = {
        name: delivered(name, load, zeros, conditions[name]) for name, load in loads_among(members).items()
    }
    load_mw = -sum((operation.power_mw for operation in loads.values()), zeros)
    low_mw, high_mw = site.limits_mw[0] + load_mw, site.limits_mw[1] + load_mw
    stores = {name: asset for name, asset in members.items() if name not in plants and name not in loads}
    stores_low_mw = low_mw - sum(available_mw.values(), zeros)
    operations = _deliver_stores(stores, asked_mw, conditions, stores_low_mw, high_mw)
    stored_mw = sum((operation.power_mw for operation in operations.values()), zeros)

    wanted_mw = {name: np.minimum(asked_mw[name], available_mw[name]) for name in available_mw}
    power_mw = share_out(high_mw - stored_mw, fleet.merit_order, wanted_mw)
    spare_mw = {name: available_mw[name] - power_mw[name] for name in power_mw}
    net_mw = sum(power_mw.values(), stored_mw) - load_mw
    more_mw = site.own_supply_mw(net_mw, spare_mw, supplying, fleet.merit_order)
    return operations | loads | {name: Operation(mw + more_mw[name]) for name, mw in power_mw.items()}


def _deliver_stores(
    stores: Mapping[str, Asset],
    asked_mw: Mapping[str, Floats],
    conditions: Mapping[str, Conditions],
    low_mw: Floats,
    high_mw: Floats,
) -> dict[str, Operation]:
    """The stores' operations, with their net power held between `low_mw` and `high_mw`.

    Where it passes a limit, the stores that push toward it are cut by the same share. A cut changes what they
    can do later, so the intervals are mended from the first on. A machine that runs in steps is asked for
    ever less, until it has taken one. Each store in turn is then asked to make up what is left, such as a
    load above the import limit.
    """
    tries = np.zeros(len(low_mw), dtype=np.int64)
    smallest_size = min((size for store in stores.values() for size in magnitudes(store)), default=0.0)
    noise_mw = tolerance_for(smallest_size, _NOISE_MW)
    allowed_mw = {name: asked_mw[name].copy() for name in stores}
    names = list(stores)
    while True:
        operations = {
            name: delivered(name, store, allowed_mw[name], conditions[name]) for name, store in stores.items()
        }
        net_mw = sum((operation.power_mw for operation in operations.values()), np.zeros_like(low_mw))
        beyond_mw = (net_mw - net_mw.clip(low_mw, high_mw)) * (tries < _MAX_TRIES + len(names))
        t = int((np.abs(beyond_mw) > noise_mw).argmax())
        if abs(beyond_mw[t]) <= noise_mw:
            return operations
        power_mw = {name: operation.power_mw[t] for name, operation in operations.items()}
        pushing_mw = {name: mw for name, mw in power_mw.items() if mw * beyond_mw[t] > 0}
        if tries[t] >= _MAX_TRIES:
            name = names[tries[t] - _MAX_TRIES]
            allowed_mw[name][t] = np.clip(power_mw[name] - beyond_mw[t], *stores[name].limits_mw)
        elif pushing_mw:
            share = max(1 - beyond_mw[t] / sum(pushing_mw.values()), 0)
            share *= 1 - max(tries[t] - 1, 0) / (_MAX_TRIES - 2)
            for name, mw in pushing_mw.items():
                allowed_mw[name][t] = share * mw
        else:
            tries[t] = _MAX_TRIES - 1
        tries[t] += 1
