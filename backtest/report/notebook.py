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
from backtest.report.style import TEMPLATE, Chart, literal
from backtest.report.view_model import Runs
from backtest.results import BaseResult
from backtest.results.views import RunView, named


def figures(
    result: BaseResult, values: Mapping[str, Any] | None, at: str | dt.date | None
) -> dict[str, Figure]:
    content = content_of(result)
    reading = content.runs
    run = reading.pick if values is None else reading.runs[named(reading.runs, values)]
    charts = {
        name: (kind.draw(reading, run), kind.scope(reading, run)) for name, kind in content.kinds.items()
    }
    if "bids" in result.files:
        charts |= _day_charts(reading, run, at)
    label = "synthetic" * result.record["synthetic"]
    return {
        name: _figure(chart, ", ".join(filter(None, [scope, label])))
        for name, (chart, scope) in charts.items()
        if chart
    }


def _day_charts(reading: Runs, run: RunView, at: str | dt.date | None) -> dict[str, tuple[Chart | None, str]]:
    charts: dict[str, tuple[Chart | None, str]] = {}
    ledger = reading.ledger(run)
    days = DayCharts(ledger, reading.rows(run, "bids"))
    moment = ledger.profits.worst_day if at is None else _market_time(at, run.case["timezone"])
    day, _, time = moment.partition(" ")
    arrays = days.arrays(day)
    if arrays is None or (time and time not in arrays["clock"][:-1]):
        raise InputError(
            f'"{moment}" is no day of the run, or no start of an interval.\n'
            f'Choose one from {ledger.days[0]} to {ledger.days[-1]}, like "{ledger.days[0]} 18:00".'
        )
    interval = arrays["clock"].index(time) if time else int(np.argmax(arrays["price"]))
    charts["day"] = filled_day(days.frames["day"], arrays), f"{day}, {reading.name(run)}".removesuffix(", ")
    charts["bid_curve"] = (
        filled_curve(days.frames["bid_curve"], arrays, interval),
        f"{day} {arrays['clock'][interval]}, {reading.name(run)}".removesuffix(", "),
    )
    return charts


def _market_time(at: str | dt.date, timezone: str) -> str:
    if not isinstance(at, dt.datetime):
        return str(at)
    local = at.astimezone(ZoneInfo(timezone)) if at.tzinfo else at
    return f"{local:%Y-%m-%d %H:%M}{' again' * local.fold}"


def _figure(chart: Chart, scope: str) -> Figure:
    title = {"text": literal(chart.title), "subtitle": {"text": literal(scope)}}
    height = chart.layout.get("height", 340) + 100
    return Figure(chart.data, chart.layout | {"title": title, "template": TEMPLATE, "height": height})
