"""A backtest's result in memory."""

import datetime as dt
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar

import pandas as pd

from backtest.results.base import BaseResult, Frame
from backtest.results.significance import differences, rivals, verdict
from backtest.results.views import named

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


class Result(BaseResult):
    """A run or a sweep: its tables, and in `record` what they rest on.

    Each table has a column for `alpha` and one for each varied key.
    """

    bids = Frame()
    forecasts = Frame()
    trades = Frame()
    stress = Frame()

    files: ClassVar[dict[str, str]] = {
        "summary": "summary.csv",
        "monthly": "monthly.csv",
        "intervals": "intervals.parquet",
        "bids": "bids.parquet",
        "forecasts": "forecasts.csv",
        "trades": "trades.csv",
        "stress": "stress.csv",
    }

    def __repr__(self) -> str:
        shown = ["alpha", *self.record["vary"], "profit", "std", "sharpe", "shortfall_cost", "ceiling"]
        return f"{self.title}\n{self.summary[shown].to_string(index=False, float_format='{:.2f}'.format)}"

    @property
    def verdicts(self) -> list[str]:
        """For each group of runs that are ranked together, whether the best is more than lucky."""
        levels, summary, runs = len(self.record["alphas"]), self.summary, self._runs
        keys = ["alpha"] if levels > 1 else list(self.record["vary"]) or ["alpha"]
        return [
            " ".join(verdict(summary.iloc[list(rows)], keys, runs[rows[0]].bootstrap.confidence))
            for rows in rivals(len(summary), levels)
        ]

    def compare(self, one: Mapping[str, Any], other: Mapping[str, Any]) -> pd.DataFrame:
        """One run's mean monthly profit, std and Sharpe ratio less another's, each with its interval.

        A run is named by its values of `alpha` and the varied keys, like {"alpha": 0.3}.
        """
        first, second = (self._runs[named(self._runs, run)] for run in (one, other))
        return differences(first.rows(self.monthly), second.rows(self.monthly), first.bootstrap)

    def figures(
        self, run: Mapping[str, Any] | None = None, at: str | dt.date | None = None
    ) -> dict[str, "Figure"]:
        """The report's Plotly figures by name, for a `run` as in `compare`, by default the report's own.

        `at` is the day to show, with a market time for its bid curve, like "2024-06-03 18:00".
        """
        from backtest.report.notebook import figures

        return figures(self, run, at)
