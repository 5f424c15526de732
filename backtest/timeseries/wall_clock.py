"""From the readings of a local clock to moments in UTC, across clock changes."""

import datetime as dt
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from backtest.clock import DAY_S
from uncertainty.arrays import Bools, Ints

_A_WINTER_DAY_S = int(dt.datetime(2024, 1, 15, tzinfo=dt.UTC).timestamp())


class Zone(NamedTuple):
    """A zone, its name for a reader, and whether the file named only its winter time, like "CET"."""

    tz: dt.tzinfo
    name: str
    loose: bool = False

    @classmethod
    def of(cls, key: str) -> "Zone":
        return cls(ZoneInfo(key), key)

    @property
    def winter_offset_s(self) -> int:
        return int(self.offsets_s(np.array([_A_WINTER_DAY_S]))[0])

    def offsets_s(self, moments_s: Ints) -> Ints:
        """How far the clocks are ahead of UTC at each moment."""
        local = pd.DatetimeIndex(moments_s.astype("datetime64[s]"), tz="UTC").tz_convert(self.tz)
        return local.tz_localize(None).to_numpy().astype("datetime64[s]").astype(np.int64) - moments_s


class Moments(NamedTuple):
    """The earlier and the later moment of each clock reading. They differ only where the clocks go back."""

    early_s: Ints
    late_s: Ints
    skipped: Bools


def moments_of(wall_s: Ints, zone: Zone) -> Moments:
    """Local clock readings in UTC. One that the clocks skip keeps the offset from before the change."""
    if zone.name == "UTC":
        return Moments(wall_s, wall_s, np.zeros(len(wall_s), dtype=np.bool_))
    # Offsets are looked up for each day, and for each row only on the few days around a change.
    day = wall_s // DAY_S
    first = day.min()
    midnights_s = np.arange(first - 1, day.max() + 3) * DAY_S
    offsets_s = zone.offsets_s(midnights_s)
    day -= first
    early_s = wall_s - offsets_s[day]
    late_s, skipped = early_s.copy(), np.zeros(len(wall_s), dtype=np.bool_)
    if len(near := np.flatnonzero((offsets_s[:-3] != offsets_s[3:])[day])):
        before_s, after_s = offsets_s[day[near]], offsets_s[day[near] + 3]
        old_s, new_s = early_s[near], wall_s[near] - after_s
        old, new = zone.offsets_s(old_s) == before_s, zone.offsets_s(new_s) == after_s
        early_s[near], late_s[near] = np.where(new & ~old, new_s, old_s), np.where(new, new_s, old_s)
        skipped[near] = ~old & ~new
    return Moments(early_s, late_s, skipped)
