"""Turns the series of some files into one tidy table."""

from os import PathLike

import numpy as np
import pandas as pd

from backtest.errors import InputError
from backtest.ingest.datafiles.selection import Selection
from backtest.ingest.datafiles.tidy import csv_path, interval_keys, tidy_frame, write_tidy
from backtest.ingest.readers.raw_series import RawSeries


def convert_files(selection: Selection, out: str | PathLike[str] | None) -> tuple[pd.DataFrame, list[str]]:
    """The table, and what was mended, assumed or left out on the way."""
    selection.check_whole()
    raw_series, notes = selection.table.raw_series, selection.notes
    if apart := _on_other_steps(raw_series):
        names = "; ".join(raw.label.name for raw in apart)
        advice = "Name it as the column to get it."
        notes.append(f"Left out, as another auction on other steps: {names}. {advice}")
        raw_series = [raw for raw in raw_series if raw not in apart]
    for label in (raw.label for raw in raw_series if raw.label.capacity_mw):
        advice = f'For "{label.name}", set capacity_mw = {label.capacity_mw:g}.'
        notes.append(f"A tidy table does not keep a plant size. {advice}")
    frame = tidy_frame(raw_series)
    if not frame.index.is_unique:
        overlap = "The series have different steps, so some rows overlap."
        notes.append(f"{overlap} Each value is in the row of its own step.")
    if out is not None:
        path = csv_path(out)
        if path.exists() and any(loaded.path and path.samefile(loaded.path) for loaded in selection.files):
            fault = f"{path} is one of the files to convert, and would be lost."
            raise InputError(f"{fault}\nName another to write.")
        recorded = not any(loaded.edited for loaded in selection.files)
        write_tidy(frame, path, selection.sources if recorded else {})
    return frame, notes


def _on_other_steps(raw_series: list[RawSeries]) -> list[RawSeries]:
    """The secondary series whose rows would overlap those of the others."""
    main = [raw for raw in raw_series if not raw.label.secondary]
    secondary = [raw for raw in raw_series if raw.label.secondary]
    if not main or not secondary:
        return []
    keys = np.concatenate([interval_keys(raw) for raw in main])
    starts_s = np.concatenate([raw.start_s for raw in main])
    return [
        raw
        for raw in secondary
        if (np.isin(raw.start_s, starts_s) & ~np.isin(interval_keys(raw), keys)).any()
    ]
