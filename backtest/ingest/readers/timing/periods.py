"""How long numbered periods last. The numbers 1 to 24 may be a day of hours, or half a day of half-hours."""

import datetime as dt
import re
from typing import NamedTuple

import numpy as np

from backtest.clock import DAY_S, HOUR_S
from backtest.ingest.readers.cells import Cells
from backtest.ingest.readers.hints import SettingNeededError
from backtest.ingest.readers.timing.words import CLOCK, INTERVAL, has_word
from backtest.timeseries.wall_clock import Zone
from uncertainty.arrays import Bools, Ints

HALF_HOUR_S, QUARTER_HOUR_S = HOUR_S // 2, HOUR_S // 4

_HEADER_WORDS = {
    QUARTER_HOUR_S: r"quart|viertel|kwartier|cuarto|kvart|kwadrans|čtvrt|1/4|¼|(?<!\d)15[ _-]?min|\bqh\b",
    HALF_HOUR_S: r"half|halb|demi|media hora|1/2|½|(?<!\d)30[ _-]?min",
    HOUR_S: (
        r"hour|stunde|heure|hora|(?<!\d)60[ _-]?min"
        r"|\b(?:ora|ore|óra|uur|hr|he|h|std|godzina|godz|hodina|timme|tunti|tund|valanda|stunda|ura|sat|saat"
        r"|час|ώρα)\b"
    ),
}
_CELL_WORDS = {QUARTER_HOUR_S: r"q", HOUR_S: r"h|st|.*(?:h|uhr|stunde|hour)$"}
_SETTLEMENT_PERIOD = re.compile(r"settlement.?period|\bsp\b", re.IGNORECASE)
_HALF_HOURLY_MARKETS = ("Europe/London", "Europe/Dublin")
_AUCTIONS_CHANGE_DAY = (dt.date(2025, 9, 30) - dt.date(1970, 1, 1)).days
"""The last day on which the coupled auction traded hours."""


class NumberedDays(NamedTuple):
    """A table's days in order: each as days since 1970, its length, and its highest number with a value."""

    dates: Ints
    length_s: Ints
    highest: Ints


def is_settlement_period(cells: Cells, zone: Zone) -> bool:
    """Whether these are Britain's or Ireland's settlement periods: half-hours, counted from 1."""
    return str(zone.tz) in _HALF_HOURLY_MARKETS and _SETTLEMENT_PERIOD.search(cells.header) is not None


def period_lengths_s(
    cells: Cells, days: NumberedDays, top: int, zone: Zone, stated_minutes: int | None
) -> Ints:
    """The length of each day's periods. `top` is the table's highest number, with a value or without."""
    named_s = _named_length_s(cells)
    if named_s and top > 25 * HOUR_S // named_s:
        named_s = None  # as where "Hour" has been kept over quarter-hours
    if stated_minutes is not None:
        if named_s not in (None, 60 * stated_minutes):
            fault = f'"{cells.header}" names periods of another length than {stated_minutes} minutes.'
            advice = "Drop {}, or correct the header."
            raise SettingNeededError(f"{cells.rows.source}: {fault}", "period_minutes", advice)
        return np.full(len(days.dates), 60 * stated_minutes)
    if named_s:
        return np.full(len(days.dates), named_s)
    if is_settlement_period(cells, zone) and top <= 50:
        if _ends_day(days.highest[:-1], HOUR_S).any():
            raise _unknown_length(cells)
        return np.full(len(days.dates), HALF_HOUR_S)
    return _counted_lengths_s(cells, days, top, zone)


def _named_length_s(cells: Cells) -> int | None:
    """The length that the header names, or else the first cell, as "Q1" and "H1" do."""
    for length_s, words in _HEADER_WORDS.items():
        if re.search(words, cells.header, re.IGNORECASE):
            return length_s
    for length_s, words in _CELL_WORDS.items():
        if re.match(words, cells[0], re.IGNORECASE):
            return length_s
    return None


def _counted_lengths_s(cells: Cells, days: NumberedDays, top: int, zone: Zone) -> Ints:
    """The length with which the highest number ends a day, if the table shows that it does end one."""
    length_s = next((length_s for length_s in _HEADER_WORDS if _ends_day(np.array(top), length_s)), None)
    if length_s is None or not _is_shown(cells, days, length_s, zone):
        raise _unknown_length(cells)
    lengths_s = np.full(len(days.dates), length_s)
    if length_s == HOUR_S:
        return lengths_s
    hourly = _ends_day(days.highest, HOUR_S)
    first_days = np.logical_and.accumulate(days.highest <= 25)
    if (hourly & ~first_days)[:-1].any():
        raise _unknown_length(cells)
    if length_s == QUARTER_HOUR_S and _ends_day(days.highest[:2], HALF_HOUR_S).sum() == 2:
        raise _unknown_length(cells)
    if hourly[first_days].any():  # as when an auction went from hours to quarter-hours
        at_change = length_s == QUARTER_HOUR_S and days.dates[first_days][-1] >= _AUCTIONS_CHANGE_DAY
        if first_days.all() or (hourly[first_days].sum() == 1 and not at_change):
            raise _unknown_length(cells)
        lengths_s[first_days] = HOUR_S
    return lengths_s


def _is_shown(cells: Cells, days: NumberedDays, length_s: int, zone: Zone) -> bool:
    """Whether the count cannot as well be that of shorter periods, in a table that stops within its day."""
    if length_s == QUARTER_HOUR_S:
        return True
    another_day_follows = _ends_day(days.highest[:-1], length_s).any()
    fills_clock_change = ((days.length_s != DAY_S) & (days.highest * length_s == days.length_s)).any()
    if length_s == HOUR_S:
        customary = has_word(cells.header, CLOCK) and not has_word(cells.header, f"{INTERVAL}|unit|step")
    else:
        settled_in_utc = zone.name == "UTC" and _SETTLEMENT_PERIOD.search(cells.header) is not None
        customary = str(zone.tz) in _HALF_HOURLY_MARKETS or settled_in_utc
    return bool(another_day_follows or fills_clock_change or customary)


def _ends_day(number: Ints, length_s: int) -> Bools:
    """Whether a number is the last of a day of 23 to 25 hours, counted from 0 or from 1."""
    return (number >= 23 * HOUR_S // length_s - 1) & (number <= 25 * HOUR_S // length_s)


def _unknown_length(cells: Cells) -> SettingNeededError:
    return SettingNeededError(
        f'{cells.rows.source}: the numbers in "{cells.header}" do not show whether they count hours, '
        "half-hours or quarter-hours.",
        "period_minutes",
        "Set {} to 60, 30 or 15. If their length changes within the file, write times of day, like 13:15.",
    )
