"""A result as its report reads it: runs in groups of rivals, each with its look and its own rows."""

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

MOST_CHARTED_RUNS = 100
"""A page has charts of their own for so many runs. Its tables have all."""


class Group(NamedTuple):
    """Runs that are ranked together. `pick` has the best Sharpe ratio, or else the most profit."""

    name: str
    runs: list[RunView]
    pick: RunView
    by_sharpe: bool
    verdict: list[str]

    @property
    def has_winner(self) -> bool:
        return self.by_sharpe or len({round(run.figures["profit"], 2) for run in self.runs}) > 1


class Profits(NamedTuple):
    """One run's profit on each of the market's days."""

    days: list[str]
    daily: Floats

    @property
    def worst_day(self) -> str:
        return self.days[int(self.daily.argmin())]


class Ledger:
    """One run's intervals, by the market's days."""

    def __init__(self, run: RunView, rows: pd.DataFrame) -> None:
        self.run, self.rows = run, rows
        self.local = pd.DatetimeIndex(rows["time"]).tz_convert(run.case["timezone"])
        self._days = self.local.tz_localize(None).to_numpy().astype("datetime64[D]")
        days, firsts = np.unique(self._days, return_index=True)
        self.days: list[str] = list(map(sys.intern, days.astype(str).tolist()))
        self.firsts: Ints = np.append(firsts, len(rows))
        self.profits = Profits(self.days, np.add.reduceat(rows["profit"].to_numpy(), firsts))

    def monthly_mwh(self, column: str) -> Any:
        firsts = np.unique(self._days.astype("datetime64[M]"), return_index=True)[1]
        return np.add.reduceat(self.rows[column].to_numpy() * self.rows["hours"].to_numpy(), firsts)


class Runs:
    """Those of any result. `pick` is the one that the answer is about."""

    def __init__(self, result: "BaseResult") -> None:
        self.result, self.runs = result, run_views(result.summary, result.record)
        self.pick = self.runs[0]
        self.currency = " or ".join(dict.fromkeys(run.case["currency"] for run in self.runs))

    @cached_property
    def charted(self) -> list[RunView]:
        """The pick and the runs that earned the most, in their order."""
        runs = sorted(self.runs, key=lambda run: (run.row != self.pick.row, -run.figures.get("profit", 0)))
        return sorted(runs[:MOST_CHARTED_RUNS], key=lambda run: run.row)

    def name(self, run: RunView) -> str:
        return run.name(list(self.result.record["vary"]))

    def rows(self, run: RunView, table: str, columns: Sequence[str] | None = None) -> pd.DataFrame:
        return run_rows(self.result, run, table, columns)

    def ledger(self, run: RunView, *columns: str) -> Ledger:
        """With these columns, or else all. It is read anew each time, so that only one is in memory."""
        return Ledger(
            run, self.rows(run, "intervals", ["time", "hours", "profit", *columns] if columns else None)
        )

    @cached_property
    def profits(self) -> list[Profits]:
        return [Ledger(run, self.rows(run, "intervals", ["time", "profit"])).profits for run in self.runs]


class Reading(Runs):
    result: "Result"

    def __init__(self, result: "Result") -> None:
        super().__init__(result)
        levels, varied = len(result.record["alphas"]), list(result.record["vary"])
        by_level = levels > 1 or not varied
        self.shared: list[str] = varied if by_level else ["alpha"]
        self.differing: list[str] = ["alpha"] if by_level else varied
        """The keys that the runs of a group have in common, and those in which they differ."""
        self.groups = [
            self._group([self.runs[row] for row in rows]) for rows in rivals(len(self.runs), levels)
        ]
        self.lead = max(self.groups, key=lambda group: group.pick.figures["profit"])
        self.pick = self.lead.pick

    def name(self, run: RunView) -> str:
        return run.name()

    def group_of(self, run: RunView) -> int:
        return run.row // len(self.groups[0].runs)

    def short_name(self, run: RunView) -> str:
        """Within its group."""
        if self.differing == ["alpha"]:
            return run.name(self.differing)
        return " / ".join(label(run.labels[key]) for key in self.differing)

    def colour(self, run: RunView) -> str:
        count = len(self.groups[0].runs)
        has_auto_too = len(self.result.record["alphas"]) > 1 and "auto" in self.result.record["alphas"]
        if has_auto_too and run.labels["alpha"] == "auto":
            return style.AUTO
        return style.run_colour(run.row % count, count - 1 if has_auto_too else count)

    def _group(self, runs: list[RunView]) -> Group:
        name, rows = runs[0].name(self.shared), self.result.summary.iloc[[run.row for run in runs]]
        said = list(verdict(rows, self.differing, runs[0].bootstrap.confidence))
        if (best := best_row(rows)) is not None and len(runs) > 1 and self.runs[best].figures["sharpe"] >= 0:
            return Group(name, runs, self.runs[best], True, said)
        return Group(name, runs, richest(runs), False, said)


def richest(runs: list[RunView]) -> RunView:
    """The first, of those that earned the most to the cent."""
    return max(runs, key=lambda run: round(run.figures["profit"], 2))
