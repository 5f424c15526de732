"""Base and peak futures."""

from typing import Literal, NamedTuple

import numpy as np

from uncertainty.arrays import Bools, Floats

Product = Literal["base", "peak"]


class Quotes(NamedTuple):
    """The prices per MWh at which one delivery period's futures trade. Peak is NaN if it is not on offer."""

    base_price: float
    peak_price: float


class Volumes(NamedTuple):
    """Power sold for a delivery period. A purchase is negative, and peak comes on top of base."""

    base_mw: float = 0.0
    peak_mw: float = 0.0


class Futures(NamedTuple):
    """The sum of some trades: their power, and for an hour of each product their value and what they cost."""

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
