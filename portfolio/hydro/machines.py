"""Turbines and pumps, as groups of identical units.

A unit's power is 0.00981 × head × its useful flow: flow × efficiency, or for a pump −flow / efficiency.
"""

from abc import abstractmethod
from functools import cache
from itertools import pairwise
from typing import Annotated, ClassVar, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BeforeValidator, Field, model_validator

from portfolio.hydro.parts import AWAY, Outlet, Pairs, pairs
from portfolio.settings import SettingError
from portfolio.sizes import Sizable
from uncertainty.arrays import Floats, Ints

_RAABE = {"francis": (0.095, 0.18, 0.63, 0.31), "pelton": (0.07, 0.03, 0.99, 0.1)}
"""The idle flow as a share of the largest, and c₀ to c₂, as Rab gives them."""

_MERGED_POINTS = 3
_FLAT = 1e-9

Efficiency = float | Literal["francis", "pelton"] | tuple[tuple[float, float], ...]


class OperatingZone(NamedTuple):
    """Points between which a unit may run, and over which its curve is concave."""

    flow_m3s: Floats
    useful_m3s: Floats


def _efficiency(value: object) -> object:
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
    """Without `head_m`, the head is the level above less the level below, or less `tailwater_m`."""

    units: int = Field(default=1, ge=0, le=50)
    head_m: float | None = Field(default=None, gt=0)
    tailwater_m: float | None = None
    start_cost: float = Field(default=0.0, ge=0)
    cost_per_mwh: float = Field(default=0.0, ge=0)

    direction: ClassVar[int]
    """1 for water that goes down, and −1 for up."""

    @abstractmethod
    def useful_m3s(self, flow_m3s: ArrayLike) -> Floats:
        """On one unit's true curve."""

    @property
    @abstractmethod
    def ranges_m3s(self) -> list[tuple[float, float]]:
        """The flows at which a unit may run."""

    @property
    @abstractmethod
    def zones(self) -> list[OperatingZone]:
        """A unit's piecewise linear curve. Unless `commits`, it begins at zero, which is left out."""

    def range_of(self, flow_m3s: float) -> tuple[float, float]:
        """The one that a flow lies in, or nearest to."""
        return min(self.ranges_m3s, key=lambda own: max(own[0] - flow_m3s, flow_m3s - own[1]))

    @property
    def commits(self) -> bool:
        """Whether a plan must count the units that run."""
        return True

    @property
    def best_zone(self) -> OperatingZone:
        """The most that a unit makes of its water if it may run for any share of the time."""
        return _best_zone(self)

    @property
    def merged_zone(self) -> OperatingZone:
        """A few points of that."""
        flow_m3s, useful_m3s = self.best_zone
        kept = np.unique(np.linspace(0, len(flow_m3s) - 1, _MERGED_POINTS).round().astype(int))
        return OperatingZone(flow_m3s[kept], useful_m3s[kept])

    @property
    def most_m3s(self) -> float:
        return self.units * self.ranges_m3s[-1][1]

    @model_validator(mode="after")
    def _check_head(self) -> Self:
        if self.head_m is not None and self.tailwater_m is not None:
            raise SettingError(
                "tailwater_m", "is for a head that follows the level, and head_m sets one. Drop either."
            )
        return self


class Turbine(Machine, Outlet):
    """Flows are one unit's. A formula's curve is planned on `points`, from zero to the largest flow."""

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
        if self._least_m3s > self.max_flow_m3s:
            raise SettingError("max_flow_m3s", f"is below the least flow, {self._least_m3s:g}. Raise it.")
        edges_m3s = [
            self._least_m3s,
            *(edge for zone in self.forbidden_m3s for edge in zone),
            self.max_flow_m3s,
        ]
        if edges_m3s != sorted(edges_m3s):
            span = f"{self._least_m3s:g} and {self.max_flow_m3s:g}"
            raise SettingError("forbidden_m3s", f"must be ranges that lie apart, between {span}.")
        if self.start_cost and not self._least_m3s:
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
        edges_m3s = [
            self._least_m3s,
            *(edge for zone in self.forbidden_m3s for edge in zone),
            self.max_flow_m3s,
        ]
        return list(zip(edges_m3s[::2], edges_m3s[1::2], strict=True))

    @property
    def commits(self) -> bool:
        return bool(self._least_m3s or self.forbidden_m3s) or not isinstance(self.efficiency, float)

    @property
    def zones(self) -> list[OperatingZone]:
        return _zones(self)

    @property
    def _least_m3s(self) -> float:
        if isinstance(self.efficiency, str):
            return max(self.min_flow_m3s, _RAABE[self.efficiency][0] * self.max_flow_m3s)
        return max(self.min_flow_m3s, self.efficiency[0][0] if isinstance(self.efficiency, tuple) else 0)


