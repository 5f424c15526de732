"""Each row's time as its table labels it, and the zone in which that is meant."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from backtest.clock import DAY_S, HOUR_S
from backtest.ingest.readers.cells import Cells
from backtest.ingest.readers.hints import Hints, SettingNeededError
from backtest.ingest.readers.layout import Customs
from backtest.ingest.readers.sheets.sheet import Sheet
from backtest.ingest.readers.timing.columns import TimeColumns
from backtest.ingest.readers.timing.dates import OrderHints
from backtest.ingest.readers.timing.numbered import numbered_stamps
from backtest.ingest.readers.timing.offsets import stated_offset
from backtest.ingest.readers.timing.stamps import FIRST, SECOND, Stamps, read_stamps
from backtest.ingest.readers.timing.words import names_end, tells_of_ends
from backtest.ingest.readers.timing.zone_choice import ZoneEvidence, choose_zone
from backtest.ingest.readers.timing.zones import is_summer, zone_named
from backtest.timeseries.wall_clock import Zone, moments_of
from uncertainty.arrays import Bools, Ints

_UTC = Zone.of("UTC")


class Clock(NamedTuple):
    """Clock readings as seconds since 1970, and the zone of that clock."""

    wall_s: Ints
    fold: Ints
    zone: Zone

    def take(self, rows: Ints) -> "Clock":
        return Clock(self.wall_s[rows], self.fold[rows], self.zone)


@dataclass(frozen=True, eq=False)
class TimeLabels:
    """A stamp for each row, and its end or length if the table gives one."""

    cells: tuple[Cells, ...]
    stamp: Clock
    zone: str
    end: Clock | None = None
    step_s: Ints | None = None
    at_end: bool = False
    notes: list[str] = field(default_factory=list)

    def take(self, rows: Ints) -> "TimeLabels":
        cells = tuple(column.take(rows) for column in self.cells)
        end = None if self.end is None else self.end.take(rows)
        step_s = None if self.step_s is None else self.step_s[rows]
        return replace(self, cells=cells, stamp=self.stamp.take(rows), end=end, step_s=step_s)

    @property
    def source(self) -> str:
        return self.cells[0].rows.source

    def row(self, row: int) -> str:
        """A row and its time, for a message."""
        return f"{self.cells[0].rows.name(row)} ({' '.join(column[row] for column in self.cells):.60})"


def read_labels(
    columns: TimeColumns, valued: Bools, sheet: Sheet, customs: Customs, hints: Hints
) -> TimeLabels:
    """Each row's time, from its cells. `valued` marks the rows that hold a value."""
    cells = columns.starts
    if customs.column not in (None, columns.when.header):
        customs = Customs()  # they are about another column
    start, end, notes = _stamps(columns, OrderHints(hints.dates, customs.dates))
    stamps = [start, end] if end else [start]
    zone, zone_words = _zone(columns, stamps, sheet, customs, hints, notes)
    if columns.numbered is not None and start.days is not None:
        start, step_s = numbered_stamps(columns.numbered, start.days, valued, zone, hints, notes)
        stamp = Clock(start.wall_s, start.fold, zone)
        return TimeLabels(cells, stamp, zone_words, step_s=step_s, notes=notes)
    by_season = len({is_summer(name) for column in stamps for name in column.zones}) > 1
    stamp = _clock(start, zone, by_season=by_season)
    _check_summer(cells[-1], start, stamp)
    if end is not None:
        named = zone_named(columns.end.header) if columns.end and customs.zone_in_header else None
        end_zone = named if named and not named.loose else zone
        end_clock = _clock(_dated(end, start), end_zone, by_season=by_season)
        return TimeLabels(cells, stamp, zone_words, end_clock, notes=notes)
    if customs.step_s is not None:
        return TimeLabels(cells, stamp, zone_words, step_s=np.full(len(valued), customs.step_s), notes=notes)
    at_end = _at_end(cells[-1], start, sheet.title, hints, notes)
    at_midnight = not at_end and not start.seconds.any()
    if at_midnight and np.diff(np.unique(start.wall_s)).min(initial=2 * DAY_S) == DAY_S:
        notes.append("Each of its rows is read as a whole day.")
        return TimeLabels(cells, stamp, zone_words, stamp._replace(wall_s=stamp.wall_s + DAY_S), notes=notes)
    return TimeLabels(cells, stamp, zone_words, at_end=at_end, notes=notes)


def _stamps(columns: TimeColumns, order: OrderHints) -> tuple[Stamps, Stamps | None, list[str]]:
    """The starts and any ends, put together from their columns, and notes on them."""
    times = read_stamps(columns.when, order)
    start, end = times.start, times.end
    for other in columns.starts[1:]:
        columns.when.refuse(start.seconds, f'has a time of day, and so has "{other.header}".\nKeep one.')
    if columns.clock is not None:
        clock = read_stamps(columns.clock, times.order)
        start, end = replace(clock.start, days=start.days), clock.end
    if columns.end is not None and end is None:
        end = read_stamps(columns.end, times.order).start
    return start if end else _with_late_midnights(start), end, list(times.notes)


