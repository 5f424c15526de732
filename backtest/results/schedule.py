"""A schedule in memory."""

import datetime as dt
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar

from backtest.results.base import BaseResult, Frame

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

SUMMED = (
    "profit",
    "revenue",
    "reserve_revenue",
    "subsidy",
    "operating_cost",
    "fees",
    "generated_mwh",
    "consumed_mwh",
)
"""The columns that add up over a schedule's intervals."""


class Schedule(BaseResult):
    """Plans at given prices: `summary`, `monthly`, `intervals` (schedule.csv), `bids` and `record`."""

    bids = Frame()

    files: ClassVar[dict[str, str]] = {
        "summary": "summary.csv",
        "monthly": "monthly.csv",
        "intervals": "schedule.csv",
        "bids": "bids.parquet",
    }

    def __repr__(self) -> str:
        shown = [*self.record["vary"], "profit", "revenue", "generated_mwh", "consumed_mwh"]
        return f"{self.title}\n{self.summary[shown].to_string(index=False, float_format='{:.2f}'.format)}"

    def figures(
        self, run: Mapping[str, Any] | None = None, at: str | dt.date | None = None
    ) -> dict[str, "Figure"]:
        """As a backtest's. A `run` is named by its values of the varied keys."""
        from backtest.report.notebook import figures

        return figures(self, run, at)
