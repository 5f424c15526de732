"""Turbines and pumps, as groups of identical units.

A unit's power is 0.00981 × head × its useful flow: flow × efficiency, or for a pump −flow / efficiency.
"""

from abc import abstractmethod
from functools import cache
from itertools import chain, pairwise
from typing import Annotated, ClassVar, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BeforeValidator, Field, model_validator

from portfolio.hydro.parts import AWAY, Outlet, Pairs, pairs
from portfolio.settings import SettingError
from portfolio.sizes import Sizable
from uncertainty.arrays import Floats, Ints

_RAABE = {"francis": (0.095, 0.18, 0.63, 0.31), "pelton": (0.07, 0.03, 0.99, 0.1)}
"""The idle flow as a share of the largest, and c₀ to c₂, as Rab gives them.

efficiency = x / (c₀ + c₁x + c₂x²), with x = flow / largest flow − idle share.
"""

_MERGED_POINTS = 3
_FLAT = 1e-9

Efficiency = float | Literal["francis", "pelton"] | tuple[tuple[float, float], ...]


class OperatingZone(NamedTuple):
    """The breakpoints of a flow range in which a unit may run, and over which its curve is concave."""

    flow_m3s: Floats
    useful_m3s: Floats


def _efficiency(value: object) -> object:
    """Validates an efficiency: a constant, the name of a formula, or (flow, efficiency) pairs."""
    if isinstance(value, list | tuple):
        if len(table := pairs(value)) > 1 and table[0][0] >= 0 and all(0 <= share <= 1 for _, share in table):
            return table
    elif isinstance(value, str):
        if value in _RAABE:
            return value
    elif type(value) in (int, float) and 0 < value <= 1:  # type: ignore[operator]
        return float(value)  # type: ignore[arg-type]
    raise ValueError('must be a share like 0.9, "francis", "pelton", or pairs of a flow and such a share.')


class Machine(Sizable):
    """A group of identical turbine or pump units.

    Without `head_m`, the head is the level above less the level below, or less `tailwater_m`.
    """

    units: int = Field(default=1, ge=0, le=50)
    head_m: float | None = Field(default=None, gt=0)
    tailwater_m: float | None = None
    start_cost: float = Field(default=0.0, ge=0)
    cost_per_mwh: float = Field(default=0.0, ge=0)

    direction: ClassVar[int]
    """1 for water that goes down, and −1 for up."""

    @abstractmethod
    def useful_m3s(self, flow_m3s: ArrayLike) -> Floats:
        """One unit's useful flow, on its exact efficiency curve."""

    @property
    @abstractmethod
    def ranges_m3s(self) -> list[tuple[float, float]]:
        """The (lowest, highest) flows between which a unit may run, in rising order."""

    @property
    @abstractmethod
    def zones(self) -> list[OperatingZone]:
        """A unit's piecewise linear curve. Unless `commits`, it begins at zero, which is left out."""

    def range_of(self, flow_m3s: float) -> tuple[float, float]:
        """The operating range that contains a flow, or else the nearest."""
        return min(self.ranges_m3s, key=lambda ends: max(ends[0] - flow_m3s, flow_m3s - ends[1]))

    @property
    def commits(self) -> bool:
        """Whether it needs unit commitment: an integer count of the running units."""
        return True

    @property
    def envelope(self) -> OperatingZone:
        """The concave envelope of a unit's curve: its best output if it may run for any share of the time."""
        return _envelope(self)

    @property
    def merged_zone(self) -> OperatingZone:
        """At most three points of the `envelope`, for models without unit commitment."""
        flow_m3s, useful_m3s = self.envelope
        kept = np.unique(np.linspace(0, len(flow_m3s) - 1, _MERGED_POINTS).round().astype(int))
        return OperatingZone(flow_m3s[kept], useful_m3s[kept])

    @property
    def capacity_m3s(self) -> float:
        """The largest flow of all units together."""
        return self.units * self.ranges_m3s[-1][1]

    @model_validator(mode="after")
    def _check_head(self) -> Self:
        if self.head_m is not None and self.tailwater_m is not None:
            raise SettingError(
                "tailwater_m", "is for a head that follows the level, and head_m sets one. Drop either."
            )
        return self


