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

_PASTE = "# Paste into a study. Its files are found from its own folder, or from --data."


@dataclass(frozen=True, eq=False, repr=False)
class Inspection:
    """How a file is read: what `inspect` returns. Printed, it is the report of `wattfolio inspect`.

    Attributes
    ----------
    source : str
        The file's name, or the first file's with the number of the others.
    format : str
        The format that was recognised, like "SMARD". It is "table" for one of no known publisher.
    zone : str
        The time zone in which the times were read, and how that is known.
    series : pandas.DataFrame
        A row for each series, by name. `unit` is that of its values, `file_unit` the file's, and `converted`
        whether the values were changed for that. `area` is its zone or country. `steps_minutes` has its
        steps, and `step_change` the moment of their change, if there is just one. `start` and `end` are in
        UTC. `intervals` counts its values, which `min`, `mean` and `max` describe. `gaps`,
        `missing_intervals` and `first_gap` say what it lacks. A download has a `source`, and a rule for
        when it is `published`.
    notes : list of str
        What was mended, assumed or left out.
    faults : list of str
        The error of each column that cannot be read.
    study_lines : str
        The [series] table to paste into a study.

    Examples
    --------
    >>> import wattfolio
    >>> from pathlib import Path
    >>> rows = ["time,price [EUR/MWh]", "2024-06-03T00:00Z,40", "2024-06-03T01:00Z,60"]
    >>> _ = Path("prices.csv").write_text("\\n".join(rows))
    >>> inspection = wattfolio.inspect("prices.csv")
    >>> isinstance(inspection, wattfolio.Inspection), inspection.zone, inspection.faults
    (True, 'UTC', [])
    >>> print(inspection.study_lines)
    [series]
    price = { file = "prices.csv", column = "price" }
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
        series = [_describe(str(name), row) for name, row in self.series.iterrows()]
        remarks = [f"Note: {note}" for note in self.notes] + [f"Not read: {fault}" for fault in self.faults]
        blocks = [head, *series, remarks, [_PASTE, self.study_lines]]
        return "\n\n".join("\n".join(block) for block in blocks if block)


def inspect_files(selection: Selection) -> Inspection:
    table, sources = selection.table, selection.sources
    rows = {raw.label.name: _facts(raw, sources.get(raw.label.name)) for raw in table.raw_series}
    notes = selection.notes
    if others := [column.label.name for column in selection.unread(damaged=False)]:
        notes.append(f"Without numbers: {'; '.join(others):.400}.")
    faults = dict.fromkeys(str(column.error).splitlines()[0] for column in selection.unread(damaged=True))
    series = pd.DataFrame.from_dict(rows, orient="index").rename_axis("name")
    study_lines = "\n".join(_study_lines(selection))
    return Inspection(table.source, table.format, table.zone, series, notes, list(faults), study_lines)


def _facts(raw: RawSeries, source: Source | None) -> dict[str, Any]:
    """A series' row in `Inspection.series`."""
    known, unit = raw.known(), raw.label.unit
    gaps = raw.series(Origin("", raw.quoted, Calendar("UTC"))).gaps()
    minutes = (known.end_s - known.start_s) / 60
    changes = np.flatnonzero(np.diff(minutes)) + 1
    return {
        "unit": unit.standard if unit else None,
        "file_unit": unit.text if unit else None,
        "converted": bool(unit and unit.converts),
        "area": source.area if source else raw.label.area,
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
        "source": f"{source.publisher}, {source.licence}" if source else None,
        "published": source.published if source else None,
    }


def _describe(name: str, row: "pd.Series[Any]") -> list[str]:
    """A series' lines in the report."""
    unit = row["unit"] if pd.notna(row["unit"]) else "not stated"
    steps = " and ".join(f"{minutes:g}" for minutes in row["steps_minutes"][:4]) + " min"
    if pd.notna(row["step_change"]):
        steps += f", changing at {_text(row['step_change'])} UTC"
    facts = {
        "Unit": f"{unit}, converted from {row['file_unit']}" if row["converted"] else unit,
        "Step": steps,
        "Span": f"{_text(row['start'])} to {_text(row['end'])} UTC",
        "Values": "{intervals:,}, from {min:,.7g} to {max:,.7g}, mean {mean:,.7g}".format_map(row.to_dict()),
        "Gaps": "none",
    }
    if row["gaps"]:
        missing = f"{row['gaps']:,}, of {row['missing_intervals']:,} intervals in all"
        facts["Gaps"] = f"{missing}, the first at {_text(row['first_gap'])} UTC"
    if pd.notna(row["source"]):
        facts |= {"Source": row["source"], "Known": row["published"]}
    title = f"{name} ({row['area']})" if row["area"] else name
    return [title, *(f"  {topic:<7} {text}" for topic, text in facts.items())]


def _study_lines(selection: Selection) -> Iterator[str]:
    """The [series] table for a study, with comments on what it may still need."""
    yield "[series]"
    raw_series = selection.table.raw_series
    files = [pattern.replace("\\", "/") for pattern in selection.patterns]
    prices = [
        t for t in raw_series if t.label.unit and t.label.unit.kind == "price" and not t.label.secondary
    ]
    keys: set[str] = set()
    for raw in raw_series:
        label = raw.label
        key = "price" if prices == [raw] and "imbalance" not in label.name.lower() else _key(label.name)
        while key in keys:
            key += "_2"
        keys.add(key)
        settings = {
            "file": files[0] if len(files) == 1 else files,
            "column": label.name,
            **selection.settings,
        }
        pairs = (f"{name} = {json.dumps(value, ensure_ascii=False)}" for name, value in settings.items())
        yield f"{key} = {{ {', '.join(pairs)} }}"
    units = [raw.label.unit for raw in raw_series if raw.label.capacity_mw is None]
    if any(unit and unit.standard == "MW" for unit in units):
        yield "# For output in MW, add capacity_mw: the installed power that it belongs to."
    if None in units:
        yield (
            '# Where no unit is stated, add one, like unit = "kWh", unless it is a price per MWh or a '
            "capacity factor."
        )


def _key(name: str) -> str:
    """A name as a study's key: "+ Imbalance Price" gives "plus_imbalance_price"."""
    plain = unicodedata.normalize("NFKD", re.sub(r"^\+", "plus ", re.sub("^-", "minus ", name)))
    plain = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", plain.encode("ascii", errors="ignore").decode())
    return re.sub(r"[^a-z0-9]+", "_", plain.lower()).strip("_") or "series"


def _moment(moment_s: int | None) -> Any:
    return pd.NaT if moment_s is None else pd.Timestamp(int(moment_s), unit="s", tz="UTC")


def _text(moment: pd.Timestamp) -> str:
    return f"{moment:%Y-%m-%d %H:%M}"
