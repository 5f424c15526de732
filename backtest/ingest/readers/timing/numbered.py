"""Hours that are numbered, 1 to 24 or 0 to 23, and so half-hours and quarter-hours."""

import datetime as dt
import re

import numpy as np

from backtest.clock import DAY_S, HOUR_S
from backtest.errors import InputError
from backtest.ingest.readers.cells import Cells, first_of
from backtest.ingest.readers.hints import Hints, SettingNeededError
from backtest.ingest.readers.timing.periods import NumberedDays, is_settlement_period, period_lengths_s
from backtest.ingest.readers.timing.stamps import FIRST, SECOND, Stamps, fold_of
from backtest.timeseries.wall_clock import Zone, moments_of
from uncertainty.arrays import Bools, Ints

NUMBER = re.compile(
    r"(?:h|he|hr|hour|stunde|std\.?|q|qh|p)?[ _]?(\d{1,3})(?:\.0?)?\s?([ab])?\s?(?:h|uhr|stunde|hour)?",
    re.IGNORECASE,
)


def numbered_stamps(
    cells: Cells, days: Ints, valued: Bools, zone: Zone, hints: Hints, notes: list[str]
) -> tuple[Stamps, Ints]:
    """The start of each numbered interval on these days, and its length in seconds."""
    texts, of_cell = cells.distinct
    matches = [NUMBER.fullmatch(text) for text in texts]
    unreadable = np.array([match is None for match in matches])[of_cell]
    cells.refuse(unreadable, "is no number of an hour.\nCorrect it.")
    number = np.array([int(match[1]) for match in matches if match])[of_cell]
    fold = np.array([fold_of(match[2] or "") for match in matches if match])[of_cell]
    distinct, of_day = np.unique(days, return_inverse=True)
    starts_s, ends_s = (moments_of((distinct + later) * DAY_S, zone).early_s for later in (0, 1))
    highest = np.zeros(len(distinct), dtype=np.int64)
    np.maximum.at(highest, of_day, number * valued)
    lengths_s = ends_s - starts_s
    numbered_days = NumberedDays(distinct, lengths_s, highest)
    day_step_s = period_lengths_s(cells, numbered_days, int(number.max()), zone, hints.period_minutes)
    step_s = day_step_s[of_day]
    whole_day = bool((highest * day_step_s >= lengths_s).any() or (number * step_s >= DAY_S).any())
    if np.ptp(day_step_s):
        notes.append("Its first days are numbered in hours, and the later ones in parts of an hour.")
    if (highest * day_step_s > DAY_S).any():
        notes.append("A day of 25 hours is counted through: its highest number is its last interval.")
    from_one = whole_day or is_settlement_period(cells, zone)
    seconds = (number - _first_number(cells, int(number.min()), hints, from_one=from_one)) * step_s
    beyond = (seconds < 0) | (seconds >= DAY_S)
    for i in np.flatnonzero(lengths_s != DAY_S):
        rows = np.flatnonzero(days == distinct[i])
        midnight_s = distinct[i] * DAY_S
        if _counted(cells.take(rows), midnight_s, seconds[rows], fold[rows], valued[rows], zone):
            moment_s = starts_s[i] + seconds[rows]
            wall_s = moment_s + zone.offsets_s(moment_s)
            beyond[rows] = moment_s >= ends_s[i]
            seconds[rows] = wall_s - midnight_s
            fold[rows] = np.where(moments_of(wall_s, zone).early_s == moment_s, FIRST, SECOND)
    complaint = f"is not within its day in {zone.name}.\nCorrect it, or check the time zone."
    cells.refuse(beyond & valued, complaint)
    return Stamps(days, seconds, fold), step_s


def _first_number(cells: Cells, lowest: int, hints: Hints, *, from_one: bool) -> int:
    """The number of a day's first interval. With `from_one`, it is 1 unless a row has 0."""
    if hints.stamps == "end" or (lowest and from_one):
        return 1
    if hints.stamps == "start" or not lowest:
        return 0
    fault = f'{cells.rows.source}: "{cells.header}" may count from 0 or from 1, and no row shows which.'
    advice = 'Set {} to "start" if a day begins with 0, or to "end" if it begins with 1.'
    raise SettingNeededError(fault, "stamps", advice)


def _counted(cells: Cells, midnight_s: int, seconds: Ints, fold: Ints, valued: Bools, zone: Zone) -> bool:
    """Whether a day with a clock change counts its intervals through, or names them as the clock does."""
    moments = moments_of(midnight_s + seconds, zone)
    twice = moments.early_s != moments.late_s
    start_s, end_s = moments_of(midnight_s + np.array([0, DAY_S]), zone).early_s
    length_s, moved = end_s - start_s, moments.late_s != start_s + seconds
    if length_s < DAY_S:
        if (valued & (seconds >= length_s)).any():
            return False
        if (valued & moments.skipped).any() or (moments.skipped.any() and seconds.max() < length_s):
            return True
    elif (valued & (seconds >= DAY_S)).any():
        return True
    elif fold.any() or _repeats(seconds, twice):
        return False
    if (ambiguous := valued & moved).any():
        day = dt.date(1970, 1, 1) + dt.timedelta(seconds=int(midnight_s))
        raise InputError(
            f"{cells.quote(first_of(ambiguous))} is on {day}, which has {length_s / HOUR_S:g} hours in "
            f"{zone.name}, and the day's numbers do not show how they are counted.\n"
            "Give each hour of that day its value, or check the time zone."
        )
    return True


def _repeats(seconds: Ints, twice: Bools) -> bool:
    """Whether the repeated hour has more rows to a number than the others have."""
    if not twice.any() or twice.all():
        return bool(twice.any())
    repeated, others = (np.unique(seconds[rows], return_counts=True)[1].max() for rows in (twice, ~twice))
    return bool(repeated > others)