class Turbine(Machine, Outlet):
    """A group of turbine units. Flows are one unit's.

    Its efficiency curve is sampled for planning at `points` flows, from zero to the largest.
    """

    min_flow_m3s: float = Field(default=0.0, ge=0)
    max_flow_m3s: float = Field(gt=0)
    efficiency: Annotated[Efficiency, BeforeValidator(_efficiency)]
    points: int = Field(default=21, ge=2, le=201)
    forbidden_m3s: Pairs = ()

    direction: ClassVar[int] = 1
    sizable: ClassVar[tuple[str, ...]] = ("max_flow_m3s",)

    @model_validator(mode="after")
    def _check_flows(self) -> Self:
        if isinstance(self.efficiency, tuple) and self.efficiency[-1][0] < self.max_flow_m3s:
            raise SettingError("efficiency", f"ends below max_flow_m3s = {self.max_flow_m3s:g}. Add a pair.")
        if self._lowest_m3s > self.max_flow_m3s:
            raise SettingError("max_flow_m3s", f"is below the least flow, {self._lowest_m3s:g}. Raise it.")
        if any(flow > next_flow for flow, next_flow in pairwise(chain(*self.ranges_m3s))):
            span = f"{self._lowest_m3s:g} and {self.max_flow_m3s:g}"
            raise SettingError("forbidden_m3s", f"must be ranges that lie apart, between {span}.")
        if self.start_cost and not self._lowest_m3s:
            raise SettingError(
                "start_cost", "needs min_flow_m3s, or a unit would never have to stop. Set it."
            )
        if not self.useful_m3s(self.max_flow_m3s) > 0:
            raise SettingError("efficiency", "is 0 at max_flow_m3s. Correct it.")
        return self

    def useful_m3s(self, flow_m3s: ArrayLike) -> Floats:
        flow = np.asarray(flow_m3s, dtype=np.float64)
        if isinstance(self.efficiency, tuple):
            flows_m3s, shares = np.array(self.efficiency).T
            return np.asarray(flow * np.interp(flow, flows_m3s, shares))
        if isinstance(self.efficiency, str):
            idle, c0, c1, c2 = _RAABE[self.efficiency]
            x = np.maximum(flow / self.max_flow_m3s - idle, 0)
            return np.asarray(flow * x / (c0 + c1 * x + c2 * x**2))
        return flow * self.efficiency

    @property
    def ranges_m3s(self) -> list[tuple[float, float]]:
        edges_m3s = [self._lowest_m3s, *chain(*self.forbidden_m3s), self.max_flow_m3s]
        return list(zip(edges_m3s[::2], edges_m3s[1::2], strict=True))

    @property
    def commits(self) -> bool:
        return bool(self._lowest_m3s or self.forbidden_m3s) or not isinstance(self.efficiency, float)

    @property
    def zones(self) -> list[OperatingZone]:
        return _zones(self)

    @property
    def _lowest_m3s(self) -> float:
        """The lowest flow of a running unit: `min_flow_m3s`, or where its efficiency curve begins."""
        if isinstance(self.efficiency, str):
            return max(self.min_flow_m3s, _RAABE[self.efficiency][0] * self.max_flow_m3s)
        return max(self.min_flow_m3s, self.efficiency[0][0] if isinstance(self.efficiency, tuple) else 0)


