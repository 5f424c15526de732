"""What a fleet really does with what it is asked for, within each asset's physics and its grid connection."""

from collections.abc import Mapping

import numpy as np

from portfolio.assets import Asset, Conditions, Load, Operation, Renewable, State
from portfolio.assets.checks import delivered
from portfolio.fleet import Fleet
from portfolio.noise import tolerance_for
from portfolio.sites import Site
from uncertainty.arrays import Floats

_NOISE_MW = 1e-8
_MOST_TRIES = 8


def deliver(
    fleet: Fleet, asked_mw: Mapping[str, Floats], conditions: Mapping[str, Conditions]
) -> dict[str, Operation]:
    """Each asset's operation, in the fleet's order."""
    connected: dict[str, Operation] = {}
    for site in fleet.sites:
        connected |= _behind(site, fleet, asked_mw, conditions)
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


def breaches(operations: Mapping[str, Operation]) -> list[str]:
    return [f'"{name}" broke {own.breach}' for name, own in operations.items() if own.breach]


def _behind(
    site: Site, fleet: Fleet, asked_mw: Mapping[str, Floats], conditions: Mapping[str, Conditions]
) -> dict[str, Operation]:
    """Load goes first, then stores. Plants give way at the export limit, and feed both at the other."""
    plants = {
        name: plant for name in sorted(site.assets) if isinstance(plant := fleet.assets[name], Renewable)
    }
    available_mw = {name: plant.available_mw(conditions[name]) for name, plant in plants.items()}
    zeros = np.zeros(len(asked_mw[site.assets[0]]))
    loads = {
        name: own.deliver(zeros, conditions[name])
        for name in site.assets
        if isinstance(own := fleet.assets[name], Load)
    }
    load_mw = -sum((own.power_mw for own in loads.values()), zeros)
    low_mw, high_mw = site.limits_mw[0] + load_mw, site.limits_mw[1] + load_mw
    stores = {name: fleet.assets[name] for name in sorted(set(site.assets) - set(plants) - set(loads))}
    operations = _within(stores, asked_mw, conditions, low_mw - sum(available_mw.values(), zeros), high_mw)
    stored_mw = sum((operation.power_mw for operation in operations.values()), zeros)
    power_mw = {name: np.minimum(asked_mw[name], available_mw[name]) for name in plants}
    flow_mw = sum(power_mw.values(), stored_mw)
    excess_mw, lack_mw = np.maximum(flow_mw - high_mw, 0), np.maximum(low_mw - flow_mw, 0)
    cheapest_first = [name for name in fleet.lowest_prices(0.0) if name in plants]
    for name in reversed(cheapest_first):
        cut_mw = np.minimum(excess_mw, power_mw[name])
        power_mw[name], excess_mw = power_mw[name] - cut_mw, excess_mw - cut_mw
    for name in cheapest_first:
        more_mw = np.minimum(lack_mw, available_mw[name] - power_mw[name])
        power_mw[name], lack_mw = power_mw[name] + more_mw, lack_mw - more_mw
    return operations | loads | {name: Operation(power_mw[name]) for name in plants}


def _within(
    stores: Mapping[str, Asset],
    asked_mw: Mapping[str, Floats],
    conditions: Mapping[str, Conditions],
    low_mw: Floats,
    high_mw: Floats,
) -> dict[str, Operation]:
    """Where the stores' net flow passes a limit, those that push toward it give way by the same share.

    A cut changes what they can do later, so the intervals are mended from the first on. A machine that runs
    in steps is asked for ever less, until it has taken one.
    """
    tries = np.zeros(len(low_mw), dtype=np.int64)
    least_size = min((size for store in stores.values() for size in store.magnitudes), default=0.0)
    noise_mw = tolerance_for(least_size, _NOISE_MW)
    allowed_mw = {name: asked_mw[name].copy() for name in stores}
    while True:
        operations = {
            name: delivered(name, store, allowed_mw[name], conditions[name]) for name, store in stores.items()
        }
        net_mw = sum((operation.power_mw for operation in operations.values()), np.zeros_like(low_mw))
        beyond_mw = (net_mw - net_mw.clip(low_mw, high_mw)) * (tries < _MOST_TRIES)
        t = int((np.abs(beyond_mw) > noise_mw).argmax())
        if abs(beyond_mw[t]) <= noise_mw:
            return operations
        pushing_mw = {
            n: own.power_mw[t] for n, own in operations.items() if own.power_mw[t] * beyond_mw[t] > 0
        }
        for name, power_mw in pushing_mw.items():
            share = 1 - beyond_mw[t] / sum(pushing_mw.values())
            allowed_mw[name][t] = power_mw * share * (1 - max(tries[t] - 1, 0) / (_MOST_TRIES - 2))
        tries[t] += 1
