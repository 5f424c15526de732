"""The tidy table: `time` and `end` in UTC, then a column for each series."""

import hashlib
from collections.abc import Sequence
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from backtest.clock import utc_index
from backtest.errors import InputError
from backtest.ingest.readers.provenance import Provenance, Source, record_of
from backtest.ingest.readers.raw_series import RawSeries
from backtest.util.csv_escaping import as_text
from backtest.util.files import check_writable, read_bytes, user_path, written_whole
from uncertainty.arrays import Floats, Ints

_STEP_BITS = 27
"""An interval is one number: its start, and under that its length of up to four years."""


def tidy_frame(raw_series: Sequence[RawSeries]) -> pd.DataFrame:
    """A row for each interval of any series. Series of different steps have rows of their own."""
    keys = [interval_keys(raw.trimmed()) for raw in raw_series]
    rows = np.unique(np.concatenate(keys))
    start_s = rows >> _STEP_BITS
    columns: dict[str, pd.DatetimeIndex | Floats] = {"end": utc_index(start_s + rows % (1 << _STEP_BITS))}
    for raw, series_keys in zip(raw_series, keys, strict=True):
        title = raw.label.title
        while title.lower() in ("time", "end") or title in columns:
            title += " value"
        values = np.full(len(rows), np.nan)
        values[rows.searchsorted(series_keys)] = _without_noise(raw.trimmed())
        columns[title] = values
    return pd.DataFrame(columns, index=utc_index(start_s))


def interval_keys(raw: RawSeries) -> Ints:
    """One number for each interval, which sorts as they do."""
    lengths_s = raw.end_s - raw.start_s
    if lengths_s.max() >> _STEP_BITS:
        raise InputError(f"{raw.quoted} has an interval of over four years.\nCorrect its end.")
    keys: Ints = (raw.start_s << _STEP_BITS) + lengths_s
    return keys


def csv_path(out: str | PathLike[str], header: str = "time,end,") -> Path:
    """Where a table is to go, by default a tidy one. It replaces only a file whose `header` begins alike."""
    path = user_path(out)
    check_writable(path)
    if path.suffix.lower() not in (".csv", ".txt", ""):
        raise InputError(f"{path} would hold CSV, which its name denies.\nLet the name end in .csv.")
    if path.exists() and read_bytes(path, "Try again.", len(header)) not in (b"", header.encode()):
        raise InputError(f"{path} holds another kind of table, which would be lost.\nName another file.")
    return path


def write_tidy(frame: pd.DataFrame, out: Path, sources: dict[str, Source]) -> None:
    """Writes the table and the record of its sources. An earlier record goes with the earlier table."""
    times = {"time": iso_utc(pd.DatetimeIndex(frame.index)), "end": iso_utc(pd.DatetimeIndex(frame["end"]))}
    table = pd.DataFrame(times | {as_text(name): frame[name].to_numpy() for name in frame.columns[1:]})
    with written_whole(out) as scratch:
        table.to_csv(scratch, index=False, lineterminator="\n", encoding="utf-8")
        if sources:
            provenance = Provenance(sha256=hashlib.sha256(scratch.read_bytes()).hexdigest(), series=sources)
            with written_whole(record_of(out)) as record:
                record.write_text(provenance.model_dump_json(indent=2) + "\n", encoding="utf-8")
    if not sources and len(record_of(out).name) < 250:
        record_of(out).unlink(missing_ok=True)


def iso_utc(moments: pd.DatetimeIndex) -> NDArray[np.str_]:
    """The moments as text like 2024-06-03T10:00:00Z."""
    return np.datetime_as_string(moments.tz_convert(None).to_numpy(), unit="s", timezone="UTC")


def _without_noise(raw: RawSeries) -> Floats:
    """The values, rounded to 15 digits if converted: 1.1 ct/kWh is 11 EUR/MWh, not 11.000000000000002."""
    if raw.label.unit is None or raw.label.unit.factor == 1:
        return raw.values
    return np.array([float(f"{value:.15g}") for value in raw.values.tolist()])
