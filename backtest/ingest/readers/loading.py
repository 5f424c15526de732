"""Reads files and pandas Series, each once."""

import hashlib
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
import pyarrow as pa

from backtest.ingest.readers import limits, provenance
from backtest.ingest.readers.detect import read_content
from backtest.ingest.readers.hints import Hints
from backtest.ingest.readers.layout import Layout
from backtest.ingest.readers.provenance import Source
from backtest.ingest.readers.raw_series import Label
from backtest.ingest.readers.sheets.typed import read_pandas
from backtest.ingest.readers.table import Table
from backtest.ingest.readers.tabular import read_sheet
from backtest.util.files import matching, read_bytes


class Loaded(NamedTuple):
    """A table, the file that it came from, and the source of each series that was downloaded."""

    table: Table
    sha256: str
    path: Path | None = None
    sources: dict[str, Source] = {}  # noqa: RUF012 (never changed)
    edited: bool = False
    """Whether the file has changed since its sources were recorded."""


class Loader:
    """Reads files and pandas Series into tables, and keeps each for the next use.

    `if_absent` is the way out to offer for a file that does not exist.
    """

    def __init__(self, if_absent: str) -> None:
        self._if_absent = if_absent
        self._loaded: dict[tuple[Path | str, Hints], Loaded] = {}

    def files(self, patterns: Sequence[str | PathLike[str]], folder: Path, hints: Hints) -> list[Loaded]:
        """Every file that some names or globs match."""
        matches = [matching(pattern, folder, self._if_absent) for pattern in patterns]
        paths: list[Path] = []
        for matched in matches:  # a glob may take in the records of sources too
            paths += [p for p in matched if len(matched) == 1 or not p.name.endswith(provenance.SUFFIX)]
        paths = list(dict.fromkeys(paths or matches[0]))
        names_repeat = len({path.name for path in paths}) < len(paths)
        for path in paths:
            if (path, hints) not in self._loaded:
                self._loaded[path, hints] = self._file(path, str(path) if names_repeat else path.name, hints)
        pa.default_memory_pool().release_unused()  # Arrow would keep what parsing took
        return [self._loaded[path, hints] for path in paths]

    def pandas(self, series: "pd.Series[Any]", source: str, hints: Hints) -> Loaded:
        """A Series as a table of one column, "value".

        Its name is not searched for a unit: arithmetic keeps the name, and changes the unit.
        """
        hints = hints.model_copy(update={"issued": "issued" if series.index.nlevels == 2 else None})
        if (source, hints) not in self._loaded:
            layout = Layout("pandas", lambda *_: Label("value"))
            table = read_sheet(read_pandas(series, source), layout, hints)
            digest = hashlib.sha256()
            for raw in table.raw_series:
                for array in (raw.start_s, raw.end_s, raw.values, raw.issued_s):
                    if array is not None:
                        digest.update(array.tobytes())
            self._loaded[source, hints] = Loaded(table, digest.hexdigest())
        return self._loaded[source, hints]

    def _file(self, path: Path, source: str, hints: Hints) -> Loaded:
        content = content_of(path, source, self._if_absent)
        table = read_content(content, source, hints)
        sha256 = hashlib.sha256(content).hexdigest()
        record = provenance.read_provenance(path)
        if record is None or record.sha256 == sha256:
            return Loaded(table, sha256, path, record.series if record else {})
        note = f"{source} has changed since its download, so its record of sources may no longer hold."
        return Loaded(replace(table, notes=[*table.notes, note]), sha256, path, record.series, edited=True)


def content_of(path: Path, source: str, if_absent: str) -> bytes:
    """A data file's bytes, unless it is too large."""
    size = limits.MAX_BYTES
    with suppress(OSError):  # reading says what is wrong
        size = path.stat().st_size if path.is_file() else size
    limits.check_bytes(size, source)
    content = read_bytes(path, if_absent, most=size + 1)
    limits.check_bytes(len(content), source)
    return content
