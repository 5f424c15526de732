"""Whether a run folder's record and its tables are of the same run."""

from collections.abc import Iterator, Mapping

import pandas as pd

from backtest.results.store.record_schema import CaseEntry, RunRecord
from backtest.results.store.tables import Table, as_frame, text_columns
from portfolio.assets.columns import AssetColumns

_NAME_COLUMNS = {"alpha", "asset", "contract", "forecast", "key", "kind", "limit", "stress", "unit", "year"}
"""Beside the varied keys, the columns of text in which every cell may look like a number."""


def contradictions(tables: Mapping[str, Table], files: Mapping[str, str], record: RunRecord) -> Iterator[str]:
    """Where the record disagrees with the tables that were read. Each completes "run.json is damaged:"."""
    summary = as_frame(tables["summary"])
    run_count = len(record.cases) * len(record.alphas)
    if len(summary) != run_count:
        yield f"its cases and alphas make {run_count} runs, and summary.csv has {len(summary)}"
    for name, table in tables.items():
        yield from _table_contradictions(table, files[name], record, len(summary))
    if record.kind == "backtest":
        risk_levels = [alpha if alpha == "auto" else float(alpha) for alpha in summary["alpha"]]
        if risk_levels != record.alphas * len(record.cases):
            yield "its alphas are not those of summary.csv"
    ledger_columns = set(_column_names(tables["intervals"]))
    for case in record.cases:
        for column in _needed_columns(case, is_sizing=record.kind == "sizing"):
            if column not in ledger_columns:
                yield f'one of its cases needs the column "{column}", which {files["intervals"]} lacks'


def _column_names(table: Table) -> list[str]:
    return list(table.columns if isinstance(table, pd.DataFrame) else table.schema.names)


def _table_contradictions(table: Table, file: str, record: RunRecord, run_count: int) -> Iterator[str]:
    columns = _column_names(table)
    if columns != list(record.tables[file].columns):
        yield f"it lists other columns than {file} has"
    for key in ("alpha", *record.vary):
        if key not in columns:
            yield f'it varies "{key}", for which {file} has no column'
    if isinstance(table, pd.DataFrame):
        for column in _mistaken_for_text(table, record):
            yield f'it has "{column}" of {file} as text'
    elif len(table) != run_count:
        yield f"it has {run_count} runs, and {file} has {len(table)}"


def _mistaken_for_text(table: pd.DataFrame, record: RunRecord) -> Iterator[str]:
    """The columns of numbers or of times that were read as text."""
    for name in text_columns(table):
        if name in _NAME_COLUMNS or name in record.vary:
            continue
        cells = table[name].dropna()
        if name in ("time", "end") or (len(cells) and pd.to_numeric(cells, errors="coerce").notna().all()):
            yield name


def _needed_columns(case: CaseEntry, *, is_sizing: bool) -> Iterator[str]:
    """The ledger's columns for the assets, reservoirs and lines that a case names."""
    yield from (AssetColumns.of(name).power for name in (*case.assets, *case.stores))
    yield from (AssetColumns.of(name).available for name in case.plants)
    if not is_sizing:
        yield from (AssetColumns.of(name).level for name in case.stores)
        yield from (f"{name}.volume_hm3" for name in case.reservoirs)
    elif case.sizing is not None:
        yield from (AssetColumns.of(name).power for name in case.sizing.kinds)
        yield from (f"line {name}_mw" for name in case.sizing.lines)
