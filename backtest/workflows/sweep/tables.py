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
from backtest.workflows.sweep.forecast_ranking import DAILY_ERRORS, DailyErrors, daily_errors_table
from portfolio.assets.columns import AssetColumns, forecast_names
from uncertainty.arrays import Floats, Ints
from uncertainty.scoring import Forecast, judge


def ledger_columns(ledger: Mapping[str, Floats]) -> dict[str, Floats]:
    """A ledger as it is written. Adding zero turns −0.0 into 0.0."""
    return {name: values + 0.0 for name, values in ledger.items()}


def run_tables(backtest: Backtest, run: Run) -> dict[str, pa.Table]:
    intervals = backtest.timeline.intervals
    times = {"time": _stamps(intervals.start_s), "end": _stamps(intervals.end_s), "hours": intervals.hours}
    return {
        "intervals": _table(times | ledger_columns(run.ledger)),
        "bids": _bids_table(backtest, run),
        **_forecast_tables(backtest, run),
        "trades": trades_table(run.deals, backtest.data.calendar),
    }


def _bids_table(backtest: Backtest, run: Run) -> pa.Table:
    """A row for each point of each curve. A day without curves has its volumes, without a price."""
    intervals = backtest.timeline.intervals
    start_s, price, volume_mw = intervals.start_s, np.full(len(intervals), np.nan), run.ledger["day_ahead_mw"]
    if run.orders:
        days: list[Sequence[Any]] = []
        for day in backtest.timeline.days:
            if points := run.orders.get(day.date):
                days.append([day.intervals.start_s[points.interval], points.price, points.volume_mw])
            else:
                days.append([start_s[day.rows], price[day.rows], volume_mw[day.rows]])
        start_s, price, volume_mw = map(np.concatenate, zip(*days, strict=True))
    return _table({"time": _stamps(start_s), "price": price, "volume_mw": volume_mw + 0.0})


def _forecast_tables(backtest: Backtest, run: Run) -> dict[str, pa.Table]:
    """The scores of the run's forecasts, against the price of a week and the output of two days before.

    Their daily errors serve to rank them against those of other runs.
    """
    settings, intervals, rows, daily = backtest.settings, backtest.timeline.intervals, [], []
    in_service = shares_in_service(settings, intervals.edges_s, planned_only=True)

    def days_before(series: str, days: int) -> Floats:
        lag_s = days * DAY_S
        return backtest.data.series[series].means_or_nan(intervals.start_s - lag_s, intervals.end_s - lag_s)

    for name in (None, *settings.plants):
        point, low, high = map(run.ledger.get, forecast_names(name))
        if point is None:
            continue
        if name is None:
            unit, actual = f"{settings.market.currency}/MWh", run.ledger["price"]
            naive = days_before(settings.market.price, 7)
        else:
            plant, unit, actual = settings.plants[name], "MW", run.ledger[AssetColumns.of(name).available]
            naive = plant.capacity_mw * days_before(plant.actual, 2) * in_service.get(name, 1.0)
        scores = judge(Forecast(point, low, high), actual, naive, intervals.hours)
        rows.append([name or "price", unit, *scores.values()])
        daily.append(DailyErrors.of(point, actual, backtest.timeline))
    kinds = {"forecast": str, "unit": str} | dict.fromkeys(("mae", "rmae", "pinball", "coverage"), float)
    return {"forecasts": typed_table(rows, kinds), DAILY_ERRORS: daily_errors_table(daily)}


def trades_table(deals: Sequence[Deal], calendar: Calendar) -> pa.Table:
    """A row for each product of each futures deal."""
    rows = []
    for deal in deals:
        day, contract = str(calendar.local(deal.slot.decision_s).date()), str(deal.slot.contract)
        for trade in deal.trades:
            quote_day = str(trade.quote.day) if trade.quote.day else None
            sale = trade.product, trade.volume_mw, trade.quote.price
            rows.append([day, contract, *sale, quote_day, trade.held_mw, trade.wanted_mw, deal.alpha])
    kinds = {"day": str, "contract": str, "product": str, "volume_mw": float, "price": float}
    kinds |= {"quote_day": str, "held_mw": float, "wanted_mw": float, "chosen_alpha": float}
    return typed_table(rows, kinds)


def _table(columns: Mapping[str, Any]) -> pa.Table:
    """NaN becomes null, which every reader of Parquet takes as missing."""
    return pa.table({name: pa.array(values, from_pandas=True) for name, values in columns.items()})


def _stamps(moments_s: Ints) -> pa.Array:
    return pa.array(moments_s * 1_000_000, pa.timestamp("us", "UTC"))
