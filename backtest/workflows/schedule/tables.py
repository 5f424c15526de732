"""A schedule's tables. Every figure is a sum over the intervals of what the simulated assets do."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from backtest.clock import utc_index
from backtest.engine.ledger import operation_columns
from backtest.engine.settlement import Settlement
from backtest.results.schedule import SUMMED
from backtest.workflows.schedule.inputs import ScheduleInputs
from backtest.workflows.schedule.rolling_horizon import PlannedWindow
from portfolio.assets import Hydro, Operation
from portfolio.assets.columns import AssetColumns
from portfolio.assets.questions import stock_value
from portfolio.bid_curve import Offer, after_fees
from portfolio.hydro.horizon import held_hm3
from portfolio.hydro.natural import run_of_river_setpoints
from portfolio.hydro.offers import value_curve
from portfolio.hydro.parameters import mean_volumes_hm3
from portfolio.hydro.parts import M3_PER_HM3
from portfolio.markets import DAY_AHEAD
from portfolio.markets.position import Fill, ForwardPosition, Position
from uncertainty.arrays import Floats, added


def schedule_tables(inputs: ScheduleInputs, windows: Sequence[PlannedWindow]) -> dict[str, pd.DataFrame]:
    """The tables "summary", "monthly", "intervals" and "bids"."""
    settlement = Settlement(inputs.settings, {DAY_AHEAD: inputs.settings.day_ahead})
    ledgers = [_ledger(inputs, window, settlement) for window in windows]
    columns = {name: np.concatenate([ledger[name] for ledger in ledgers]) + 0.0 for name in ledgers[0]}
    intervals = inputs.intervals
    times = {"time": intervals.index, "end": utc_index(intervals.end_s), "hours": intervals.hours}
    monthly = pd.DataFrame(
        {"month": f"{month:%Y-%m}", **{name: float(columns[name][rows].sum()) for name in SUMMED}}
        for month, rows in inputs.months.items()
    )
    totals = {name: float(monthly[name].to_numpy().sum()) for name in SUMMED}
    gain = _gain_over_constant(inputs, windows)
    summary = totals | {
        "stock_value": _stock_value(inputs, windows),
        "constant_profit": totals["profit"] - gain,
        "gain_over_constant": gain,
        "fallback_days": len({inputs.day[window.rows.start] for window in windows if window.fallback}),
    }
    return {
        "summary": pd.DataFrame([summary]),
        "monthly": monthly,
        "intervals": pd.DataFrame(times | columns),
        "bids": pd.concat([_bids(inputs, window) for window in windows], ignore_index=True),
    }


def _ledger(inputs: ScheduleInputs, window: PlannedWindow, settlement: Settlement) -> dict[str, Floats]:
    """A window's columns of the table "intervals". Its plan is sold day-ahead and kept exactly.

    profit = revenue + reserve_revenue + subsidy − operating_cost − fees
    """
    rows, operations = window.rows, window.operations
    price, intervals = inputs.price[rows], inputs.intervals[rows]
    zeros = np.zeros(len(intervals))
    power_mw = {name: operation.power_mw for name, operation in operations.items()}
    sold_mw = sum(power_mw.values(), zeros)
    called_mw = sum((reserve.called_mw[rows] for reserve in inputs.reserves.values()), zeros)
    position = Position(ForwardPosition(), sold_mw, power_mw, {DAY_AHEAD: Fill(sold_mw, price)}, called_mw)
    accounts = settlement.accounts(position, operations, intervals.hours, intervals.peak, price, {})
    income = {
        "revenue": accounts["day_ahead_revenue"],
        "reserve_revenue": sum((reserve.revenue[rows] for reserve in inputs.reserves.values()), zeros),
        "subsidy": accounts["subsidy"],
    }
    costs = {name: accounts[name] for name in ("operating_cost", "fees")}
    columns = {name: accounts[name] for name in ("price", "day_ahead_mw", "delivered_mw")}
    columns["generated_mwh"] = intervals.hours * sum(asset_mw.clip(0) for asset_mw in power_mw.values())
    columns["consumed_mwh"] = -intervals.hours * sum(asset_mw.clip(max=0) for asset_mw in power_mw.values())
    columns |= income | costs | {"profit": added(income.values()) - added(costs.values())}
    for name, operation in sorted(operations.items()):
        columns |= operation_columns(name, operation)
        if (available_mw := window.conditions[name].available_mw) is not None:
            columns[AssetColumns.of(name).available] = available_mw
        for reservoir, values in window.value_per_hm3.get(name, {}).items():
            columns[f"{name}.{reservoir}.value_per_m3"] = values / M3_PER_HM3
    return columns


def _bids(inputs: ScheduleInputs, window: PlannedWindow) -> pd.DataFrame:
    """Hydro bids its water values, and a plant its cost. What has a duty or a level to keep bids its plan."""
    settings, fleet, rows = inputs.settings, inputs.fleet, window.rows
    fee = settings.settlement.day_ahead_fee_per_mwh
    offers: dict[str, Offer] = {name: operation.power_mw for name, operation in window.operations.items()}
    for name, reserve in inputs.reserves.items():
        offers[name] = window.operations[name].power_mw - reserve.called_mw[rows]
    if settings.schedule.objective == "best":
        for name, hydro in fleet.hydros.items():
            values, details = window.value_per_hm3[name], window.operations[name].details
            if name not in inputs.committed and not np.isnan(list(values.values())).any():
                closing_hm3 = {reservoir: details[f"{reservoir}.volume_hm3"] for reservoir in hydro.order}
                horizon = hydro.horizon(window.conditions[name])
                curve = value_curve(horizon, values, mean_volumes_hm3(horizon, closing_hm3))
                offers[name] = after_fees(curve, fee, fee)
        curves = fleet.default_offers(window.conditions, fee)
        offers |= {name: curve for name, curve in curves.items() if name not in inputs.committed}
    order, _ = settings.auction.order(fleet, offers, 0 * inputs.price[rows], fee, site_fees=True)
    interval, price, volume_mw = settings.auction.points(order)
    time = utc_index(inputs.intervals.start_s[rows][interval])
    return pd.DataFrame({"time": time, "price": price, "volume_mw": volume_mw})


def _stock_value(inputs: ScheduleInputs, windows: Sequence[PlannedWindow]) -> float:
    """What the stores have gained, at the values that the study gives them."""
    opening, closing = windows[0].conditions, windows[-1].operations
    assets, price = inputs.fleet.assets, inputs.price
    return float(sum(stock_value(assets[name], opening[name], closing[name], price) for name in assets))


def _gain_over_constant(inputs: ScheduleInputs, windows: Sequence[PlannedWindow]) -> float:
    """The schemes' profit beyond that of passing their inflow straight through, at constant levels.

    It is NaN unless every scheme could as well hold its levels, and would then end where the plan does.
    """
    fleet, hours, gain = inputs.fleet, inputs.intervals.hours, 0.0
    if not fleet.hydros or inputs.settings.settlement.day_ahead_fee_per_mwh:
        return math.nan

    def profit(hydro: Hydro, operation: Operation, rows: slice) -> float:
        revenue = inputs.price[rows] * hours[rows] * operation.power_mw
        return float((revenue - hydro.cost(operation, hours[rows])).sum())

    for name, hydro in fleet.hydros.items():
        moves = any(reservoir.target_hm3 != reservoir.start_hm3 for reservoir in hydro.reservoirs.values())
        if hydro.pumps or name in inputs.committed or fleet.site_of(name) or moves:
            return math.nan
        conditions = inputs.over_period(name, now=len(hours) - 1)
        conditions = conditions._replace(setpoints=run_of_river_setpoints(hydro.horizon(conditions)))
        constant = hydro.operate(conditions, hours - np.inf, hours + np.inf)
        waters = constant.water, windows[-1].operations[name].water
        ends_hm3 = [held_hm3(hydro, water) for water in waters if water]
        if constant.breach or not np.allclose(ends_hm3[0], ends_hm3[1], rtol=0, atol=100 * hydro.noise_hm3):
            return math.nan
        gain -= profit(hydro, constant, slice(None))
        for window in windows:
            gain += profit(hydro, window.operations[name], window.rows)
    return gain
