"""A schedule's tables. Every figure is a sum over the rows of what the true plants do."""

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
from portfolio.assets.columns import AssetColumns
from portfolio.assets.questions import stock_value
from portfolio.bid_curve import Offer, after_fees
from portfolio.hydro.horizon import held_hm3
from portfolio.hydro.natural import passing
from portfolio.hydro.offers import value_curve
from portfolio.hydro.parameters import mean_volumes_hm3
from portfolio.hydro.parts import M3_PER_HM3
from portfolio.markets import DAY_AHEAD
from portfolio.markets.position import Fill, ForwardPosition, Position
from uncertainty.arrays import Floats, added


def schedule_tables(given: ScheduleInputs, pieces: Sequence[PlannedWindow]) -> dict[str, pd.DataFrame]:
    parts = [_columns(given, piece) for piece in pieces]
    columns = {name: np.concatenate([part[name] for part in parts]) + 0.0 for name in parts[0]}
    intervals = given.intervals
    times = {"time": intervals.index, "end": utc_index(intervals.end_s), "hours": intervals.hours}
    monthly = pd.DataFrame(
        {"month": f"{month:%Y-%m}", **{name: float(columns[name][rows].sum()) for name in SUMMED}}
        for month, rows in given.months.items()
    )
    totals = {name: float(monthly[name].to_numpy().sum()) for name in SUMMED}
    gain = _gain_over_constant(given, pieces)
    summary = totals | {
        "stock_value": _stock_value(given, pieces),
        "constant_profit": totals["profit"] - gain,
        "gain_over_constant": gain,
        "fallback_days": len({given.day[piece.rows.start] for piece in pieces if piece.fallback}),
    }
    return {
        "summary": pd.DataFrame([summary]),
        "monthly": monthly,
        "intervals": pd.DataFrame(times | columns),
        "bids": pd.concat([_bids(given, piece) for piece in pieces], ignore_index=True),
    }


def _columns(given: ScheduleInputs, piece: PlannedWindow) -> dict[str, Floats]:
    """A plan is sold day-ahead and kept exactly. profit = revenue + reserve_revenue + subsidy − costs"""
    rows, operations = piece.rows, piece.operations
    price, intervals = given.price[rows], given.intervals[rows]
    zeros, power_mw = (
        0 * intervals.hours,
        {name: operation.power_mw for name, operation in operations.items()},
    )
    sold_mw = sum(power_mw.values(), zeros)
    called_mw = sum((reserves.called_mw[rows] for reserves in given.reserves.values()), zeros)
    position = Position(ForwardPosition(), sold_mw, power_mw, {DAY_AHEAD: Fill(sold_mw, price)}, called_mw)
    settlement = Settlement(given.settings, {DAY_AHEAD: given.settings.day_ahead})
    accounts = settlement.accounts(position, operations, intervals.hours, intervals.peak, price, {})
    income = {
        "revenue": accounts["day_ahead_revenue"],
        "reserve_revenue": sum((reserves.revenue[rows] for reserves in given.reserves.values()), zeros),
        "subsidy": accounts["subsidy"],
    }
    costs = {name: accounts[name] for name in ("operating_cost", "fees")}
    columns = {name: accounts[name] for name in ("price", "day_ahead_mw", "delivered_mw")}
    columns["generated_mwh"] = intervals.hours * sum(asset_mw.clip(0) for asset_mw in power_mw.values())
    columns["consumed_mwh"] = -intervals.hours * sum(asset_mw.clip(max=0) for asset_mw in power_mw.values())
    columns |= income | costs | {"profit": added(income.values()) - added(costs.values())}
    for name, operation in sorted(operations.items()):
        columns |= operation_columns(name, operation)
        if (available_mw := piece.conditions[name].available_mw) is not None:
            columns[AssetColumns.of(name).available] = available_mw
        for part, values in piece.value_per_hm3.get(name, {}).items():
            columns[f"{name}.{part}.value_per_m3"] = values / M3_PER_HM3
    return columns


def _bids(given: ScheduleInputs, piece: PlannedWindow) -> pd.DataFrame:
    """Hydro bids its water values, and a plant its cost. What has a duty or a level to keep bids its plan."""
    settings, fleet, offers = given.settings, given.fleet, dict[str, Offer]()
    bound = {*given.reserves, *(quota.asset for quota in given.quotas.values())}
    for name, operation in piece.operations.items():
        own, reserves = piece.conditions[name], given.reserves.get(name)
        offers[name] = operation.power_mw - (reserves.called_mw[piece.rows] if reserves else 0)
        if name in bound or settings.schedule.objective != "best":
            continue
        if (hydro := fleet.hydros.get(name)) and not np.isnan(list(piece.value_per_hm3[name].values())).any():
            closing_hm3 = {part: operation.details[f"{part}.volume_hm3"] for part in hydro.order}
            horizon = hydro.horizon(own)
            curve = value_curve(horizon, piece.value_per_hm3[name], mean_volumes_hm3(horizon, closing_hm3))
            offers[name] = after_fees(curve, *[settings.settlement.day_ahead_fee_per_mwh] * 2)
    if settings.schedule.objective == "best":
        curves = fleet.default_offers(piece.conditions, settings.settlement.day_ahead_fee_per_mwh)
        offers |= {name: own for name, own in curves.items() if name not in bound}
    order, _ = settings.auction.order(
        fleet, offers, 0 * given.price[piece.rows], settings.settlement.day_ahead_fee_per_mwh, site_fees=True
    )
    interval, price, volume_mw = settings.auction.points(order)
    return pd.DataFrame(
        {
            "time": utc_index(given.intervals.start_s[piece.rows][interval]),
            "price": price,
            "volume_mw": volume_mw,
        }
    )


def _stock_value(given: ScheduleInputs, pieces: Sequence[PlannedWindow]) -> float:
    """What the stores have gained, at the values that the study gives them."""
    opening, closing = pieces[0].conditions, pieces[-1].operations
    assets = given.fleet.assets.items()
    return float(sum(stock_value(asset, opening[name], closing[name], given.price) for name, asset in assets))


def _gain_over_constant(given: ScheduleInputs, pieces: Sequence[PlannedWindow]) -> float:
    """NaN unless every scheme could as well hold its levels, and would then end where the plan does."""
    fleet, hours, gain = given.fleet, given.intervals.hours, 0.0
    bound = {*given.reserves, *(quota.asset for quota in given.quotas.values())}
    for name, hydro in fleet.hydros.items():
        site = fleet.site_of(name)
        if (
            hydro.pumps
            or name in bound
            or site
            or any(own.target_hm3 != own.start_hm3 for own in hydro.reservoirs.values())
        ):
            return math.nan
        real = given.conditions(slice(0, len(hours)), {name: hydro.initial_state()}, now=len(hours) - 1)[name]
        constant = hydro.operate(
            real._replace(setpoints=passing(hydro.horizon(real))), hours - np.inf, hours + np.inf
        )
        ends_hm3 = [
            held_hm3(hydro, own.water) for own in (constant, pieces[-1].operations[name]) if own.water
        ]
        if constant.breach or not np.allclose(ends_hm3[0], ends_hm3[1], rtol=0, atol=100 * hydro.noise_hm3):
            return math.nan
        for sign, rows, own in [
            (-1, slice(None), constant),
            *((1, p.rows, p.operations[name]) for p in pieces),
        ]:
            gain += sign * float(
                (given.price[rows] * hours[rows] * own.power_mw - hydro.cost(own, hours[rows])).sum()
            )
    return gain if fleet.hydros and not given.settings.settlement.day_ahead_fee_per_mwh else math.nan
