"""Where a scheme's water is between two horizons, and what it is worth there."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from uncertainty.arrays import Floats


class Wave(NamedTuple):
    """Water under way. `flow_m3s[i]` arrives from `edges_h[i]` to `edges_h[i + 1]`, counted from now."""

    edges_h: Floats
    flow_m3s: Floats
    last_m3s: float
    """What arrived in the interval before."""


class Water(NamedTuple):
    """Without `waves` by reach and the last `river_m3s`, the rivers have run steadily until now."""

    volume_hm3: Mapping[str, float]
    waves: Mapping[Any, Wave] | None = None
    river_m3s: Mapping[str, float] | None = None
    units_on: Mapping[str, int] | None = None


class Targets(NamedTuple):
    """By reservoir, the volume at which to end or NaN, and what should then be under way to it.

    A miss costs `charge_per_hm3`, unless the targets are `strict`, or are floors and the water is above them.
    """

    volume_hm3: Floats
    transit_hm3: Floats
    charge_per_hm3: float
    strict: bool = False
    floors: bool = False


class TerminalValue(NamedTuple):
    """What water is worth when a horizon ends: the least, over k, of constant[k] + slope[k] · water_hm3.

    A reservoir's water includes what is under way to it.
    """

    constant: Floats
    slope_per_hm3: Floats
    targets: Targets | None = None

    def worth(self, water_hm3: Floats) -> float:
        return float((self.constant + self.slope_per_hm3 @ water_hm3).min())

    def slope_at(self, water_hm3: Floats) -> Floats:
        return self.slope_per_hm3[(self.constant + self.slope_per_hm3 @ water_hm3).argmin()]  # type: ignore[no-any-return]


class LinearizationPoint(NamedTuple):
    """The plan at which heads are linearised, and how far the next one's volumes may stray from it."""

    volume_hm3: Mapping[str, Floats]
    useful_m3s: Mapping[str, Floats]
    leeway_hm3: Mapping[str, float] | None = None
    rounds: int = 0


class Setpoints(NamedTuple):
    """A row for each interval. `unit_m3s` has a column for each of a machine's units, the fullest first.

    A reservoir that falls below its `volume_hm3` spills less.
    """

    unit_m3s: Mapping[str, Floats]
    gate_m3s: Mapping[str, Floats]
    spill_m3s: Mapping[str, Floats]
    volume_hm3: Mapping[str, Floats]
