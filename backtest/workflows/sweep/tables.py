"""One run's tables of intervals, bids, forecasts and trades."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from backtest.clock import DAY_S, Calendar
from backtest.engine.backtest import Backtest
from backtest.engine.book import Deal
from backtest.engine.simulator import Run
from backtest.inputs.outages import shares_in_service
from backtest.results.lazy_table import typed_table
from portfolio.assets.columns import AssetColumns, forecast_names
from uncertainty.arrays import Floats, Ints
from uncertainty.scoring import Forecast, judge


def ledger_columns(ledger: Mapping[str, Floats]) -> dict[str, Floats]:
    """Adding zero turns −0.0 into 0.0."""
    return {name: values + 0.0 for name, values in ledger.items()}


def intervals_table(case: Backtest, ledger: Mapping[str, Floats]) -> pa.Table:
    intervals = case.timeline.intervals
    times = {"time": _stamps(intervals.start_s), "end": _stamps(intervals.end_s), "hours": intervals.hours}
    return _table(times | ledger_columns(ledger))


def bids_table(case: Backtest, run: Run) -> pa.Table:
    intervals = case.timeline.intervals
    plain = intervals.start_s, np.full(len(intervals), np.nan), run.ledger["day_ahead_mw"]
    parts: list[Sequence[Any]] = []
    for day in case.timeline.days if run.orders else ():
        if points := run.orders.get(day.date):
            parts.append([day.intervals.start_s[points.interval], points.price, points.volume_mw])
        else:
            parts.append([column[day.rows] for column in plain])
    start_s, price, volume_mw = map(np.concatenate, zip(*parts or [plain], strict=True))
    return _table({"time": _stamps(start_s), "price": price, "volume_mw": volume_mw + 0.0})


def forecasts_table(case: Backtest, run: Run) -> pa.Table:
    """The naive forecast repeats the price of a week before, and the output of two days before."""
    settings, intervals, rows = case.settings, case.timeline.intervals, []
    targets: list[tuple[str | None, str, float, int]] = [(None, settings.market.price, 1.0, 7)]
    targets += [(name, plant.actual, plant.capacity_mw, 2) for name, plant in settings.plants.items()]
    in_service = shares_in_service(settings, intervals.edges_s, planned_only=True)
    for asset, series, size, days in targets:
        point, low, high = map(run.ledger.get, forecast_names(asset))
        if point is not None:
            before_s = (edges_s - days * DAY_S for edges_s in (intervals.start_s, intervals.end_s))
            naive = size * case.data.series[series].means_or_nan(*before_s)
            naive *= in_service.get(asset, 1.0) if asset else 1.0
            actual = run.ledger["price" if asset is None else AssetColumns.of(asset).available]
            unit = f"{settings.market.currency}/MWh" if asset is None else "MW"
            rows.append(
                [
                    asset or "price",
                    unit,
                    *judge(Forecast(point, low, high), actual, naive, intervals.hours).values(),
                ]
            )
    kinds = {"forecast": str, "unit": str} | dict.fromkeys(("mae", "rmae", "pinball", "coverage"), float)
    return typed_table(rows, kinds)


def trades_table(deals: Sequence[Deal], calendar: Calendar) -> pa.Table:
    rows = [
        [
            str(calendar.local(deal.slot.decision_s).date()),
            str(deal.slot.contract),
            trade.product,
            trade.volume_mw,
            trade.quote.price,
            trade.quote.day and str(trade.quote.day),
            trade.held_mw,
            trade.wanted_mw,
            deal.alpha,
        ]
        for deal in deals
        for trade in deal.trades
    ]
    kinds = {
        "day": str,
        "contract": str,
        "product": str,
        "volume_mw": float,
        "price": float,
        "quote_day": str,
    }
    return typed_table(rows, kinds | {"held_mw": float, "wanted_mw": float, "chosen_alpha": float})


def _table(columns: Mapping[str, Any]) -> pa.Table:
    """NaN becomes null, which every reader of Parquet takes as missing."""
    return pa.table({name: pa.array(values, from_pandas=True) for name, values in columns.items()})


def _stamps(moments_s: Ints) -> pa.Array:
    return pa.array(moments_s * 1_000_000, pa.timestamp("us", "UTC"))
