"""Runs the commands for data files: inspect, convert and fetch."""

import sys
from collections.abc import Mapping
from pathlib import Path

from backtest.ingest.datafiles.conversion import convert_files
from backtest.ingest.datafiles.inspection import inspect_files
from backtest.ingest.datafiles.selection import select
from backtest.ingest.readers.hints import settings_named
from wattfolio.cli.progress import progress_bar


def inspect(
    files: list[str], columns: list[str] | None, unit: str | None, hints: Mapping[str, str | int | None]
) -> None:
    """What can be read is shown even if a column cannot be, which is an error all the same."""
    with settings_named(_flag):
        selection = select(files, columns, unit, hints, _flag)
        print(inspect_files(selection))
        selection.check_whole()


def convert(
    files: list[str],
    out: Path,
    columns: list[str] | None,
    unit: str | None,
    hints: Mapping[str, str | int | None],
) -> None:
    with settings_named(_flag):
        selection = select(files, columns, unit, hints, _flag)
        frame, notes = convert_files(selection, out)
    print(f"Read as {selection.table.format}. Times: {selection.table.zone}.")
    _warn(notes)
    print(f"Wrote {out}: {len(frame):,} rows of {'; '.join(frame.columns[1:])}.")


def fetch(
    service: str,
    zone: str,
    first: str,
    last: str,
    out: Path,
    series: list[str] | None,
    *,
    cache: Path | None,
    refresh: bool,
    url: str | None,
) -> None:
    from backtest.ingest import downloads

    kinds = [kind.strip() for kind in ",".join(series).split(",")] if series else None
    with progress_bar("Requests") as progress:
        frame = downloads.fetch(
            service,
            zone,
            first,
            last,
            out=out,
            series=kinds,
            cache=cache,
            refresh=refresh,
            url=url,
            progress=progress,
            say=lambda line: _warn([line]),
        )
    print(f"Wrote {len(frame):,} rows, and their sources beside them.\n")
    print(inspect_files(select([out], None, None, {})))


def _warn(notes: list[str]) -> None:
    for note in notes:
        print(f"Warning: {note}", file=sys.stderr)


def _flag(key: str) -> str:
    return "--" + key.replace("_", "-")
