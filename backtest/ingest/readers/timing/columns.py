"""Finds the columns that say when a row is."""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from backtest.clock import DAY_S, HOUR_S
from backtest.errors import InputError
from backtest.ingest.readers.cells import Cells, shape_of
from backtest.ingest.readers.hints import SettingNeededError
from backtest.ingest.readers.timing.dates import OrderHints
from backtest.ingest.readers.timing.forms import UNIX_TIME, forms_of, kind_of
from backtest.ingest.readers.timing.numbered import NUMBER
from backtest.ingest.readers.timing.stamps import read_stamps
from backtest.ingest.readers.timing.words import (
    CLOCK,
    DELIVERY,
    INTERVAL,
    NOT_DELIVERY,
    has_word,
    names_end,
    names_time,
    names_zone,
)
from backtest.ingest.readers.timing.zones import zone_named
from portfolio.settings import suggest

SAMPLE_ROWS = 50

_CLOCK_AS_NUMBER = re.compile(r"\d\d?\.\d\d|\d{4}")  # 14.00 or 1400
_EXACT = 3
_PARTS = ("year|jahr", "month|monat", "day|tag")


class TimeColumns(NamedTuple):
    """The columns of a table that say when. `when` holds dates, and the others complete it."""

    when: Cells
    clock: Cells | None = None
    numbered: Cells | None = None
    end: Cells | None = None
    others: Sequence[Cells] = ()
    """Further columns of times, which are no series either."""
    zone_names: Sequence[str] = ()

    @property
    def starts(self) -> tuple[Cells, ...]:
        """The columns that together say when a row starts."""
        return tuple(column for column in (self.when, self.clock, self.numbered) if column is not None)


def find_time_columns(columns: Sequence[Cells], wanted: str | None) -> TimeColumns:
    """The columns that say when each row starts and ends, and in which zone.

    `wanted` is the header of the column that holds the dates, if a user has named it.
    """
    kinds = {column: kind_of_column(column) for column in columns}
    times = [column for column in columns if kinds[column]]
    dated = [column for column in times if kinds[column] != "time"]
    rest = [column for column in columns if not kinds[column]]
    if wanted is not None:
        when = column_named(dated, wanted, columns[0].rows.source, "time_column")
    elif dated:
        when = _best(dated, kinds)
    else:
        when, parts = _date_from_parts(columns)
        times += parts
        rest = [column for column in rest if column not in parts]
    end = _end_of(when, [column for column in times if not has_word(column.header, NOT_DELIVERY)])
    zones = [column for column in rest if _holds_zones(column)]
    time_columns = TimeColumns(when, end=end, others=[*times, *zones])
    if kinds.get(when) != "moment":
        clocks = [column for column in times if kinds.get(column) == "time"]
        time_columns = _with_time_of_day(time_columns, clocks, rest)
    return _with_zones(time_columns, zones) if zones and _zone_rank(when) < _EXACT else time_columns


def _end_of(start: Cells, columns: list[Cells]) -> Cells | None:
    """The column that is headed as an end. Of several, the one that gives its zone as the start does."""
    ends = [column for column in columns if column is not start and names_end(column.header)]
    return max(ends, key=lambda column: _zone_rank(column) == _zone_rank(start), default=None)


def _holds_zones(column: Cells) -> bool:
    """Whether a column names time zones. Under "zone" alone, it may as well name bidding zones."""
    if column.header.lower() == "zone":
        return zone_named(column[0]) is not None
    return bool(column[0]) and names_zone(column.header)


def _with_zones(time_columns: TimeColumns, zones: list[Cells]) -> TimeColumns:
    """Columns that name each row's zone complete its start, and its end."""
    if time_columns.end is not None and len(zones) > 1:
        time_columns = time_columns._replace(end=_joined([time_columns.end, zones[-1]], " "))
    if time_columns.numbered is not None:
        return time_columns._replace(zone_names=[name for name in zones[0].distinct[0] if name])
    if time_columns.clock is not None:
        return time_columns._replace(clock=_joined([time_columns.clock, zones[0]], " "))
    return time_columns._replace(when=_joined([time_columns.when, zones[0]], " "))


