"""A table that is read run by run, so that a sweep's ledger need not fit in memory."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from backtest.parallel.checkpoints import Finished

_BLOCK_ROWS, _BLOCK_RUNS = 8_000, 50


class Runwise(ABC):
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
        held: list[pa.Table] = []
        for row in range(len(self)):
            held.append(self.of_run(row))
            counts = [len(table) for table in held]
            if sum(counts) >= _BLOCK_ROWS or len(held) == _BLOCK_RUNS or row == len(self) - 1:
                yield pa.concat_tables(held).combine_chunks(), counts
                held = []


class Joined(Runwise):
    """One table of each run's part, between its labels and, if it is synthetic, a column that says so.

    `beside` has for each run another part, whose table of that name adds columns. A run that lacks a column
    of another has it empty.
    """

    def __init__(
        self,
        name: str,
        parts: Sequence[Finished],
        labels: Sequence[Mapping[str, Any]],
        synthetic: Sequence[bool],
        beside: Sequence[Finished] | None = None,
    ) -> None:
        self._name, self._synthetic, self._labels = name, synthetic, pa.Table.from_pylist(list(labels))
        self._parts = list(zip(parts, *([beside] if beside else []), strict=True))
        own = (
            pa.schema(
                [*self._labels.schema, *(field for part in parts for field in part.schema(name))]
                + [pa.field("data", pa.string())] * made
            )
            for parts, made in zip(self._parts, synthetic, strict=True)
        )
        self.schema = pa.unify_schemas(list(dict.fromkeys(own)), promote_options="permissive")

    def __len__(self) -> int:
        return len(self._parts)

    def of_run(self, row: int, columns: Sequence[str] | None = None) -> pa.Table:
        tables = [part.table(self._name) for part in self._parts[row]]
        count = len(tables[0])
        tables.append(self._labels.take(np.full(count, row)))
        found = {
            name: own for table in tables for name, own in zip(table.column_names, table.columns, strict=True)
        }
        if self._synthetic[row]:
            found["data"] = pa.repeat("synthetic", count)
        schema = self.schema if columns is None else pa.schema(map(self.schema.field, columns))
        arrays = [found[own.name] if own.name in found else pa.nulls(count, own.type) for own in schema]
        return pa.Table.from_arrays(arrays, schema=schema)


def typed_table(rows: Sequence[Sequence[Any]], kinds: Mapping[str, type]) -> pa.Table:
    """Its columns have their types even if it has no rows."""
    types = {str: pa.string(), float: pa.float64()}
    return pa.table(
        {
            name: pa.array([row[n] for row in rows], types[kind])
            for n, (name, kind) in enumerate(kinds.items())
        }
    )


def as_table(frame: pd.DataFrame) -> pa.Table:
    return pa.Table.from_pandas(frame, preserve_index=False).replace_schema_metadata()
