"""The report's view of a result: its runs with their names, colours and rows, in groups that are ranked."""

import sys
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from backtest.report import style
from backtest.results.base import run_rows
from backtest.results.significance import best_row, rivals, verdict
from backtest.results.views import RunView, run_views
from backtest.util.formatting import label
from uncertainty.arrays import Floats, Ints

if TYPE_CHECKING:
    from backtest.results import BaseResult, Result

MAX_CHARTED_RUNS = 100
"""A page has charts of their own for so many runs. Its tables have all."""


class RunGroup(NamedTuple):
    """Runs that are ranked against one another, and the `verdict` on them in sentences.

    `pick` has the best Sharpe ratio if `by_sharpe`, and otherwise the most profit.
    """

    number: int
    name: str
    runs: list[RunView]
    pick: RunView
    by_sharpe: bool
    verdict: list[str]

    @property
    def has_winner(self) -> bool:
        return self.by_sharpe or len({round(run.figures["profit"], 2) for run in self.runs}) > 1


class DailyProfits(NamedTuple):
    """One run's profit on each of the market's days."""

    days: list[str]
    daily: Floats

    @property
    def worst_day(self) -> str:
        return self.days[int(self.daily.argmin())]


class RunLedger:
    """One run's intervals by delivery day: `days[n]` has the rows from `firsts[n]` up to `firsts[n + 1]`."""

    def __init__(self, run: RunView, rows: pd.DataFrame) -> None:
        self.run, self.rows = run, rows
        self.local = pd.DatetimeIndex(rows["time"]).tz_convert(run.case["timezone"])
        self._days = self.local.tz_localize(None).to_numpy().astype("datetime64[D]")
        days, firsts = np.unique(self._days, return_index=True)
        self.days: list[str] = list(map(sys.intern, days.astype(str).tolist()))
        self.firsts: Ints = np.append(firsts, len(rows))
        self.profits = DailyProfits(self.days, np.add.reduceat(rows["profit"].to_numpy(), firsts))

    def monthly_mwh(self, column: str) -> Any:
        """The energy in each month, of a column in MW."""
        firsts = np.unique(self._days.astype("datetime64[M]"), return_index=True)[1]
        return np.add.reduceat(self.rows[column].to_numpy() * self.rows["hours"].to_numpy(), firsts)


class ReportView:
    """The runs of any kind of result. `pick` is the run that the headline is about."""

    def __init__(self, result: "BaseResult") -> None:
        self.result, self.runs = result, run_views(result.summary, result.record)
        self.pick = self.runs[0]
        self.currency = " or ".join(dict.fromkeys(run.case["currency"] for run in self.runs))

    @cached_property
    def charted(self) -> list[RunView]:
        """The runs with charts of their own, in the summary's order: the pick, and the most profitable."""
        runs = sorted(self.runs, key=lambda run: (run.row != self.pick.row, -run.figures.get("profit", 0)))
        return sorted(runs[:MAX_CHARTED_RUNS], key=lambda run: run.row)

    def name(self, run: RunView) -> str:
        """The values of the run's varied keys, like "bidding.method = robust". It is empty if none varies."""
        return run.name(list(self.result.record["vary"]))

    def rows(self, run: RunView, table: str, columns: Sequence[str] | None = None) -> pd.DataFrame:
        return run_rows(self.result, run, table, columns)

    def ledger(self, run: RunView, *columns: str) -> RunLedger:
        """The run's ledger, with these columns or else all. It is not cached, so only one is in memory."""
        wanted = ["time", "hours", "profit", *columns] if columns else None
        return RunLedger(run, self.rows(run, "intervals", wanted))

    @cached_property
    def profits(self) -> list[DailyProfits]:
        return [RunLedger(run, self.rows(run, "intervals", ["time", "profit"])).profits for run in self.runs]


class BacktestView(ReportView):
    """A backtest's runs in groups: each combination's risk levels, or at a single level all combinations.

    `differing` has the keys in which a group's runs differ. `lead` is the group whose pick earned the most.
    """

    result: "Result"

    def __init__(self, result: "Result") -> None:
        super().__init__(result)
        level_count, varied = len(result.record["alphas"]), list(result.record["vary"])
        self.differing: list[str] = ["alpha"] if level_count > 1 or not varied else varied
        self.by_level = self.differing == ["alpha"]
        self._shared: list[str] = varied if self.by_level else ["alpha"]
        self.groups = [self._group(n, rows) for n, rows in enumerate(rivals(len(self.runs), level_count))]
        self.lead = max(self.groups, key=lambda group: group.pick.figures["profit"])
        self.pick = self.lead.pick

    def name(self, run: RunView) -> str:
        """The values of the run's varied keys, and its α."""
        return run.name()

    def group_of(self, run: RunView) -> RunGroup:
        return self.groups[run.row // len(self.groups[0].runs)]

    def summary_of(self, runs: list[RunView]) -> pd.DataFrame:
        return self.result.summary.iloc[[run.row for run in runs]]

    def short_name(self, run: RunView) -> str:
        """What tells the run from the others of its group."""
        if self.by_level:
            return run.name(self.differing)
        return " / ".join(label(run.labels[key]) for key in self.differing)

    def colour(self, run: RunView) -> str:
        """A shade by the run's place in its group. Beside fixed risk levels, "auto" has a colour apart."""
        count = len(self.groups[0].runs)
        has_auto_too = len(self.result.record["alphas"]) > 1 and "auto" in self.result.record["alphas"]
        if has_auto_too and run.labels["alpha"] == "auto":
            return style.AUTO
        return style.run_colour(run.row % count, count - 1 if has_auto_too else count)

    def _group(self, number: int, rows: range) -> RunGroup:
        runs = [self.runs[row] for row in rows]
        name, summary = runs[0].name(self._shared), self.summary_of(runs)
        sentences = list(verdict(summary, self.differing, runs[0].bootstrap.confidence))
        best = best_row(summary)
        if best is not None and len(runs) > 1 and self.runs[best].figures["sharpe"] >= 0:
            return RunGroup(number, name, runs, self.runs[best], True, sentences)
        return RunGroup(number, name, runs, most_profitable(runs), False, sentences)


def most_profitable(runs: list[RunView]) -> RunView:
    """The run that earned the most. Of those that tie to the cent, it is the first."""
    return max(runs, key=lambda run: round(run.figures["profit"], 2))
