"""From the numbers in a date to its day: which number is the month, and dates that a spreadsheet swapped."""

from typing import NamedTuple

import numpy as np

from backtest.clock import YEARS
from backtest.ingest.readers.cells import Cells, first_of
from backtest.ingest.readers.hints import DateOrder, SettingNeededError
from backtest.ingest.readers.timing.forms import Form
from uncertainty.arrays import Bools, Ints

_FIRST_OF_MONTH = np.arange(f"{YEARS[0]}-01", f"{YEARS[-1] + 1}-02", dtype="datetime64[M]")
_MONTH_STARTS = _FIRST_OF_MONTH.astype("datetime64[D]").astype(np.int64)
_NO_DATE = "is no valid time.\nCorrect it, or remove the row."


class OrderHints(NamedTuple):
    """The order of a date's numbers: as a user has `stated` it, and as is `usual` for the format."""

    stated: DateOrder | None = None
    usual: DateOrder | None = None


class ParsedDates(NamedTuple):
    """Days since 1970, and the order in which they were read if there was a choice."""

    days: Ints
    order: DateOrder | None
    notes: list[str]


def field(cells: Cells, forms: list[Form], name: str) -> Ints:
    """One field of every cell, or 0 where a cell lacks it."""
    return cells.digits([form.spans.get(name, (0, 0)) for form in forms])


def civil_days(year: Ints, month: Ints, day: Ints) -> tuple[Ints, Bools]:
    """Days since 1970, and whether each date exists."""
    months = (year - YEARS[0]) * 12 + month - 1
    first, stop = _MONTH_STARTS.take(months, mode="clip"), _MONTH_STARTS.take(months + 1, mode="clip")
    days = first + day - 1
    return days, (month >= 1) & (month <= 12) & (day >= 1) & (days < stop) & (months >= 0)


def read_days(cells: Cells, forms: list[Form], order: OrderHints) -> ParsedDates:
    """The date in each cell. `forms` has the form of each of the column's shapes."""
    year, month, day = (field(cells, forms, name) for name in ("year", "month", "day"))
    month = month + cells.by_shape([form.month for form in forms])
    short = cells.by_shape([form.spans["year"][1] - form.spans["year"][0] == 2 for form in forms]) > 0
    loose = cells.by_shape(["first" in form.spans for form in forms]) > 0
    chosen = None
    if loose.any():
        first, second = field(cells, forms, "first"), field(cells, forms, "second")
        dotted = all(form.words.get("mark", ".") == "." for form in forms)
        readings: dict[DateOrder, tuple[Ints, Ints, Ints]] = {
            "day-first": (year, np.where(loose, second, month), np.where(loose, first, day)),
            "month-first": (year, np.where(loose, first, month), np.where(loose, second, day)),
        }
        if (short & loose).all() and (not dotted or order.stated == "year-first"):
            readings["year-first"] = (first, second, year)
        usual = order.usual or ("day-first" if dotted else None)
        candidates = {key: _days(*numbers, short) for key, numbers in readings.items()}
        chosen = _choose(cells, candidates, OrderHints(order.stated, usual))
        year, month, day = readings[chosen]
    days, valid = _days(year, month, day, short)
    cells.refuse(~valid, _NO_DATE)
    if order.stated == "year-first" or loose.all() or day[~loose].max() > 12:
        return ParsedDates(days, chosen, [])
    return _unscramble(cells, days, np.where(loose, days, _days(year, day, month, short)[0]), loose, chosen)


def _days(year: Ints, month: Ints, day: Ints, short: Bools) -> tuple[Ints, Bools]:
    """As `civil_days`, with the `short` years of two digits in 1970 to 2069."""
    if short.any():
        year = np.where(short, year + np.where(year < 70, 2000, 1900), year)
    return civil_days(year, month, day)


def _choose(cells: Cells, readings: dict[DateOrder, tuple[Ints, Bools]], order: OrderHints) -> DateOrder:
    """The order of the dates' numbers: as stated, or as is usual, or the only one that gives valid days."""
    if order.stated in readings:
        if (wrong := ~readings[order.stated][1]).any():
            fault = f"{cells.quote(first_of(wrong))} is no {order.stated} date."
            raise SettingNeededError(fault, "dates", "Correct the cell, or {}.")
        return order.stated
    faults = {key: np.count_nonzero(~valid) for key, (_, valid) in readings.items()}
    likely = [key for key in readings if faults[key] == min(faults.values())]
    if order.usual in likely:
        # A custom gives way to doubt where only another order puts the days in sequence.
        sequences = {key: _in_sequence(readings[key][0]) for key in likely}
        only_another = sequences[order.usual] <= 0.5 and max(sequences.values()) >= 1
        if not (only_another and _days_repeat(readings[order.usual][0])):
            return order.usual
    elif order.usual and 20 * faults[order.usual] < len(cells):
        return order.usual  # one mistyped date does not turn all the others round
    if "year-first" in likely and len(likely) > 1:
        # Read the wrong way round, one day after another becomes one year after another.
        spans = {key: np.ptp(readings[key][0]) for key in likely}
        if spans["year-first"] > 20 * min(spans.values()):
            likely.remove("year-first")
    days = readings[likely[0]][0]
    differs = np.any([readings[key][0] != days for key in likely], axis=0)
    if differs.any() and not faults[likely[0]]:
        choices = " or ".join(f'"{key}"' for key in likely)
        cell = cells.quote(first_of(differs))
        fault = f"{cell} may have its day or its month first, and no row shows which."
        raise SettingNeededError(fault, "dates", f"Set {{}} to {choices}.")
    return likely[0]


def _unscramble(
    cells: Cells, days: Ints, swapped: Ints, loose: Bools, order: DateOrder | None
) -> ParsedDates:
    """The days, swapped back where a spreadsheet has mixed up day and month.

    One that expects the month first takes days 1 to 12 for months. The rest stay text, and are marked
    `loose`.
    """
    if _in_sequence(days) >= _in_sequence(swapped):
        return ParsedDates(days, order, [])
    row = first_of(days != swapped)
    if loose.any() and _in_sequence(swapped) > 0.9:
        note = (
            "A spreadsheet has swapped day and month in the dates of "
            f"{np.count_nonzero(days != swapped):,} rows, "
            f"as in {cells.rows.name(row)}. They are swapped back, which puts the days in sequence."
        )
        return ParsedDates(swapped, order, [note])
    if loose.any() or (_in_sequence(swapped) == 1 and _days_repeat(days)):
        raise SettingNeededError(
            f"{cells.quote(row)} seems to have its day and month swapped, as a spreadsheet does to days 1 "
            "to 12.",
            "dates",
            'Export the data again. If the dates are right as they stand, set {} to "year-first".',
        )
    return ParsedDates(days, order, [])


def _days_repeat(days: Ints) -> bool:
    """Whether a day has several rows. A row for each month looks just like swapped days."""
    return bool((np.diff(days) == 0).any())


def _in_sequence(days: Ints) -> float:
    """The share of the changes of day that go to a neighbouring day."""
    changes = np.abs(np.diff(days))
    return float(np.mean(changes[changes > 0] == 1)) if changes.any() else 0.0
