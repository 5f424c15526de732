"""Reads a column of cells as clock readings. Which moments those are is left to `zones`."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from backtest.clock import DAY_S, HOUR_S
from backtest.ingest.readers.cells import Cells
from backtest.ingest.readers.timing import dates
from backtest.ingest.readers.timing.dates import OrderHints
from backtest.ingest.readers.timing.forms import UNIX_TIME, Form, forms_of
from uncertainty.arrays import Ints

FIRST, SECOND = 1, 2
"""A fold: whether a reading in the repeated autumn hour is its first or its second. 0 leaves that open."""

_EXAMPLE = "Write it like 2024-10-27 23:00, or remove the row."


@dataclass(frozen=True, eq=False)
class Stamps:
    """What the clock shows in each row: days since 1970, if given, and seconds since midnight."""

    days: Ints | None
    seconds: Ints
    fold: Ints
    offset_s: Ints | None = None
    zones: dict[str, Ints] = field(default_factory=dict)
    """Each name of a zone that stands in some cells, and their rows."""

    @cached_property
    def wall_s(self) -> Ints:
        return self.seconds if self.days is None else self.days * DAY_S + self.seconds


@dataclass(frozen=True, eq=False)
class ParsedTimes:
    """A column's stamps, and their ends if its cells are spans."""

    start: Stamps
    end: Stamps | None = None
    order: OrderHints = OrderHints()  # noqa: RUF009 (a tuple)
    notes: list[str] = field(default_factory=list)


def fold_of(letter: str) -> int:
    """The fold that a letter gives to an hour, as in 2A and 2B."""
    return {"A": FIRST, "B": SECOND}.get(letter.upper(), 0)


def read_stamps(cells: Cells, order: OrderHints) -> ParsedTimes:
    """A column of dates, times of day, both, spans of them, or Unix time."""
    if UNIX_TIME.fullmatch(cells[0]):
        return ParsedTimes(_unix_time(cells))
    forms = [forms_of(shape) for shape in cells.shapes.texts]
    cells.refuse(cells.by_shape([not cell_forms for cell_forms in forms]), f"is no date or time.\n{_EXAMPLE}")
    for trait, test in (
        ("date", lambda cell_forms: cell_forms[0].has_date),
        ("end", lambda cell_forms: len(cell_forms) > 1),
        ("date at its end", lambda cell_forms: cell_forms[-1].has_date),
        ("UTC offset", lambda cell_forms: cell_forms[0].has_offset),
        ("UTC offset at its end", lambda cell_forms: cell_forms[-1].has_offset),
    ):
        has = [test(cell_forms) for cell_forms in forms]
        if any(has):
            complaint = f"has no {trait}, though other rows have one.\nWrite all times alike."
            cells.refuse(1 - cells.by_shape(has), complaint)
    start, order, notes = _stamps(cells, [cell_forms[0] for cell_forms in forms], order)
    end = _stamps(cells, [cell_forms[1] for cell_forms in forms], order)[0] if len(forms[0]) > 1 else None
    return _as_span(ParsedTimes(start, end, order, notes))


def _stamps(cells: Cells, forms: list[Form], order: OrderHints) -> tuple[Stamps, OrderHints, list[str]]:
    days, notes = None, list[str]()
    if forms[0].has_date:
        days, chosen, notes = dates.read_days(cells, forms, order)
        order = order._replace(usual=chosen or order.usual)
    letters = [form.words.get("fold") or form.words.get("late_fold", "") for form in forms]
    fold = cells.by_shape([fold_of(letter) for letter in letters])
    names = [form.words.get("zone", "") for form in forms]
    zones = {}
    for zone in sorted(set(names) - {""}):
        zones[zone] = np.flatnonzero(cells.by_shape([name == zone for name in names]))
    offset_s = _offsets_s(cells, forms) if forms[0].has_offset else None
    return Stamps(days, _seconds(cells, forms), fold, offset_s, zones), order, notes


def _seconds(cells: Cells, forms: list[Form]) -> Ints:
    """Each cell's time of day, as seconds since midnight."""
    hour, minute, second = (dates.field(cells, forms, name) for name in ("hour", "minute", "sec"))
    wrong = (minute > 59) | (second > 59)
    halves = [form.words.get("half", "").upper() for form in forms]
    if any(halves):
        half = cells.by_shape([{"A": 1, "P": 2}.get(letter, 0) for letter in halves])
        wrong |= (half > 0) & (hour > 12)
        hour = np.where(half > 0, hour % 12 + 12 * (half - 1), hour)
    seconds = hour * HOUR_S + minute * 60 + second
    if any("fraction" in form.spans for form in forms):
        # A spreadsheet's times drift by some thousandths of a second.
        spans = [form.spans.get("fraction", (0, 0)) for form in forms]
        fraction = cells.digits(spans) / cells.by_shape([10 ** (stop - start) for start, stop in spans])
        cells.refuse((fraction > 0.1) & (fraction < 0.9), "has a fraction of a second.\nRound it.")
        seconds += fraction > 0.5
    cells.refuse(wrong | (seconds > DAY_S), "is no valid time.\nCorrect it, or remove the row.")
    return seconds


def _offsets_s(cells: Cells, forms: list[Form]) -> Ints:
    hours, minutes = (dates.field(cells, forms, name) for name in ("offset_hour", "offset_minute"))
    sign = cells.by_shape([-1 if form.words.get("sign") == "-" else 1 for form in forms])
    return (hours * HOUR_S + minutes * 60) * sign


def _as_span(times: ParsedTimes) -> ParsedTimes:
    """The times as spans, if what was read as their UTC offsets are their ends.

    In "2024-06-03 10:00-11:00" the last part is no offset, if in row after row it follows on the first.
    """
    start = times.start
    if times.end or start.offset_s is None or start.offset_s.max() > 0 or np.ptp(start.offset_s) == 0:
        return times
    length_s = (-start.offset_s - start.seconds) % DAY_S
    if np.mean((length_s > 0) & (length_s <= HOUR_S)) < 0.75:
        return times
    end = Stamps(None, -start.offset_s, np.zeros_like(start.fold))
    return replace(times, start=replace(start, offset_s=None), end=end)


def _unix_time(cells: Cells) -> Stamps:
    width = len(cells[0].removesuffix(".0"))
    fits = [shape.removesuffix(".0") == "0" * width for shape in cells.shapes.texts]
    cells.refuse(1 - cells.by_shape(fits), "is no Unix time like that of the first row.\nCorrect it.")
    seconds, rest = np.divmod(cells.digits([(0, width)] * len(fits)), 10 ** (width - 10))
    cells.refuse(rest, "has a fraction of a second.\nRound it.")
    nothing = np.zeros(len(cells), dtype=np.int64)
    return Stamps(seconds // DAY_S, seconds % DAY_S, nothing, offset_s=nothing)