def _with_time_of_day(time_columns: TimeColumns, clocks: list[Cells], rest: list[Cells]) -> TimeColumns:
    """Completes a column of dates by the times of day, or else by the numbers of hours, beside it."""
    dates, others = _filled_down(time_columns.when), list(time_columns.others)
    if not clocks:
        for column in rest:
            if has_word(column.header, CLOCK) and _CLOCK_AS_NUMBER.fullmatch(column[0]):
                text = pc.replace_substring_regex(column.text, r"^(\d\d?)\.?(\d\d)$", r"\1:\2")
                clocks = [Cells(column.header, text, column.rows)]
                others.append(column)
    if clocks:
        clock = _clock_of(dates, [clock for clock in clocks if not names_end(clock.header)] or clocks)
        return TimeColumns(dates, clock, end=_end_of(clock, clocks), others=others)
    hours = [c for c in rest if has_word(c.header, f"{INTERVAL}|{CLOCK}") and NUMBER.fullmatch(c[0])]
    hours = hours or [column for column in rest[:1] if _counts_hours(column, dates)]
    if len({zone_named(column.header) for column in hours}) > 1:
        fault = f"{dates.rows.source} numbers its hours twice: {_headers(hours)}."
        raise InputError(f"{fault}\nKeep those of its dates.")
    minutes = [column for column in rest if has_word(column.header, "minutes?|minuten?")]
    if hours and minutes:
        clock = _joined([hours[0], replace(minutes[0], raw=pc.utf8_lpad(minutes[0].text, 2, "0"))], ":")
        return TimeColumns(dates, clock, others=[*others, hours[0], minutes[0]])
    return TimeColumns(dates, numbered=hours[0], others=[*others, hours[0]]) if hours else time_columns


def _counts_hours(column: Cells, dates: Cells) -> bool:
    """Whether a column, under any header, counts up by one within each date as hours do."""
    texts, of_cell = column.distinct
    small_numbers = (text.isascii() and text.isdigit() and len(text) < 3 for text in texts)
    if not (23 <= len(texts) <= 26 and all(small_numbers)):
        return False
    steps = np.abs(np.diff(np.array(texts, dtype=np.int64)[of_cell]))[np.diff(dates.distinct[1]) == 0]
    return len(steps) > 20 and bool(np.mean(steps == 1) > 0.9)


def _filled_down(dates: Cells) -> Cells:
    """The dates with each blank as the date above it, where only a day's first row has one."""
    if not dates.blank.any():
        return dates
    return replace(dates, raw=pc.fill_null_forward(pc.if_else(dates.blank, None, dates.text)), stored=None)


def _clock_of(dates: Cells, clocks: list[Cells]) -> Cells:
    """Of clocks in different zones, the one whose day turns with the dates."""
    if len(clocks) == 1:
        return clocks[0]
    turns = np.diff(dates.distinct[1]) != 0
    steps_s = [np.diff(read_stamps(clock, OrderHints()).start.seconds) for clock in clocks]
    faults = [np.count_nonzero((np.abs(step_s) > DAY_S / 2) != turns) for step_s in steps_s]
    fitting = [clock for clock, count in zip(clocks, faults, strict=True) if count == min(faults)]
    fitting = _top(fitting, _zone_rank)
    if len(fitting) > 1 and any(_sample(clock) != _sample(fitting[0]) for clock in fitting):
        fault = f"{dates.rows.source} has several times of day: {_headers(fitting)}."
        raise InputError(f'{fault}\nHead them "from" and "to", or remove all but one.')
    return fitting[0]


def kind_of_column(column: Cells) -> str | None:
    """What most of a column's first cells are. A column of midnights holds dates."""
    sample = _sample(column)
    counts = Counter(kind_of(text) for text in sample)
    digits = 2 * counts["digits"] > len(sample)
    if digits and names_time(column.header) and not has_word(column.header, INTERVAL):
        return "date" if len(sample[0]) == 8 else "moment"
    if 2 * (counts["moment"] + counts["date"] + counts["time"]) < max(len(sample), 1):
        return None
    if counts["time"] > counts["moment"] + counts["date"]:
        return "time"
    midnights = len(sample) > 1 and all(re.search(r"[ T]0?0:00(:00(\.0+)?)?$", text) for text in sample)
    return "moment" if counts["moment"] and not midnights else "date"


