"""The charts of each kind of result, by name and in the page's order. Those of a single day are apart."""

from collections.abc import Callable
from typing import Any, NamedTuple

from backtest.report import model_charts, money_charts, ranking_charts, schedule, sizing
from backtest.report.style import Chart
from backtest.report.view_model import BacktestView, ReportView, RunGroup
from backtest.results.views import RunView


class ChartKind(NamedTuple):
    """A chart's section of the page, and two functions of the result's `ReportView` and a run.

    `draw` gives the run's chart, or None if there is nothing to show. `scope` names what that chart is of,
    by default the run's combination of varied keys. Runs with the same scope have the same chart.
    """

    section: str
    draw: Callable[[Any, RunView], Chart | None]
    scope: Callable[[Any, RunView], str] = ReportView.name


def _of_group(draw: Callable[[BacktestView, RunGroup], Chart | None]) -> ChartKind:
    return ChartKind(
        "ranking", lambda view, run: draw(view, view.group_of(run)), lambda view, run: view.group_of(run).name
    )


BACKTEST_CHARTS = {
    "profit_against_risk": ChartKind("ranking", ranking_charts.profit_against_risk, lambda *_: ""),
    "sharpe_ratios": _of_group(ranking_charts.sharpe_ratios),
    "monthly_profit": _of_group(ranking_charts.monthly_profit),
    "monthly_imbalance": _of_group(ranking_charts.monthly_imbalance),
    "against_budget": _of_group(ranking_charts.against_budget),
    "cumulative_profit": _of_group(ranking_charts.cumulative_profit),
    "profit_parts": ChartKind("money", money_charts.profit_parts, BacktestView.name),
    "ceiling_gap": ChartKind("money", money_charts.ceiling_gap, BacktestView.name),
    "monthly_volumes": ChartKind("money", money_charts.monthly_volumes, BacktestView.name),
    "hour_clusters": ChartKind("model", model_charts.hour_clusters),
    "price_set": ChartKind("model", model_charts.price_set),
    "wind_interval": ChartKind("model", model_charts.wind_interval),
}
SCHEDULE_CHARTS = {"plan": ChartKind("ranking", schedule.plan_chart)}
SIZING_CHARTS = {
    "built": ChartKind("ranking", sizing.built),
    "energy_mix": ChartKind("ranking", sizing.energy_mix),
    "duration_curves": ChartKind("ranking", sizing.duration_curves),
    "storage_levels": ChartKind("ranking", sizing.storage_levels),
    "line_loads": ChartKind("ranking", sizing.line_loads),
}
