"""The series of a file, and the way to one of them by name."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product
from typing import NamedTuple

from backtest.errors import InputError
from backtest.ingest.readers.hints import SettingNeededError
from backtest.ingest.readers.merging import merge
from backtest.ingest.readers.raw_series import Label, RawSeries
from portfolio.settings import suggest


class Unread(NamedTuple):
    """A column that gives no series. Only a `damaged` one is a fault in a file that is wanted whole."""

    label: Label
    error: InputError
    damaged: bool


@dataclass(frozen=True, eq=False)
class Table:
    """`zone` says how the times were read, and `notes` what else a user should know of the reading."""

    source: str
    format: str
    zone: str
    columns: Sequence[RawSeries | Unread]
    notes: Sequence[str] = field(default_factory=list)

    @property
    def tracks(self) -> list[RawSeries]:
        return [column for column in self.columns if isinstance(column, RawSeries)]

    @property
    def size(self) -> int:
        """How many values it holds."""
        return sum(len(track.values) for track in self.tracks)

    def holds(self, name: str) -> bool:
        """Whether it has values under a name, even damaged ones."""
        return any(isinstance(column, RawSeries) or column.damaged for column in self._named(name))

    def find(self, name: str) -> RawSeries:
        """The series with this name, title or header. Letter case counts only where it has to."""
        found = self._named(name)
        if len(found) > 1:
            names = " and ".join(f'"{column.label.name}"' for column in found[:3])
            raise SettingNeededError(
                f'{self.source} has "{name}" more than once: {names}.', "column", "Set {} to one."
            )
        if not found:
            known = [track.label.name for track in self.tracks] or [c.label.name for c in self.columns]
            raise SettingNeededError(
                f'{self.source} has no column "{name}". {suggest(name, known):.600}',
                "column",
                "Set {} to one of them.",
            )
        if isinstance(found[0], Unread):
            raise found[0].error
        return found[0]

    def default(self, name: str) -> RawSeries:
        """The series with this name if there is one, or else the only one that the file is for."""
        main = [c for c in self.columns if (isinstance(c, RawSeries) or c.damaged) and not c.label.secondary]
        return self.find(main[0].label.name if len(main) == 1 and not self._named(name) else name)

    def _named(self, name: str) -> list[RawSeries | Unread]:
        """An exact match goes before one in another letter case, and a name before a title or header."""
        for spell, columns_by_name in self._indexes:
            if found := columns_by_name.get(spell(name)):
                return found
        return []

    @cached_property
    def _indexes(self) -> list[tuple[Callable[[str], str], dict[str, list[RawSeries | Unread]]]]:
        """The columns by each way to name them, in the order in which those are tried."""
        names = [{column.label.name} for column in self.columns]
        headers = [{column.label.title, column.label.header} - {""} for column in self.columns]
        spellings: list[Callable[[str], str]] = [str, _folded]
        indexes = []
        for spell, aliases in product(spellings, (names, headers)):
            columns_by_name: dict[str, list[RawSeries | Unread]] = {}
            for column, texts in zip(self.columns, aliases, strict=True):
                for text in set(map(spell, texts)):
                    columns_by_name.setdefault(text, []).append(column)
            indexes.append((spell, columns_by_name))
        return indexes


def unique_names(columns: Sequence[RawSeries | Unread]) -> list[RawSeries | Unread]:
    """Tells columns of one name apart by their units, or else by number."""
    labels = [column.label for column in columns]
    for by_unit in (True, False):
        places: dict[str, list[int]] = {}
        for place, label in enumerate(labels):
            places.setdefault(label.name, []).append(place)
        for same in (same for same in places.values() if len(same) > 1):
            for number, place in enumerate(same, start=1):
                label = labels[place]
                suffix = (f" [{label.unit.standard}]" if label.unit else "") if by_unit else f" ({number})"
                labels[place] = label._replace(name=label.name + suffix, header=label.header or label.name)
    return [
        replace(column, label=label) if isinstance(column, RawSeries) else column._replace(label=label)
        for column, label in zip(columns, labels, strict=True)
    ]


def join_columns(columns: Iterable[RawSeries | Unread], source: str) -> list[RawSeries | Unread]:
    """One column for each name, merged from its parts."""
    by_name: dict[str, list[RawSeries | Unread]] = {}
    for column in columns:
        by_name.setdefault(_folded(column.label.name), []).append(column)
    joined: list[RawSeries | Unread] = []
    for parts in by_name.values():
        tracks = [part for part in parts if isinstance(part, RawSeries)]
        damaged = [part for part in parts if isinstance(part, Unread) and part.damaged]
        try:
            joined.append(damaged[0] if damaged else merge(tracks, source) if tracks else parts[0])
        except InputError as error:
            joined.append(Unread(parts[0].label, error, damaged=True))
    return joined


def join_tables(tables: Sequence[Table], source: str) -> Table:
    """The files of an archive, the sheets of a workbook or several files, as one table."""
    if len(tables) == 1:
        return tables[0]
    formats, zones = (", ".join(dict.fromkeys(getattr(t, key) for t in tables)) for key in ("format", "zone"))
    columns = join_columns((column for table in tables for column in table.columns), source)
    return Table(source, formats, zones, columns, list(dict.fromkeys(n for t in tables for n in t.notes)))


def _folded(name: str) -> str:
    return " ".join(name.casefold().split())
