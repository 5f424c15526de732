"""The report's charts as Plotly figures."""

import datetime as dt
from collections.abc import Mapping
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
from plotly.graph_objects import Figure

from backtest.errors import InputError
from backtest.report.content import content_of
from backtest.report.day_charts import DayCharts, filled_curve, filled_day
from backtest.report.headline import listed
from backtest.report.style import TEMPLATE, Chart, literal
from backtest.report.view_model import ReportView
from backtest.results import BaseResult
from backtest.results.views import RunView, named


def figures(
    result: BaseResult, values: Mapping[str, Any] | None, at: str | dt.date | None
) -> dict[str, Figure]:
    """The charts of the run with these `values`, by default the report's pick.

    `at` is the day or the moment to show in detail, by default the worst day and its dearest interval.
    """
    content = content_of(result)
    view = content.view
    run = view.pick if values is None else view.runs[named(view.runs, values)]
    charts = {
        name: (kind.draw(view, run), kind.scope(view, run)) for name, kind in content.chart_kinds.items()
    }
    if "bids" in result.files:
        charts |= _day_charts(view, run, at)
    warning = "synthetic" if result.record["synthetic"] else ""
    return {name: _figure(chart, listed(scope, warning)) for name, (chart, scope) in charts.items() if chart}


def _day_charts(view: ReportView, run: RunView, at: str | dt.date | None) -> dict[str, tuple[Chart, str]]:
    """The chart of a day and the bid curve of one of its intervals, each with its subtitle."""
    ledger = view.ledger(run)
    days = DayCharts(ledger, view.rows(run, "bids"))
    moment = ledger.profits.worst_day if at is None else _market_time(at, run.case["timezone"])
    day, _, time = moment.partition(" ")
    arrays = days.arrays(day)
    if arrays is None or (time and time not in arrays["clock"][:-1]):
        raise InputError(
            f'"{moment}" is no day of the run, or no start of an interval.\n'
            f'Choose one from {ledger.days[0]} to {ledger.days[-1]}, like "{ledger.days[0]} 18:00".'
        )
    interval = arrays["clock"].index(time) if time else int(np.argmax(arrays["price"]))
    curve = filled_curve(days.frames["bid_curve"], arrays, interval)
    return {
        "day": (filled_day(days.frames["day"], arrays), listed(day, view.name(run))),
        "bid_curve": (curve, listed(f"{day} {arrays['clock'][interval]}", view.name(run))),
    }


def _market_time(at: str | dt.date, timezone: str) -> str:
    """A day or a moment as the day's chart names it, like "2024-10-27 02:00 again"."""
    if not isinstance(at, dt.datetime):
        return str(at)
    local = at.astimezone(ZoneInfo(timezone)) if at.tzinfo else at
    return f"{local:%Y-%m-%d %H:%M}{' again' if local.fold else ''}"


def _figure(chart: Chart, subtitle: str) -> Figure:
    title = {"text": literal(chart.title), "subtitle": {"text": literal(subtitle)}}
    height = chart.layout.get("height", 340) + 100
    return Figure(chart.data, chart.layout | {"title": title, "template": TEMPLATE, "height": height})
