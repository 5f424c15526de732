"""Says how some files are read, and what to write in a study to use them."""

import json
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from backtest.clock import Calendar
from backtest.ingest.datafiles.selection import Selection
from backtest.ingest.readers.provenance import Source
from backtest.ingest.readers.raw_series import RawSeries
from backtest.timeseries.series import Origin


@dataclass(frozen=True, eq=False, repr=False)
class Inspection:
    """How a file is read. `series` has a row for each, and `study_lines` is the [series] table to paste.

    `faults` has the error of each column that cannot be read.
    """

    source: str
    format: str
    zone: str
    series: pd.DataFrame
    notes: list[str]
    faults: list[str]
    study_lines: str

    def __repr__(self) -> str:
        head = [self.source, f"  Format  {self.format}", f"  Times   {self.zone}"]
        blocks = [head, *(_describe(str(name), row) for name, row in self.series.iterrows())]
        blocks.append(
            [f"Note: {note}" for note in self.notes] + [f"Not read: {fault}" for fault in self.faults]
        )
        blocks.append(
            [
                "# Paste into a study. Its files are found from its own folder, or from --data.",
                self.study_lines,
            ]
        )
        return "\n\n".join("\n".join(block) for block in blocks if block)


def inspect_files(selection: Selection) -> Inspection:
    table, sources = selection.table, selection.sources
    rows = {track.label.name: _facts(track, sources.get(track.label.name)) for track in table.tracks}
    notes = selection.notes
    if others := [column.label.name for column in selection.unread(damaged=False)]:
        notes.append(f"Without numbers: {'; '.join(others):.400}.")
    faults = list(
        dict.fromkeys(str(column.error).splitlines()[0] for column in selection.unread(damaged=True))
    )
    series = pd.DataFrame.from_dict(rows, orient="index").rename_axis("name")
    return Inspection(
        table.source, table.format, table.zone, series, notes, faults, "\n".join(_lines(selection))
    )


def _facts(track: RawSeries, source: Source | None) -> dict[str, Any]:
    known, unit = track.known(), track.label.unit
    gaps = track.series(Origin("", track.quoted, Calendar("UTC"))).gaps()
    minutes = (known.end_s - known.start_s) / 60
    changes = np.flatnonzero(np.diff(minutes)) + 1
    return {
        "unit": unit and unit.standard,
        "file_unit": unit and unit.text,
        "converted": bool(unit and unit.converts),
        "area": source.area if source else track.label.area,
        "steps_minutes": tuple(dict.fromkeys(minutes.tolist())),
        "step_change": _moment(known.start_s[changes[0]] if len(changes) == 1 else None),
        "start": _moment(known.start_s[0]),
        "end": _moment(known.end_s[-1]),
        "intervals": len(known.values),
        "min": known.values.min(),
        "mean": known.values.mean(),
        "max": known.values.max(),
        "gaps": len(gaps),
        "missing_intervals": sum(gap.intervals for gap in gaps),
        "first_gap": _moment(gaps[0].start_s if gaps else None),
        "source": source and f"{source.publisher}, {source.licence}",
        "published": source and source.published,
    }


def _describe(name: str, row: "pd.Series[Any]") -> list[str]:
    unit = row["unit"] if pd.notna(row["unit"]) else "not stated"
    steps = " and ".join(f"{minutes:g}" for minutes in row["steps_minutes"][:4]) + " min"
    facts = {
        "Unit": f"{unit}, converted from {row['file_unit']}" if row["converted"] else unit,
        "Step": steps
        + (f", changing at {_text(row['step_change'])} UTC" if pd.notna(row["step_change"]) else ""),
        "Span": f"{_text(row['start'])} to {_text(row['end'])} UTC",
        "Values": "{intervals:,}, from {min:,.7g} to {max:,.7g}, mean {mean:,.7g}".format_map(row.to_dict()),
        "Gaps": "none",
    }
    if row["gaps"]:
        facts["Gaps"] = (
            f"{row['gaps']:,}, of {row['missing_intervals']:,} intervals in all, the first at "
            f"{_text(row['first_gap'])} UTC"
        )
    if pd.notna(row["source"]):
        facts |= {"Source": row["source"], "Known": row["published"]}
    return [
        f"{name} ({row['area']})" if row["area"] else name,
        *(f"  {k:<7} {text}" for k, text in facts.items()),
    ]


def _lines(selection: Selection) -> Iterator[str]:
    yield "[series]"
    tracks, files = selection.table.tracks, [pattern.replace("\\", "/") for pattern in selection.patterns]
    prices = [t for t in tracks if t.label.unit and t.label.unit.kind == "price" and not t.label.secondary]
    keys: set[str] = set()
    for track in tracks:
        label = track.label
        key = "price" if prices == [track] and "imbalance" not in label.name.lower() else _key(label.name)
        while key in keys:
            key += "_2"
        keys.add(key)
        settings = {
            "file": files[0] if len(files) == 1 else files,
            "column": label.name,
            **selection.settings,
        }
        pairs = ", ".join(
            f"{name} = {json.dumps(value, ensure_ascii=False)}" for name, value in settings.items()
        )
        yield f"{key} = {{ {pairs} }}"
    units = [track.label.unit for track in tracks if track.label.capacity_mw is None]
    if any(unit and unit.standard == "MW" for unit in units):
        yield "# For output in MW, add capacity_mw: the installed power that it belongs to."
    if None in units:
        yield (
            '# Where no unit is stated, add one, like unit = "kWh", unless it is a price per MWh or a '
            "capacity factor."
        )


def _key(name: str) -> str:
    plain = unicodedata.normalize("NFKD", re.sub(r"^\+", "plus ", re.sub("^-", "minus ", name)))
    plain = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", plain.encode("ascii", errors="ignore").decode())
    return re.sub(r"[^a-z0-9]+", "_", plain.lower()).strip("_") or "series"


def _moment(moment_s: int | None) -> Any:
    return pd.NaT if moment_s is None else pd.Timestamp(int(moment_s), unit="s", tz="UTC")


def _text(moment: pd.Timestamp) -> str:
    return f"{moment:%Y-%m-%d %H:%M}"
