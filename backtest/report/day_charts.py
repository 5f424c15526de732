"""The charts of one delivery day.

A run has one frame for each: a chart without data, whose traces name in `meta` the array that they show.
A day's arrays fill it in.
"""

from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from backtest.report import style
from backtest.report.panels import MAX_ASSET_PANELS, Panel, price_panel, stacked
from backtest.report.style import Chart, Trace, axes, axis, literal, numbers
from backtest.report.view_model import RunLedger
from portfolio.assets.columns import AssetColumns, forecast_names

_TICK_HOURS = 4

Arrays = dict[str, list[Any]]


class DayCharts:
    """One run's frames, and each day's arrays for them."""

    def __init__(self, ledger: RunLedger, bids: pd.DataFrame) -> None:
        self._ledger = ledger
        rows, case = ledger.rows, ledger.run.case
        self._columns = {
            str(name): rows[name].to_numpy()
            for name in rows
            if str(name).startswith("price") or str(name).endswith(("_mw", "_mwh"))
        }
        available = [self._columns[AssetColumns.of(name).available] for name in case["plants"]]
        self._columns["available"] = np.sum(available, axis=0) if available else np.full(len(rows), np.nan)
        if "futures_mw" in rows:  # a schedule has none
            physical_mw = (rows["delivered_mw"] - rows["imbalance_mw"] - rows["day_ahead_mw"]).to_numpy()
            physical_mw = physical_mw - np.nan_to_num(self._columns.get("further_mw", 0.0))
            self._columns["physical"] = physical_mw.round(3)
            self._columns["financial"] = (rows["futures_mw"].to_numpy() - physical_mw).round(3)
        self._day_numbers = {day: number for number, day in enumerate(ledger.days)}
        self._level_columns = [AssetColumns.of(name).level for name in case["stores"]]
        self._hours = rows["hours"].to_numpy()
        self._minutes = (60 * ledger.local.hour + ledger.local.minute).to_numpy()
        bid_rows = pd.DatetimeIndex(rows["time"]).searchsorted(pd.DatetimeIndex(bids["time"]))
        volume_mw = bids["volume_mw"].to_numpy()
        is_step = np.append(True, (np.diff(bid_rows) > 0) | (np.diff(volume_mw) != 0))
        self._bids = bid_rows[is_step], bids["price"].to_numpy()[is_step], volume_mw[is_step]
        panels = list(self._panels())
        shown = [trace["meta"] for panel in panels for trace in panel.traces]
        self._shown = {
            name: numbers(self._columns[name], 2 if name.startswith("price") else 3) for name in shown
        }
        self._profits = numbers(ledger.profits.daily, 0)
        self.frames = {
            "day": stacked("The day", "", panels, axis("Market time (h)")),
            "bid_curve": _curve_frame(case["currency"]),
        }

    def arrays(self, day: str) -> Arrays | None:
        """The day's arrays by name, or None if the run does not cover it.

        A storage level begins where the day before ended, and a step line repeats its last value at midnight.
        An order that is flat all day has no `bid_` arrays.
        """
        if (number := self._day_numbers.get(day)) is None:
            return None
        first, stop = self._ledger.firsts[number : number + 2].tolist()
        minutes, hours = self._minutes[first:stop].tolist(), self._hours[first:stop].tolist()
        arrays = dict(_time_axis(tuple(minutes), tuple(hours)))
        for name, values in self._shown.items():
            if name in self._level_columns:
                arrays[name] = [values[first - 1] if first else None, *values[first:stop]]
            else:
                arrays[name] = [*values[first:stop], values[stop - 1]]
        bid_rows, price, volume_mw = self._bids
        points = slice(*bid_rows.searchsorted([first, stop]))
        if len(bid_rows[points]) > stop - first:
            arrays["bid_interval"] = (bid_rows[points] - first).tolist()
            arrays["bid_price"] = numbers(price[points])
            arrays["bid_mw"] = numbers(volume_mw[points], 3)
        return arrays | {"profit": [self._profits[number]]}

    def _has(self, column: str) -> bool:
        """Whether the column exists, and has any value but 0 and NaN."""
        return column in self._columns and bool(np.nan_to_num(self._columns[column]).any())

    def _panels(self) -> Iterator[Panel]:
        case = self._ledger.run.case
        price = _step("price", "Price", style.PRICE)
        yield price_panel(case["currency"], [*self._forecast(None, style.PRICE), price])
        forecast_plants = [name for name in case["plants"] if self._has(forecast_names(name)[0])]
        if len(forecast_plants) <= MAX_ASSET_PANELS:
            for name in forecast_plants:
                actual = _step(AssetColumns.of(name).available, "Available", style.OUTPUT, dash="dash")
                yield Panel(f"Output of {name}", "MW", [*self._forecast(name, style.OUTPUT), actual])
        power = [
            _step("available", "Available", style.OUTPUT, dash="dash"),
            _step("physical", "Sold ahead", style.FUTURES),
            _step("day_ahead_mw", "Cleared day-ahead", style.DAY_AHEAD, width=4),
            _step("further_mw", "Further markets", style.STORAGE),
            _step("delivered_mw", "Delivered", style.OUTPUT),
        ]
        power = [trace for trace in power if trace["meta"] == "day_ahead_mw" or self._has(trace["meta"])]
        yield Panel("Sold and delivered", "MW", power)
        if self._has("financial"):
            financial = _step("financial", "Sold ahead", style.FUTURES)
            yield Panel("Sold ahead, settled in money", "MW", [financial])
        if self._level_columns:
            levels = [
                _step(column, f"Level of {name}", style.STORAGE, shape="linear", dash=style.dash(n))
                for n, (name, column) in enumerate(zip(case["stores"], self._level_columns, strict=True))
            ]
            yield Panel("Storage level", "MWh", levels, from_zero=not case["reservoirs"])
        if self._has("imbalance_mw"):
            imbalance = _step("imbalance_mw", "Imbalance", style.IMBALANCE)
            area = {"fill": "tozeroy", "fillcolor": style.faint(style.IMBALANCE)}
            yield Panel("Imbalance: a surplus is positive", "MW", [imbalance | area])

    def _forecast(self, plant: str | None, colour: str) -> Iterator[Trace]:
        """The 10 to 90 % band and the point forecast of a plant's output, or with None of the price."""
        point, low, high = forecast_names(plant)
        quantity = "Output" if plant else "Price"
        if self._has(high):
            band = {"fill": "tonexty", "fillcolor": style.faint(colour, 0.14)}
            yield _step(low, "10 %", colour, width=0) | {"showlegend": False}
            yield _step(high, f"{quantity}, 10 to 90 %", colour, width=0) | band
        if self._has(point):
            yield _step(point, f"{quantity} forecast", colour, dash="dot", width=1.5)


