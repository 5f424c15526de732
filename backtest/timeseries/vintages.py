"""A forecast that is issued again and again. Each interval has the value of its latest issue."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from backtest.timeseries.series import Origin, TimeSeries
from uncertainty.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class ForecastVintages:
    """Values in the order of their issue. Value i holds from `edges_s[slot[i]]` to the next edge."""

    origin: Origin
    edges_s: Ints
    slot: Ints
    issued_s: Ints
    values: Floats

    def in_a_row(self) -> TimeSeries:
        """Every value beside the start of its interval, for a check of the values alone."""
        starts_s = np.append(self.edges_s[self.slot], self.edges_s[-1])
        return TimeSeries(self.origin, starts_s, self.values, np.isnan(self.values))

    def until(self, moment_s: int) -> "ForecastVintages":
        """What had been issued by a moment, with no trace of anything later."""
        count = int(self.issued_s.searchsorted(moment_s, side="right"))
        slot = self.slot[:count]
        edges_s = self.edges_s[: int(slot.max(initial=-1)) + 2]
        return ForecastVintages(self.origin, edges_s, slot, self.issued_s[:count], self.values[:count])

    @cached_property
    def latest(self) -> TimeSeries:
        """Each interval's value in the last issue that has one."""
        last = np.full(len(self.edges_s) - 1, -1)
        np.maximum.at(last, self.slot, np.arange(len(self.slot)))
        values = np.append(self.values, np.nan)[last]
        return TimeSeries(self.origin, self.edges_s, values, np.isnan(values))