def _sample(column: Cells) -> list[str]:
    head = column.take(np.arange(min(len(column), SAMPLE_ROWS)))
    return [text for text in head.text.to_pylist() if text]


def _zone_rank(column: Cells) -> int:
    """How surely a column says which moment it means: 3 by offsets, 2 as UTC, 1 by another zone, else 0."""
    sample = _sample(column)[:1]
    forms = forms_of(shape_of(sample[0])) if sample else ()
    if (forms and forms[0].has_offset) or any(map(UNIX_TIME.fullmatch, sample)):
        return _EXACT
    zone = zone_named(column.header)
    if zone is None:
        return 0
    return 2 if zone.name == "UTC" else 1


def _best(dated: list[Cells], kinds: Mapping[Cells, str | None]) -> Cells:
    """Of several columns of dates, the surest of those for delivery. The others must show the same time."""
    dated = _top(dated, lambda column: not has_word(column.header, NOT_DELIVERY))
    dated = _top(dated, lambda column: has_word(column.header, DELIVERY))
    dated = _top(dated, lambda column: not names_end(column.header))
    surest = _top(_top(dated, lambda column: kinds[column] == "moment"), _zone_rank)
    best = surest[0]
    for other in (column for column in dated if column is not best):
        # Two zones differ by 14 hours at most, and a date lags its times by a day.
        same_zone = other in surest and zone_named(other.header) == zone_named(best.header)
        slack_s = 0 if same_zone else 14 * HOUR_S + DAY_S * (kinds[other] != kinds[best])
        if _apart_s(best, other) > slack_s:
            fault = f"{best.rows.source} has several columns of times: {_headers(dated)}."
            advice = "Set {} to the one that says when each value holds."
            raise SettingNeededError(fault, "time_column", advice)
    return best


def _apart_s(one: Cells, other: Cells) -> float:
    """How far two columns of times differ in their first rows."""
    rows = np.flatnonzero(~(one.blank | other.blank)[:SAMPLE_ROWS])
    order = OrderHints(usual="day-first")
    try:
        stamps = [read_stamps(column.take(rows), order).start for column in (one, other)]
    except (InputError, IndexError):
        return np.inf
    moments_s = [s.wall_s - (0 if s.offset_s is None else s.offset_s) for s in stamps]
    return float(np.abs(moments_s[0] - moments_s[1]).max())


def _top(columns: list[Cells], rank: Callable[[Cells], int]) -> list[Cells]:
    """The columns of the highest rank."""
    highest = max(map(rank, columns))
    return [column for column in columns if rank(column) == highest]


def _headers(columns: list[Cells]) -> str:
    return " and ".join(f'"{column.header}"' for column in columns[:3])


def column_named(dated: list[Cells], wanted: str, source: str, setting: str) -> Cells:
    """The column with the header that a user has given in `setting`."""
    for column in dated:
        if column.header.casefold() == wanted.strip().casefold():
            return column
    known = suggest(wanted, [column.header for column in dated])
    raise SettingNeededError(f'{source} has no column of dates "{wanted}". {known}', setting, "Correct {}.")


def _date_from_parts(columns: Sequence[Cells]) -> tuple[Cells, list[Cells]]:
    """The dates that columns of year, month and day give together, and those columns."""
    parts = []
    for pattern in _PARTS:
        parts += [column for column in columns if re.fullmatch(pattern, column.header.lower())][:1]
    if len(parts) == len(_PARTS):
        return _joined(parts, "-"), parts
    for column in columns:
        if names_time(column.header):
            advice = "Write each time with its date, like 2024-10-27 23:00."
            raise InputError(f"{column.quote(0)} is no date.\n{advice}")
    raise InputError(f"{columns[0].rows.source} has no column of dates.\nAdd one, like 2024-10-27 23:00.")


def _joined(parts: list[Cells], mark: str) -> Cells:
    text = pc.binary_join_element_wise(*(part.text for part in parts), pa.scalar(mark, pa.large_string()))
    return Cells(", ".join(part.header for part in parts), text, parts[0].rows)
