"""One series as a file holds it."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from backtest.clock import HOUR_S, Calendar
from backtest.errors import InputError
from backtest.ingest.readers import limits
from backtest.ingest.readers.cells import first_of
from backtest.ingest.readers.hints import SettingNeededError
from backtest.ingest.readers.timing.steps import finest_of_day_s
from backtest.ingest.readers.unconverted import Unconverted
from backtest.ingest.readers.units import Unit, split_header
from backtest.timeseries.series import Origin, TimeSeries
from uncertainty.arrays import Floats, Ints


class Label(NamedTuple):
    """What a file says about one of its series."""

    name: str
    unit: Unit | None = None
    """As the file states it. The values are converted already."""
    header: str = ""
    """The file's own words, which name the series too."""
    area: str = ""
    secondary: bool = False
    """Whether it only accompanies what the file is for, as a second auction does."""
    capacity_mw: float | None = None
    unconverted: tuple[Unconverted, ...] = ()
    """Where there is no `unit`, what the file says of one all the same."""

    @property
    def title(self) -> str:
        """The name with the unit of the converted values, as a tidy table has it."""
        in_name = split_header(self.name)[1]
        if self.unit is None or (in_name and not in_name.converts and in_name.standard == self.unit.standard):
            return self.name
        return f"{self.name} [{self.unit.standard}]"


@dataclass(frozen=True, eq=False)
class RawSeries:
    """Values on sorted intervals that do not overlap. NaN, and the time between intervals, are gaps."""

    source: str
    label: Label
    start_s: Ints
    end_s: Ints
    values: Floats
    steps_inferred: bool = False
    provisional: bool = False
    """Whether final values, where there are any, replace these."""
    issued_s: Ints | None = None
    """For a forecast with issue times, that of each value. Its intervals then come once for each issue."""

    @property
    def quoted(self) -> str:
        """The file and the name, to begin a message."""
        return f'{self.source}: "{self.label.name}"' if self.label.name else self.source

    def take(self, rows: Ints | slice) -> "RawSeries":
        start_s, end_s, values = self.start_s[rows], self.end_s[rows], self.values[rows]
        issued_s = None if self.issued_s is None else self.issued_s[rows]
        return replace(self, start_s=start_s, end_s=end_s, values=values, issued_s=issued_s)

    def known(self) -> "RawSeries":
        """Only the intervals that have a value."""
        return self.take(np.flatnonzero(~np.isnan(self.values)))

    def trimmed(self) -> "RawSeries":
        """From the first value to the last."""
        missing = np.isnan(self.values)
        stop = 0 if missing.all() else len(missing) - missing[::-1].argmin()
        return self.take(slice(missing.argmin(), stop))

    def converted(self) -> "RawSeries":
        """The series with its values, which are in the label's unit, in the standard one."""
        unit = self.label.unit
        if unit is None or not unit.converts:
            return self
        if unit.kind == "energy" and self.steps_inferred:
            self._check_lengths()
        return replace(self, values=unit.convert(self.values, (self.end_s - self.start_s) / HOUR_S))

    def in_unit(self, unit: Unit | None) -> "RawSeries":
        """The series converted from the unit that a user gives, which must not gainsay the file."""
        stated = self.label.unit
        if unit is None:
            return self
        if stated is None or (stated.kind == unit.kind == "share" and not stated.converts):
            return replace(self, label=self.label._replace(unit=unit)).converted()
        if not stated.agrees(unit):
            raise SettingNeededError(
                f"{self.quoted} is in {stated.text} by the file's own word, not in {unit.text}.",
                "unit",
                f"Drop {{}}: the values are converted to {stated.standard} anyway. Or correct the header.",
            )
        return self if stated.currency else replace(self, label=self.label._replace(unit=unit))

    def _check_lengths(self) -> None:
        """Refuses values an hour apart among shorter steps: as energy, their length is a factor."""
        known = self.known()
        alone = (np.diff(known.start_s) == HOUR_S) & ((known.end_s - known.start_s)[:-1] < HOUR_S)
        if (in_succession := alone[:-1] & alone[1:]).any():
            first = Calendar("UTC").describe(known.start_s[first_of(in_succession)])
            raise InputError(
                f"{self.quoted} has values an hour apart from {first}, among shorter steps. They may be "
                'the energy of an hour, or of less.\nAdd a column "end".'
            )

    def as_auction(self, calendar: Calendar) -> "RawSeries":
        """The series with one step all day, as an auction has, unless the file gives each row's end."""
        if not self.steps_inferred or self.issued_s is not None:
            return self
        # Europe's coupled auctions keep Central European days, in Lisbon and Helsinki too.
        days = (zone.local_time(self.start_s).day for zone in (calendar, Calendar("Europe/Brussels")))
        steps_s = (finest_of_day_s(self.end_s - self.start_s, day.astype(np.int64)) for day in days)
        return replace(self, end_s=self.start_s + np.maximum(*steps_s))

    def series(self, origin: Origin) -> TimeSeries:
        """From the first value to the last, with each missing row as a gap in the steps around it."""
        raw = self.trimmed()
        if np.array_equal(raw.start_s[1:], raw.end_s[:-1]):
            edges_s = np.append(raw.start_s, raw.end_s[-1])
            return TimeSeries(origin, edges_s, raw.values, np.isnan(raw.values))
        start_s, step_s = raw.start_s, raw.end_s - raw.start_s
        gap_s = np.append(start_s[1:] - raw.end_s[:-1], 0)
        gap_step_s = np.minimum(step_s, np.append(step_s[1:], step_s[-1]))
        gap_step_s = np.gcd(gap_step_s, gap_s)
        counts = 1 + gap_s // gap_step_s
        if counts.sum() > limits.MAX_VALUES:
            after = origin.calendar.describe(start_s[counts.argmax() + 1])
            fault = f"{self.quoted} spans over {limits.MAX_VALUES:,} intervals."
            raise InputError(f"{fault}\nCheck the row for {after}.")
        rows = counts.cumsum() - counts
        lengths_s = np.repeat(gap_step_s, counts)
        lengths_s[rows] = step_s
        values = np.full(len(lengths_s), np.nan)
        values[rows] = raw.values
        return TimeSeries(origin, start_s[0] + np.append(0, lengths_s.cumsum()), values, np.isnan(values))
