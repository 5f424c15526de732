"""Panels above one another, on one axis of time."""

from typing import Any, NamedTuple

from backtest.report.style import Axis, Chart, Trace, axis, literal

MAX_ASSET_PANELS = 3
"""So many plants or reservoirs get a panel each. If there are more, they share one."""
_PANEL_PX, _GAP_PX = 150, 34
_PAGE_PX = 1060
"""The greatest height of all panels together, so that they print on one page."""


class Panel(NamedTuple):
    """Traces on one y axis, which includes zero if `from_zero`."""

    title: str
    unit: str
    traces: list[Trace]
    from_zero: bool = True


def price_panel(currency: str, traces: list[Trace]) -> Panel:
    return Panel("Day-ahead price", f"{currency}/MWh", traces, from_zero=False)


def stacked(title: str, note: str, panels: list[Panel], time_axis: Axis) -> Chart:
    """One chart of the panels, from the top down. Traces of the same name share an entry in the legend."""
    height_px = min(len(panels) * (_PANEL_PX + _GAP_PX), _PAGE_PX)
    traces, in_legend = [], set[str]()
    layout: dict[str, Any] = {
        "height": height_px + 130,
        "annotations": [],
        "legend": {"traceorder": "normal"},
    }
    for number, panel in enumerate(panels, start=1):
        suffix = str(number) if number > 1 else ""
        bottom = 1 - number / len(panels)
        top = bottom + 1 / len(panels) - _GAP_PX / height_px
        zero = {"rangemode": "tozero"} if panel.from_zero else {}
        layout[f"yaxis{suffix}"] = axis(panel.unit, domain=[bottom, top], **zero)
        place = {"xref": "paper", "yref": "paper", "x": 0, "y": top, "xanchor": "left", "yanchor": "bottom"}
        layout["annotations"].append({"text": f"<b>{literal(panel.title)}</b>", "showarrow": False, **place})
        layout["xaxis"] = time_axis | {"anchor": f"y{suffix}", "zeroline": False}
        for trace in panel.traces:
            legend = {"showlegend": trace["name"] not in in_legend, "legendgroup": trace["name"]}
            traces.append(legend | trace | {"yaxis": f"y{suffix}"})
            in_legend.add(trace["name"])
    return Chart(title, note, traces, layout)
