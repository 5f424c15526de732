"""Charts that set the runs against one another."""

import math

import numpy as np

from backtest.report import style, text_tables
from backtest.report.headline import benchmark
from backtest.report.style import Axis, Chart, Trace, axes, axis, literal, money_axis, numbers
from backtest.report.view_model import BacktestView, RunGroup
from backtest.results.views import RunView
from backtest.util.formatting import figure, label

_MAX_POINTS = 400
"""A line of cumulative profit is thinned out to so many days."""
_LABEL_SIDES = ("top center", "bottom center", "middle right")


def profit_against_risk(view: BacktestView, _run: RunView) -> Chart | None:
    """Every run's profit against its monthly standard deviation. A line joins a group's fixed risk levels."""
    if len(view.runs) < 2 or view.result.summary["std"].isna().all():
        return None
    traces: list[Trace] = []
    for group in view.groups:
        fixed = [run for run in group.runs if view.by_level and run.labels["alpha"] != "auto"]
        line = {"color": "#BDBDBD", "width": 1, "dash": style.dash(group.number)}
        look = {"mode": "lines", "line": line, "hoverinfo": "skip", "showlegend": False}
        traces.append(_points(fixed) | look)
        rotating = [_LABEL_SIDES[n % 3] for n in range(len(group.runs))]
        position = _LABEL_SIDES[group.number % 2] if view.by_level else rotating
        labels = _labels(_point_labels(view, group), position)
        traces.append(_points(group.runs) | _markers(view, group) | labels | {"hoverinfo": "x+y+text"})
    x_axis = money_axis(f"Std of monthly profit ({view.currency})")
    layout = axes(x_axis, money_axis(f"Profit ({view.currency})"), showlegend=len(view.groups) > 1)
    note = "Up and to the left is better."
    if view.by_level:
        note += " Each point is a risk level α: small is cautious."
    return Chart("Profit against risk", note, traces, layout)


def sharpe_ratios(view: BacktestView, group: RunGroup) -> Chart | None:
    """The Sharpe ratios of a group's runs, with their confidence intervals."""
    runs = [run for run in group.runs if not math.isnan(run.figures["sharpe"])]
    if not runs:
        return None
    columns = ("sharpe", "sharpe_low", "sharpe_high")
    ratio, low, high = np.array([[run.figures[column] for run in runs] for column in columns])
    errors = {"array": numbers(high - ratio, 3), "arrayminus": numbers(ratio - low, 3)}
    trace = {
        "x": numbers(ratio, 3),
        "y": [literal(view.short_name(run)) for run in runs],
        **_markers(view, group._replace(runs=runs)),
        **_labels(list(map(figure, ratio)), "top center"),
        "hoverinfo": "text",
        "error_x": errors | {"color": "#9A9A9A", "thickness": 1.5},
    }
    x_axis = axis("Sharpe ratio (monthly)", tickformat=".2f", rangemode="tozero")
    y_axis = {"type": "category", "range": [len(runs) - 0.5, -0.7], "showgrid": False}
    layout = axes(x_axis, y_axis, showlegend=False, height=100 + 40 * len(runs))
    note = f"Above zero, a run earned more than {benchmark(view)}."
    if not np.isnan(low).all():
        note += f" The bars are {100 * runs[0].bootstrap.confidence:g} % intervals."
    return Chart("Sharpe ratios", note, [trace], layout)


def monthly_profit(view: BacktestView, group: RunGroup) -> Chart | None:
    return _by_month(view, group, "profit", "Monthly profit", "", money_axis(f"Profit ({view.currency})"))


def monthly_imbalance(view: BacktestView, group: RunGroup) -> Chart | None:
    """The monthly imbalance cost, or the shortfall cost if no run has a surplus."""
    column = text_tables.imbalance_column(view.summary_of(group.runs))
    if column == "imbalance_cost":
        name = "Imbalance cost"
        note = "What the imbalance lost against trading the same energy day-ahead. Below zero, it gained."
    else:
        name, note = "Shortfall cost", "What was paid for energy that was sold and not delivered."
    y_axis = money_axis(f"{name} ({view.currency})")
    return _by_month(view, group, column, f"Monthly {name.lower()}", note, y_axis)


