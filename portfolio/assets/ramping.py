"""Ramp limits: how fast a plant's power may change, from the interval before a horizon on."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, NamedTuple

import pyomo.core as pyo

from portfolio.assets.base import Asset, State
from portfolio.solver.parameters import add_parameters
from uncertainty.arrays import Floats


class RampLimits(NamedTuple):
    """The parameters of `add_ramp`: the power before a horizon, and the limits on each interval's change."""

    previous_mw: float
    max_fall_mw: Floats
    max_rise_mw: Floats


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


def add_ramp(block: pyo.Block, steps: range) -> None:
    """−max_fall_mw[t] ≤ power_mw[t] − power_mw[t − 1] ≤ max_rise_mw[t], on a block that has `previous_mw`"""
    add_parameters(block, ["max_fall_mw", "max_rise_mw"], steps)
    block.ramp = pyo.Constraint(steps, rule=lambda b, t: (-b.max_fall_mw[t], ramp_mw(b, t), b.max_rise_mw[t]))


def ramp_mw(block: pyo.Block, t: int) -> Any:
    """The change of power into interval t."""
    return block.power_mw[t] - (block.power_mw[t - 1] if t else block.previous_mw)
