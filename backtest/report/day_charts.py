"""The charts of one delivery day. Each is a frame whose traces name, in `meta`, the array that they show."""

from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from backtest.report import style
from backtest.report.panels import Panel, stacked
from backtest.report.style import Chart, Trace, axis, literal, numbers
from backtest.report.view_model import Ledger
from portfolio.assets.columns import AssetColumns, forecast_names

_MOST_PANELS = 3
"""For plants with a forecast. More are shown as their sum."""
_TICK_HOURS = 4

Arrays = dict[str, list[Any]]


class DayCharts:
    """One run's frames, and each day's arrays for them. A step's array repeats its last value at midnight."""

    def __init__(self, ledger: Ledger, bids: pd.DataFrame) -> None:
        self._ledger, rows, case = ledger, ledger.rows, ledger.run.case
        self._columns = {
            str(name): rows[name].to_numpy()
            for name in rows
            if str(name).startswith("price") or str(name).endswith(("_mw", "_mwh"))
        }
        available = [self._columns[AssetColumns.of(name).available] for name in case["plants"]]
        self._columns["available"] = np.sum(available, axis=0) if available else np.full(len(rows), np.nan)
        if "futures_mw" in rows:  # a schedule has none
            physical_mw = (rows["delivered_mw"] - rows["imbalance_mw"] - rows["day_ahead_mw"]).to_numpy()
            self._columns["physical"] = physical_mw.round(3)
            self._columns["financial"] = (rows["futures_mw"].to_numpy() - physical_mw).round(3)
        self._numbers = {day: number for number, day in enumerate(ledger.days)}
        self._levels = [AssetColumns.of(name).level for name in case["stores"]]
        self._hours = rows["hours"].to_numpy()
        self._minute = (60 * ledger.local.hour + ledger.local.minute).to_numpy()
        row = pd.DatetimeIndex(rows["time"]).searchsorted(pd.DatetimeIndex(bids["time"]))
        volume_mw = bids["volume_mw"].to_numpy()
        steps = np.append(True, (np.diff(row) > 0) | (np.diff(volume_mw) != 0))
        self._bids = row[steps], bids["price"].to_numpy()[steps], volume_mw[steps]
        panels = list(self._panels())
        self._shown = {
            name: numbers(self._columns[name], 2 if name.startswith("price") else 3)
            for name in (trace["meta"] for panel in panels for trace in panel.traces)
        }
        self._profits = numbers(ledger.profits.daily, 0)
        self.frames = {
            "day": stacked("The day", "", panels, axis("Market time (h)")),
            "bid_curve": _curve_frame(case["currency"]),
        }

    def arrays(self, day: str) -> Arrays | None:
        """None for a day that the run does not cover. An order that is flat all day has no `bid_` arrays."""
        if (number := self._numbers.get(day)) is None:
            return None
        first, stop = self._ledger.firsts[number : number + 2].tolist()
        found = dict(_time_axis(*(tuple(own[first:stop].tolist()) for own in (self._minute, self._hours))))
        for name, values in self._shown.items():
            own, opening = values[first:stop], values[first - 1] if first else None
            found[name] = [opening, *own] if name in self._levels else [*own, own[-1]]
        row, price, volume_mw = self._bids
        points = slice(*row.searchsorted([first, stop]))
        if len(row[points]) > stop - first:
            found |= {
                "bid_interval": (row[points] - first).tolist(),
                "bid_price": numbers(price[points]),
                "bid_mw": numbers(volume_mw[points], 3),
            }
        return found | {"profit": [self._profits[number]]}

    def _has(self, column: str) -> bool:
        return column in self._columns and bool(np.nan_to_num(self._columns[column]).any())

    def _panels(self) -> Iterator[Panel]:
        case = self._ledger.run.case
        yield Panel(
            "Day-ahead price",
            f"{case['currency']}/MWh",
            [*self._forecast(None, style.PRICE), _step("price", "Price", style.PRICE)],
            from_zero=False,
        )
        forecast = [name for name in case["plants"] if self._has(forecast_names(name)[0])]
        for name in forecast if len(forecast) <= _MOST_PANELS else ():
            actual = _step(AssetColumns.of(name).available, "Available", style.OUTPUT, dash="dash")
            yield Panel(f"Output of {name}", "MW", [*self._forecast(name, style.OUTPUT), actual])
        power = [
            _step("available", "Available", style.OUTPUT, dash="dash"),
            _step("physical", "Sold ahead", style.FUTURES),
            _step("day_ahead_mw", "Cleared day-ahead", style.DAY_AHEAD, width=4),
            _step("delivered_mw", "Delivered", style.OUTPUT),
        ]
        yield Panel(
            "Sold and delivered",
            "MW",
            [t for t in power if t["meta"] == "day_ahead_mw" or self._has(t["meta"])],
        )
        if self._has("financial"):
            yield Panel(
                "Sold ahead, settled in money", "MW", [_step("financial", "Sold ahead", style.FUTURES)]
            )
        if self._levels:
            traces = [
                _step(
                    column,
                    f"Level of {name}",
                    style.STORAGE,
                    shape="linear",
                    dash=style.DASHES[n % len(style.DASHES)],
                )
                for n, (name, column) in enumerate(zip(case["stores"], self._levels, strict=True))
            ]
            yield Panel("Storage level", "MWh", traces, from_zero=not case["reservoirs"])
        if self._has("imbalance_mw"):
            trace = _step("imbalance_mw", "Imbalance", style.IMBALANCE) | {
                "fill": "tozeroy",
                "fillcolor": style.faint(style.IMBALANCE),
            }
            yield Panel("Imbalance: a surplus is positive", "MW", [trace])

    def _forecast(self, plant: str | None, colour: str) -> Iterator[Trace]:
        point, low, high = forecast_names(plant)
        what = "Output" if plant else "Price"
        if self._has(high):
            yield _step(low, "10 %", colour, width=0) | {"showlegend": False}
            yield _step(high, f"{what}, 10 to 90 %", colour, width=0) | {
                "fill": "tonexty",
                "fillcolor": style.faint(colour, 0.14),
            }
        if self._has(point):
            yield _step(point, f"{what} forecast", colour, dash="dot", width=1.5)


