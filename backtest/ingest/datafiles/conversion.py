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
    tracks, notes = selection.table.tracks, selection.notes
    if apart := _on_other_steps(tracks):
        names = "; ".join(track.label.name for track in apart)
        notes.append(
            f"Left out, as another auction on other steps: {names}. Name it as the column to get it."
        )
        tracks = [track for track in tracks if track not in apart]
    for name, size_mw in ((t.label.name, t.label.capacity_mw) for t in tracks if t.label.capacity_mw):
        notes.append(f'A tidy table does not keep a plant size. For "{name}", set capacity_mw = {size_mw:g}.')
    frame = tidy_frame(tracks)
    if not frame.index.is_unique:
        notes.append(
            "The series have different steps, so some rows overlap. Each value is in the row of its own step."
        )
    if out is not None:
        path = csv_path(out)
        if path.exists() and any(loaded.path and path.samefile(loaded.path) for loaded in selection.files):
            raise InputError(
                f"{path} is one of the files to convert, and would be lost.\nName another to write."
            )
        recorded = not any(loaded.edited for loaded in selection.files)
        write_tidy(frame, path, selection.sources if recorded else {})
    return frame, notes


def _on_other_steps(tracks: list[RawSeries]) -> list[RawSeries]:
    """The secondary series whose rows would overlap those of the others."""
    main = [track for track in tracks if not track.label.secondary]
    if not main or len(main) == len(tracks):
        return []
    keys = np.concatenate([interval_keys(track) for track in main])
    starts_s = np.concatenate([track.start_s for track in main])
    return [
        track
        for track in tracks
        if track.label.secondary
        and (np.isin(track.start_s, starts_s) & ~np.isin(interval_keys(track), keys)).any()
    ]
