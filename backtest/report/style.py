"""The colours, axes and number formats that all charts share."""

import html
import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

# Each colour means one thing. Those of things are Okabe and Ito's, which colour-blind readers tell apart.
FUTURES = "#E69F00"
DAY_AHEAD = "#0072B2"
IMBALANCE = "#D55E00"
OUTPUT = "#009E73"
STORAGE = "#56B4E9"
SUBSIDY = "#CC79A7"
WATER_VALUE = "#004D40"
COSTS = "#8A8A8A"
PRICE = "#1A1A1A"
TOTAL = "#44546A"
AUTO = "#8C6D31"
_PALEST, _DEEPEST = np.array([190, 170, 232]), np.array([45, 8, 100])
"""Runs go from pale to deep violet, as their risk level rises."""

SYMBOLS = ("circle", "square", "diamond", "triangle-up", "cross", "x", "triangle-down", "star")
_DASHES = ("solid", "dash", "dot", "dashdot", "longdash", "longdashdot")

_AXIS = {"gridcolor": "#ECECEC", "zerolinecolor": "#B5B5B5", "automargin": True, "title": {"standoff": 10}}
BAR_LABEL_AXIS = {"type": "category", "autorange": "reversed", "ticklabelstandoff": 8}
"""The y axis of horizontal bars, with the first on top."""
TEMPLATE = {
    "layout": {
        "font": {"family": "system-ui, sans-serif", "size": 13, "color": "#222"},
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "xaxis": _AXIS,
        "yaxis": _AXIS,
        "hoverlabel": {"namelength": -1},
    }
}

Trace = dict[str, Any]
Axis = dict[str, Any]


class Chart(NamedTuple):
    """A Plotly figure as plain data, which is far quicker to build than a `Figure`, and its caption.

    `title` and `note` are plain text. A user's text in `data` and `layout` must pass through `literal`.
    """

    title: str
    note: str
    data: list[Trace]
    layout: dict[str, Any]


def run_colour(place: int, count: int) -> str:
    """The shade of violet for the run at `place` among `count`."""
    share = place / (count - 1) if count > 1 else 0.7
    return "#" + bytes((_PALEST + share * (_DEEPEST - _PALEST)).round().astype(np.uint8).tolist()).hex()


def dash(number: int) -> str:
    """The dash pattern for the line of that number. The first is solid."""
    return _DASHES[number % len(_DASHES)]


def faint(colour: str, opacity: float = 0.18) -> str:
    """A translucent colour: "#0072B2" becomes "rgba(0,114,178,0.18)"."""
    return f"rgba({','.join(map(str, bytes.fromhex(colour[1:])))},{opacity})"


def literal(text: str) -> str:
    """The text, escaped for Plotly, which reads tags as markup, %{…} as a field, and $…$ as a formula."""
    return html.escape(text, quote=False).replace("$", "&#36;").replace("%{", "%&#123;")


def axes(x_axis: Axis, y_axis: Axis, **more: Any) -> dict[str, Any]:
    """A chart's layout: its two axes, and any further settings."""
    return {"xaxis": x_axis, "yaxis": y_axis, **more}


def axis(title: str, **more: Any) -> Axis:
    return {"title": {"text": literal(title)}, **more}


def money_axis(title: str, **more: Any) -> Axis:
    return axis(title, hoverformat=",.0f", **more)


def month_axis(months: Sequence[str]) -> Axis:
    """An axis of delivery months like "2024-03", with up to six ticks, which are whole months apart."""
    ticks = {"tickformat": "%b<br>%Y", "tick0": f"{months[0]}-01", "dtick": f"M{math.ceil(len(months) / 6)}"}
    return axis("Delivery month", type="date", hoverformat="%b %Y", **ticks)


def numbers(values: Iterable[float], digits: int = 2) -> list[float | None]:
    """The values, rounded for short JSON: 1.234 becomes 1.23, 2.0 becomes 2, and NaN or infinity None."""
    array = values if isinstance(values, np.ndarray) else np.fromiter(values, dtype=np.float64)
    rounded = np.round(array.astype(np.float64), digits)
    is_whole = (np.floor(rounded) == rounded) & (np.abs(rounded) < 2**53)
    shortened = rounded.astype(object)
    shortened[is_whole] = rounded[is_whole].astype(np.int64)
    shortened[~np.isfinite(rounded)] = None
    return list(shortened.tolist())


def points(x: Iterable[float], y: Iterable[float], digits: int = 2) -> Trace:
    """A trace's coordinates."""
    return {"x": numbers(x, digits), "y": numbers(y, digits)}
