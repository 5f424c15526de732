"""Puts a header on the rows under it, and leaves out those that are no data."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from backtest.errors import InputError
from backtest.ingest.readers.cells import Cells, first_of
from backtest.ingest.readers.sheets.header import Header
from backtest.ingest.readers.sheets.sheet import Sheet
from backtest.ingest.readers.timing.forms import kind_of
from uncertainty.arrays import Bools, Ints

FOOTER_ROWS = 20


def to_sheet(header: Header, body: Sequence[Cells], widths: Ints | None = None) -> Sheet:
    """The sheet of a header and the rows under it, without blank rows, repeated headers and a footer.

    `body` has a column for each cell of the first row of data. `widths` counts the cells of every row.
    """
    rows, time = body[0].rows, body[header.time_column]
    keep = ~_blank_rows(body, time.blank)
    for row in np.flatnonzero(keep & (time.shapes.of_cell == _shape_number(time, header))).tolist():
        keep[row] = not _repeats(header, body, row)
    footer = _footer(time, keep)
    keep[footer] = False
    notes = []
    if footer:
        first = rows.name(footer[0])
        text = " ".join(filter(None, (column[footer[0]] for column in body)))
        notes.append(f'The rows under the data are left out, from {first} on: "{text:.60}".')
    if widths is not None:
        _check_widths(header, body, widths, keep)
    columns = list(body)
    for j, name in enumerate(header.names[: len(body)]):
        if name:
            columns[j] = replace(body[j], header=name)
    if not keep.all():
        columns = [column.take(np.flatnonzero(keep)) for column in columns]
    # ENTSO-E names the area in a header cell that has no column under it.
    above = [*header.above, *([name] for name in header.names[len(body) :] if name)]
    return Sheet(rows.source, columns, above, notes=notes)


def _blank_rows(body: Sequence[Cells], blank: Bools) -> Bools:
    for column in body:
        if not blank.any():
            break
        blank = blank & column.blank
    return blank


def _shape_number(time: Cells, header: Header) -> int:
    """Which of the time column's shapes its header has, if it stands in the column again."""
    name = header.rows[0][header.time_column] if header.time_column < len(header.rows[0]) else None
    return next((i for i, shape in enumerate(time.shapes.texts) if name and shape == name), -1)


def _repeats(header: Header, body: Sequence[Cells], row: int) -> bool:
    """Whether a row is the header again, as in files that were joined end to end."""
    return all(column[row] == name for column, name in zip(body, header.rows[0], strict=False))


def _footer(time: Cells, keep: Bools) -> list[int]:
    """The last rows, where they have words in place of a time: a sum, or the source."""
    footer: list[int] = []
    rows = np.flatnonzero(keep)
    dates_once = time.blank[rows[:-FOOTER_ROWS]].any()  # only each day's first row has one
    for row in rows[: -FOOTER_ROWS - 2 : -1].tolist():
        if kind_of(time[row]) or time[row][:1].isdigit() or (dates_once and time.blank[row]):
            return footer[::-1]
        footer.append(row)
    return []


def _check_widths(header: Header, body: Sequence[Cells], widths: Ints, keep: Bools) -> None:
    """Refuses a row with a cell too many or too few, which would move values to another column."""
    places = (j + 1 for j, name in enumerate(header.names) if name and ("|" not in name or j < len(body)))
    named = max(places, default=0)
    wrong = (widths != len(body)) | (len(body) < named)
    for column in body[len(header.names) :]:
        wrong |= ~column.blank
    if named < len(body):  # digits under no name: what a decimal comma has cut off
        wrong |= body[named].by_shape([set(shape) == {"0"} for shape in body[named].shapes.texts]) > 0
    if (wrong & keep).any():
        values = [column for j, column in enumerate(body) if j != header.time_column]
        wrong &= keep & ~(_blank_rows(values, keep) & (widths <= len(body)))
    if (wrong & keep).any():
        row, rows = first_of(wrong & keep), body[0].rows
        wanted = len(body) if named <= len(body) != widths[row] else named
        raise InputError(
            f"{rows.source}, {rows.name(row)} has {widths[row]} cells, where the table has {wanted}.\n"
            "Give each line a cell for each column. Between commas, a decimal comma needs quotes."
        )
