"""The series that a user asks for, from some files."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike
from pathlib import Path

from pydantic import ValidationError

from backtest.clock import Calendar
from backtest.errors import InputError
from backtest.ingest.readers.counters import Counter, recognise
from backtest.ingest.readers.hints import Hints, SettingNeededError
from backtest.ingest.readers.loading import Loaded, Loader
from backtest.ingest.readers.provenance import Source, joined
from backtest.ingest.readers.raw_series import RawSeries
from backtest.ingest.readers.table import Table, Unread, join_tables
from backtest.ingest.readers.units import UnitName, parse_unit
from backtest.timeseries.capacity_factors import as_capacity_factors
from backtest.timeseries.series import Origin
from backtest.util.validation_errors import explain

Paths = str | PathLike[str] | Sequence[str | PathLike[str]]


class _Options(Hints):
    column: list[str] | None = None
    unit: UnitName | None = None


@dataclass(frozen=True, eq=False)
class Selection:
    """`patterns` are the files as the user named them, and `settings` what else was given to read them."""

    patterns: list[str]
    settings: dict[str, str | int]
    files: list[Loaded]
    table: Table

    @property
    def sources(self) -> dict[str, Source]:
        """The source of each series that was downloaded, in all its files."""
        sources = {}
        for name in (track.label.name for track in self.table.tracks):
            parts = [loaded.sources.get(name) for loaded in self.files if loaded.table.holds(name)]
            if parts and None not in parts:
                sources[name] = joined([part for part in parts if part])
        return sources

    @cached_property
    def counters(self) -> dict[RawSeries, Counter]:
        """The series in energy that look like cumulative counters, unless the user has said what they are."""
        if "readings" in self.settings:
            return {}
        in_energy = [t for t in self.table.tracks if t.label.unit and t.label.unit.kind == "energy"]
        return {track: counter for track in in_energy if (counter := recognise(track))}

    @property
    def notes(self) -> list[str]:
        """What was mended, assumed or doubted in the reading."""
        notes = list(self.table.notes)
        for track, counter in self.counters.items():
            notes.append(f'{counter.fault(track)} If it is one, set readings to "cumulative".')
        for track in self.table.tracks:
            if words := _ambiguous_unit(track):
                notes.append(f"{track.quoted} may or may not be in {words}, and is not converted.")
        return notes

    def unread(self, *, damaged: bool) -> list[Unread]:
        return [c for c in self.table.columns if isinstance(c, Unread) and c.damaged == damaged]

    def check_whole(self) -> None:
        """Refuses a table of which a series cannot be read, or cannot be right."""
        for track in self.table.tracks:
            if track.label.unit and track.label.unit.text.lower() in ("cf", "capacity factor"):
                series = track.series(Origin(track.label.name, track.quoted, Calendar("UTC")))
                as_capacity_factors(series, 'If the values are per cent, set the unit to "%".')
            if words := _ambiguous_unit(track):
                raise SettingNeededError(
                    f"{track.quoted} may or may not be in {words}, which a column of units states.",
                    "column",
                    "Name the other series with {}. To read this one, name it alone and give its unit.",
                )
        for track, counter in self.counters.items():
            if counter.sure:
                raise counter.error(track)
        for column in self.unread(damaged=True)[:1]:
            if not self.table.tracks or isinstance(column.error, SettingNeededError):
                raise column.error
            raise SettingNeededError(
                str(column.error), "column", "To do without it, name the others with {}."
            )


def select(
    paths: Paths,
    column: str | Sequence[str] | None,
    unit: str | None,
    hints: Mapping[str, str | int | None],
    spell: Callable[[str], str] = str,
) -> Selection:
    """`spell` writes a setting's name for a message."""
    try:
        names = list(column) if isinstance(column, list | tuple) else column if column is None else [column]
        options = _Options.model_validate({**hints, "column": names, "unit": unit})
    except ValidationError as error:
        lines = (line.partition(" ") for line in explain(error, homes={}).splitlines())
        raise InputError("\n".join(f"{spell(key)} {rest}" for key, _, rest in lines)) from None
    if options.issued is not None:
        raise InputError("A table of several issues is read only by a study.\nSet issued under its [series].")
    patterns = list(paths) if isinstance(paths, Sequence) and not isinstance(paths, str) else [paths]
    if not patterns:
        raise InputError("No file is named.\nName a file, a glob or a list of them.")
    reading = Hints(**options.model_dump(include=set(Hints.model_fields)))
    files = Loader("Check the path.").files(patterns, Path(), reading)
    source = files[0].table.source + (f" and {len(files) - 1} more" if len(files) > 1 else "")
    table = join_tables([_in_unit(loaded.table, unit) for loaded in files], source)
    if options.column:
        table = replace(table, columns=list(dict.fromkeys(map(table.find, options.column))))
    if unit:
        table = replace(
            table,
            columns=[c.in_unit(parse_unit(unit)) if isinstance(c, RawSeries) else c for c in table.columns],
        )
    settings = options.model_dump(exclude_none=True, exclude={"column"})
    selection = Selection([str(pattern) for pattern in patterns], settings, files, table)
    if not table.tracks:
        selection.check_whole()
        # Of a column of text, its first cell says most. An empty one has nothing to show.
        faults = sorted(
            (c.error for c in selection.unread(damaged=False)), key=lambda e: "no values" in str(e)
        )
        raise (
            faults[0]
            if faults
            else InputError(f"{source} has times, and no values.\nAdd a column of values.")
        )
    return selection


def _ambiguous_unit(track: RawSeries) -> str | None:
    if track.label.unit is not None:
        return None
    return next((found.words for found in track.label.unconverted if found.ambiguous), None)


def _in_unit(table: Table, unit: str | None) -> Table:
    """Gives the unit to the series that lack one, before they are merged."""
    given = parse_unit(unit) if unit else None
    columns = [
        c.in_unit(given) if isinstance(c, RawSeries) and c.label.unit is None else c for c in table.columns
    ]
    return replace(table, columns=columns)
