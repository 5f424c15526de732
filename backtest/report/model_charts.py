"""Charts of the sets behind a run's first robust decision."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from backtest.report import style
from backtest.report.style import Chart, Trace, axis, numbers
from backtest.report.view_model import Reading
from backtest.results.views import RunView
from backtest.util.formatting import label
from uncertainty import OutputInterval, PriceSet


def hour_clusters(reading: Reading, run: RunView) -> Chart | None:
    if (sets := run.case["sets"]) is None:
        return None
    group, price = np.array(sets["group_of_hour"]), np.array(sets["hourly_price"])
    count, data = int(group.max()) + 1, []
    for number in range(count):
        hours = np.flatnonzero(group == number)
        marker = {"color": style.faint(style.PRICE, round(0.85 - 0.65 * number / max(count - 1, 1), 2))}
        name = f"Group {number + 1}" + {0: ", the dearest", count - 1: ", the cheapest"}.get(number, "") * (
            count > 1
        )
        data.append(
            {"type": "bar", "x": hours.tolist(), "y": numbers(price[hours]), "name": name, "marker": marker}
        )
    layout = {
        "xaxis": axis("Start of the hour (market time, h)", dtick=3),
        "yaxis": axis(f"Mean price ({run.case['currency']}/MWh)"),
        "barmode": "overlay",
    }
    note = (
        "Hours of like price are planned at one price, with working days apart from others. "
        f"This is from {sets['decision']}."
    )
    return Chart("Hour clusters", note, data, layout)


def price_set(reading: Reading, run: RunView) -> Chart | None:
    if (sets := run.case["sets"]) is None:
        return None
    groups = max(sets["group_of_hour"]) + 1
    weeks = np.array(sets["weekly_means"])[:, [0, max(groups - 1, 1)]]
    names = ("Dearest hours", "Cheapest hours") if groups > 1 else ("Working days", "Other days")
    data: list[Trace] = []
    for alpha, colour in _levels(reading, run):
        outline = PriceSet(weeks, alpha).outline()
        x, y = np.vstack([outline, outline[:1]]).T
        look = {
            "line": {"color": colour, "width": 2},
            "fill": "toself",
            "fillcolor": style.faint(colour, 0.1),
        }
        mode = "lines" if len(outline) > 1 else "markers"
        data.append(
            {
                "x": numbers(x),
                "y": numbers(y),
                "name": f"α = {label(alpha)}",
                "mode": mode,
                "hoverinfo": "name",
                **look,
            }
        )
    marker = {"color": style.PRICE, "size": 7}
    data.append(
        {
            "x": numbers(weeks[:, 0]),
            "y": numbers(weeks[:, 1]),
            "name": "A week",
            "mode": "markers",
            "marker": marker,
        }
    )
    x_axis, y_axis = (axis(f"{name} ({run.case['currency']}/MWh)") for name in names)
    note = (
        f"Each point has the mean prices of one of the {len(weeks)} "
        f"weeks before {sets['decision']}. A plan is made for "
        f"the worst prices within its α's outline. This shows 2 of the set's {2 * groups} dimensions"
        f"{', both of working days' * (groups > 1)}."
    )
    return Chart(
        "The price set shrinks as α grows", note, data, {"xaxis": x_axis, "yaxis": y_axis, "height": 440}
    )


def wind_interval(reading: Reading, run: RunView) -> Chart | None:
    sets, levels = run.case["sets"], list(_levels(reading, run))
    if sets is None or not sets["wind"] or not levels:
        return None
    farms: dict[str, Any] = sets["wind"]
    capacity_mw = sum(farm["capacity_mw"] for farm in farms.values())
    low_mw = [
        sum(OutputInterval.fit(farm["sample"], farm["capacity_mw"], alpha).low_mw for farm in farms.values())
        for alpha, _ in levels
    ]
    trace = {
        "type": "bar",
        "x": [label(alpha) for alpha, _ in levels],
        "y": numbers(capacity_mw - low for low in low_mw),
        "base": numbers(low_mw),
        "width": min(0.6, 0.15 * len(levels)),
        "marker": {"color": [colour for _, colour in levels]},
        "hoverinfo": "skip",
    }
    ends = {
        "x": trace["x"],
        "y": trace["base"],
        "text": [f"{low:.1f}" for low in low_mw],
        "mode": "markers+text",
        "marker": {"opacity": 0, "size": 8},
        "textposition": "bottom center",
        "cliponaxis": False,
        "hoverinfo": "skip",
    }
    layout = {
        "xaxis": axis("Risk level α", type="category"),
        "yaxis": axis("Wind output (MW)", range=[-0.08 * capacity_mw, 1.02 * capacity_mw]),
        "showlegend": False,
        "height": 280,
    }
    note = (
        "Output is taken to lie within the bar, so a plan stays below its lower end. "
        f"This is from {sets['decision']}."
    )
    return Chart("The wind interval", note, [trace, ends], layout)


def _levels(reading: Reading, run: RunView) -> Iterator[tuple[float, str]]:
    """The fixed risk levels of a run's case, with their colours."""
    for other in reading.runs:
        if other.case is run.case and other.labels["alpha"] != "auto":
            yield float(other.labels["alpha"]), reading.colour(other)
