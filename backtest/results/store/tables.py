"""A run folder's tables and record, written whole and checked as they are read."""

import csv
import io
import json
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import accumulate, chain, groupby
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from backtest.errors import InputError
from backtest.ingest.datafiles.tidy import iso_utc
from backtest.results.lazy_table import Runwise
from backtest.results.store.ownership import RECORD, sha256
from backtest.util.csv_escaping import as_named, as_text
from backtest.util.files import read_bytes

RESTORE = "Restore it, or run the study again into a new folder."

HELD_BYTES = 64_000_000
"""A larger Parquet file stays on the disk until its rows are asked for."""

MAX_GROUPS_BY_RUN = 100
"""With more runs, short ones share a row group. The index of each takes some 50 kB to write or read."""

_COLUMN_TYPES = re.compile(r"(u?int|float)\d+|bool|str|datetime64\[[mun]?s, UTC\]")

Table = pd.DataFrame | Runwise


def as_frame(table: Table) -> pd.DataFrame:
    return table.whole() if isinstance(table, Runwise) else table


def text_columns(frame: pd.DataFrame) -> list[str]:
    return [str(name) for name, dtype in frame.dtypes.items() if pd.api.types.is_string_dtype(dtype)]


def write_tables(folder: Path, tables: Mapping[str, Table], record: Mapping[str, Any]) -> None:
    """Writes each table to the file that is its key, and then run.json, which lists them."""
    layout = {file: _write_table(table, folder / file) for file, table in tables.items()}
    # A file's name need not be Unicode. What stands for its other bytes becomes an escape of JSON.
    with (folder / RECORD).open("w", encoding="utf-8", errors="backslashreplace") as stream:
        json.dump({**record, "tables": layout}, stream, indent=2, ensure_ascii=False)
        stream.write("\n")


def _write_table(table: Table, file: Path) -> dict[str, Any]:
    """Writes a table, and returns what it takes to check it and read it again."""
    grouping: dict[str, Any] = {"by_run": False}
    if file.suffix == ".csv":
        frame = as_frame(table)
        _write_csv(frame, file)
    elif isinstance(table, Runwise):
        frame, grouping = table.schema.empty_table().to_pandas(), _write_runs(table, file)
    else:
        frame = table
        frame.to_parquet(file, index=False)
    texts = text_columns(frame)
    types = {column: "str" if column in texts else str(dtype) for column, dtype in frame.dtypes.items()}
    return {"sha256": sha256(file), "columns": types, **grouping}


def _write_csv(frame: pd.DataFrame, file: Path) -> None:
    """Writes times in ISO 8601, and text so that no spreadsheet takes it for a formula."""
    times = {str(name): iso_utc(pd.DatetimeIndex(frame[name])) for name in frame.select_dtypes("datetimetz")}
    cells = _map_text(frame, as_text).assign(**times)
    texts = chain(cells.columns, *(cells[name].dropna().unique() for name in text_columns(cells)))
    # The writer leaves a carriage return unquoted, and a reader would end the line there.
    quoting: Any = csv.QUOTE_ALL if any("\r" in text for text in texts) else csv.QUOTE_MINIMAL
    cells.to_csv(file, index=False, lineterminator="\n", quoting=quoting)


def _write_runs(table: Runwise, file: Path) -> dict[str, Any]:
    """Keeps each run within one row group. Returns the entries of the record that say where."""
    by_run = len(table) <= MAX_GROUPS_BY_RUN
    run_rows = []
    groups = ((table.of_run(row), []) for row in range(len(table))) if by_run else table.blocks()
    repeating = [field.name for field in table.schema if not pa.types.is_floating(field.type)]
    with pq.ParquetWriter(file, table.schema, use_dictionary=repeating, write_statistics=False) as writer:
        for rows, counts in groups:
            writer.write_table(rows, row_group_size=max(len(rows), 1))
            run_rows.append(counts)
    return {"by_run": True} if by_run else {"by_run": False, "run_rows": run_rows}


