"""A table that is read run by run, so that a sweep's ledger need not fit in memory."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from backtest.parallel.checkpoints import TaskOutput

_BLOCK_ROWS, _BLOCK_RUNS = 8_000, 50
"""A block of runs ends once it has so many rows, or so many runs."""


class Runwise(ABC):
    """A table whose rows are stored, and read, one run at a time. All runs share its `schema`."""

    schema: pa.Schema

    @abstractmethod
    def __len__(self) -> int:
        """The number of runs."""

    @abstractmethod
    def of_run(self, row: int, columns: Sequence[str] | None = None) -> pa.Table:
        """The rows of the run in that row of the summary, with these columns or else all."""

    def whole(self) -> pd.DataFrame:
        frame: pd.DataFrame = pa.concat_tables(table for table, _ in self.blocks()).to_pandas()
        return frame

    def blocks(self) -> Iterator[tuple[pa.Table, list[int]]]:
        """The rows in order, with short runs joined, and each run's number of rows.

        A table takes some memory for each column, which for a short run is more than its rows take.
        """
        pending: list[pa.Table] = []
        for row in range(len(self)):
            pending.append(self.of_run(row))
            counts = [len(table) for table in pending]
            if sum(counts) >= _BLOCK_ROWS or len(pending) == _BLOCK_RUNS or row == len(self) - 1:
                yield pa.concat_tables(pending).combine_chunks(), counts
                pending = []


class Joined(Runwise):
    """The table `name` of each run's checkpoint in `parts`, one below the other.

    A run's `labels` come first as columns, and last, if it is `synthetic`, a column `data` that says so.
    `beside` has a second checkpoint for each run, whose table of that name adds columns. A run that lacks
    a column of another has it empty.
    """

    def __init__(
        self,
        name: str,
        parts: Sequence[TaskOutput],
        labels: Sequence[Mapping[str, Any]],
        synthetic: Sequence[bool],
        beside: Sequence[TaskOutput] | None = None,
    ) -> None:
        self._name, self._synthetic = name, synthetic
        self._labels = pa.Table.from_pylist(list(labels))
        self._checkpoints = list(zip(parts, beside, strict=True) if beside else zip(parts))
        schemas = dict.fromkeys(self._schema_of_run(row) for row in range(len(self)))
        self.schema = pa.unify_schemas(list(schemas), promote_options="permissive")

    def __len__(self) -> int:
        return len(self._checkpoints)

    def _schema_of_run(self, row: int) -> pa.Schema:
        fields = list(self._labels.schema)
        for checkpoint in self._checkpoints[row]:
            fields.extend(checkpoint.schema(self._name))
        if self._synthetic[row]:
            fields.append(pa.field("data", pa.string()))
        return pa.schema(fields)

    def of_run(self, row: int, columns: Sequence[str] | None = None) -> pa.Table:
        tables = [checkpoint.table(self._name) for checkpoint in self._checkpoints[row]]
        count = len(tables[0])
        arrays: dict[str, Any] = {}
        for table in (*tables, self._labels.take(np.full(count, row))):
            arrays.update(zip(table.column_names, table.columns, strict=True))
        if self._synthetic[row]:
            arrays["data"] = pa.repeat("synthetic", count)
        schema = self.schema if columns is None else pa.schema(map(self.schema.field, columns))
        absent = {field.name: pa.nulls(count, field.type) for field in schema if field.name not in arrays}
        return pa.Table.from_pydict(arrays | absent, schema=schema)


def typed_table(rows: Sequence[Sequence[Any]], kinds: Mapping[str, type]) -> pa.Table:
    """An Arrow table of these rows, whose columns have the types in `kinds` even if there is no row."""
    types = {str: pa.string(), float: pa.float64()}
    arrays = [pa.array([row[n] for row in rows], types[kind]) for n, kind in enumerate(kinds.values())]
    return pa.table(arrays, names=list(kinds))


def as_table(frame: pd.DataFrame) -> pa.Table:
    """A DataFrame as an Arrow table, without its index and pandas' metadata."""
    return pa.Table.from_pandas(frame, preserve_index=False).replace_schema_metadata()
