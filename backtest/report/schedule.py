"""What the report of a schedule says and draws."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from backtest.report import style
from backtest.report.headline import Tile
from backtest.report.panels import Panel, stacked
from backtest.report.style import Chart, Trace, axis, literal, numbers
from backtest.report.view_model import Runs
from backtest.results.views import RunView
from backtest.util.formatting import money, percent
from portfolio.assets.columns import AssetColumns

_MOST_POINTS = 1600
"""A longer plan is drawn by the day."""
_MOST_PANELS = 3
"""For reservoirs. More share one."""


def tiles(runs: Runs) -> Iterator[Tile]:
    run = runs.pick
    figures, currency = run.figures, run.case["currency"]
    yield Tile(
        "profit", "Profit", money(figures["profit"]), ", ".join(filter(None, [currency, runs.name(run)]))
    )
    yield Tile("generated_mwh", "Generated", money(figures["generated_mwh"]), "MWh")
    if figures["consumed_mwh"]:
        yield Tile("consumed_mwh", "Pumped, charged or used", money(figures["consumed_mwh"]), "MWh")
    if not math.isnan(gain := figures["gain_over_constant"]):
        share = f", or {percent(gain / figures['constant_profit'])}" if figures["constant_profit"] > 0 else ""
        yield Tile("gain_over_constant", "Gain over constant levels", money(gain), currency + share)


def sentences(runs: Runs) -> Iterator[str]:
    run = runs.pick
    opening = (
        f"Of {len(runs.runs)} plans, that with {runs.name(run)} earns the most:"
        if len(runs.runs) > 1
        else "The plan earns"
    )
    yield (
        f"{opening} {money(run.figures['profit'])} {run.case['currency']}, at prices that it knows in "
        "advance."
    )
    if money(stock := run.figures["stock_value"]) != "0":
        yield (
            f"That leaves out the change in what is stored, which is worth {money(stock)} at the "
            "study's values."
        )
    if run.figures["fallback_days"]:
        yield "Some of it is second best, or misses a limit: see the fallbacks below."


def plan_chart(runs: Runs, run: RunView) -> Chart:
    lines, case = _Lines(runs, run), run.case
    colours = [_colour(name, run) for name in case["assets"]]
    power = [
        lines.of(AssetColumns.of(name).power, name, colours[n], colours[:n].count(colours[n]))
        for n, name in enumerate(case["assets"])
    ]
    panels = [
        Panel(
            "Day-ahead price",
            f"{case['currency']}/MWh",
            [lines.of("price", "Price", style.PRICE)],
            from_zero=False,
        ),
        Panel("Power into the grid", "MW", power),
        *_levels(lines, run),
    ]
    values = [
        lines.of(f"{name}.value_per_m3", f"Value in {name}", style.WATER_VALUE, n, digits=6)
        for n, name in enumerate(case["reservoirs"])
        if f"{name}.value_per_m3" in lines.rows
    ]
    note = "Each day is shown by its mean. " * lines.by_day
    if values:
        panels.append(Panel("Water value", f"{case['currency']}/m³", values))
        note += "A water value is what one more cubic metre in that reservoir would add to the profit."
    return stacked("The plan", note.strip(), panels, axis("Market time", type="date"))


class _Lines:
    def __init__(self, runs: Runs, run: RunView) -> None:
        self._ledger = ledger = runs.ledger(run)
        self.rows, self.by_day = ledger.rows, len(ledger.rows) > _MOST_POINTS
        end = self.rows["end"].iloc[-1].tz_convert(run.case["timezone"])
        starts = ledger.days if self.by_day else ledger.local.strftime("%Y-%m-%d %H:%M").tolist()
        self._edges = [*starts, f"{end:%Y-%m-%d %H:%M}"]

    def of(
        self,
        column: str,
        name: str,
        colour: str,
        number: int = 0,
        *,
        digits: int = 2,
        scale: tuple[float, float] = (0, 1),
    ) -> Trace:
        """A level is drawn at its interval's end, and all else as steps. `scale` has a zero and a unit."""
        values, firsts = (self.rows[column].to_numpy() - scale[0]) / scale[1], self._ledger.firsts
        is_level, hours = column.endswith(("_hm3", "_m", "_mwh")), self.rows["hours"].to_numpy()
        if self.by_day:
            values = np.add.reduceat(values * hours, firsts[:-1]) / np.add.reduceat(hours, firsts[:-1])
        x, y = (self._edges[1:], values) if is_level else (self._edges, np.append(values, values[-1]))
        line: dict[str, Any] = {"color": colour, "width": 1.5, "shape": "linear" if is_level else "hv"}
        line["dash"] = style.DASHES[number % len(style.DASHES)]
        return {"x": x, "y": numbers(y, digits), "name": literal(name), "mode": "lines", "line": line}


def _colour(asset: str, run: RunView) -> str:
    if asset in run.case["plants"]:
        return style.OUTPUT
    return style.DAY_AHEAD if asset in run.case["stores"] else style.COSTS


def _levels(lines: _Lines, run: RunView) -> Iterator[Panel]:
    reservoirs = {name: (low, high) for name, (low, high) in run.case["reservoirs"].items() if high > low}
    if len(reservoirs) > _MOST_PANELS:
        shares = [
            lines.of(f"{name}.volume_hm3", name, style.STORAGE, n, digits=1, scale=(low, (high - low) / 100))
            for n, (name, (low, high)) in enumerate(reservoirs.items())
        ]
        yield Panel("Reservoirs", "% of usable volume", shares)
    for name in reservoirs if len(reservoirs) <= _MOST_PANELS else ():
        column, unit = (
            (f"{name}.level_m", "m") if f"{name}.level_m" in lines.rows else (f"{name}.volume_hm3", "hm³")
        )
        trace = lines.of(column, name, style.STORAGE, digits=3) | {"showlegend": False}
        yield Panel(f"Level of {name}", unit, [trace], from_zero=False)
    hydros = {name.rpartition(".")[0] for name in run.case["reservoirs"]}
    if stores := [name for name in run.case["stores"] if name not in hydros]:
        levels = [
            lines.of(AssetColumns.of(name).level, f"Level of {name}", style.STORAGE, n)
            for n, name in enumerate(stores)
        ]
        yield Panel("Storage level", "MWh", levels)
