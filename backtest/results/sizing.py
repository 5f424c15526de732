"""A sizing in memory."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar

from backtest.results.base import BaseResult, Frame
from backtest.results.views import named

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

MARGINAL, UPPER_BOUND = "marginal", "upper bound"
"""What `gain_is` says of a limit's gain. Folders without that column hold upper bounds."""


class Sizing(BaseResult):
    """What to build: `capacity`, the `limits` that bind, `summary`, `yearly`, `monthly` and `intervals`."""

    yearly = Frame()
    capacity = Frame()
    limits = Frame()

    files: ClassVar[dict[str, str]] = {
        "summary": "summary.csv",
        "capacity": "capacity.csv",
        "limits": "limits.csv",
        "yearly": "yearly.csv",
        "monthly": "monthly.csv",
        "intervals": "intervals.parquet",
    }

    def __repr__(self) -> str:
        shown = [*self.record["vary"], "asset", "key", "least", "most", "size"]
        return f"{self.title}\n{self.capacity[shown].to_string(index=False, float_format='{:.2f}'.format)}"

    def chosen(self, run: Mapping[str, Any] | None = None) -> dict[str, Any]:
        """The keys for `Study.replace` that set a run's sizes. It is named as in `Result.compare`."""
        return dict(self._runs[named(self._runs, run or {})].case["chosen"])

    def figures(self, run: Mapping[str, Any] | None = None) -> dict[str, "Figure"]:
        """The report's Plotly figures by name, by default for the report's own run."""
        from backtest.report.notebook import figures

        return figures(self, run, None)
