"""A run's monthly and summary figures, all from its ledger. Those that need the ceiling come later."""

import datetime as dt
import math
from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import Any

import numpy as np

from backtest import metrics
from backtest.clock import month_start
from backtest.engine.backtest import Backtest
from backtest.engine.book import Deal
from backtest.engine.ledger import summed_columns
from backtest.engine.simulator import Run
from backtest.timeseries.futures_quotes import PRODUCTS
from uncertainty.arrays import Floats
from uncertainty.risk import cvar, worst_months

Notes = Mapping[str, Any]
MonthlyColumns = dict[str, list[Any]]
"""A column for each figure, with a value for each month."""

_ORDINARY_AMOUNT_PER_MW = 1e3
"""About a day's money, beside which a ceiling can be mere rounding."""


def month_totals(backtest: Backtest, ledger: Mapping[str, Floats]) -> MonthlyColumns:
    """Each month's sum of the ledger's columns that add up."""
    months = backtest.timeline.months.values()
    return {
        name: [float(ledger[name][rows].sum()) + 0.0 for rows in months]
        for name in summed_columns(backtest.settings)
        if name in ledger
    }


def run_notes(backtest: Backtest, run: Run) -> dict[str, Any]:
    """All that `monthly_columns` and `run_figures` need of a run, in types that a checkpoint can keep."""
    ledger, timeline = run.ledger, backtest.timeline
    deals: dict[dt.date, list[Deal]] = {}
    for deal in run.deals:
        for month in deal.slot.contract.month_starts:
            deals.setdefault(month, []).append(deal)
    plans = []
    for month, days in groupby((day.date for day in timeline.days), key=month_start):
        values = [_number(run.planned_values[day]) for day in days]
        futures = _futures(deals.get(month, []), backtest.budgets[month].base_price)
        plans.append(
            {"month": f"{month:%Y-%m}", "days": len(values), **futures, "stage_two_value": sum(values)}
        )
    chosen, last_rows = ledger.get("chosen_alpha"), [rows.stop - 1 for rows in timeline.months.values()]
    daily_profit = np.add.reduceat(ledger["profit"], [day.rows.start for day in timeline.days])
    return {
        "plans": _by_column(plans),
        "totals": month_totals(backtest, ledger),
        "chosen": {} if chosen is None else {"chosen_alpha": chosen[last_rows].tolist()},
        "mean_price": float(np.average(ledger["price"], weights=timeline.intervals.hours)),
        "days": {
            "worst_days_profit": cvar(daily_profit, metrics.WORST_DAYS),
            "drawdown": metrics.drawdown(daily_profit),
        },
    }


def monthly_columns(backtest: Backtest, run: Notes, ceiling: Notes) -> MonthlyColumns:
    """All of the table "monthly" that needs no benchmark."""
    totals = run["totals"] | ceiling["totals"]
    ratios = [
        _ratios({name: column[row] for name, column in totals.items()}, backtest.budgets[month].amount)
        for row, month in enumerate(backtest.timeline.months)
    ]
    return {**run["plans"], **totals, **_by_column(ratios), **run["chosen"]}


def run_figures(backtest: Backtest, run: Notes, ceiling: Notes, monthly: MonthlyColumns) -> dict[str, Any]:
    """All of the table "summary" that needs no benchmark.

    ceiling_share = (profit − futures_payoff + transaction_cost + stock_value) / ceiling
    """
    profit, budgeted = np.array(monthly["profit"]), ~np.isnan(monthly["over_budget"])
    over_budget, revenue, budget = (
        np.array(monthly[name])[budgeted] if budgeted.any() else np.array([np.nan])
        for name in ("over_budget", "revenue", "budget")
    )
    totals = {column: float(np.array(monthly[column]).sum()) for column in summed_columns(backtest.settings)}
    share = backtest.settings.risk.tail_share
    ratios = _ratios(totals | {"revenue": float(revenue.sum())}, float(budget.sum()))
    tail, stock = worst_months(profit, share), _stock_value(run, ceiling)
    unhedged = totals["profit"] - totals["futures_payoff"] + totals["transaction_cost"]
    ordinary_amount = _ORDINARY_AMOUNT_PER_MW * backtest.settings.fleet.smallest_size
    return {
        "profit": totals["profit"],
        "std": metrics.monthly_std(profit),
        "downside_deviation": metrics.downside_deviation(profit, float(profit.mean())),
        "var": float(tail[-1]),
        "cvar": float(tail.mean()),
        "worst_month_profit": float(profit.min()),
        **run["days"],
        **totals,
        "stock_value": stock,
        "ceiling_share": metrics.ratio(unhedged + stock, totals["ceiling"], ordinary_amount),
        **ratios,
        "capture_rate": metrics.ratio(ratios["capture_price"], run["mean_price"]),
        "budget_months": int(budgeted.sum()),
        "over_budget_std": metrics.monthly_std(over_budget),
        "over_budget_cvar": float(worst_months(over_budget, share).mean()),
        "fallback_days": len(run["fallbacks"]),
        "fallback_hedges": len(run["hedge_fallbacks"]),
    }


def _stock_value(run: Notes, ceiling: Notes) -> float:
    """What the water is worth that a run leaves beyond the ceiling's."""
    values = (
        float(np.array(per_hm3) @ np.subtract(run["water_hm3"][name], ceiling["water_hm3"][name]))
        for name, per_hm3 in ceiling["value_per_hm3"].items()
    )
    return sum(values, 0.0)


def _ratios(totals: Mapping[str, float], budget: float) -> dict[str, float]:
    return {
        "capture_price": metrics.ratio(totals["output_value"], totals["output_mwh"]),
        "hedge_ratio": metrics.ratio(totals["hedged_mwh"], totals["output_mwh"]),
        "budget": budget,
        "over_budget": metrics.ratio(totals["revenue"], budget) - 1,
    }


def _futures(deals: Sequence[Deal], budget_price: float) -> dict[str, float]:
    """A month's net volumes, and the mean price of the sales. If nothing was sold, it is the last quote."""
    prices, volumes = {"base_price": budget_price, "peak_price": math.nan}, {}
    for product in PRODUCTS:
        trades = [trade for deal in deals for trade in deal.trades if trade.product == product]
        volumes[f"{product}_mw"] = float(sum(trade.volume_mw for trade in trades))
        if sales := [trade for trade in trades if trade.volume_mw > 0] or trades[-1:]:
            weights = np.array([trade.volume_mw for trade in sales]) if len(sales) > 1 else np.ones(1)
            quotes = [trade.quote.price for trade in sales]
            prices[f"{product}_price"] = float(np.average(quotes, weights=weights))
    values = [deal.planned_value for deal in deals if deal.slot.contract.months == 1 and deal.trades]
    return prices | volumes | {"stage_one_value": _number(values[-1] if values else None)}


def _by_column(rows: Sequence[Mapping[str, Any]]) -> MonthlyColumns:
    return {name: [row[name] for row in rows] for name in rows[0]}


def _number(value: float | None) -> float:
    return math.nan if value is None else float(value)
