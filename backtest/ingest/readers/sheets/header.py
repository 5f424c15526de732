"""Finds the header among a table's first rows."""

import re
from collections.abc import Iterator, Sequence
from itertools import zip_longest
from typing import NamedTuple

from backtest.errors import InputError
from backtest.ingest.readers.numbers import NO_VALUE, is_number
from backtest.ingest.readers.timing.forms import kind_of
from backtest.ingest.readers.timing.words import names_time
from backtest.ingest.readers.units import parse_price_unit
from backtest.util.csv_escaping import as_named

HEAD_ROWS = 200
"""The header, and a row of data under it, must be among so many rows."""

Row = Sequence[str]


class Header(NamedTuple):
    """The columns' names, the rows that they came from, and where the data begins."""

    names: list[str]
    rows: Sequence[Row]
    above: Sequence[Row]
    first_data_row: int
    sample_row: int
    time_column: int


class NoTableError(InputError):
    """No row has a date."""

    def __init__(self, source: str, rows: Sequence[Row]) -> None:
        filled = [row for row in rows if any(map(str.strip, row))]
        if len(filled) < 2:
            fault = f"{'has no rows' if filled else 'is empty'}.\nAdd the data, or name another file."
        else:
            fault = (
                f'has no column of dates. Its second row is "{",".join(filled[1]):.80}".\n'
                "It needs a header, and under it a time in each row, like 2024-10-27 23:00."
            )
        super().__init__(f"{source} {fault}")


class NoHeaderError(InputError):
    """Nothing names the columns of the rows that have a date."""


def find_header(head: Sequence[Row], source: str) -> Header:
    """The header is the nearest row of words above the first row of data."""
    rows = [[cell.strip() for cell in row] for row in head]
    filled = [i for i, row in enumerate(rows) if any(row)]
    anchor = next(_anchors(rows, filled), None)
    if anchor is None:
        raise NoTableError(source, rows)
    sample, column = anchor
    wordy = [i for i in filled if i < sample and _is_wordy(rows[i], column)]
    if not wordy and sample > filled[0] and not _cell(rows[filled[0]], column):
        wordy = [filled[0]]  # pandas heads a Series without a name ",0"
    if not wordy:
        fault = f"{source} has no header above its first date."
        raise NoHeaderError(f"{fault}\nAdd a row that names the columns.")
    top = last = next((i for i in reversed(wordy) if names_time(_cell(rows[i], column))), wordy[-1])
    while top - 1 in wordy and _belongs_above(rows[top - 1], rows[top], column):
        top -= 1
    for i in (i for i in filled if last < i < sample):
        if i not in wordy or re.search(r"\d{3}", _cell(rows[i], column)):
            break
        last = i
    lines = rows[top : last + 1]
    names = [_name(cells) for cells in zip_longest(*lines, fillvalue="")]
    return Header(names, lines, [rows[i] for i in filled if i < top], last + 1, sample, column)


def _anchors(rows: Sequence[Row], filled: list[int]) -> Iterator[tuple[int, int]]:
    """The row and column of each cell that may be the first date of the data, the likeliest first."""
    named: set[int] = set()
    first_dates: list[tuple[int, int]] = []
    for i, below in zip_longest(filled, filled[1:]):
        columns = [j for j, cell in enumerate(rows[i]) if _is_date(cell, under_time_word=j in named)]
        if not columns:
            named |= {j for j, cell in enumerate(rows[i]) if names_time(cell)}
            continue
        if below is not None and any(is_number(cell) for j, cell in enumerate(rows[i]) if j not in columns):
            yield from ((i, j) for j in columns if _is_date(_cell(rows[below], j), j in named))
        first_dates.append((i, columns[0]))
    yield from reversed(first_dates)


def _is_date(cell: str, under_time_word: bool) -> bool:
    kind = kind_of(cell)
    if kind in ("moment", "date"):
        return True
    return under_time_word and (kind == "digits" or re.fullmatch(r"(?:19|20)\d\d(?:\.0)?", cell) is not None)


def _is_wordy(row: Row, column: int) -> bool:
    """Whether a row could be a header. Numbers can name columns, as the hours of a day do."""
    if any(kind_of(cell) in ("moment", "date") for cell in row) or not any(row):
        return False
    others = [cell for j, cell in enumerate(row) if j != column and cell.lower() not in NO_VALUE]
    if names_time(_cell(row, column)):
        return bool(others) or len(row) > 1 or column == 0
    numbers = [cell for cell in others if is_number(cell)]
    counts = [float(cell) for cell in numbers if re.fullmatch(r"\d{1,3}(?:\.0)?", cell)]
    return bool(others) and (not numbers or (len(counts) == len(numbers) >= 20 and counts == sorted(counts)))


def _belongs_above(upper: Row, row: Row, column: int) -> bool:
    """Whether a row is part of the header under it: its names, its units, or a level of its names."""
    over, under = ({j: cell for j, cell in enumerate(r) if cell and j != column} for r in (upper, row))
    if not over or not over.keys() >= under.keys() - {0}:
        return not _cell(upper, column) and bool(over) and all(map(_unit, over.values()))
    if _cell(upper, column):
        return all(map(_unit, under.values()))
    return len(over) > 1 or all(map(_unit, over.values()))


def _unit(cell: str) -> str | None:
    text = cell.strip("[]()")
    return text if parse_price_unit(text) else None


def _name(cells: Sequence[str]) -> str:
    """A column's name from its cells in the header's rows: "Wind" over "MW" gives "Wind [MW]"."""
    texts = [" ".join(as_named(cell).split()) for cell in cells if cell.strip("[]()-")]
    names = [text for text in texts if not _unit(text)] or texts[:1]
    return ", ".join(names) + "".join(f" [{_unit(text)}]" for text in texts if text not in names)


def _cell(row: Row, column: int) -> str:
    return row[column] if column < len(row) else ""
