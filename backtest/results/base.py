"""What every kind of result has: three tables, a record, and a run folder."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, ClassVar

import pandas as pd

from backtest.errors import InputError
from backtest.results.lazy_table import Runwise
from backtest.results.store.folder import RunFolder, claimed
from backtest.results.store.ownership import study_bytes
from backtest.results.store.tables import Table, write_tables
from backtest.results.views import RunView, run_views
from uncertainty.arrays import Ints

_COPIES_ON_WRITE = int(pd.__version__.partition(".")[0]) >= 3


class Frame:
    """A table of a result, which becomes a DataFrame when it is first asked for.

    Each caller gets a copy: runs are known by their row, and what is saved must be what was computed.
    """

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, result: "BaseResult", owner: type) -> pd.DataFrame:
        if result is None:
            return self
        if isinstance(table := result._tables[self._name], Runwise):
            table = result._tables[self._name] = table.whole()
        return table.copy(deep=not _COPIES_ON_WRITE)

    def __set__(self, result: "BaseResult", value: object) -> None:
        raise AttributeError(f"a result's {self._name} cannot be replaced: work on a copy of the table")


class BaseResult:
    """Each table has a column for `alpha` and one for each varied key.

    `record` is what they rest on: the resolved study, input hashes, assumptions, filled gaps and fallbacks.
    """

    summary = Frame()
    monthly = Frame()
    intervals = Frame()

    files: ClassVar[dict[str, str]]
    """Each table's file."""

    def __init__(self, tables: Mapping[str, Table], record: dict[str, Any]) -> None:
        self._tables, self.record = {name: tables[name] for name in self.files}, record
        self._firsts: dict[str, Ints] = {}

    @property
    def title(self) -> str:
        """The study's name, marked if its market is synthetic."""
        name: str = self.record["study"]["name"]
        return f"{name} (synthetic)" if self.record["synthetic"] and "synthetic" not in name.lower() else name

    @property
    def has_money(self) -> bool:
        return "profit" in self.summary

    @property
    def _runs(self) -> list[RunView]:
        return run_views(self.summary, self.record)

    def _repr_html_(self) -> str:
        from backtest.report.page import summary_html

        return summary_html(self)

    def save(self, folder: str | PathLike[str], *, report: bool = True, xlsx: bool = False) -> None:
        """Writes the run folder, whole or not at all. It replaces an earlier run, and keeps other files.

        `report` adds the page, and `xlsx` a workbook of the tables.
        """
        with claimed(folder, report=report, xlsx=xlsx) as own:
            own.check_room(self.files.values())
            write_folder(self, own)


def run_rows(
    result: BaseResult, run: RunView, name: str, columns: Sequence[str] | None = None
) -> pd.DataFrame:
    """One run's rows of a table in which every run has some. It has at least those `columns`."""
    if isinstance(table := result._tables[name], Runwise):
        rows: pd.DataFrame = table.of_run(run.row, columns).to_pandas()
        return rows
    if name not in result._firsts:
        number = table.groupby(list(run.labels), sort=False).ngroup().to_numpy()
        result._firsts[name] = number.searchsorted(range(len(result.summary) + 1))
    return table.iloc[slice(*result._firsts[name][run.row : run.row + 2])]


def write_folder(result: BaseResult, folder: RunFolder) -> None:
    from backtest.report import write_report

    bug = None
    with folder.replacing(studies="studies" in result.record) as new:
        write_tables(new, {file: result._tables[name] for name, file in result.files.items()}, result.record)
        for file, text in result.record.get("studies", {}).items():
            (new / Path(file).name).write_bytes(study_bytes(text))
        try:
            write_report(result, new, page=folder.report, xlsx=folder.xlsx)
        except (OSError, InputError):
            raise
        except Exception as error:  # a bug in the report must not cost the run
            error.add_note(f"The tables are saved to {folder}, without a report.")
            bug = error
    if bug:
        raise bug


def table_of(result: BaseResult, name: str) -> Table:
    """As it is held, which for a ledger is not yet a DataFrame."""
    return result._tables[name]


def column_names(result: BaseResult, name: str) -> list[str]:
    table = result._tables[name]
    return list(table.schema.names if isinstance(table, Runwise) else table.columns)