class _Grouped(Runwise):
    """A saved Parquet table, read one row group at a time.

    `run_rows` has for each row group the row counts of the runs in it. Without it, each group is one run.
    """

    def __init__(self, file: Path, saved_sha256: str, run_rows: Sequence[Sequence[int]] | None) -> None:
        self._file, self._sha256 = file.absolute(), saved_sha256
        self._content: bytes | None = None
        self._checked_stamp: tuple[int, ...] = ()
        content = read_bytes(file, RESTORE, HELD_BYTES + 1)
        if len(content) <= HELD_BYTES:
            _check_hash(file, content, saved_sha256)
            self._content = content
        del content
        self._metadata = pq.read_metadata(self._source())
        self.schema = self._metadata.schema.to_arrow_schema()
        group_rows = [self._metadata.row_group(n).num_rows for n in range(self._metadata.num_row_groups)]
        if run_rows is None:
            run_rows = [[count] for count in group_rows]
        elif list(map(sum, run_rows)) != group_rows:
            raise ValueError(f"run_rows does not fit {file.name}")
        self._places = [
            (group, stop - count, count)
            for group, counts in enumerate(run_rows)
            for count, stop in zip(counts, accumulate(counts), strict=True)
        ]
        """Each run's row group, its first row in that, and its number of rows."""

    def __len__(self) -> int:
        return len(self._places)

    def of_run(self, row: int, columns: Sequence[str] | None = None) -> pa.Table:
        group, first, count = self._places[row]
        return self._group(group, columns).slice(first, count)

    def blocks(self) -> Iterator[tuple[pa.Table, list[int]]]:
        for group, places in groupby(self._places, key=lambda place: place[0]):
            yield self._group(group), [count for _, _, count in places]

    def _group(self, group: int, columns: Sequence[str] | None = None) -> pa.Table:
        try:
            with pq.ParquetFile(self._source(), metadata=self._metadata) as opened:
                return opened.read_row_group(group, columns)
        except (OSError, pa.ArrowInvalid) as error:
            raise InputError(f"{self._file} is damaged: {error}\n{RESTORE}") from None

    def _source(self) -> Any:
        """The content in memory, or else the file, which is hashed again whenever it may have changed."""
        if self._content is not None:
            return pa.BufferReader(self._content)
        read_bytes(self._file, RESTORE, 0)
        status = self._file.stat()
        if (stamp := (status.st_ino, status.st_size, status.st_mtime_ns)) != self._checked_stamp:
            _check_hash(self._file, None, self._sha256)
            self._checked_stamp = stamp
        return self._file


def read_table(file: Path, entry: Mapping[str, Any]) -> Table:
    """A saved table, checked against its `entry` in the record."""
    if entry["by_run"] or "run_rows" in entry:
        return _Grouped(file, entry["sha256"], entry.get("run_rows"))
    content = read_bytes(file, RESTORE)
    _check_hash(file, content, entry["sha256"])
    source = io.BytesIO(content)
    if file.suffix != ".csv":
        return pd.read_parquet(source)
    kinds = {as_text(name): kind for name, kind in entry["columns"].items()}
    if unknown := [kind for kind in kinds.values() if not _COLUMN_TYPES.fullmatch(kind)]:
        raise ValueError(f'"{unknown[0]}" is no type of a column of {file.name}')
    # Python parses the floats, since pandas' parser may miss the last digit.
    floats = {name: lambda text: float(text or "nan") for name, kind in kinds.items() if kind == "float64"}
    times = {name: kind for name, kind in kinds.items() if kind.startswith("datetime")}
    others = {name: "str" if name in times else kind for name, kind in kinds.items() if name not in floats}
    frame = pd.read_csv(source, dtype=others, converters=floats, keep_default_na=False, na_values=[""])
    return _map_text(frame.astype(dict.fromkeys(floats, "float64") | times), as_named)


def _check_hash(file: Path, content: bytes | None, saved_sha256: str) -> None:
    if sha256(file, content) != saved_sha256:
        raise InputError(f"{file} has changed since the run was saved.\n{RESTORE}")


def _map_text(frame: pd.DataFrame, change: Callable[[str], str]) -> pd.DataFrame:
    """The table with each header and each cell of text changed."""
    changed = frame.copy(deep=False)
    for name in text_columns(frame):
        changed[name] = frame[name].map(change, na_action="ignore").astype(frame[name].dtype)
    return changed.rename(columns=change)
