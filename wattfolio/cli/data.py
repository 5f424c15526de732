"""Runs the commands for data files: inspect, convert and fetch."""

import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from backtest.ingest.datafiles.conversion import convert_files
from backtest.ingest.datafiles.inspection import inspect_files
from backtest.ingest.datafiles.selection import select
from backtest.ingest.readers.hints import settings_named
from wattfolio.cli.progress import progress_bar

_HINTS = ("timezone", "stamps", "dates", "decimal", "time_column", "sheet", "period_minutes", "readings")
"""The flags of inspect and convert that say how to read a file."""


def inspect(files: list[str], columns: list[str] | None, unit: str | None, flags: Mapping[str, Any]) -> None:
    """Prints how the files are read. A column that cannot be read is an error, after the rest is shown."""
    with settings_named(_flag):
        selection = select(files, columns, unit, {name: flags[name] for name in _HINTS}, _flag)
        print(inspect_files(selection))
        selection.check_whole()


def convert(
    files: list[str], out: Path, columns: list[str] | None, unit: str | None, flags: Mapping[str, Any]
) -> None:
    """Writes the files as one tidy CSV, and prints what was read and what was mended."""
    with settings_named(_flag):
        selection = select(files, columns, unit, {name: flags[name] for name in _HINTS}, _flag)
        frame, notes = convert_files(selection, out)
    print(f"Read as {selection.table.format}. Times: {selection.table.zone}.")
    for note in notes:
        _warn(note)
    print(f"Wrote {out}: {len(frame):,} rows of {'; '.join(frame.columns[1:])}.")


def fetch(
    service: str, zone: str, first: str, last: str, series: list[str] | None, *, out: Path, **options: Any
) -> None:
    """Downloads with a progress bar, and prints how the file is read. `options` go to `downloads.fetch`."""
    from backtest.ingest import downloads

    kinds = [kind.strip() for kind in ",".join(series).split(",")] if series else None
    with progress_bar("Requests") as progress:
        frame = downloads.fetch(
            service, zone, first, last, out=out, series=kinds, progress=progress, say=_warn, **options
        )
    print(f"Wrote {len(frame):,} rows, and their sources beside them.\n")
    print(inspect_files(select([out], None, None, {})))


def _warn(note: str) -> None:
    print(f"Warning: {note}", file=sys.stderr)


def _flag(key: str) -> str:
    return "--" + key.replace("_", "-")