def against_budget(view: BacktestView, group: RunGroup) -> Chart | None:
    y_axis = axis("Revenue over budget (%)", tickformat=".0%", hoverformat="+.1%")
    note = "A hedge should keep revenue near its budget."
    return _by_month(view, group, "over_budget", "Monthly revenue against budget", note, y_axis)


def cumulative_profit(view: BacktestView, group: RunGroup) -> Chart | None:
    """Each run's profit so far, day by day. None for fewer than three days."""
    traces = []
    for run in group.runs:
        days, daily_profit = view.profits[run.row]
        kept = np.unique(np.linspace(0, len(days) - 1, _MAX_POINTS).round().astype(int))
        totals = numbers(daily_profit.cumsum()[kept], 0)
        traces.append({"x": [days[n] for n in kept], "y": totals, "mode": "lines", **_line(view, run)})
    if all(len(trace["x"]) < 3 for trace in traces):
        return None
    x_axis, y_axis = axis("Delivery day", type="date"), money_axis(f"Profit so far ({view.currency})")
    return Chart("Cumulative profit", "", traces, axes(x_axis, y_axis, hovermode="x unified"))


def _by_month(
    view: BacktestView, group: RunGroup, column: str, title: str, note: str, y_axis: Axis
) -> Chart | None:
    """A column of the monthly table, with a line for each run. None for a single month, or if all is 0."""
    traces = []
    for run in group.runs:
        monthly = view.rows(run, "monthly")
        values = numbers(monthly[column], 4 if column == "over_budget" else 0)
        points = {"x": monthly["month"].tolist(), "y": values}
        traces.append({**points, "mode": "lines+markers", **_line(view, run)})
    months = sorted({month for trace in traces for month in trace["x"]})
    if len(months) < 2 or not any(any(trace["y"]) for trace in traces):
        return None
    layout = axes(style.month_axis(months), y_axis | {"rangemode": "tozero"}, hovermode="x unified")
    return Chart(title, note, traces, layout)


def _points(runs: list[RunView]) -> Trace:
    return style.points([run.figures["std"] for run in runs], [run.figures["profit"] for run in runs], 0)


def _point_labels(view: BacktestView, group: RunGroup) -> list[str]:
    """A label for each run. Of runs that fall on one point, the first names them all."""
    points = list(zip(*_points(group.runs).values(), strict=True))
    names: dict[tuple[float, ...], list[str]] = {}
    for run, point in zip(group.runs, points, strict=True):
        name = label(run.labels["alpha"]) if view.by_level else view.short_name(run)
        names.setdefault(point, []).append(name)
    labels = [""] * len(points)
    for point, shared in names.items():
        labels[points.index(point)] = literal("all" if len(shared) == len(points) > 2 else ", ".join(shared))
    return labels


def _labels(texts: list[str], position: str | list[str]) -> Trace:
    return {"mode": "markers+text", "text": texts, "textposition": position, "cliponaxis": False}


def _markers(view: BacktestView, group: RunGroup) -> Trace:
    """Markers in each run's colour, and with the group's symbol."""
    colours = [view.colour(run) for run in group.runs]
    symbol = style.SYMBOLS[group.number % len(style.SYMBOLS)]
    return {"name": literal(group.name), "marker": {"color": colours, "size": 11, "symbol": symbol}}


def _line(view: BacktestView, run: RunView) -> Trace:
    """The look of a run's line. Runs that differ in other keys than α have no order, so each has its dash."""
    line = {"color": view.colour(run), "width": 2, "dash": style.dash(0 if view.by_level else run.row)}
    return {"name": literal(view.short_name(run)), "line": line, "marker": {"size": 5}}
