"""What the report of a sizing says and draws."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from backtest.report import style
from backtest.report.headline import Tile
from backtest.report.panels import Panel, stacked
from backtest.report.sizing_tables import amount, per
from backtest.report.style import Chart, Trace, axis, literal, numbers
from backtest.report.view_model import Runs
from backtest.results import Sizing
from backtest.results.views import RunView
from backtest.util.formatting import money, percent
from portfolio.assets.columns import AssetColumns

_DURATION_POINTS = 200
_MOST_STORES = 6
_UNITS = {"mw": "MW", "mwh": "MWh", "hm3": "hm³", "m3s": "m³/s"}
_PALE = "#DDDDDD"
_COLOURS = {"fossil": style.COSTS, "load": style.PRICE} | dict.fromkeys(
    ("battery", "reservoir", "power-to-gas", "hydro"), style.STORAGE
)


class Sized(Runs):
    """The answer is about the first run: those of a sizing answer different questions, and are not ranked."""

    result: Sizing


def tiles(runs: Sized) -> Iterator[Tile]:
    figures, span, currency = runs.pick.figures, per(runs.result), runs.pick.case["currency"]
    if runs.pick.case["sizing"]["objective"] == "profit":
        for column, name in (
            ("profit", "Profit after capital"),
            ("market_profit", "Market profit"),
            ("capital_cost", "Capital cost"),
        ):
            yield Tile(column, name, money(figures[column]), f"{currency} {span}")
        return
    yield Tile("renewable_share", "Renewable share", percent(figures["renewable_share"]), "of the load")
    for column, name in (("load_gwh", "Load"), ("fossil_gwh", "Fossil"), ("curtailed_gwh", "Curtailed")):
        yield Tile(column, name, amount(figures[column]), f"GWh {span}")


def sentences(runs: Sized) -> Iterator[str]:
    run = runs.pick
    rows = run.rows(runs.result.capacity)
    aim = {
        "profit": "earn the most after their capital cost",
        "renewable": "need the least fossil energy, with what is curtailed, spilled and lost counted too",
        "load": "serve the largest load without fossil energy",
    }[run.case["sizing"]["objective"]]
    built = rows[rows["size"] > rows["least"] + 1e-6]
    added = (built["size"] - built["least"]).groupby([built["kind"], built["key"]]).sum()
    listed = "; ".join(
        _added(size, kind, key)
        for (kind, key), size in zip(added.index.tolist(), added.tolist(), strict=True)
    )
    opening = f"With {runs.name(run)}, these" if len(runs.runs) > 1 else "These"
    if (rows["least"] < rows["most"]).any():
        yield f"{opening} sizes {aim}. " + (
            f"Beyond their least, they add {listed}." if listed else "Nothing is worth adding."
        )
    else:
        yield "No size is a range, so only the dispatch is chosen."


def _added(size: float, kind: str, key: str) -> str:
    part = {"turbine_mw": " turbines", "pump_mw": " pumps"}.get(
        key, f" {key.split('.')[1]}" if "." in key else ""
    )
    return f"{amount(size)} {_UNITS.get(key.rpartition('_')[2], key)} of {kind}{part}"


def built(runs: Sized, run: RunView) -> Chart | None:
    rows = run.rows(runs.result.capacity)
    rows = rows[rows["least"] < rows["most"]]
    names = [literal(f"{asset}.{key}") for asset, key in zip(rows["asset"], rows["key"], strict=True)]
    parts = {
        "The least": (rows["least"], style.TOTAL),
        "Built": (rows["size"] - rows["least"], style.OUTPUT),
        "Left": (rows["most"] - rows["size"], _PALE),
    }
    data = [
        _bars(name, names, 100 * own / rows["most"], colour)
        for name, (own, colour) in parts.items()
        if own.any()
    ]
    layout = _bar_layout("Share of the range's upper end (%)", names) | {
        "barmode": "stack",
        "legend": {"traceorder": "normal"},
    }
    return Chart("What is built", "", data, layout) if names else None


def energy_mix(runs: Sized, run: RunView) -> Chart:
    rows, sizing = runs.rows(run, "intervals"), run.case["sizing"]
    gwh: dict[str, float] = {}
    for name, kind in sizing["kinds"].items():
        gwh[kind] = gwh.get(kind, 0) + rows[AssetColumns.of(name).power] @ rows["hours"] / 1e3 / max(
            sizing["years"], 1
        )
    gwh |= {
        "unserved load": run.figures["unserved_gwh"],
        "curtailed": run.figures["curtailed_gwh"],
        "spilled": run.figures["spilled_gwh"],
    }
    shown = {kind: own for kind, own in gwh.items() if kind != "load" and abs(own) > 1e-6}
    order = sorted(shown, key=lambda kind: (kind in ("curtailed", "spilled"), -shown[kind]))
    colours = [
        (_COLOURS | {"curtailed": _PALE, "spilled": _PALE, "unserved load": style.IMBALANCE}).get(
            kind, style.OUTPUT
        )
        for kind in order
    ]
    names = [f"{literal(kind)} <b>{amount(shown[kind])}</b>" for kind in order]
    layout = _bar_layout(f"Energy (GWh {per(runs.result)})", names) | {"showlegend": False}
    note = (
        "A store counts by what it gives less what it takes. The pale bars are energy that was left unused."
    )
    return Chart(
        "The energy mix", note, [_bars("Energy", names, [shown[kind] for kind in order], colours)], layout
    )


def duration_curves(runs: Sized, run: RunView) -> Chart:
    rows, case = runs.rows(run, "intervals"), run.case
    hours = rows["hours"].to_numpy()

    def total_mw(columns: list[str]) -> Any:
        return rows[columns].sum(axis=1).to_numpy()

    load_mw = rows["load_mwh"].to_numpy() / hours
    available_mw = total_mw([AssetColumns.of(name).available for name in case["plants"]])
    curves = {
        "Load": (load_mw, style.PRICE, "solid"),
        "Load less the plants' output": ((load_mw - available_mw) * load_mw.any(), style.PRICE, "dash"),
        "The plants' output": (available_mw, style.OUTPUT, "solid"),
        "Sold": (
            total_mw([AssetColumns.of(name).power for name in case["assets"]])
            * (case["sizing"]["objective"] == "profit"),
            style.DAY_AHEAD,
            "solid",
        ),
        "Fossil": (rows["fossil_mwh"].to_numpy() / hours, style.COSTS, "solid"),
        "Curtailed": (rows["curtailed_mwh"].to_numpy() / hours, style.OUTPUT, "dot"),
    }
    shares = np.linspace(0, 1, _DURATION_POINTS + 1)
    data: list[Trace] = [
        {
            "name": name,
            "x": numbers(100 * shares, 1),
            "y": numbers(np.quantile(values, 1 - shares)),
            "mode": "lines",
            "line": {"color": colour, "dash": dash},
        }
        for name, (values, colour, dash) in curves.items()
        if np.abs(values).max() > 1e-3
    ]
    layout = {
        "xaxis": axis("Share of the time (%)"),
        "yaxis": axis("Power (MW)", rangemode="tozero"),
        "showlegend": True,
    }
    return Chart(
        "Duration curves",
        "Each is sorted by itself. The plants' output is that before curtailment.",
        data,
        layout,
    )


def storage_levels(runs: Sized, run: RunView) -> Chart | None:
    rows = runs.rows(run, "intervals")
    levels = {
        name: rows[column]
        for name in run.case["assets"]
        if (column := AssetColumns.of(name).level) in rows and rows[column].max() > 1e-3
    }
    largest = sorted(levels, key=lambda name: -levels[name].max())[:_MOST_STORES]
    day = pd.DatetimeIndex(rows["time"]).tz_convert(run.case["timezone"]).strftime("%Y-%m-%d")
    panels = []
    for name in largest:
        daily = levels[name].groupby(day.to_numpy()).agg(["min", "max"])
        line = {
            "x": daily.index.tolist(),
            "mode": "lines",
            "line": {"color": style.STORAGE, "width": 1},
            "showlegend": False,
        }
        band = {
            "name": "Highest",
            "y": numbers(daily["max"]),
            "fill": "tonexty",
            "fillcolor": style.faint(style.STORAGE, 0.5),
        }
        panels.append(
            Panel(name, "MWh", [line | {"name": "Lowest", "y": numbers(daily["min"])}, line | band])
        )
    note = (
        "From each day's lowest level to its highest."
        + f" These are the {_MOST_STORES} largest stores." * (len(levels) > _MOST_STORES)
    )
    return stacked("Storage levels", note, panels, axis("Market time", type="date")) if panels else None


def line_loads(runs: Sized, run: RunView) -> Chart | None:
    rows, limits_mw = runs.rows(run, "intervals"), run.case["sizing"]["lines"]
    loads = {
        name: 100 * rows[f"line {name}_mw"].abs() / limit_mw
        for name, limit_mw in limits_mw.items()
        if limit_mw
    }
    names = [literal(f"{name} ({amount(limits_mw[name])} MW)") for name in loads]
    data = [
        _bars("Highest", names, [own.max() for own in loads.values()], _PALE),
        _bars("Mean", names, [np.average(own, weights=rows["hours"]) for own in loads.values()], style.TOTAL),
    ]
    layout = _bar_layout("Load (% of the usable limit)", names) | {"barmode": "overlay"}
    return Chart("Line loads", "In either direction, with any transit.", data, layout) if names else None


def _bars(name: str, labels: list[str], values: Any, colour: str | list[str]) -> Trace:
    return {
        "type": "bar",
        "orientation": "h",
        "name": name,
        "y": labels,
        "x": numbers(values),
        "marker": {"color": colour},
    }


def _bar_layout(title: str, labels: list[str]) -> dict[str, Any]:
    return {
        "xaxis": axis(title),
        "yaxis": {"type": "category", "autorange": "reversed", "ticklabelstandoff": 8, "dtick": 1},
        "height": 120 + 26 * len(labels),
        "showlegend": True,
    }
