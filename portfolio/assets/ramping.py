"""Plants whose power before a horizon limits that in its first interval."""

from abc import ABC, abstractmethod
from collections.abc import Mapping

from portfolio.assets.base import Asset, State


class Ramping(ABC):
    """A kind of asset that may have a ramp limit."""

    @property
    @abstractmethod
    def has_ramp_limit(self) -> bool: ...

    @abstractmethod
    def ramps_from_mw(self, state: State) -> float | None:
        """The power from which its first interval ramps, if the state has one."""


def ramp_limited(assets: Mapping[str, Asset]) -> dict[str, Ramping]:
    """Those of the assets that have a ramp limit."""
    return {
        name: asset for name, asset in assets.items() if isinstance(asset, Ramping) and asset.has_ramp_limit
    }