def filled_day(frame: Chart, arrays: Mapping[str, list[Any]]) -> Chart:
    """page.js does the same."""
    data = [
        trace | {"x": arrays["x"], "y": arrays[trace["meta"]], "text": arrays["clock"]}
        for trace in frame.data
    ]
    x_axis = frame.layout["xaxis"] | {key: arrays[key] for key in ("tickvals", "ticktext")}
    return frame._replace(data=data, layout=frame.layout | {"xaxis": x_axis})


def filled_curve(frame: Chart, arrays: Mapping[str, list[Any]], interval: int) -> Chart:
    """page.js does the same."""
    price, cleared_mw = arrays["price"][interval], arrays["day_ahead_mw"][interval]
    points = [n for n, own in enumerate(arrays.get("bid_interval", [])) if own == interval]
    steps = [arrays["bid_price"][n] for n in points[1:]]
    volumes_mw = [arrays["bid_mw"][n] for n in points] or [cleared_mw]
    low, high = min([price, *steps]), max([price, *steps])
    margin = max(0.2 * (high - low), 10)
    curve = frame.data[0] | {"x": [low - margin, *steps, high + margin], "y": [*volumes_mw, volumes_mw[-1]]}
    return frame._replace(data=[curve, frame.data[1] | {"x": [price], "y": [cleared_mw]}])


@lru_cache(16)
def _time_axis(minutes: tuple[int, ...], hours: tuple[float, ...]) -> Arrays:
    clock, x = _clock(minutes), numbers(np.append(0, np.cumsum(hours)), 4)
    ticks = [n for n, time in enumerate(clock) if time[3:] == "00" and int(time[:2]) % _TICK_HOURS == 0]
    return {
        "x": x,
        "clock": clock,
        "tickvals": [x[n] for n in ticks],
        "ticktext": [clock[n][:2] for n in ticks],
    }


def _clock(minutes: tuple[int, ...]) -> list[str]:
    """The intervals' starts, and the day's end."""
    times = [f"{minute // 60:02}:{minute % 60:02}" for minute in minutes]
    return [*(f"{time} again" if time in times[:n] else time for n, time in enumerate(times)), "24:00"]


def _step(column: str, name: str, colour: str, **line: Any) -> Trace:
    return {
        "meta": column,
        "name": literal(name),
        "mode": "lines",
        "line": {"color": colour, "shape": "hv", "width": 2} | line,
        "hovertemplate": "%{text}: %{y}",
    }


def _curve_frame(currency: str) -> Chart:
    data: list[Trace] = [
        {"name": "Bid", "mode": "lines", "line": {"color": style.DAY_AHEAD, "shape": "hv", "width": 3}},
        {"name": "Cleared", "mode": "markers", "marker": {"color": style.PRICE, "size": 11}},
    ]
    layout = {
        "xaxis": axis(f"Price ({currency}/MWh)"),
        "yaxis": axis("Sold (MW)", rangemode="tozero"),
        "height": 280,
    }
    note = (
        "What the portfolio offered at each price. A flat line is "
        "a bid at any price, and a purchase is negative."
    )
    return Chart("The bid curve", note, data, layout)
