"""The series that a user asks for, from some files."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike
from pathlib import Path

from pydantic import ValidationError

from backtest.clock import Calendar
from backtest.errors import InputError
from backtest.ingest.readers.counters import CounterEvidence, recognise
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
    """All settings of `inspect` and `convert`."""

    column: list[str] | None = None
    unit: UnitName | None = None


@dataclass(frozen=True, eq=False)
class Selection:
    """The series that a user has asked for, as one `table`, and the `files` that they came from.

    `patterns` are the files as the user named them, and `settings` what else was given to read them.
    """

    patterns: list[str]
    settings: dict[str, str | int]
    files: list[Loaded]
    table: Table

    @property
    def sources(self) -> dict[str, Source]:
        """The source of each series that was downloaded, in all its files."""
        sources = {}
        for name in (raw.label.name for raw in self.table.raw_series):
            of_files = [loaded.sources.get(name) for loaded in self.files if loaded.table.holds(name)]
            if of_files and None not in of_files:
                sources[name] = joined([source for source in of_files if source])
        return sources

    @cached_property
    def counters(self) -> dict[RawSeries, CounterEvidence]:
        """The series in energy that look like cumulative counters, unless the user has said what they are."""
        if "readings" in self.settings:
            return {}
        in_energy = [t for t in self.table.raw_series if t.label.unit and t.label.unit.kind == "energy"]
        return {raw: counter for raw in in_energy if (counter := recognise(raw))}

    @property
    def notes(self) -> list[str]:
        """What was mended, assumed or doubted in the reading."""
        notes = list(self.table.notes)
        for raw, counter in self.counters.items():
            notes.append(f'{counter.fault(raw)} If it is one, set readings to "cumulative".')
        for raw in self.table.raw_series:
            if words := _ambiguous_unit(raw):
                notes.append(f"{raw.quoted} may or may not be in {words}, and is not converted.")
        return notes

    def unread(self, *, damaged: bool) -> list[Unread]:
        return [c for c in self.table.columns if isinstance(c, Unread) and c.damaged == damaged]

    def check_whole(self) -> None:
        """Refuses a table of which a series cannot be read, or cannot be right."""
        for raw in self.table.raw_series:
            if raw.label.unit and raw.label.unit.text.lower() in ("cf", "capacity factor"):
                series = raw.series(Origin(raw.label.name, raw.quoted, Calendar("UTC")))
                as_capacity_factors(series, 'If the values are per cent, set the unit to "%".')
            if words := _ambiguous_unit(raw):
                fault = f"{raw.quoted} may or may not be in {words}, which a column of units states."
                advice = "Name the other series with {}. To read this one, name it alone and give its unit."
                raise SettingNeededError(fault, "column", advice)
        for raw, counter in self.counters.items():
            if counter.sure:
                raise counter.error(raw)
        if damaged := self.unread(damaged=True):
            error = damaged[0].error
            if not self.table.raw_series or isinstance(error, SettingNeededError):
                raise error
            raise SettingNeededError(str(error), "column", "To do without it, name the others with {}.")


def select(
    paths: Paths,
    column: str | Sequence[str] | None,
    unit: str | None,
    hints: Mapping[str, str | int | None],
    spell: Callable[[str], str] = str,
) -> Selection:
    """Checks a user's settings, and reads the files by them. `spell` writes a setting's name in a message."""
    names = None
    if column is not None:
        names = list(column) if isinstance(column, list | tuple) else [column]
    try:
        options = _Options.model_validate({**hints, "column": names, "unit": unit})
    except ValidationError as error:
        lines = (line.partition(" ") for line in explain(error, homes={}).splitlines())
        raise InputError("\n".join(f"{spell(key)} {rest}" for key, _, rest in lines)) from None
    if options.issued is not None:
        raise InputError("A table of several issues is read only by a study.\nSet issued under its [series].")
    patterns = list(paths) if isinstance(paths, Sequence) and not isinstance(paths, str) else [paths]
    if not patterns:
        raise InputError("No file is named.\nName a file, a glob or a list of them.")
    checked_hints = Hints(**options.model_dump(include=set(Hints.model_fields)))
    files = Loader("Check the path.").files(patterns, Path(), checked_hints)
    source = files[0].table.source + (f" and {len(files) - 1} more" if len(files) > 1 else "")
    table = join_tables([_in_unit(loaded.table, unit, only_unstated=True) for loaded in files], source)
    if options.column:
        table = replace(table, columns=list(dict.fromkeys(map(table.find, options.column))))
    table = _in_unit(table, unit)
    settings = options.model_dump(exclude_none=True, exclude={"column"})
    selection = Selection([str(pattern) for pattern in patterns], settings, files, table)
    if not table.raw_series:
        selection.check_whole()
        # Of a column of text, its first cell says most. An empty one has nothing to show.
        errors = [column.error for column in selection.unread(damaged=False)]
        no_values = InputError(f"{source} has times, and no values.\nAdd a column of values.")
        raise min(errors, key=lambda error: "no values" in str(error), default=no_values)
    return selection


def _ambiguous_unit(raw: RawSeries) -> str | None:
    if raw.label.unit is not None:
        return None
    return next((mention.words for mention in raw.label.unconverted if mention.ambiguous), None)


def _in_unit(table: Table, unit: str | None, *, only_unstated: bool = False) -> Table:
    """The table with a user's unit for all its series, or only for those whose file states none."""
    parsed, columns = parse_unit(unit) if unit else None, list(table.columns)
    for place, column in enumerate(columns):
        if isinstance(column, RawSeries) and not (only_unstated and column.label.unit):
            columns[place] = column.in_unit(parsed)
    return replace(table, columns=columns)
