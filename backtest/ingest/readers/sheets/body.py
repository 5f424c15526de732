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
    """`body` has a column for each cell of the first row of data. `widths` counts the cells of every row."""
    rows, time = body[0].rows, body[header.time_column]
    keep = ~_blank_rows(body, time.blank)
    for row in np.flatnonzero(keep & (time.shapes.of_cell == _shape_number(time, header))).tolist():
        keep[row] = not _repeats(header, body, row)
    footer = _footer(time, keep)
    keep[footer] = False
    notes = [
        f'The rows under the data are left out, from {rows.name(r)} on: "{_text(body, r):.60}".'
        for r in footer[:1]
    ]
    if widths is not None:
        _check_widths(header, body, widths, keep)
    names = header.names + [""] * len(body)
    columns = [
        replace(column, header=name) if name else column for column, name in zip(body, names, strict=False)
    ]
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
    """Files that were joined end to end have their header more than once."""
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
    """A cell too many or too few would move values to another column."""
    named = max(
        (j + 1 for j, name in enumerate(header.names) if name and ("|" not in name or j < len(body))),
        default=0,
    )
    wrong = (widths != len(body)) | (len(body) < named)
    for column in body[len(header.names) :]:
        wrong |= ~column.blank
    for column in body[named : named + 1]:  # digits under no name: what a decimal comma has cut off
        wrong |= column.by_shape([set(shape) == {"0"} for shape in column.shapes.texts]) > 0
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


def _text(body: Sequence[Cells], row: int) -> str:
    return " ".join(filter(None, (column[row] for column in body)))
