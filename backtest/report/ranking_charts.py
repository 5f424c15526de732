"""Charts that set the runs against one another."""

import math

import numpy as np

from backtest.report import style, text_tables
from backtest.report.headline import benchmark
from backtest.report.style import Chart, Trace, axis, literal, money_axis, numbers
from backtest.report.view_model import Group, Reading
from backtest.results.views import RunView
from backtest.util.formatting import figure, label

_MOST_POINTS = 400
"""Of a cumulative line."""


def profit_against_risk(reading: Reading) -> Chart | None:
    if len(reading.runs) < 2 or reading.result.summary["std"].isna().all():
        return None
    data: list[Trace] = []
    by_level = reading.differing == ["alpha"]
    for number, group in enumerate(reading.groups):
        fixed = [run for run in group.runs if by_level and run.labels["alpha"] != "auto"]
        line = {"color": "#BDBDBD", "width": 1, "dash": style.DASHES[number % len(style.DASHES)]}
        data.append(
            {**_points(fixed), "mode": "lines", "line": line, "hoverinfo": "skip", "showlegend": False}
        )
        data.append(
            {
                **_points(group.runs),
                **_marks(reading, group, number),
                "mode": "markers+text",
                "text": _point_labels(reading, group),
                "textposition": ["top center", "bottom center"][number % 2]
                if by_level
                else [("top center", "bottom center", "middle right")[n % 3] for n in range(len(group.runs))],
                "cliponaxis": False,
                "hoverinfo": "x+y+text",
            }
        )
    layout = {
        "xaxis": money_axis(f"Std of monthly profit ({reading.currency})"),
        "yaxis": money_axis(f"Profit ({reading.currency})"),
        "showlegend": len(reading.groups) > 1,
    }
    note = "Up and to the left is better." + " Each point is a risk level α: small is cautious." * by_level
    return Chart("Profit against risk", note, data, layout)


def sharpe_ratios(reading: Reading, group: Group) -> Chart | None:
    runs = [run for run in group.runs if not math.isnan(run.figures["sharpe"])]
    if not runs:
        return None
    ratio, low, high = np.array([[r.figures[f"sharpe{end}"] for r in runs] for end in ("", "_low", "_high")])
    trace = {
        "x": numbers(ratio, 3),
        "y": [literal(reading.short_name(run)) for run in runs],
        **_marks(reading, group._replace(runs=runs), reading.group_of(runs[0])),
        "mode": "markers+text",
        "text": list(map(figure, ratio)),
        "textposition": "top center",
        "cliponaxis": False,
        "hoverinfo": "text",
        "error_x": {
            "array": numbers(high - ratio, 3),
            "arrayminus": numbers(ratio - low, 3),
            "color": "#9A9A9A",
            "thickness": 1.5,
        },
    }
    layout = {
        "xaxis": axis("Sharpe ratio (monthly)", tickformat=".2f", rangemode="tozero"),
        "yaxis": {"type": "category", "range": [len(runs) - 0.5, -0.7], "showgrid": False},
        "showlegend": False,
        "height": 100 + 40 * len(runs),
    }
    note = f"Above zero, a run earned more than {benchmark(reading)}."
    if not np.isnan(low).all():
        note += f" The bars are {100 * runs[0].bootstrap.confidence:g} % intervals."
    return Chart("Sharpe ratios", note, [trace], layout)


def monthly_profit(reading: Reading, group: Group) -> Chart | None:
    return _by_month(
        reading, group, "profit", "Monthly profit", "", money_axis(f"Profit ({reading.currency})")
    )


def monthly_imbalance(reading: Reading, group: Group) -> Chart | None:
    column = text_tables.imbalance_column(reading.result.summary.iloc[[run.row for run in group.runs]])
    name, note = {
        "imbalance_cost": (
            "Imbalance cost",
            "What the imbalance lost against trading the same energy day-ahead. Below zero, it gained.",
        ),
        "shortfall_cost": ("Shortfall cost", "What was paid for energy that was sold and not delivered."),
    }[column]
    return _by_month(
        reading, group, column, f"Monthly {name.lower()}", note, money_axis(f"{name} ({reading.currency})")
    )


def against_budget(reading: Reading, group: Group) -> Chart | None:
    y_axis = axis("Revenue over budget (%)", tickformat=".0%", hoverformat="+.1%")
    return _by_month(
        reading,
        group,
        "over_budget",
        "Monthly revenue against budget",
        "A hedge should keep revenue near its budget.",
        y_axis,
    )


def cumulative_profit(reading: Reading, group: Group) -> Chart | None:
    data = []
    for run in group.runs:
        days, daily_profit = reading.profits[run.row]
        kept = np.unique(np.linspace(0, len(days) - 1, _MOST_POINTS).round().astype(int))
        totals = numbers(daily_profit.cumsum()[kept], 0)
        data.append({"x": [days[n] for n in kept], "y": totals, "mode": "lines", **_line(reading, run)})
    if all(len(trace["x"]) < 3 for trace in data):
        return None
    layout = {
        "xaxis": axis("Delivery day", type="date"),
        "yaxis": money_axis(f"Profit so far ({reading.currency})"),
        "hovermode": "x unified",
    }
    return Chart("Cumulative profit", "", data, layout)


def _by_month(
    reading: Reading, group: Group, column: str, title: str, note: str, y_axis: Trace
) -> Chart | None:
    data = []
    for run in group.runs:
        months = reading.rows(run, "monthly")
        values = numbers(months[column], 4 if column == "over_budget" else 0)
        data.append(
            {"x": months["month"].tolist(), "y": values, "mode": "lines+markers", **_line(reading, run)}
        )
    shown = sorted({month for trace in data for month in trace["x"]})
    if len(shown) < 2 or not any(any(trace["y"]) for trace in data):
        return None
    return Chart(
        title,
        note,
        data,
        {
            "xaxis": style.month_axis(shown),
            "yaxis": y_axis | {"rangemode": "tozero"},
            "hovermode": "x unified",
        },
    )


def _points(runs: list[RunView]) -> Trace:
    return {
        side: numbers((run.figures[key] for run in runs), 0) for side, key in (("x", "std"), ("y", "profit"))
    }


def _point_labels(reading: Reading, group: Group) -> list[str]:
    """Runs that fall on one point share a label."""
    points = list(zip(*_points(group.runs).values(), strict=True))
    names = [
        label(run.labels["alpha"]) if reading.differing == ["alpha"] else reading.short_name(run)
        for run in group.runs
    ]
    places: dict[tuple[float, ...], list[int]] = {}
    for place, point in enumerate(points):
        places.setdefault(point, []).append(place)
    labels = [""] * len(points)
    for alike in places.values():
        shared = [names[place] for place in alike]
        labels[alike[0]] = literal("all" if len(shared) == len(names) > 2 else ", ".join(shared))
    return labels


def _marks(reading: Reading, group: Group, number: int) -> Trace:
    marker = {
        "color": [reading.colour(run) for run in group.runs],
        "size": 11,
        "symbol": style.SYMBOLS[number % len(style.SYMBOLS)],
    }
    return {"name": literal(group.name), "marker": marker}


def _line(reading: Reading, run: RunView) -> Trace:
    """Runs that differ in more than α have no order, and a dash of their own."""
    place = 0 if reading.differing == ["alpha"] else run.row
    line = {"color": reading.colour(run), "width": 2, "dash": style.DASHES[place % len(style.DASHES)]}
    return {"name": literal(reading.short_name(run)), "line": line, "marker": {"size": 5}}
