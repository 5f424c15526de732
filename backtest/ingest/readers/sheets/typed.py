"""Columns that have types: from Parquet, from pandas and from JSON."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any, TypeGuard

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from backtest.errors import InputError
from backtest.ingest.readers import limits
from backtest.ingest.readers.cells import Cells, Rows
from backtest.ingest.readers.sheets.grid import cell_text, column_of
from backtest.ingest.readers.sheets.sheet import Sheet

PARQUET = b"PAR1"


def read_parquet(content: bytes, source: str) -> Sheet:
    from pyarrow.parquet import ParquetFile  # it loads Arrow's file systems too

    try:
        file = ParquetFile(pa.BufferReader(content))
        layout = file.metadata
        limits.check_values(layout.num_rows * max(layout.num_columns - 1, 1), source)
        groups = map(layout.row_group, range(layout.num_row_groups))
        limits.check_bytes(sum(group.total_byte_size for group in groups), source, unpacked=True)
        table = file.read(use_threads=False)
        table.validate(full=True)
        rows = _rows(source, len(table), "row")
        # pandas saves an index without a name under this one.
        names = ["" if name == "__index_level_0__" else name.strip() for name in table.column_names]
        columns = [_cells(name, table[j].combine_chunks(), rows) for j, name in enumerate(names)]
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError, OverflowError) as error:
        raise InputError(f"{source} is not a whole Parquet file: {error}\nExport it again.") from None
    return Sheet(source, columns, decimal_points=True)


def read_pandas(series: "pd.Series[Any]", source: str) -> Sheet:
    """A Series indexed by its intervals' starts, by the intervals themselves, or by issue and start."""
    index = series.index
    times: dict[str, pd.Index[Any]]
    if isinstance(index, pd.IntervalIndex) and isinstance(index.left, pd.DatetimeIndex):
        times = {"time": index.left, "end": index.right}
    elif index.nlevels == 2 and all(isinstance(index.get_level_values(n), pd.DatetimeIndex) for n in (0, 1)):
        times = {"issued": index.get_level_values(0), "time": index.get_level_values(1)}
    elif isinstance(index, pd.DatetimeIndex):
        times = {"time": index}
    else:
        fault = f"{source} is not indexed by time."
        raise InputError(f"{fault}\nGive it a DatetimeIndex of its intervals' starts.")
    rows = _rows(source, len(series), "row", first=0)
    columns = [_cells(name, pa.array(stamps), rows) for name, stamps in times.items()]
    if pd.api.types.is_float_dtype(series) or pd.api.types.is_integer_dtype(series):
        values = _cells("value", pa.array(series.to_numpy(dtype=np.float64, na_value=np.nan)), rows)
    else:
        values = column_of("value", series.tolist(), rows)
    return Sheet(source, [*columns, values], decimal_points=True)


def read_frame(frame: pd.DataFrame, source: str) -> Sheet:
    """A DataFrame's columns, after its index if that is more than a count."""
    if any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index):
        frame = frame.reset_index(names=[name or "date" for name in frame.index.names], allow_duplicates=True)
    rows = _rows(source, len(frame), "row", first=0)
    columns = []
    for name, column in frame.items():
        header = " ".join(map(str, name)) if isinstance(name, tuple) else str(name)
        columns.append(column_of(header, column.astype(object).where(column.notna(), None).tolist(), rows))
    return Sheet(source, columns, decimal_points=True)


def read_lists(lists: Mapping[str, object], source: str, title: str = "") -> Sheet:
    """A list of JSON values for each column."""
    columns = {name: cells for name, cells in lists.items() if isinstance(cells, list)}
    lengths = {len(cells) for cells in columns.values()}
    if len(lengths) != 1 or len(columns) < len(lists):
        fault = f"{source} does not have one value for each time in all its lists."
        raise InputError(f"{fault}\nDownload it again.")
    rows = _rows(source, lengths.pop(), "entry")
    limits.check_values(len(rows.numbers) * (len(columns) - 1), source)
    cells = [column_of(cell_text(name), values, rows) for name, values in columns.items()]
    return Sheet(source, cells, [[title]], decimal_points=True)


def read_records(records: Sequence[Mapping[str, object]], source: str, title: str = "") -> Sheet:
    """A JSON object for each row."""
    names = dict.fromkeys(name for record in records for name in record)
    limits.check_values(len(records) * (len(names) - 1), source)
    lists = {name: [record.get(name) for record in records] for name in names or ["time"]}
    return read_lists(lists, source, title)


def is_records(value: object) -> TypeGuard[list[dict[str, Any]]]:
    """Whether a JSON value is a list of objects."""
    return isinstance(value, list) and all(isinstance(record, dict) for record in value)


class NoRowsError(InputError):
    """A file is in a known format, and holds no data."""


def _rows(source: str, count: int, word: str, first: int = 1) -> Rows:
    if not count:
        raise NoRowsError(f"{source} has no rows.\nAdd the data, or name another file.")
    return Rows(source, word, np.arange(count) + first)


def _cells(header: str, array: pa.Array, rows: Rows) -> Cells:
    """The cells of an Arrow array. Numbers stay numbers, and timestamps become ISO text."""
    if pa.types.is_dictionary(array.type):
        array = array.dictionary_decode()
    kind = array.type
    if pa.types.is_floating(kind) or pa.types.is_integer(kind) or pa.types.is_decimal(kind):
        stored = np.asarray(array.cast(pa.float64(), safe=False).fill_null(np.nan))
        return Cells(header, array if pa.types.is_integer(kind) else pa.array(stored), rows, stored)
    if pa.types.is_timestamp(kind):
        clock = array.cast(pa.timestamp(kind.unit))
        with suppress(pa.ArrowInvalid):  # a fraction of a second stays, to be judged as in any file
            clock = clock.cast(pa.timestamp("s"))
        text = clock.cast(pa.large_string())
        return Cells(header, pc.utf8_replace_slice(text, 99, 99, "Z") if kind.tz else text, rows)
    if pa.types.is_string(kind) or pa.types.is_large_string(kind):
        return Cells(header, array, rows)
    cells = [cell.decode(errors="replace") if isinstance(cell, bytes) else cell for cell in array.to_pylist()]
    return column_of(header, cells, rows)