class Pump(Machine):
    """A group of on/off pumps. Without `short_circuit`, they stand while a turbine runs the other way."""

    source: str = AWAY
    to: str
    flow_m3s: float = Field(gt=0)
    efficiency: float = Field(gt=0, le=1)
    short_circuit: bool = False

    direction: ClassVar[int] = -1
    sizable: ClassVar[tuple[str, ...]] = ("flow_m3s",)

    def sign_at(self, reservoir: str) -> int:
        """1 if it fills a reservoir, −1 if it draws from it, and else 0."""
        return (self.to == reservoir) - (self.source == reservoir)

    def useful_m3s(self, flow_m3s: ArrayLike) -> Floats:
        return -np.asarray(flow_m3s, dtype=np.float64) / self.efficiency

    @property
    def ranges_m3s(self) -> list[tuple[float, float]]:
        return [(self.flow_m3s, self.flow_m3s)]

    @property
    def zones(self) -> list[OperatingZone]:
        return [OperatingZone(np.array([self.flow_m3s]), self.useful_m3s([self.flow_m3s]))]


def lower_hull(x: Floats, y: Floats) -> Ints:
    """The indexes of the corners of the points' lower convex hull, from left to right."""
    corners: list[int] = []
    xs, ys, min_gap = x.tolist(), y.tolist(), _FLAT * float(np.ptp(x))
    for n in np.lexsort((y, x)).tolist():
        if corners and xs[n] - xs[corners[-1]] <= min_gap:
            continue
        while len(corners) > 1:
            a, b = corners[-2:]
            if (ys[n] - ys[b]) / (xs[n] - xs[b]) > (ys[b] - ys[a]) / (xs[b] - xs[a]) + _FLAT:
                break
            corners.pop()
        corners.append(n)
    return np.array(corners)


@cache
def _envelope(machine: Machine) -> OperatingZone:
    flow_m3s, useful_m3s = (np.concatenate([[0], *axis]) for axis in zip(*machine.zones, strict=True))
    corners = lower_hull(flow_m3s, -useful_m3s)[1:]
    return OperatingZone(flow_m3s[corners], useful_m3s[corners])


def _distinct_m3s(grid_m3s: Floats, low_m3s: float, high_m3s: float) -> Floats:
    """A range's ends and the grid's flows between them. Flows that differ by rounding alone are one."""
    min_gap_m3s = _FLAT * high_m3s
    inner_m3s = np.sort(grid_m3s[(grid_m3s > low_m3s) & (grid_m3s < high_m3s - min_gap_m3s)])
    inner_m3s = inner_m3s[np.diff(inner_m3s, prepend=low_m3s) > min_gap_m3s]
    return np.unique(np.append(inner_m3s, [low_m3s, high_m3s]))


@cache
def _zones(turbine: Turbine) -> list[OperatingZone]:
    """A turbine's concave zones: each operating range, cut wherever the curve bends upward.

    A convex combination of points across such a bend would lie above the curve.
    """
    if not turbine.commits:
        return [OperatingZone(np.array([turbine.max_flow_m3s]), turbine.useful_m3s([turbine.max_flow_m3s]))]
    point_count = 0 if isinstance(turbine.efficiency, float) else turbine.points
    grid_m3s = np.linspace(0, turbine.max_flow_m3s, point_count)
    if isinstance(turbine.efficiency, tuple):
        grid_m3s = np.append(grid_m3s, [flow for flow, _ in turbine.efficiency])
    zones = []
    for low, high in turbine.ranges_m3s:
        flow_m3s = _distinct_m3s(grid_m3s, low, high)
        useful_m3s = turbine.useful_m3s(flow_m3s)
        bend = np.diff(np.diff(useful_m3s) / np.diff(flow_m3s))
        corners = np.unique([0, *np.flatnonzero(np.abs(bend) > _FLAT) + 1, len(flow_m3s) - 1])
        for first, last in pairwise([0, *np.flatnonzero(bend > _FLAT) + 1, len(flow_m3s) - 1]):
            inside = corners[(corners >= first) & (corners <= last)]
            zones.append(OperatingZone(flow_m3s[inside], useful_m3s[inside]))
    return zones
