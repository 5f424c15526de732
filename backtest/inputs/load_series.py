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
from backtest.timeseries.publication import DaysBefore, from_central_europe, latest, parse_publication
from backtest.timeseries.series import Origin
from backtest.timeseries.vintages import ForecastVintages
from portfolio.settings import SettingError

AS_ISSUED = "as issued"


class Gathered(NamedTuple):
    """A series in its standard unit, its publication rule, an entry for each input, and remarks on them."""

    track: RawSeries
    published: str
    inputs: list[dict[str, Any]]
    remarks: list[str]


def study_loader() -> Loader:
    return Loader("Point --data at the folder that holds it, or correct the study's [series].")


def gather(name: str, study: Study, loader: Loader) -> Gathered:
    settings, source = study.settings, study.settings.series[name]
    if name in study.supplied:
        loaded = loader.pandas(study.supplied[name], f'The Series "{name}"', source.hints)
        track = loaded.table.find("value")
        found, remarks = (
            [(loaded, replace(track, label=track.label._replace(name="")))],
            [*loaded.table.notes],
        )
    else:
        patterns = source.file if isinstance(source.file, list) else [str(source.file)]
        found, remarks = _parts(name, source.column, loader.files(patterns, study.data, source.hints))
    parts = [part.in_unit(parse_unit(source.unit) if source.unit else None) for _, part in found]
    if settings.role(name) == "price":
        parts = [part.as_auction(settings.market.calendar()) for part in parts]
    track = merge(parts, parts[0].source + (f" and {len(parts) - 1} more" if len(parts) > 1 else ""))
    inputs = [_entry(name, loaded, part, study) for loaded, part in found]
    published = AS_ISSUED if track.issued_s is not None else source.published or _rule(name, found, study)
    _check_in_time(name, published, study)
    return Gathered(track, published, inputs, remarks)


def _parts(
    name: str, column: str | None, files: list[Loaded]
) -> tuple[list[tuple[Loaded, RawSeries]], list[str]]:
    """The series in each file that has it."""
    lacking = [loaded for loaded in files if column and not loaded.table.holds(column)]
    files = [loaded for loaded in files if not any(loaded is other for other in lacking)] or files[:1]
    found = [(f, f.table.default(name) if column is None else f.table.find(column)) for f in files]
    remarks = [
        f'{loaded.table.source} has no values of "{column}", and is not used for it.' for loaded in lacking
    ]
    remarks += [note for loaded in files for note in loaded.table.notes]
    sources = [loaded.sources.get(part.label.name) for loaded, part in found]
    remarks += [note for source in sources if source for note in source.notes]
    areas = [
        source.area if source else part.label.area for source, (_, part) in zip(sources, found, strict=True)
    ]
    names = {part.label.name.casefold(): part.label.name for _, part in found} if column is None else {}
    for what, distinct in (("areas", dict.fromkeys(filter(None, areas))), ("series", names.values())):
        if len(distinct) > 1:
            remarks.append(f'"{name}" joins different {what} from its files: {"; ".join(distinct)}.')
    return found, remarks


def _rule(name: str, found: list[tuple[Loaded, RawSeries]], study: Study) -> str:
    """A download brings its publication rule. Of several files' rules, the latest holds."""
    settings, rules = study.settings, []
    use = settings.use(name)
    for loaded, part in found:
        source = loaded.sources.get(part.label.name)
        own = [from_central_europe(source.published, settings.market.calendar())] if source else []
        for rule in own if source and not loaded.edited else [*own, settings.published(name)]:
            try:
                settings.check_foresight(name, rule)
            except SettingError as error:
                if use is None or use.key == "market.price":
                    raise InputError(f"{study.source}: {error}") from None
                raise InputError(
                    f'{part.quoted} is published at "{rule}", which is too early for {use.key}.\n'
                    "Name what was measured, not a forecast."
                ) from None
            rules.append(rule)
    return latest(rules)


def _check_in_time(name: str, published: str, study: Study) -> None:
    """A forecast that never comes before the gate would make every day a fallback."""
    settings, use = study.settings, study.settings.use(name)
    if use is None or not use.is_forecast:
        if use is not None and published == AS_ISSUED:
            raise InputError(f'{study.source}: {use.key} needs outcomes, and "{name}" has issue times.')
        return
    if published == AS_ISSUED or settings.bidding.method in ("robust", "perfect"):
        return
    rule, gate = parse_publication(published), settings.market.gate
    if not isinstance(rule, DaysBefore) or not rule.is_out_by(settings.market.gate_rule):
        raise InputError(
            f'{study.source}: "{name}" is published at "{published}", so {use.key} never has it at the '
            f'gate.\nIf you have it in time, set series.{name}.published = "D-1 {gate:%H:%M}", or .issued.'
        )


def _entry(name: str, loaded: Loaded, part: RawSeries, study: Study) -> dict[str, Any]:
    entry: dict[str, Any] = {"series": name}
    if path := loaded.path:
        entry |= {
            "file": study.named(path),
            "column": part.label.name,
            "format": loaded.table.format,
            "zone": loaded.table.zone,
            "unit": part.label.unit and part.label.unit.text,
        }
    if source := loaded.sources.get(part.label.name):
        entry["source"] = source.model_dump()
    return entry | {"sha256": loaded.sha256}


def vintages_of(origin: Origin, track: RawSeries) -> ForecastVintages:
    """A series with issue times, in the order of its issues."""
    known = track.known()
    edges_s, slot, rows = on_common_edges(known)
    issued_s, values = np.asarray(known.issued_s)[rows], known.values[rows]
    order = np.lexsort((slot, issued_s))
    slot, issued_s, values = slot[order], issued_s[order], values[order]
    for i in np.flatnonzero((np.diff(slot) == 0) & (np.diff(issued_s) == 0) & (np.diff(values) != 0))[:1]:
        issue, moment = map(origin.calendar.describe, (issued_s[i], edges_s[slot[i]]))
        raise InputError(f"{origin.label} has two values for {moment} in the issue of {issue}.\nDrop one.")
    return ForecastVintages(origin, edges_s, slot, issued_s, values)
