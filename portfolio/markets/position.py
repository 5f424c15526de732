"""What a portfolio has sold for some intervals, in all markets together."""

from collections.abc import Callable, Mapping
from typing import Literal, NamedTuple

import numpy as np

from uncertainty.arrays import Bools, Floats

Product = Literal["base", "peak"]


class Futures(NamedTuple):
    """The sum of some fixed-volume sales. For each product: Σ MW, Σ MW × price and Σ MW × cost per MWh."""

    base_mw: float = 0.0
    peak_mw: float = 0.0
    base_value: float = 0.0
    peak_value: float = 0.0
    base_cost: float = 0.0
    peak_cost: float = 0.0

    @classmethod
    def traded(cls, product: Product, volume_mw: float, price: float, cost_per_mwh: float = 0.0) -> "Futures":
        value, cost = volume_mw * price if volume_mw else 0.0, abs(volume_mw) * cost_per_mwh
        if product == "base":
            return cls(base_mw=volume_mw, base_value=value, base_cost=cost)
        return cls(peak_mw=volume_mw, peak_value=value, peak_cost=cost)

    @classmethod
    def total(cls, *parts: "Futures") -> "Futures":
        return cls(*map(sum, zip(*parts, strict=True)))

    def power_mw(self, peak: Bools) -> Floats:
        """The power sold in each interval, given which intervals are peak."""
        return _profile(self.base_mw, self.peak_mw, peak)

    def payoff_per_hour(self, peak: Bools, price: Floats) -> Floats:
        """(quote − price) × power"""
        return _profile(self.base_value, self.peak_value, peak) - self.power_mw(peak) * price

    def cost_per_hour(self, peak: Bools) -> Floats:
        return _profile(self.base_cost, self.peak_cost, peak)


def _profile(base: float, on_top: float, peak: Bools) -> Floats:
    return np.where(peak, float(base + on_top), float(base))


class AsProduced(NamedTuple):
    """A share of one plant's output that is sold at a fixed price."""

    asset: str
    share: float
    price_per_mwh: float


class ForwardPosition(NamedTuple):
    """What futures and contracts have sold of one delivery day.

    `fixed` has all fixed volumes. Of those, `physical` are delivered and so netted from the day-ahead order,
    and `contracts` come from the study's own contracts.
    """

    fixed: Futures = Futures()
    physical: Futures = Futures()
    contracts: Futures = Futures()
    as_produced: tuple[AsProduced, ...] = ()


class Fill(NamedTuple):
    """What one gate has traded in each interval, and at what price. A sale is positive."""

    traded_mw: Floats
    price: Floats


class Position(NamedTuple):
    """The portfolio's commitments in each interval, after some gates.

    sold_mw = the physical forward volume + Σ traded_mw over the `fills`, which go by their market's name.
    `planned_mw` is each asset's part in it. `called_mw` is the energy of reserves within it.
    `firm_mw` is what each asset has sold in further markets, which a plant delivers at any day-ahead price.
    """

    forward: ForwardPosition
    sold_mw: Floats
    planned_mw: Mapping[str, Floats]
    fills: Mapping[str, Fill]
    called_mw: Floats
    firm_mw: Mapping[str, Floats] = {}

    @classmethod
    def opening(cls, forward: ForwardPosition, peak: Bools) -> "Position":
        """The position before any daily gate."""
        return cls(forward, forward.physical.power_mw(peak), {}, {}, np.zeros(len(peak)))

    def mapped(self, change: Callable[[Floats], Floats]) -> "Position":
        """The position with a function applied to each array, such as one that splits its intervals."""
        planned_mw = {name: change(power_mw) for name, power_mw in self.planned_mw.items()}
        firm_mw = {name: change(power_mw) for name, power_mw in self.firm_mw.items()}
        fills = {name: Fill(*map(change, fill)) for name, fill in self.fills.items()}
        return Position(
            self.forward, change(self.sold_mw), planned_mw, fills, change(self.called_mw), firm_mw
        )
