"""What the report of a sizing says and draws."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from backtest.report import style
from backtest.report.headline import Tile
from backtest.report.panels import Panel, stacked
from backtest.report.sizing_tables import amount, time_span
from backtest.report.style import Chart, Trace, axes, axis, literal, numbers
from backtest.report.view_model import ReportView
from backtest.results import Sizing
from backtest.results.views import RunView
from backtest.util.formatting import money, percent
from portfolio.assets.columns import AssetColumns

_DURATION_POINTS = 200
_MAX_STORES = 6
_UNITS = {"mw": "MW", "mwh": "MWh", "hm3": "hm³", "m3s": "m³/s"}
_PALE = "#DDDDDD"
_COLOURS = {
    "fossil": style.COSTS,
    "unserved load": style.IMBALANCE,
    **dict.fromkeys(("battery", "reservoir", "power-to-gas", "hydro"), style.STORAGE),
    **dict.fromkeys(("curtailed", "spilled"), _PALE),
}
"""The bars of the energy mix. Any other technology has the colour of output."""
_AIMS = {
    "profit": "earn the most after their capital cost",
    "renewable": "need the least fossil energy, with what is curtailed, spilled and lost counted too",
    "load": "serve the largest load without fossil energy",
}


class SizingView(ReportView):
    """A sizing's runs. They answer different questions and are not ranked, so the pick is the first."""

    result: Sizing


def tiles(view: SizingView) -> Iterator[Tile]:
    """The key figures of the first run: money if it is sized for profit, and otherwise energy."""
    figures, span = view.pick.figures, time_span(view.result)
    if view.pick.case["sizing"]["objective"] == "profit":
        unit = f"{view.pick.case['currency']} {span}"
        yield Tile("profit", "Profit after capital", money(figures["profit"]), unit)
        yield Tile("market_profit", "Market profit", money(figures["market_profit"]), unit)
        yield Tile("capital_cost", "Capital cost", money(figures["capital_cost"]), unit)
        return
    yield Tile("renewable_share", "Renewable share", percent(figures["renewable_share"]), "of the load")
    for column, name in (("load_gwh", "Load"), ("fossil_gwh", "Fossil"), ("curtailed_gwh", "Curtailed")):
        yield Tile(column, name, amount(figures[column]), f"GWh {span}")


def sentence(view: SizingView) -> str:
    """A sizing's headline: its objective, and what the first run builds beyond its ranges' lower ends."""
    run = view.pick
    sizes, aim = run.rows(view.result.capacity), _AIMS[run.case["sizing"]["objective"]]
    if not (sizes["least"] < sizes["most"]).any():
        return "No size is a range, so only the dispatch is chosen."
    grown = sizes[sizes["size"] > sizes["least"] + 1e-6]
    added = (grown["size"] - grown["least"]).groupby([grown["kind"], grown["key"]]).sum().reset_index()
    additions = "; ".join(_addition(*row) for row in added.itertuples(index=False))
    opening = f"With {view.name(run)}, these" if len(view.runs) > 1 else "These"
    outcome = f"Beyond their least, they add {additions}." if additions else "Nothing is worth adding."
    return f"{opening} sizes {aim}. {outcome}"


def _addition(kind: str, key: str, size: float) -> str:
    """An added size in words, like "20 MW of reservoir pumps"."""
    hydro_part = f" {key.split('.')[1]}" if "." in key else ""
    part = {"turbine_mw": " turbines", "pump_mw": " pumps"}.get(key, hydro_part)
    return f"{amount(size)} {_UNITS.get(key.rpartition('_')[2], key)} of {kind}{part}"


def built(view: SizingView, run: RunView) -> Chart | None:
    """Each range as a bar: its lower end, what is built beyond that, and what is left."""
    sizes = run.rows(view.result.capacity)
    ranges = sizes[sizes["least"] < sizes["most"]]
    names = [literal(f"{asset}.{key}") for asset, key in zip(ranges["asset"], ranges["key"], strict=True)]
    segments = [
        ("The least", ranges["least"], style.TOTAL),
        ("Built", ranges["size"] - ranges["least"], style.OUTPUT),
        ("Left", ranges["most"] - ranges["size"], _PALE),
    ]
    bars = [
        _bars(name, names, 100 * size / ranges["most"], colour)
        for name, size, colour in segments
        if size.any()
    ]
    stacking = {"barmode": "stack", "legend": {"traceorder": "normal"}}
    layout = _bar_layout("Share of the range's upper end (%)", names) | stacking
    return Chart("What is built", "", bars, layout) if names else None


def energy_mix(view: SizingView, run: RunView) -> Chart:
    """Each technology's net energy in a mean year, with what is unserved, curtailed and spilled."""
    rows, sizing = view.rows(run, "intervals"), run.case["sizing"]
    gwh = defaultdict[str, float](float)
    for name, kind in sizing["kinds"].items():
        gwh[kind] += rows[AssetColumns.of(name).power] @ rows["hours"] / 1e3 / max(sizing["years"], 1)
    gwh["unserved load"] = run.figures["unserved_gwh"]
    gwh["curtailed"] = run.figures["curtailed_gwh"]
    gwh["spilled"] = run.figures["spilled_gwh"]
    kinds = [kind for kind in gwh if kind != "load" and abs(gwh[kind]) > 1e-6]
    kinds.sort(key=lambda kind: (kind in ("curtailed", "spilled"), -gwh[kind]))
    names = [f"{literal(kind)} <b>{amount(gwh[kind])}</b>" for kind in kinds]
    colours = [_COLOURS.get(kind, style.OUTPUT) for kind in kinds]
    bars = _bars("Energy", names, [gwh[kind] for kind in kinds], colours)
    layout = _bar_layout(f"Energy (GWh {time_span(view.result)})", names) | {"showlegend": False}
    note = (
        "A store counts by what it gives less what it takes. The pale bars are energy that was left unused."
    )
    return Chart("The energy mix", note, [bars], layout)


