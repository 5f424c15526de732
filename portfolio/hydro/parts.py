"""The parts of a scheme that hold and carry water: reservoirs, spillways and penstocks."""

import math
from itertools import pairwise
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BeforeValidator, Field, field_validator, model_validator

from portfolio.profiles import PositiveProfile, Profile
from portfolio.settings import Names, SettingError, Settings, is_number, level_or_free
from portfolio.sizes import Sizable
from uncertainty.arrays import Floats

HM3_PER_M3S_HOUR = 0.0036
M3_PER_HM3 = 1e6
MW_PER_M_M3S = 0.00981
"""Water's density × gravity: 1 m³/s that falls 100 m gives 0.981 MW before losses."""

AWAY = "away"
"""Where water goes that leaves the scheme."""


def pairs(table: object) -> tuple[tuple[float, float], ...]:
    """Validates a table of (x, y) pairs with strictly rising x."""
    if not isinstance(table, list | tuple) or not all(
        isinstance(row, list | tuple) and len(row) == 2 and all(map(is_number, row)) for row in table
    ):
        raise ValueError("must be a list of pairs of numbers, like [[10, 0.8], [40, 0.9]].")
    if any(row[0] >= next_row[0] for row, next_row in pairwise(table)):
        raise ValueError("must have its pairs in rising order of their first numbers.")
    return tuple((float(first), float(second)) for first, second in table)


Pairs = Annotated[tuple[tuple[float, float], ...], BeforeValidator(pairs)]


class HydroReservoir(Sizable):
    """A reservoir of a scheme, and the river below it. `level_m` is its storage curve, as (hm³, m) pairs."""

    min_hm3: float = Field(default=0.0, ge=0)
    max_hm3: float = Field(ge=0)
    start_hm3: float
    end_hm3: float | Literal["free"] | None = None
    end_value_per_m3: float | None = Field(default=None, ge=0)
    level_m: Pairs = ()
    inflow_m3s: Profile = 0.0
    to: str = AWAY
    delay_hours: float = Field(default=0.0, ge=0, le=240)
    wedge: bool = False
    spill: Literal["any-time", "when-full"] = "any-time"
    max_spill_m3s: float | None = Field(default=None, ge=0)
    fish_pass_m3s: float = Field(default=0.0, ge=0)
    lock_m3s: float = Field(default=0.0, ge=0)
    min_flow_m3s: PositiveProfile = 0.0
    max_flow_m3s: PositiveProfile | None = None
    ramp_m3s_per_hour: float | None = Field(default=None, ge=0)
    start_flow_m3s: float | None = Field(default=None, ge=0)

    sizable: ClassVar[tuple[str, ...]] = ("max_hm3",)

    def check_ranges(self) -> None:
        needed_hm3 = float(np.nanmax([self.start_hm3, self.target_hm3]))
        if any(size.least < needed_hm3 for size in self.sizes.values()):
            raise SettingError("max_hm3", f"begins below start_hm3 or end_hm3. Begin it at {needed_hm3:g}.")

    @field_validator("end_hm3", mode="before")
    @classmethod
    def _check_end(cls, end: object) -> object:
        return level_or_free(end, "a volume in hm³")

    @model_validator(mode="after")
    def _check_volumes(self) -> Self:
        if self.min_hm3 > self.max_hm3:
            raise SettingError(
                "min_hm3", f"= {self.min_hm3:g} is above max_hm3. Keep it within {self.max_hm3:g}."
            )
        for key, volume_hm3 in (("start_hm3", self.start_hm3), ("end_hm3", self.target_hm3)):
            if not math.isnan(volume_hm3) and not self.min_hm3 <= volume_hm3 <= self.max_hm3:
                way_out = f"Set it between {self.min_hm3:g} and {self.max_hm3:g}."
                raise SettingError(key, f"= {volume_hm3:g} is outside min_hm3 to max_hm3. {way_out}")
        if self.end_value_per_m3 is not None and isinstance(self.end_hm3, float):
            raise SettingError("end_value_per_m3", "is for a free volume, and end_hm3 sets one. Drop either.")
        if self.level_m:
            volumes_hm3, levels_m = np.array(self.level_m).T
            if len(levels_m) < 2 or volumes_hm3[0] > self.min_hm3 or volumes_hm3[-1] < self.max_hm3:
                raise SettingError("level_m", "must cover min_hm3 to max_hm3, in pairs like [hm³, metres].")
            if (np.diff(levels_m) < 0).any():
                raise SettingError("level_m", "falls as the volume rises. Write pairs like [hm³, metres].")
        if self.wedge and not self.delay_hours:
            raise SettingError("wedge", "needs delay_hours. Set that, or drop it.")
        return self

    @property
    def target_hm3(self) -> float:
        """The volume at which to end, or NaN if the end is free."""
        if self.end_hm3 == "free" or self.end_value_per_m3 is not None:
            return math.nan
        return self.start_hm3 if self.end_hm3 is None else self.end_hm3

    @property
    def bypass_m3s(self) -> float:
        """The flow that always passes the turbines by."""
        return self.fish_pass_m3s + self.lock_m3s

    @property
    def bypass_key(self) -> str:
        """The key that a message names when the bypass lacks water."""
        return "fish_pass_m3s" if self.fish_pass_m3s else "lock_m3s"

    def level_at(self, volume_hm3: ArrayLike) -> Floats:
        """The water level in m, interpolated on the storage curve."""
        volumes_hm3, levels_m = np.array(self.level_m).T
        return np.asarray(np.interp(np.asarray(volume_hm3), volumes_hm3, levels_m))

    def rise_m_per_hm3(self, volume_hm3: Floats) -> Floats:
        """The slope of the storage curve."""
        volumes_hm3, levels_m = np.array(self.level_m).T
        segment = volumes_hm3.searchsorted(volume_hm3).clip(1, len(levels_m) - 1) - 1
        return np.asarray((np.diff(levels_m) / np.diff(volumes_hm3))[segment])


class Outlet(Settings):
    """A way down from a reservoir. By default it joins that reservoir's river."""

    source: str
    to: str | None = None
    delay_hours: float | None = Field(default=None, ge=0, le=240)


class Spillway(Outlet):
    """A gate or a canal that releases water in addition to the reservoir's spill."""

    max_flow_m3s: float = Field(ge=0)


class Penstock(Settings):
    """A pipe that some machines share. Friction takes 0.00981 × `friction_s2_m5` × flow³ MW."""

    machines: Names = Field(min_length=1)
    max_flow_m3s: float | None = Field(default=None, ge=0)
    friction_s2_m5: float = Field(default=0.0, ge=0)

    def loss_mw(self, flow_m3s: ArrayLike) -> Floats:
        """The friction loss, either way: 0.005 s²/m⁵ at 20 m³/s takes 0.39 MW."""
        return np.asarray(MW_PER_M_M3S * self.friction_s2_m5 * np.abs(flow_m3s) ** 3)
