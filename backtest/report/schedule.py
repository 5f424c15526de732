"""What the report of a schedule says and draws."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from backtest.report import style
from backtest.report.headline import Tile, listed
from backtest.report.panels import MAX_ASSET_PANELS, Panel, price_panel, stacked
from backtest.report.style import Chart, Trace, axis, literal, numbers
from backtest.report.view_model import ReportView
from backtest.results.views import RunView
from backtest.util.formatting import money, percent
from portfolio.assets.columns import AssetColumns

_MAX_POINTS = 1600
"""A plan with more intervals is drawn by its daily means."""


def tiles(view: ReportView) -> Iterator[Tile]:
    """The key figures of the most profitable plan."""
    run = view.pick
    figures, currency = run.figures, run.case["currency"]
    yield Tile("profit", "Profit", money(figures["profit"]), listed(currency, view.name(run)))
    yield Tile("generated_mwh", "Generated", money(figures["generated_mwh"]), "MWh")
    if figures["consumed_mwh"]:
        yield Tile("consumed_mwh", "Pumped, charged or used", money(figures["consumed_mwh"]), "MWh")
    if not math.isnan(gain := figures["gain_over_constant"]):
        share = f", or {percent(gain / figures['constant_profit'])}" if figures["constant_profit"] > 0 else ""
        yield Tile("gain_over_constant", "Gain over constant levels", money(gain), currency + share)


def sentences(view: ReportView) -> Iterator[str]:
    """A schedule's headline: what the best plan earns, and what that leaves out."""
    run = view.pick
    opening = "The plan earns"
    if len(view.runs) > 1:
        opening = f"Of {len(view.runs)} plans, that with {view.name(run)} earns the most:"
    profit, stock = money(run.figures["profit"]), money(run.figures["stock_value"])
    yield f"{opening} {profit} {run.case['currency']}, at prices that it knows in advance."
    if stock != "0":
        yield f"That leaves out the change in what is stored, which is worth {stock} at the study's values."
    if run.figures["fallback_days"]:
        yield "Some of it is second best, or misses a limit: see the fallbacks below."


def plan_chart(view: ReportView, run: RunView) -> Chart:
    """A plan's price, power, storage levels and water values over time."""
    lines, case = _PlanLines(view, run), run.case
    colours = [_colour(name, run) for name in case["assets"]]
    power = [
        lines.trace(AssetColumns.of(name).power, name, colours[n], dash=colours[:n].count(colours[n]))
        for n, name in enumerate(case["assets"])
    ]
    price = price_panel(case["currency"], [lines.trace("price", "Price", style.PRICE)])
    panels = [price, Panel("Power into the grid", "MW", power), *_level_panels(lines, run)]
    water_values = [
        lines.trace(f"{name}.value_per_m3", f"Value in {name}", style.WATER_VALUE, dash=n, digits=6)
        for n, name in enumerate(case["reservoirs"])
        if f"{name}.value_per_m3" in lines.rows
    ]
    note = "Each day is shown by its mean. " if lines.by_day else ""
    if water_values:
        panels.append(Panel("Water value", f"{case['currency']}/m³", water_values))
        note += "A water value is what one more cubic metre in that reservoir would add to the profit."
    return stacked("The plan", note.strip(), panels, axis("Market time", type="date"))


class _PlanLines:
    """The columns of one run's intervals as lines over market time, or for a long plan their daily means."""

    def __init__(self, view: ReportView, run: RunView) -> None:
        ledger = view.ledger(run)
        self.rows, self._firsts = ledger.rows, ledger.firsts[:-1]
        self.by_day = len(self.rows) > _MAX_POINTS
        end = self.rows["end"].iloc[-1].tz_convert(run.case["timezone"])
        starts = ledger.days if self.by_day else ledger.local.strftime("%Y-%m-%d %H:%M").tolist()
        self._edges = [*starts, f"{end:%Y-%m-%d %H:%M}"]

    def trace(
        self, column: str, name: str, colour: str, dash: int = 0, digits: int = 2, span: Sequence[float] = ()
    ) -> Trace:
        """A column's line: a level at each interval's end, and all else as steps.

        With a `span`, the values are in per cent of it: 100 × (value − low) / (high − low).
        """
        values, hours = self.rows[column].to_numpy(), self.rows["hours"].to_numpy()
        if span:
            low, high = span
            values = (values - low) / ((high - low) / 100)
        if self.by_day:
            values = np.add.reduceat(values * hours, self._firsts) / np.add.reduceat(hours, self._firsts)
        is_level = column.endswith(("_hm3", "_m", "_mwh"))
        x, y = (self._edges[1:], values) if is_level else (self._edges, np.append(values, values[-1]))
        line = {
            "color": colour,
            "width": 1.5,
            "shape": "linear" if is_level else "hv",
            "dash": style.dash(dash),
        }
        return {"x": x, "y": numbers(y, digits), "name": literal(name), "mode": "lines", "line": line}


def _colour(asset: str, run: RunView) -> str:
    if asset in run.case["plants"]:
        return style.OUTPUT
    return style.DAY_AHEAD if asset in run.case["stores"] else style.COSTS


def _level_panels(lines: _PlanLines, run: RunView) -> Iterator[Panel]:
    """The panels of the hydro reservoirs that have a usable volume, and one for all other storage."""
    spans_hm3 = {name: (low, high) for name, (low, high) in run.case["reservoirs"].items() if high > low}
    if len(spans_hm3) > MAX_ASSET_PANELS:
        shares = [
            lines.trace(f"{name}.volume_hm3", name, style.STORAGE, dash=n, digits=1, span=span)
            for n, (name, span) in enumerate(spans_hm3.items())
        ]
        yield Panel("Reservoirs", "% of usable volume", shares)
    else:
        for name in spans_hm3:
            column, unit = ("level_m", "m") if f"{name}.level_m" in lines.rows else ("volume_hm3", "hm³")
            trace = lines.trace(f"{name}.{column}", name, style.STORAGE, digits=3) | {"showlegend": False}
            yield Panel(f"Level of {name}", unit, [trace], from_zero=False)
    hydros = {name.rpartition(".")[0] for name in run.case["reservoirs"]}
    if stores := [name for name in run.case["stores"] if name not in hydros]:
        levels = [
            lines.trace(AssetColumns.of(name).level, f"Level of {name}", style.STORAGE, dash=n)
            for n, name in enumerate(stores)
        ]
        yield Panel("Storage level", "MWh", levels)