def duration_curves(view: SizingView, run: RunView) -> Chart:
    """The power that load, residual load, output, sales, fossil and curtailment pass for a share of time."""
    rows, case = view.rows(run, "intervals"), run.case
    hours = rows["hours"].to_numpy()
    load_mw = rows["load_mwh"].to_numpy() / hours
    available_mw = rows[[AssetColumns.of(name).available for name in case["plants"]]].sum(axis=1).to_numpy()
    net_mw = rows[[AssetColumns.of(name).power for name in case["assets"]]].sum(axis=1).to_numpy()
    curves = [
        ("Load", load_mw, style.PRICE, "solid"),
        ("Load less the plants' output", load_mw - available_mw if load_mw.any() else 0, style.PRICE, "dash"),
        ("The plants' output", available_mw, style.OUTPUT, "solid"),
        ("Sold", net_mw if case["sizing"]["objective"] == "profit" else 0, style.DAY_AHEAD, "solid"),
        ("Fossil", rows["fossil_mwh"].to_numpy() / hours, style.COSTS, "solid"),
        ("Curtailed", rows["curtailed_mwh"].to_numpy() / hours, style.OUTPUT, "dot"),
    ]
    shares = np.linspace(0, 1, _DURATION_POINTS + 1)
    traces: list[Trace] = []
    for name, power_mw, colour, dash in curves:
        if np.abs(power_mw).max() > 1e-3:
            points = {"x": numbers(100 * shares, 1), "y": numbers(np.quantile(power_mw, 1 - shares))}
            traces.append({"name": name, **points, "mode": "lines", "line": {"color": colour, "dash": dash}})
    layout = axes(axis("Share of the time (%)"), axis("Power (MW)", rangemode="tozero"), showlegend=True)
    note = "Each is sorted by itself. The plants' output is that before curtailment."
    return Chart("Duration curves", note, traces, layout)


def storage_levels(view: SizingView, run: RunView) -> Chart | None:
    """The daily range of the largest stores' state of charge, with a panel for each."""
    rows = view.rows(run, "intervals")
    levels_mwh = {
        name: rows[column]
        for name in run.case["assets"]
        if (column := AssetColumns.of(name).level) in rows and rows[column].max() > 1e-3
    }
    largest = sorted(levels_mwh, key=lambda name: -levels_mwh[name].max())[:_MAX_STORES]
    day = pd.DatetimeIndex(rows["time"]).tz_convert(run.case["timezone"]).strftime("%Y-%m-%d")
    look = {"mode": "lines", "line": {"color": style.STORAGE, "width": 1}, "showlegend": False}
    band = {"fill": "tonexty", "fillcolor": style.faint(style.STORAGE, 0.5)}
    panels = []
    for name in largest:
        daily = levels_mwh[name].groupby(day.to_numpy()).agg(["min", "max"])
        lowest = {"x": daily.index.tolist(), **look, "name": "Lowest", "y": numbers(daily["min"])}
        highest = lowest | {"name": "Highest", "y": numbers(daily["max"]), **band}
        panels.append(Panel(name, "MWh", [lowest, highest]))
    note = "From each day's lowest level to its highest."
    if len(levels_mwh) > _MAX_STORES:
        note += f" These are the {_MAX_STORES} largest stores."
    return stacked("Storage levels", note, panels, axis("Market time", type="date")) if panels else None


def line_loads(view: SizingView, run: RunView) -> Chart | None:
    """Each line's highest and mean load, in per cent of its usable limit."""
    rows = view.rows(run, "intervals")
    limits_mw = {name: limit_mw for name, limit_mw in run.case["sizing"]["lines"].items() if limit_mw}
    loads = [100 * rows[f"line {name}_mw"].abs() / limit_mw for name, limit_mw in limits_mw.items()]
    names = [literal(f"{name} ({amount(limit_mw)} MW)") for name, limit_mw in limits_mw.items()]
    highest = _bars("Highest", names, [load.max() for load in loads], _PALE)
    mean = _bars("Mean", names, [np.average(load, weights=rows["hours"]) for load in loads], style.TOTAL)
    layout = _bar_layout("Load (% of the usable limit)", names) | {"barmode": "overlay"}
    note = "In either direction, with any transit."
    return Chart("Line loads", note, [highest, mean], layout) if names else None


def _bars(name: str, labels: list[str], values: Any, colour: str | list[str]) -> Trace:
    bars = {"type": "bar", "orientation": "h", "name": name}
    return bars | {"y": labels, "x": numbers(values), "marker": {"color": colour}}


def _bar_layout(title: str, labels: list[str]) -> dict[str, Any]:
    y_axis = style.BAR_LABEL_AXIS | {"dtick": 1}
    return axes(axis(title), y_axis, height=120 + 26 * len(labels), showlegend=True)
