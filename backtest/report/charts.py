"""Every chart but the day's, by name, in the order of the page."""

from collections.abc import Callable
from typing import Any, NamedTuple

from backtest.report import model_charts, money_charts, ranking_charts
from backtest.report.style import Chart
from backtest.report.view_model import Group, Reading
from backtest.results.views import RunView


class Kind(NamedTuple):
    """`scope` names what a run's chart is of. Runs with the same scope have the same chart.

    Both take the `Runs` of their kind of result.
    """

    section: str
    draw: Callable[[Any, RunView], Chart | None]
    scope: Callable[[Any, RunView], str]


def _of_group(draw: Callable[[Reading, Group], Chart | None]) -> Kind:
    return Kind(
        "ranking",
        lambda reading, run: draw(reading, reading.groups[reading.group_of(run)]),
        lambda reading, run: reading.groups[reading.group_of(run)].name,
    )


def _of_run(draw: Callable[[Reading, RunView], Chart | None]) -> Kind:
    return Kind("money", draw, lambda _, run: run.name())


def _of_case(draw: Callable[[Reading, RunView], Chart | None]) -> Kind:
    return Kind("model", draw, lambda reading, run: run.name(list(reading.result.record["vary"])))


KINDS = {
    "profit_against_risk": Kind(
        "ranking", lambda reading, _: ranking_charts.profit_against_risk(reading), lambda *_: ""
    ),
    "sharpe_ratios": _of_group(ranking_charts.sharpe_ratios),
    "monthly_profit": _of_group(ranking_charts.monthly_profit),
    "monthly_imbalance": _of_group(ranking_charts.monthly_imbalance),
    "against_budget": _of_group(ranking_charts.against_budget),
    "cumulative_profit": _of_group(ranking_charts.cumulative_profit),
    "profit_parts": _of_run(money_charts.profit_parts),
    "ceiling_gap": _of_run(money_charts.ceiling_gap),
    "monthly_volumes": _of_run(money_charts.monthly_volumes),
    "hour_clusters": _of_case(model_charts.hour_clusters),
    "price_set": _of_case(model_charts.price_set),
    "wind_interval": _of_case(model_charts.wind_interval),
}
