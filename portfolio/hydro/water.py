"""What passes between a scheme's solves: its state, its terminal value, and a plan's flows."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from uncertainty.arrays import Floats


class Wave(NamedTuple):
    """Water in transit. `flow_m3s[i]` arrives from `edges_h[i]` to `edges_h[i + 1]`, counted from now."""

    edges_h: Floats
    flow_m3s: Floats
    last_m3s: float
    """What arrived in the interval before."""


class Water(NamedTuple):
    """A scheme's state: its volumes, the water in transit by reach, the last river flows and running units.

    Without `waves` and `river_m3s`, the rivers have run steadily until now.
    """

    volume_hm3: Mapping[str, float]
    waves: Mapping[Any, Wave] | None = None
    river_m3s: Mapping[str, float] | None = None
    units_on: Mapping[str, int] | None = None


class Targets(NamedTuple):
    """End targets by reservoir: the volume, or NaN if it is free, and the water in transit to it.

    A miss costs `charge_per_hm3`, unless the targets are `strict`, or are floors and the water is above them.
    """

    volume_hm3: Floats
    transit_hm3: Floats
    charge_per_hm3: float
    strict: bool = False
    floors: bool = False


class TerminalValue(NamedTuple):
    """What water is worth when a horizon ends: the minimum over cuts k of constant[k] + slope[k] · water_hm3.

    A reservoir's water includes what is in transit to it.
    """

    constant: Floats
    slope_per_hm3: Floats
    targets: Targets | None = None

    def worth(self, water_hm3: Floats) -> float:
        """The value of this water."""
        return float((self.constant + self.slope_per_hm3 @ water_hm3).min())

    def slope_at(self, water_hm3: Floats) -> Floats:
        """Each reservoir's marginal water value, per hm³: the slope of the cut that binds."""
        return self.slope_per_hm3[(self.constant + self.slope_per_hm3 @ water_hm3).argmin()]  # type: ignore[no-any-return]


class LinearizationPoint(NamedTuple):
    """The plan at which heads are linearised. `leeway_hm3` is the trust region for the next one's volumes."""

    volume_hm3: Mapping[str, Floats]
    useful_m3s: Mapping[str, Floats]
    leeway_hm3: Mapping[str, float] | None = None
    rounds: int = 0


class Setpoints(NamedTuple):
    """A plan's flows and volumes, with a row for each interval.

    `unit_m3s` has a column for each of a machine's units, the fullest first.
    A reservoir that falls below its `volume_hm3` spills less.
    """

    unit_m3s: Mapping[str, Floats]
    gate_m3s: Mapping[str, Floats]
    spill_m3s: Mapping[str, Floats]
    volume_hm3: Mapping[str, Floats]
