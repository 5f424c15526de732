"""A store of energy with constant efficiencies, as plain numbers."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from portfolio.assets.base import Asset, Conditions
from portfolio.assets.questions import Question
from uncertainty.arrays import Floats


class Storage(NamedTuple):
    """What a store can do on one day, for methods that use its structure.

        level − min_mwh = kept_per_hour ^ hours × (the level before − min_mwh) + hours × stored_mw

    `limit_mw` has the power in service in each interval, and `daily_mwh` what the day may draw from the
    store. Without a `closing_mwh`, the energy gained over the day is worth `end_value_per_mwh`.
    """

    limit_mw: Floats
    min_mwh: float
    max_mwh: float
    opening_mwh: float
    closing_mwh: float | None
    daily_mwh: float
    charge_efficiency: float
    discharge_efficiency: float
    kept_per_hour: float
    charge_cost_per_mwh: float
    discharge_cost_per_mwh: float
    holding_cost_per_mwh: float
    end_value_per_mwh: float

    @property
    def usable_mwh(self) -> float:
        return self.max_mwh - self.min_mwh

    @property
    def opening_usable_mwh(self) -> float:
        return self.opening_mwh - self.min_mwh

    def stored_mw(self, charge_mw: Any, discharge_mw: Any) -> Any:
        """The rate at which the level rises, from numbers or expressions."""
        return charge_mw * self.charge_efficiency - discharge_mw * (1 / self.discharge_efficiency)

    def kept_shares(self, hours: Floats) -> Floats:
        """Row t has the share that is left, at the end of interval t, of what each interval has stored."""
        elapsed = hours.cumsum()
        return np.asarray(np.tril(self.kept_per_hour ** np.maximum(elapsed[:, None] - elapsed, 0)))

    def idle_levels_mwh(self, hours: Floats) -> Floats:
        """The level at each interval's end, if the store stood still."""
        return np.asarray(self.min_mwh + self.kept_per_hour ** hours.cumsum() * self.opening_usable_mwh)

    def levels_mwh(self, stored_mwh: Floats, hours: Floats) -> Floats:
        """The levels that follow from what each interval stores, along the last axis, whatever the limits."""
        kept = self.kept_per_hour ** hours.cumsum()
        return np.asarray(self.idle_levels_mwh(hours) + kept * (stored_mwh / kept).cumsum(axis=-1))


@Question
def as_storage(asset: Asset, conditions: Conditions) -> Storage | None:
    """The asset on a day under these conditions, if it is such a store."""
    return None


def storages_among(assets: Mapping[str, Asset], conditions: Mapping[str, Conditions]) -> dict[str, Storage]:
    """The assets that are such stores."""
    storages = {name: as_storage(asset, conditions[name]) for name, asset in assets.items()}
    return {name: storage for name, storage in storages.items() if storage is not None}
