"""A time series on consecutive intervals, with its gaps kept as gaps."""

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from backtest.clock import Calendar
from backtest.errors import InputError, TooEarlyError
from uncertainty.arrays import Bools, Floats, Ints

Fill = Literal["interpolate", "previous", "zero"]


class Origin(NamedTuple):
    """How messages name a series: its key in the study, and its file and column."""

    name: str
    label: str
    calendar: Calendar


class Gap(NamedTuple):
    """A run of consecutive intervals without a value, and their number."""

    start_s: int
    end_s: int
    intervals: int


@dataclass(frozen=True, eq=False)
class TimeSeries:
    """`values[i]` holds from `edges_s[i]` to `edges_s[i + 1]`, and is NaN in a gap that is not filled.

    `missing` marks the intervals that had no value in the source, whether filled or not.
    """

    origin: Origin
    edges_s: Ints
    values: Floats
    missing: Bools
    fill: Fill | None = None

    def filled(self, fill: Fill) -> "TimeSeries":
        """The series with its gaps filled."""
        known = np.flatnonzero(~self.missing)
        if fill == "interpolate":
            middle_s = (self.edges_s[:-1] + self.edges_s[1:]) / 2
            patch = np.interp(middle_s, middle_s[known], self.values[known])
        elif fill == "previous":
            patch = self.values[known[np.cumsum(~self.missing) - 1]]
        else:
            patch = np.zeros(len(self.values))
        return replace(self, values=np.where(self.missing, patch, self.values), fill=fill)

    def extended(self, seconds: int) -> "TimeSeries":
        """The series with a gap of at least `seconds` appended, in steps as long as its last."""
        step_s = int(self.edges_s[-1] - self.edges_s[-2])
        more_s = self.edges_s[-1] + step_s * np.arange(1, -(-seconds // step_s) + 1)
        values = np.append(self.values, np.full(len(more_s), np.nan))
        missing = np.append(self.missing, np.full(len(more_s), True))
        return replace(self, edges_s=np.append(self.edges_s, more_s), values=values, missing=missing)

    def gaps(self) -> list[Gap]:
        """Each run of intervals that had no value in the source."""
        turns = np.flatnonzero(np.diff(self.missing, prepend=False, append=False)).reshape(-1, 2)
        return [Gap(int(self.edges_s[i]), int(self.edges_s[j]), int(j - i)) for i, j in turns]

    def start_of(self, row: int) -> str:
        """The start of an interval, as a message gives it."""
        return self.origin.calendar.describe(self.edges_s[row])

    def floor_s(self, moment_s: int) -> int:
        """The last edge at or before a moment. Beyond the data, the last step is taken to go on."""
        last_s = int(self.edges_s[-1])
        if len(self.edges_s) < 2:
            return moment_s
        if moment_s >= last_s:
            return moment_s - (moment_s - last_s) % (last_s - int(self.edges_s[-2]))
        row = self.edges_s.searchsorted(moment_s, side="right") - 1
        return int(self.edges_s[row]) if row >= 0 else moment_s

    def until(self, moment_s: int) -> "TimeSeries":
        """The intervals that end by this moment, with no trace of a later value.

        A gap that is still open has no other side to interpolate to, so it holds the last value.
        """
        count = max(int(self.edges_s.searchsorted(moment_s, side="right")) - 1, 0)
        values, missing = self.values[:count], self.missing[:count]
        if self.fill == "interpolate" and count and missing[-1]:
            last = np.flatnonzero(~missing)[-1]
            values = values.copy()
            values[last:] = values[last]
        return TimeSeries(self.origin, self.edges_s[: count + 1], values, missing, self.fill)

    def window(self, start_s: int, end_s: int) -> tuple[Ints, Floats]:
        """The edges and values of the series' own intervals, clipped to a span that has no gap."""
        self._check_span(start_s, end_s)
        first = int(self.edges_s.searchsorted(start_s, side="right")) - 1
        stop = int(self.edges_s.searchsorted(end_s))
        values = self.values[first:stop].copy()
        if np.isnan(values).any():
            raise self._gap_error(np.arange(first, stop))
        edges_s = self.edges_s[first : stop + 1].copy()
        edges_s[0], edges_s[-1] = start_s, end_s
        return edges_s, values

    def means(self, start_s: Ints, end_s: Ints) -> Floats:
        """The mean over each of some spans, weighted by duration. None of them may touch a gap."""
        self._check_span(int(start_s.min()), int(end_s.max()))
        means, rows = self._means(start_s, end_s)
        if np.isnan(means).any():
            raise self._gap_error(np.unique(rows))
        return means

    def means_or_nan(self, start_s: Ints, end_s: Ints) -> Floats:
        """As `means`, with NaN for a span that touches a gap or lies beyond the series."""
        inside = np.flatnonzero((start_s >= self.edges_s[0]) & (end_s <= self.edges_s[-1]))
        means = np.full(len(start_s), np.nan)
        if len(inside):
            means[inside] = self._means(start_s[inside], end_s[inside])[0]
        return means

    def _means(self, start_s: Ints, end_s: Ints) -> tuple[Floats, Ints]:
        """The mean over each span, and the rows of the series that the spans touch."""
        rows = self.edges_s.searchsorted(start_s, side="right") - 1
        counts = self.edges_s.searchsorted(end_s) - rows
        means: Floats = self.values[rows]
        if counts.max() > 1:
            offsets = counts.cumsum() - counts
            span = np.repeat(np.arange(len(counts)), counts)
            rows = rows[span] + np.arange(len(span)) - offsets[span]
            shared_s = np.minimum(self.edges_s[rows + 1], end_s[span])
            shared_s -= np.maximum(self.edges_s[rows], start_s[span])
            means = np.add.reduceat(self.values[rows] * (shared_s / (end_s - start_s)[span]), offsets)
        return means, rows

    def _check_span(self, start_s: int, end_s: int) -> None:
        label, describe = self.origin.label, self.origin.calendar.describe
        if start_s < self.edges_s[0]:
            raise TooEarlyError(
                f"{label} begins at {describe(self.edges_s[0])}, but is needed from {describe(start_s)}."
            )
        if end_s > self.edges_s[-1]:
            raise InputError(
                f"{label} ends at {describe(self.edges_s[-1])}, but is needed until {describe(end_s)}.\n"
                "Add the missing data, or choose earlier days: by [period], --to, --day or --today."
            )

    def _gap_error(self, rows: Ints) -> InputError:
        empty = rows[np.isnan(self.values[rows])]
        name, label, calendar = self.origin
        return InputError(
            f"{label} has no value for {calendar.describe(self.edges_s[empty[0]])} "
            f"({len(empty):,} of {len(rows):,} intervals).\n"
            f'Fix the data, or set fill = "interpolate" under series.{name}.'
        )