def _zone(
    columns: TimeColumns, stamps: list[Stamps], sheet: Sheet, customs: Customs, hints: Hints, notes: list[str]
) -> tuple[Zone, str]:
    """The zone of the stamps, and words that say how it is known."""
    cells, start = columns.starts, stamps[0]
    if start.offset_s is not None:
        cells[-1].refuse(np.abs(start.offset_s) > 14 * HOUR_S, "has no valid UTC offset.\nCorrect it.")
        return _UTC, "UTC offsets in its rows" if start.offset_s.any() else "UTC"
    header = " ".join(column.header for column in cells) if customs.zone_in_header else ""
    publisher = customs.timezone if customs.sure or not hints.timezone else None
    in_cells = [*columns.zone_names, *(name for column in stamps for name in column.zones)]
    evidence = ZoneEvidence(
        in_cells, header, sheet.title, stated_offset(sheet.above), publisher, hints.timezone
    )
    choice = choose_zone(cells[0], start.wall_s, evidence)
    notes += choice.notes
    return choice.zone, str(choice)


def _clock(stamps: Stamps, zone: Zone, *, by_season: bool) -> Clock:
    """The stamps on their clock. "CET" means winter time only `by_season`, in a file with "CEST" too."""
    if stamps.offset_s is not None:
        return Clock(stamps.wall_s - stamps.offset_s, stamps.fold, _UTC)
    fold = stamps.fold.copy()
    for name, rows in stamps.zones.items():
        if by_season and "/" not in name:
            fold[rows] = FIRST if is_summer(name) else SECOND
    return Clock(stamps.wall_s, fold, zone)


def _check_summer(cells: Cells, stamps: Stamps, clock: Clock) -> None:
    """Refuses a time in winter that names a zone of summer, like "CEST"."""
    for name, rows in stamps.zones.items():
        if is_summer(name):
            wall_s = clock.wall_s[rows]
            winter = wall_s - moments_of(wall_s, clock.zone).early_s == clock.zone.winter_offset_s
            cells.take(rows).refuse(winter, "is not in summer time.\nCorrect it, or write UTC offsets.")


def _dated(end: Stamps, start: Stamps) -> Stamps:
    """An end without a date is on its start's day, or on the next if it lies before the start."""
    if end.days is not None or start.days is None:
        return end
    length_s = end.seconds - start.seconds
    past_midnight = (length_s < -HOUR_S) | ((length_s == 0) & (start.seconds == 0))
    offset_s = start.offset_s if end.offset_s is None else end.offset_s
    return replace(end, days=start.days + past_midnight, offset_s=offset_s)


def _with_late_midnights(stamps: Stamps) -> Stamps:
    """Where 00:00 closes its date in a table that is otherwise in order, it is 24:00."""
    midnight = stamps.seconds == 0
    turns = np.flatnonzero(midnight[:-1] != midnight[1:])
    if stamps.days is None or not len(turns):
        return stamps
    late = np.maximum(stamps.seconds[turns], stamps.seconds[turns + 1]) >= DAY_S - HOUR_S
    if not (late & (stamps.days[turns] == stamps.days[turns + 1])).any():
        return stamps
    mended = replace(stamps, seconds=np.where(midnight, DAY_S, stamps.seconds))
    # Hours of one day that are out of place show as leaps between its rows.
    leaps = [
        np.count_nonzero((np.abs(np.diff(s.wall_s)) > DAY_S / 2) & (np.diff(stamps.days) == 0))
        for s in (stamps, mended)
    ]
    return mended if leaps[0] and not leaps[1] else stamps


def _at_end(cells: Cells, stamps: Stamps, title: str, hints: Hints, notes: list[str]) -> bool:
    """Whether the stamps mark their intervals' ends. Only 24:00 in place of 00:00 shows that by itself."""
    if hints.stamps:
        return hints.stamps == "end"
    late, early = (stamps.seconds == DAY_S).any(), (stamps.seconds == 0).any()
    if late and not early:
        notes.append("Its days run to 24:00, so each time is read as the end of its interval.")
        return True
    if late or names_end(cells.header) or tells_of_ends(title):
        fault = f'{cells.rows.source}: "{cells.header}" seems to mark the end of each interval.'
        raise SettingNeededError(fault, "stamps", 'Set {} to "end", or else to "start".')
    wall_s = stamps.wall_s
    first_s = wall_s.min() % DAY_S
    to_midnight = len(wall_s) > 2 and wall_s.max() % DAY_S == 0
    if to_midnight and 0 < first_s == np.partition(wall_s, 1)[1] - wall_s.min():
        notes.append(
            "Its times run from one step after midnight to midnight, as the ends of intervals would. "
            'They are read as starts: if they are ends, set stamps to "end".'
        )
    return False
