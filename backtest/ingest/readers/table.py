"""The series of a file, and the way to one of them by name."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

from backtest.errors import InputError
from backtest.ingest.readers.hints import SettingNeededError
from backtest.ingest.readers.merging import merge
from backtest.ingest.readers.raw_series import Label, RawSeries
from portfolio.settings import suggest


@dataclass(frozen=True, eq=False)
class Unread:
    """A column that gives no series. Only a `damaged` one is a fault in a file that is wanted whole."""

    label: Label
    error: InputError
    damaged: bool


TableColumn = RawSeries | Unread


@dataclass(frozen=True, eq=False)
class Table:
    """The columns of a file, each as a series or with the reason why it gives none.

    `zone` says how the times were read, and `notes` what else a user should know of the reading.
    """

    source: str
    format: str
    zone: str
    columns: Sequence[TableColumn]
    notes: Sequence[str] = ()

    @property
    def raw_series(self) -> list[RawSeries]:
        return [column for column in self.columns if isinstance(column, RawSeries)]

    @property
    def size(self) -> int:
        """How many values it holds."""
        return sum(len(raw.values) for raw in self.raw_series)

    def holds(self, name: str) -> bool:
        """Whether it has values under a name, even damaged ones."""
        return any(isinstance(column, RawSeries) or column.damaged for column in self._named(name))

    def find(self, name: str) -> RawSeries:
        """The series with this name, title or header. Letter case counts only where it has to."""
        matches = self._named(name)
        if len(matches) > 1:
            names = " and ".join(f'"{column.label.name}"' for column in matches[:3])
            fault = f'{self.source} has "{name}" more than once: {names}.'
            raise SettingNeededError(fault, "column", "Set {} to one.")
        if not matches:
            known = [column.label.name for column in self.raw_series or self.columns]
            fault = f'{self.source} has no column "{name}". {suggest(name, known):.600}'
            raise SettingNeededError(fault, "column", "Set {} to one of them.")
        if isinstance(matches[0], Unread):
            raise matches[0].error
        return matches[0]

    def default(self, name: str) -> RawSeries:
        """The series with this name if there is one, or else the only one that the file is for."""
        main = [c for c in self.columns if (isinstance(c, RawSeries) or c.damaged) and not c.label.secondary]
        return self.find(main[0].label.name if len(main) == 1 and not self._named(name) else name)

    def _named(self, name: str) -> list[TableColumn]:
        """An exact match goes before one in another letter case, and a name before a title or header."""
        for spell, columns_by_name in self._indexes:
            if matches := columns_by_name.get(spell(name)):
                return matches
        return []

    @cached_property
    def _indexes(self) -> list[tuple[Callable[[str], str], dict[str, list[TableColumn]]]]:
        """The columns by each way to name them, in the order in which those are tried."""
        names = [{column.label.name} for column in self.columns]
        headers = [{column.label.title, column.label.header} - {""} for column in self.columns]
        spellings: list[Callable[[str], str]] = [str, _folded]
        indexes = []
        for spell, aliases in product(spellings, (names, headers)):
            columns_by_name: dict[str, list[TableColumn]] = {}
            for column, texts in zip(self.columns, aliases, strict=True):
                for text in set(map(spell, texts)):
                    columns_by_name.setdefault(text, []).append(column)
            indexes.append((spell, columns_by_name))
        return indexes


def unique_names(columns: Sequence[TableColumn]) -> list[TableColumn]:
    """Tells columns of one name apart by their units, or else by number."""
    labels = [column.label for column in columns]
    for by_unit in (True, False):
        counts, seen = Counter(label.name for label in labels), Counter[str]()
        for place, label in enumerate(labels):
            if counts[label.name] > 1:
                seen[label.name] += 1
                unit = f" [{label.unit.standard}]" if label.unit else ""
                suffix = unit if by_unit else f" ({seen[label.name]})"
                labels[place] = label._replace(name=label.name + suffix, header=label.header or label.name)
    return [replace(column, label=label) for column, label in zip(columns, labels, strict=True)]


def join_columns(columns: Iterable[TableColumn], source: str) -> list[TableColumn]:
    """One column for each name, merged from its parts."""
    by_name: dict[str, list[TableColumn]] = {}
    for column in columns:
        by_name.setdefault(_folded(column.label.name), []).append(column)
    return [_joined_column(parts, source) for parts in by_name.values()]


def _joined_column(parts: list[TableColumn], source: str) -> TableColumn:
    """One damaged part, or two that disagree, make the whole column damaged."""
    if damaged := [part for part in parts if isinstance(part, Unread) and part.damaged]:
        return damaged[0]
    readable = [part for part in parts if isinstance(part, RawSeries)]
    try:
        return merge(readable, source) if readable else parts[0]
    except InputError as error:
        return Unread(parts[0].label, error, damaged=True)


def join_tables(tables: Sequence[Table], source: str) -> Table:
    """The files of an archive, the sheets of a workbook or several files, as one table."""
    if len(tables) == 1:
        return tables[0]
    formats = ", ".join(dict.fromkeys(table.format for table in tables))
    zones = ", ".join(dict.fromkeys(table.zone for table in tables))
    columns = join_columns((column for table in tables for column in table.columns), source)
    return Table(source, formats, zones, columns, list(dict.fromkeys(n for t in tables for n in t.notes)))


def _folded(name: str) -> str:
    return " ".join(name.casefold().split())
