"""What the blocks of all stores share."""

from typing import Any

import pyomo.core as pyo


def level_before(store: pyo.Block, t: int) -> Any:
    """A store's state of charge at the start of interval t, in MWh."""
    return store.level_mwh[t - 1] if t else store.opening_mwh
