"""Checks what a user's own kind of asset delivers, since the ledger relies on it."""

import numpy as np

from portfolio.assets.base import Asset, Conditions, Operation, first_outside, is_built_in, magnitudes
from portfolio.settings import LARGEST
from uncertainty.arrays import Floats


class AssetError(ValueError):
    """An asset has delivered what it cannot."""


def delivered(name: str, asset: Asset, planned_mw: Floats, conditions: Conditions) -> Operation:
    """The asset's `deliver`, which is checked unless it is one of this package's."""
    operation = asset.deliver(planned_mw, conditions)
    if not is_built_in(type(asset)) and (complaint := _complaint(asset, operation, conditions)):
        raise AssetError(f'{type(asset).__name__}.deliver of "{name}" {complaint}.')
    return operation


def _complaint(asset: Asset, operation: object, conditions: Conditions) -> str | None:
    """What is wrong with an operation, if anything, in words that read on from the method's name."""
    if not isinstance(operation, Operation):
        return f"gives {type(operation).__name__}. Return a portfolio.Operation"
    if asset.stores != (operation.level_mwh is not None):
        return "and its initial_state must both give a level_mwh, or neither"
    keys = ("power_mw", "level_mwh") if asset.stores else ("power_mw",)
    for key in keys:
        array = getattr(operation, key)
        has_shape = isinstance(array, np.ndarray) and array.shape == conditions.hours.shape
        if not (has_shape and np.isfinite(array).all()):
            return f"must give {key} as a NumPy array, with a finite number for each interval"
    power_mw = operation.power_mw
    low_mw, high_mw = asset.limits_mw
    size_mw = max(magnitudes(asset), default=1.0)
    if (t := first_outside(power_mw, low_mw, high_mw, size_mw)) is not None:
        return f"gives {power_mw[t]:g} MW, outside its limits_mw of {low_mw:g} to {high_mw:g}"
    if (share := conditions.in_service) is None:
        return None
    if (share % 1).any() and max(-low_mw, high_mw) >= LARGEST:
        return "cannot be held to a share of its power in an outage. Give the class limits_mw"
    if (t := first_outside(power_mw, min(low_mw, 0) * share, max(high_mw, 0) * share, size_mw)) is not None:
        return f"gives {power_mw[t]:g} MW in an outage. Keep to the share in conditions.in_service"
    return None