def filled_day(frame: Chart, arrays: Mapping[str, list[Any]]) -> Chart:
    """The frame "day", filled with one day's arrays. page.js does the same."""
    x, clock = arrays["x"], arrays["clock"]
    traces = [trace | {"x": x, "y": arrays[trace["meta"]], "text": clock} for trace in frame.data]
    x_axis = frame.layout["xaxis"] | {key: arrays[key] for key in ("tickvals", "ticktext")}
    return frame._replace(data=traces, layout=frame.layout | {"xaxis": x_axis})


def filled_curve(frame: Chart, arrays: Mapping[str, list[Any]], interval: int) -> Chart:
    """The frame "bid_curve", filled with one interval's bid and where it cleared. page.js does the same."""
    price, cleared_mw = arrays["price"][interval], arrays["day_ahead_mw"][interval]
    points = [n for n, bid_interval in enumerate(arrays.get("bid_interval", [])) if bid_interval == interval]
    steps = [arrays["bid_price"][n] for n in points[1:]]
    volumes_mw = [arrays["bid_mw"][n] for n in points] or [cleared_mw]
    low, high = min([price, *steps]), max([price, *steps])
    margin = max(0.2 * (high - low), 10)
    curve = frame.data[0] | {"x": [low - margin, *steps, high + margin], "y": [*volumes_mw, volumes_mw[-1]]}
    return frame._replace(data=[curve, frame.data[1] | {"x": [price], "y": [cleared_mw]}])


@lru_cache(16)
def _time_axis(minutes: tuple[int, ...], hours: tuple[float, ...]) -> Arrays:
    """The intervals' edges in hours since midnight (`x`) and on the `clock`, and the ticks among them.

    `minutes` are the intervals' local starts. On a day of 25 hours, the second 02:00 is "02:00 again".
    """
    starts = [f"{minute // 60:02}:{minute % 60:02}" for minute in minutes]
    clock = [f"{time} again" if time in starts[:n] else time for n, time in enumerate(starts)] + ["24:00"]
    x = numbers(np.append(0, np.cumsum(hours)), 4)
    ticks = [n for n, time in enumerate(clock) if time[3:] == "00" and int(time[:2]) % _TICK_HOURS == 0]
    positions, labels = [x[n] for n in ticks], [clock[n][:2] for n in ticks]
    return {"x": x, "clock": clock, "tickvals": positions, "ticktext": labels}


def _step(column: str, name: str, colour: str, **line: Any) -> Trace:
    """A frame's trace for that column: a step line, unless `line` says otherwise."""
    return {
        "meta": column,
        "name": literal(name),
        "mode": "lines",
        "line": {"color": colour, "shape": "hv", "width": 2} | line,
        "hovertemplate": "%{text}: %{y}",
    }


def _curve_frame(currency: str) -> Chart:
    traces: list[Trace] = [
        {"name": "Bid", "mode": "lines", "line": {"color": style.DAY_AHEAD, "shape": "hv", "width": 3}},
        {"name": "Cleared", "mode": "markers", "marker": {"color": style.PRICE, "size": 11}},
    ]
    layout = axes(axis(f"Price ({currency}/MWh)"), axis("Sold (MW)", rangemode="tozero"), height=280)
    note = (
        "What the portfolio offered at each price. A flat line is "
        "a bid at any price, and a purchase is negative."
    )
    return Chart("The bid curve", note, traces, layout)
