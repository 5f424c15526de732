"""What every kind of result has: three tables, a record, and a run folder."""

import datetime as dt
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import pandas as pd

from backtest.errors import InputError
from backtest.results.lazy_table import Runwise
from backtest.results.store.folder import RunFolder, claimed
from backtest.results.store.ownership import study_bytes
from backtest.results.store.tables import Table, as_frame, write_tables
from backtest.results.views import RunView, named, run_views
from uncertainty.arrays import Ints

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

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
        table = result._tables[self._name] = as_frame(result._tables[self._name])
        return table.copy(deep=not _COPIES_ON_WRITE)

    def __set__(self, result: "BaseResult", value: object) -> None:
        raise AttributeError(f"a result's {self._name} cannot be replaced: work on a copy of the table")


class BaseResult:
    """The tables of some runs, and in `record` what they rest on: the content of run.json.

    Each table has a column for `alpha` and one for each varied key.
    """

    summary = Frame()
    monthly = Frame()
    intervals = Frame()

    files: ClassVar[dict[str, str]]
    """Each table's file in a run folder, which is CSV or Parquet.

    To add a table, write an entry here and a `Frame()` of the same name, and have the workflow compute it.
    The format's version stays. A folder that was saved before opens with the table empty: it has no row,
    and only the columns `alpha` and the varied keys. So whatever reads the table must first check `.empty`.
    """

    def __init__(self, tables: Mapping[str, Table], record: dict[str, Any]) -> None:
        self.record = record
        self._tables = {name: tables[name] for name in self.files}
        self._first_rows: dict[str, Ints] = {}

    @property
    def title(self) -> str:
        """The study's name, marked if its market is synthetic."""
        name: str = self.record["study"]["name"]
        return f"{name} (synthetic)" if self.record["synthetic"] and "synthetic" not in name.lower() else name

    @property
    def has_money(self) -> bool:
        """False for a sizing without prices."""
        return "profit" in self.summary

    @property
    def _runs(self) -> list[RunView]:
        return run_views(self.summary, self.record)

    def _run(self, labels: Mapping[str, Any]) -> RunView:
        runs = self._runs
        return runs[named(runs, labels)]

    def _titled(self, table: pd.DataFrame) -> str:
        return f"{self.title}\n{table.to_string(index=False, float_format='{:.2f}'.format)}"

    def _repr_html_(self) -> str:
        from backtest.report.page import summary_html

        return summary_html(self)

    def save(self, folder: str | PathLike[str], *, report: bool = True, xlsx: bool = False) -> None:
        """Writes the run folder, whole or not at all. `load_result` opens it again.

        Parameters
        ----------
        folder : str or path
            A new or empty folder, or that of an earlier run, which is replaced. Other files in it stay.
        report : bool, default True
            Whether to write the page report.html.
        xlsx : bool, default False
            Whether to write the tables as the workbook tables.xlsx too.

        Raises
        ------
        InputError
            If the folder is of another kind, another run is writing it, or a file of the user's would be
            overwritten.

        Examples
        --------
        >>> import wattfolio
        >>> import os
        >>> study = wattfolio.demo_study().replace({"period.start": "2024-06-03", "period.end": "2024-06-03"})
        >>> wattfolio.schedule(study).save("plan", report=False)
        >>> sorted(os.listdir("plan"))
        ['bids.parquet', 'monthly.csv', 'run.json', 'schedule.csv', 'summary.csv']
        """
        with claimed(folder, report=report, xlsx=xlsx) as run_folder:
            run_folder.check_room(self.files.values())
            write_folder(self, run_folder)


class ResultWithBids(BaseResult):
    """A backtest or a schedule: a result with bid curves, of which single days can be charted."""

    bids = Frame()

    def figures(
        self, run: Mapping[str, Any] | None = None, at: str | dt.date | None = None
    ) -> dict[str, "Figure"]:
        """The report's charts, as Plotly figures.

        Parameters
        ----------
        run : mapping, optional
            The run to show, named by its values of `alpha` and the varied keys, like {"alpha": 0.3}.
            By default the one that the report is about.
        at : str or date, optional
            The day to show, with a market time for its bid curve, like "2024-06-03 18:00". By default the
            day with the lowest profit, and its interval with the highest price.

        Returns
        -------
        dict of str to plotly.graph_objects.Figure
            The charts by name.

        Raises
        ------
        InputError
            If `run` does not name exactly one run, or `at` is no day or interval of it.

        Examples
        --------
        >>> import wattfolio
        >>> study = wattfolio.demo_study().replace({"period.start": "2024-06-03", "period.end": "2024-06-03"})
        >>> figures = wattfolio.schedule(study).figures(at="2024-06-03 18:00")
        >>> figures["bid_curve"].layout.title.text
        'The bid curve'
        """
        from backtest.report.notebook import figures

        return figures(self, run, at)


def run_rows(
    result: BaseResult, run: RunView, name: str, columns: Sequence[str] | None = None
) -> pd.DataFrame:
    """One run's rows of a table in which every run has some, or none has. It has at least those `columns`."""
    if isinstance(table := result._tables[name], Runwise):
        rows: pd.DataFrame = table.of_run(run.row, columns).to_pandas()
        return rows
    if name not in result._first_rows:
        run_of_row = table.groupby(list(run.labels), sort=False).ngroup().to_numpy()
        result._first_rows[name] = run_of_row.searchsorted(range(len(result.summary) + 1))
    first_rows = result._first_rows[name]
    return table.iloc[first_rows[run.row] : first_rows[run.row + 1]]


def write_folder(result: BaseResult, folder: RunFolder) -> None:
    """Writes the tables, the record, a sizing's studies and the report into a folder that is claimed."""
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
