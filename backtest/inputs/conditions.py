"""The assets' conditions in some intervals. Real, expected and scheduled ones are all built here."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from backtest.clock import HOUR_S, Calendar
from backtest.inputs.profiles import Reader, profile_values, with_service
from portfolio.assets import Asset, Conditions, Renewable, State
from uncertainty.arrays import Floats, Ints


class AssetInputs(NamedTuple):
    """By asset: a plant's available power, the values of settings that vary, and the share in service."""

    hours: Floats
    available_mw: Mapping[str, Floats]
    profiles: Mapping[str, Mapping[str, Floats]]
    in_service: Mapping[str, Floats] = {}

    @classmethod
    def read(
        cls,
        assets: Mapping[str, Asset],
        plants: Mapping[str, Renewable],
        edges_s: Ints,
        calendar: Calendar,
        read: Reader,
    ) -> "AssetInputs":
        """The profiles of the `assets` and the output of the `plants`, as `read` gives their series."""
        available_mw = {name: plant.capacity_mw * read(plant.actual) for name, plant in plants.items()}
        varying = {name: asset.varying for name, asset in assets.items() if asset.varying}
        profiles = {
            name: profile_values(settings, edges_s, calendar, read) for name, settings in varying.items()
        }
        return cls(np.diff(edges_s) / HOUR_S, available_mw, profiles)

    def under(self, in_service: Mapping[str, Floats]) -> "AssetInputs":
        """The inputs under outages that leave these shares of assets and of machines in service."""
        available_mw = {name: mw * in_service.get(name, 1.0) for name, mw in self.available_mw.items()}
        return AssetInputs(self.hours, available_mw, self.profiles, in_service)

    def part(self, rows: slice) -> "AssetInputs":
        """The inputs of some of the intervals."""
        available_mw, in_service = rows_of(self.available_mw, rows), rows_of(self.in_service, rows)
        profiles = {name: rows_of(settings, rows) for name, settings in self.profiles.items()}
        return AssetInputs(self.hours[rows], available_mw, profiles, in_service)

    def conditions(self, states: Mapping[str, State]) -> dict[str, Conditions]:
        """The conditions of the assets that begin in these states."""
        conditions = {}
        for name, state in states.items():
            available_mw, in_service = self.available_mw.get(name), self.in_service.get(name)
            profiles = with_service(name, self.profiles.get(name, {}), self.in_service)
            conditions[name] = Conditions(self.hours, state, available_mw, in_service, profiles=profiles)
        return conditions


def rows_of(arrays: Mapping[str, Floats], rows: slice) -> dict[str, Floats]:
    return {name: values[rows] for name, values in arrays.items()}
