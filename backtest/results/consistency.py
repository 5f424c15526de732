"""Whether a run folder's record and its tables are of the same run."""

from collections.abc import Iterator

import pandas as pd

from backtest.results.base import BaseResult, column_names, table_of
from backtest.results.store.record_schema import CaseEntry, Record
from portfolio.assets.columns import AssetColumns

_NAME_COLUMNS = {"alpha", "asset", "contract", "forecast", "key", "kind", "limit", "stress", "unit", "year"}
"""Beside the varied keys, the columns of text in which every cell may look like a number."""


def contradictions(result: BaseResult, record: Record) -> Iterator[str]:
    """Each reads on from "run.json is damaged:"."""
    summary, runs = result.summary, len(record.cases) * len(record.alphas)
    if len(summary) != runs:
        yield f"its cases and alphas make {runs} runs, and summary.csv has {len(summary)}"
    for name in result.files:
        yield from _table_contradictions(result, name, record)
    if record.kind == "backtest":
        levels = [level if level == "auto" else float(level) for level in summary["alpha"]]
        if levels != record.alphas * len(record.cases):
            yield "its alphas are not those of summary.csv"
    ledger = set(column_names(result, "intervals"))
    for case in record.cases:
        for column in _ledger_columns(case, is_sizing=record.kind == "sizing"):
            if column not in ledger:
                yield f'one of its cases needs the column "{column}", which {result.files["intervals"]} lacks'


def _table_contradictions(result: BaseResult, name: str, record: Record) -> Iterator[str]:
    file, columns, table = result.files[name], column_names(result, name), table_of(result, name)
    if columns != list(record.tables[file].columns):
        yield f"it lists other columns than {file} has"
    for key in ("alpha", *record.vary):
        if key not in columns:
            yield f'it varies "{key}", for which {file} has no column'
    if isinstance(table, pd.DataFrame):
        for column in _mistaken_for_text(table, record):
            yield f'it has "{column}" of {file} as text'
    elif len(table) != len(result.summary):
        yield f"it has {len(result.summary)} runs, and {file} has {len(table)}"


def _mistaken_for_text(table: pd.DataFrame, record: Record) -> Iterator[str]:
    """The columns of numbers or of times that were read as text."""
    for name, dtype in table.dtypes.items():
        if name in _NAME_COLUMNS or name in record.vary or not pd.api.types.is_string_dtype(dtype):
            continue
        cells = table[name].dropna()
        if name in ("time", "end") or (len(cells) and pd.to_numeric(cells, errors="coerce").notna().all()):
            yield str(name)


def _ledger_columns(case: CaseEntry, *, is_sizing: bool) -> Iterator[str]:
    yield from (AssetColumns.of(name).power for name in (*case.assets, *case.stores))
    yield from (AssetColumns.of(name).available for name in case.plants)
    if not is_sizing:
        yield from (AssetColumns.of(name).level for name in case.stores)
        yield from (f"{name}.volume_hm3" for name in case.reservoirs)
    elif case.sizing is not None:
        yield from (AssetColumns.of(name).power for name in case.sizing.kinds)
        yield from (f"line {name}_mw" for name in case.sizing.lines)
