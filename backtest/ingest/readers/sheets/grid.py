"""Rows of cells that may hold numbers and times as such, as a workbook's do."""

import datetime as dt
from collections.abc import Sequence
from itertools import zip_longest

import numpy as np
import pyarrow as pa

from backtest.clock import DAY_S
from backtest.ingest.readers.cells import Cells, Rows
from backtest.ingest.readers.sheets.body import to_sheet
from backtest.ingest.readers.sheets.delimited import read_delimited
from backtest.ingest.readers.sheets.header import HEAD_ROWS, find_header
from backtest.ingest.readers.sheets.sheet import Sheet

_DAY_ZERO = 1901
"""A spreadsheet counts a time of day from a day before this year."""


def read_grid(grid: Sequence[Sequence[object]], source: str) -> Sheet:
    """The sheet in rows of Python values."""
    head = [[cell_text(cell) for cell in row] for row in grid[:HEAD_ROWS]]
    if not any(cell for row in head for cell in row[1:]):  # a text file that was opened as one column
        return read_delimited("\n".join(cell_text(row[0]) if row else "" for row in grid), source)
    header = find_header(head, source)
    body = grid[header.first_data_row :]
    rows = Rows(source, "row", np.arange(len(body)) + header.first_data_row + 1)
    return to_sheet(header, [column_of("", cells, rows) for cells in zip_longest(*body, fillvalue="")])


def column_of(header: str, cells: Sequence[object], rows: Rows) -> Cells:
    """A column from Python values. A number stays the number that it is, whatever its text looks like."""
    stored = np.array([_number(cell) for cell in cells], dtype=np.float64)
    text = pa.array([cell_text(cell) for cell in cells], pa.large_string())
    return Cells(header, text, rows, None if np.isnan(stored).all() else stored)


def cell_text(cell: object) -> str:
    """A value as a text file would hold it. A spreadsheet's time of day loses its dummy date."""
    match cell:
        case str():
            return cell if cell.isascii() else cell.encode(errors="replace").decode()
        case None:
            return ""
        case float():
            return repr(cell).removesuffix(".0")
        case dt.date() if cell.year < _DAY_ZERO:
            time = cell.time() if isinstance(cell, dt.datetime) else dt.time.min
            return "24:00" if time == dt.time.min else time.isoformat()
        case dt.timedelta() if 0 <= cell.total_seconds() <= DAY_S:
            minutes, seconds = divmod(round(cell.total_seconds()), 60)
            return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return str(cell)


def _number(cell: object) -> float:
    if isinstance(cell, float):
        return cell
    return float(cell) if type(cell) is int and abs(cell) < 2**63 else np.nan