class Pump(Machine):
    """A unit is on or off. Without `short_circuit`, it stands while a turbine runs the other way."""

    source: str = AWAY
    to: str
    flow_m3s: float = Field(gt=0)
    efficiency: float = Field(gt=0, le=1)
    short_circuit: bool = False

    direction: ClassVar[int] = -1
    sizable: ClassVar[tuple[str, ...]] = ("flow_m3s",)

    def useful_m3s(self, flow_m3s: ArrayLike) -> Floats:
        return -np.asarray(flow_m3s, dtype=np.float64) / self.efficiency

    @property
    def ranges_m3s(self) -> list[tuple[float, float]]:
        return [(self.flow_m3s, self.flow_m3s)]

    @property
    def zones(self) -> list[OperatingZone]:
        return [OperatingZone(np.array([self.flow_m3s]), self.useful_m3s([self.flow_m3s]))]


def lower_hull(x: Floats, y: Floats) -> Ints:
    """The indexes of the corners of the convex function below some points, from left to right."""
    corners: list[int] = []
    xs, ys, least_gap = x.tolist(), y.tolist(), _FLAT * float(np.ptp(x))
    for n in np.lexsort((y, x)).tolist():
        if corners and xs[n] - xs[corners[-1]] <= least_gap:
            continue
        while len(corners) > 1:
            a, b = corners[-2:]
            if (ys[n] - ys[b]) / (xs[n] - xs[b]) > (ys[b] - ys[a]) / (xs[b] - xs[a]) + _FLAT:
                break
            corners.pop()
        corners.append(n)
    return np.array(corners)


@cache
def _best_zone(machine: Machine) -> OperatingZone:
    flow_m3s, useful_m3s = (np.concatenate([[0], *parts]) for parts in zip(*machine.zones, strict=True))
    corners = lower_hull(flow_m3s, -useful_m3s)[1:]
    return OperatingZone(flow_m3s[corners], useful_m3s[corners])


def _distinct_m3s(grid_m3s: Floats, low_m3s: float, high_m3s: float) -> Floats:
    """A range's ends and the grid's flows between them. Flows that differ by rounding alone are one."""
    least_gap_m3s = _FLAT * high_m3s
    inner_m3s = np.sort(grid_m3s[(grid_m3s > low_m3s) & (grid_m3s < high_m3s - least_gap_m3s)])
    inner_m3s = inner_m3s[np.diff(inner_m3s, prepend=low_m3s) > least_gap_m3s]
    return np.unique(np.append(inner_m3s, [low_m3s, high_m3s]))


@cache
def _zones(turbine: Turbine) -> list[OperatingZone]:
    """A range is cut wherever its curve bends upward, since a mix of points there would lie above it."""
    if not turbine.commits:
        return [OperatingZone(np.array([turbine.max_flow_m3s]), turbine.useful_m3s([turbine.max_flow_m3s]))]
    grid_m3s = np.linspace(
        0, turbine.max_flow_m3s, 0 if isinstance(turbine.efficiency, float) else turbine.points
    )
    if isinstance(turbine.efficiency, tuple):
        grid_m3s = np.append(grid_m3s, [flow for flow, _ in turbine.efficiency])
    zones = []
    for low, high in turbine.ranges_m3s:
        flow_m3s = _distinct_m3s(grid_m3s, low, high)
        useful_m3s = turbine.useful_m3s(flow_m3s)
        bend = np.diff(np.diff(useful_m3s) / np.diff(flow_m3s))
        corners = np.unique([0, *np.flatnonzero(np.abs(bend) > _FLAT) + 1, len(flow_m3s) - 1])
        for first, last in pairwise([0, *np.flatnonzero(bend > _FLAT) + 1, len(flow_m3s) - 1]):
            own = corners[(corners >= first) & (corners <= last)]
            zones.append(OperatingZone(flow_m3s[own], useful_m3s[own]))
    return zones
