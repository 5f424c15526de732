"""Data files outside a study: to look at one, and to write it as a tidy table."""

import warnings
from collections.abc import Sequence
from os import PathLike

import pandas as pd

from backtest.ingest.datafiles.conversion import convert_files
from backtest.ingest.datafiles.inspection import Inspection, inspect_files
from backtest.ingest.datafiles.selection import Paths, select

__all__ = ["Inspection", "convert", "inspect"]


def inspect(
    file: Paths,
    *,
    column: str | Sequence[str] | None = None,
    unit: str | None = None,
    **hints: str | int | None,
) -> Inspection:
    """How a file, a glob or a list of them is read: format, zone, series, units, steps and gaps.

    `hints` are a series' study keys `timezone`, `stamps`, `dates`, `decimal`, `time_column`, `sheet`,
    `period_minutes` and `readings`.
    """
    return inspect_files(select(file, column, unit, hints))


def convert(
    file: Paths,
    out: str | PathLike[str] | None = None,
    *,
    column: str | Sequence[str] | None = None,
    unit: str | None = None,
    **hints: str | int | None,
) -> pd.DataFrame:
    """A file's series as a tidy table, which is also written to `out` as CSV if that is given.

    The index `time` and the column `end` are in UTC, and the series in MW or per MWh. Whatever was
    mended, assumed or left out is a warning. The other arguments are those of `inspect`.
    """
    frame, notes = convert_files(select(file, column, unit, hints), out)
    for note in notes:
        warnings.warn(note, stacklevel=2)
    return frame
