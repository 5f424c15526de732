"""Small pieces of Pyomo that the assets' blocks and the models share."""

from collections.abc import Iterable
from typing import Any

import pyomo.core as pyo


def add_parameters(block: pyo.Block, names: Iterable[str], *index: Iterable[Any]) -> None:
    """Declares mutable parameters over one index, or scalar ones without. Each solve sets their values."""
    for name in names:
        block.add_component(name, pyo.Param(*index, mutable=True, initialize=0))


def level_before(store: pyo.Block, t: int) -> Any:
    """A store's state of charge at the start of interval t, in MWh."""
    return store.level_mwh[t - 1] if t else store.opening_mwh
