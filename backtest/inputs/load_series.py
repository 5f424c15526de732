"""Gathers one series of a study from its files, or from pandas."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from backtest.errors import InputError
from backtest.ingest.readers.loading import Loaded, Loader
from backtest.ingest.readers.merging import merge, on_common_edges
from backtest.ingest.readers.raw_series import RawSeries
from backtest.ingest.readers.units import parse_unit
from backtest.study import Study
from backtest.study.series_uses import check_foresight
from backtest.timeseries.publication import DaysBefore, from_central_europe, latest, parse_publication
from backtest.timeseries.series import Origin
from backtest.timeseries.vintages import ForecastVintages
from portfolio.settings import SettingError

AS_ISSUED = "as issued"
"""Stands for the publication rule of a forecast that has issue times."""

_Column = tuple[Loaded, RawSeries]


class Gathered(NamedTuple):
    """A series in its standard unit, its publication rule, the record's entry for each input, and remarks."""

    raw: RawSeries
    published: str
    inputs: list[dict[str, Any]]
    remarks: list[str]


def study_loader() -> Loader:
    """A loader whose errors point to the study's keys."""
    return Loader("Point --data at the folder that holds it, or correct the study's [series].")


def gather(name: str, study: Study, loader: Loader) -> Gathered:
    """Reads a series from each of its files, or from its pandas Series, and joins the parts."""
    settings, source = study.settings, study.settings.series[name]
    if name in study.supplied:
        loaded = loader.pandas(study.supplied[name], f'The Series "{name}"', source.hints)
        raw = loaded.table.find("value")
        columns = [(loaded, replace(raw, label=raw.label._replace(name="")))]
        remarks = list(loaded.table.notes)
    else:
        patterns = source.file if isinstance(source.file, list) else [str(source.file)]
        columns, remarks = _columns(name, source.column, loader.files(patterns, study.data, source.hints))
    parts = [raw.in_unit(parse_unit(source.unit) if source.unit else None) for _, raw in columns]
    if settings.role(name) == "price":
        parts = [part.as_auction(settings.market.calendar()) for part in parts]
    merged = merge(parts, joint_source([part.source for part in parts]))
    published = AS_ISSUED
    if merged.issued_s is None:
        published = source.published or latest([_rule(name, *column, study) for column in columns])
    _check_in_time(name, published, study)
    return Gathered(merged, published, [_entry(name, *column, study) for column in columns], remarks)


def joint_source(files: list[str]) -> str:
    """How messages name data from one or more files, like "2023.csv and 2 more"."""
    return f"{files[0]} and {len(files) - 1} more" if len(files) > 1 else files[0]


def _columns(name: str, column: str | None, files: list[Loaded]) -> tuple[list[_Column], list[str]]:
    """The series in each file that has it, and remarks on those files and on how they fit together."""
    lacking = [loaded for loaded in files if column and not loaded.table.holds(column)]
    remarks = [
        f'{file.table.source} has no values of "{column}", and is not used for it.' for file in lacking
    ]
    files = [loaded for loaded in files if not any(loaded is other for other in lacking)] or files[:1]
    remarks += [note for loaded in files for note in loaded.table.notes]
    columns, areas = [], []
    for loaded in files:
        raw = loaded.table.default(name) if column is None else loaded.table.find(column)
        columns.append((loaded, raw))
        if download := loaded.sources.get(raw.label.name):
            remarks += download.notes
        areas.append(download.area if download else raw.label.area)
    names = {raw.label.name.casefold(): raw.label.name for _, raw in columns} if column is None else {}
    for what, distinct in (("areas", dict.fromkeys(filter(None, areas))), ("series", names.values())):
        if len(distinct) > 1:
            remarks.append(f'"{name}" joins different {what} from its files: {"; ".join(distinct)}.')
    return columns, remarks


def _rule(name: str, loaded: Loaded, raw: RawSeries, study: Study) -> str:
    """One file's publication rule: a download's own, or else the default. If it was edited, the later."""
    settings, rules = study.settings, []
    if download := loaded.sources.get(raw.label.name):
        rules.append(from_central_europe(download.published, settings.market.calendar()))
    if not download or loaded.edited:
        rules.append(settings.published(name))
    for rule in rules:
        try:
            check_foresight(name, rule, settings)
        except SettingError as error:
            if (use := settings.use(name)) is None or use.key == "market.price":
                raise InputError(f"{study.source}: {error}") from None
            fault = f'{raw.quoted} is published at "{rule}", which is too early for {use.key}'
            raise InputError(f"{fault}.\nName what was measured, not a forecast.") from None
    return latest(rules)


def _check_in_time(name: str, published: str, study: Study) -> None:
    """Refuses an outcome with issue times, and a forecast that is never out by the gate closure.

    With such a forecast, every day would be a fallback.
    """
    settings, use = study.settings, study.settings.use(name)
    if use and not use.is_forecast and published == AS_ISSUED:
        raise InputError(f'{study.source}: {use.key} needs outcomes, and "{name}" has issue times.')
    if use is None or not use.is_forecast or published == AS_ISSUED:
        return
    if settings.bidding.method in ("robust", "perfect"):
        return
    rule, gate = parse_publication(published), settings.market.gate
    if not isinstance(rule, DaysBefore) or not rule.is_out_by(settings.market.gate_rule):
        raise InputError(
            f'{study.source}: "{name}" is published at "{published}", so {use.key} never has it at the '
            f'gate.\nIf you have it in time, set series.{name}.published = "D-1 {gate:%H:%M}", or .issued.'
        )


def _entry(name: str, loaded: Loaded, raw: RawSeries, study: Study) -> dict[str, Any]:
    """What a run's record says of one input."""
    entry: dict[str, Any] = {"series": name}
    if path := loaded.path:
        entry |= {
            "file": study.named(path),
            "column": raw.label.name,
            "format": loaded.table.format,
            "zone": loaded.table.zone,
            "unit": raw.label.unit.text if raw.label.unit else None,
        }
    if download := loaded.sources.get(raw.label.name):
        entry["source"] = download.model_dump()
    return entry | {"sha256": loaded.sha256}


def vintages_of(origin: Origin, raw: RawSeries) -> ForecastVintages:
    """A series with issue times, in the order of its issues."""
    known = raw.known()
    edges_s, slot, rows = on_common_edges(known)
    issued_s, values = np.asarray(known.issued_s)[rows], known.values[rows]
    order = np.lexsort((slot, issued_s))
    slot, issued_s, values = slot[order], issued_s[order], values[order]
    if (conflicts := (np.diff(slot) == 0) & (np.diff(issued_s) == 0) & (np.diff(values) != 0)).any():
        row = conflicts.argmax()
        issue, moment = map(origin.calendar.describe, (issued_s[row], edges_s[slot[row]]))
        raise InputError(f"{origin.label} has two values for {moment} in the issue of {issue}.\nDrop one.")
    return ForecastVintages(origin, edges_s, slot, issued_s, values)
