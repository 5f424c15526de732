"""Charts of the uncertainty sets behind a run's first robust decision."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from backtest.report import style
from backtest.report.style import Chart, Trace, axes, axis, numbers, points
from backtest.report.view_model import BacktestView
from backtest.results.views import RunView
from backtest.util.formatting import label
from uncertainty import OutputInterval, PriceSet


def hour_clusters(view: BacktestView, run: RunView) -> Chart | None:
    """The mean price in each hour of the day, shaded by the hour's cluster."""
    if (sets := run.case["sets"]) is None:
        return None
    cluster_of_hour, price = np.array(sets["group_of_hour"]), np.array(sets["hourly_price"])
    last = int(cluster_of_hour.max())
    remarks = {0: ", the dearest", last: ", the cheapest"} if last else {}
    bars = []
    for number in range(last + 1):
        hours = np.flatnonzero(cluster_of_hour == number)
        marker = {"color": style.faint(style.PRICE, round(0.85 - 0.65 * number / max(last, 1), 2))}
        name = f"Group {number + 1}{remarks.get(number, '')}"
        bars.append({"type": "bar", **points(hours, price[hours]), "name": name, "marker": marker})
    x_axis = axis("Start of the hour (market time, h)", dtick=3)
    layout = axes(x_axis, axis(f"Mean price ({run.case['currency']}/MWh)"), barmode="overlay")
    note = (
        "Hours of like price are planned at one price, with working days apart from others. "
        f"This is from {sets['decision']}."
    )
    return Chart("Hour clusters", note, bars, layout)


def price_set(view: BacktestView, run: RunView) -> Chart | None:
    """The past weeks' mean prices and the price set's outline at each α, in two of its dimensions."""
    if (sets := run.case["sets"]) is None:
        return None
    clusters = max(sets["group_of_hour"]) + 1
    weeks = np.array(sets["weekly_means"])[:, [0, max(clusters - 1, 1)]]
    names = ("Dearest hours", "Cheapest hours") if clusters > 1 else ("Working days", "Other days")
    traces: list[Trace] = []
    for alpha, colour in _risk_levels(view, run):
        outline = PriceSet(weeks, alpha).outline()
        closed = np.vstack([outline, outline[:1]])
        mode = "lines" if len(outline) > 1 else "markers"
        trace = points(*closed.T) | {"name": f"α = {label(alpha)}", "mode": mode, "hoverinfo": "name"}
        area = {"fill": "toself", "fillcolor": style.faint(colour, 0.1)}
        traces.append(trace | {"line": {"color": colour, "width": 2}} | area)
    marker = {"color": style.PRICE, "size": 7}
    traces.append(points(*weeks.T) | {"name": "A week", "mode": "markers", "marker": marker})
    x_axis, y_axis = (axis(f"{name} ({run.case['currency']}/MWh)") for name in names)
    note = (
        f"Each point has the mean prices of one of the {len(weeks)} weeks before {sets['decision']}. A plan "
        f"is made for the worst prices within its α's outline. This shows 2 of the set's {2 * clusters} "
        f"dimensions{', both of working days' if clusters > 1 else ''}."
    )
    return Chart("The price set shrinks as α grows", note, traces, axes(x_axis, y_axis, height=440))


def wind_interval(view: BacktestView, run: RunView) -> Chart | None:
    """The interval of all wind farms' output at each α, from its lower end up to their capacity."""
    sets, levels = run.case["sets"], list(_risk_levels(view, run))
    if sets is None or not sets["wind"] or not levels:
        return None
    farms: dict[str, Any] = sets["wind"]
    capacity_mw = sum(farm["capacity_mw"] for farm in farms.values())
    low_mw = [
        sum(OutputInterval.fit(farm["sample"], farm["capacity_mw"], alpha).low_mw for farm in farms.values())
        for alpha, _ in levels
    ]
    bars = {
        "type": "bar",
        "x": [label(alpha) for alpha, _ in levels],
        "y": numbers(capacity_mw - low for low in low_mw),
        "base": numbers(low_mw),
        "width": min(0.6, 0.15 * len(levels)),
        "marker": {"color": [colour for _, colour in levels]},
        "hoverinfo": "skip",
    }
    ends = {
        "x": bars["x"],
        "y": bars["base"],
        "text": [f"{low:.1f}" for low in low_mw],
        "mode": "markers+text",
        "marker": {"opacity": 0, "size": 8},
        "textposition": "bottom center",
        "cliponaxis": False,
        "hoverinfo": "skip",
    }
    y_axis = axis("Wind output (MW)", range=[-0.08 * capacity_mw, 1.02 * capacity_mw])
    layout = axes(axis("Risk level α", type="category"), y_axis, showlegend=False, height=280)
    note = (
        "Output is taken to lie within the bar, so a plan stays below its lower end. "
        f"This is from {sets['decision']}."
    )
    return Chart("The wind interval", note, [bars, ends], layout)


def _risk_levels(view: BacktestView, run: RunView) -> Iterator[tuple[float, str]]:
    """The fixed risk levels of a run's case, with their colours."""
    for other in view.runs:
        if other.case is run.case and other.labels["alpha"] != "auto":
            yield float(other.labels["alpha"]), view.colour(other)
