"""Charts of where one run's money and energy went."""

from typing import NamedTuple

import numpy as np

from backtest.report import style
from backtest.report.style import Chart, Trace, axes, axis, money_axis, numbers
from backtest.report.view_model import BacktestView
from backtest.results.views import RunView
from backtest.util.formatting import money


class _Step(NamedTuple):
    """A bar of a waterfall chart."""

    name: str
    amount: float
    colour: str


def profit_parts(view: BacktestView, run: RunView) -> Chart | None:
    """A waterfall from the value of the plants' output to the profit."""
    figures = run.figures
    futures_label = "Futures and<br>contracts" if figures["contract_payoff"] else "Futures"
    steps = [
        _Step("Plants' output", figures["output_value"], style.OUTPUT),
        _Step(_storage_label(run), figures["day_ahead_value"] - figures["output_value"], style.STORAGE),
        _Step(futures_label, figures["futures_payoff"], style.FUTURES),
        _Step("Further<br>markets", _further_payoff(run), style.DAY_AHEAD),
        _Step("Imbalance", -figures["imbalance_cost"], style.IMBALANCE),
        _Step("Subsidy", figures["subsidy"], style.SUBSIDY),
        _Step("Costs", -figures["costs"], style.COSTS),
        _Step("Profit", figures["profit"], style.TOTAL),
    ]
    note = (
        "What was delivered counts at the day-ahead price. Futures "
        "and imbalance count by what they added to that."
    )
    return _waterfall("Where the profit came from", note, steps, run)


def ceiling_gap(view: BacktestView, run: RunView) -> Chart | None:
    """A waterfall of gap = ceiling − (profit − futures payoff + transaction cost + stock value)."""
    figures = run.figures
    stock_value, imbalance_cost = figures["stock_value"], figures["imbalance_cost"]
    unhedged_profit = figures["profit"] - figures["futures_payoff"] + figures["transaction_cost"]
    gap = figures["ceiling"] - (unhedged_profit + stock_value)
    plants_gap = figures["ceiling_output_value"] - figures["output_value"]
    storage_gap = figures["ceiling_day_ahead_value"] - figures["day_ahead_value"] - plants_gap - stock_value
    costs_gap = gap - plants_gap - storage_gap - imbalance_cost + _further_payoff(run)
    steps = [
        _Step("Plants' output", plants_gap, style.OUTPUT),
        _Step(_storage_label(run), storage_gap, style.STORAGE),
        _Step("Further<br>markets", -_further_payoff(run), style.DAY_AHEAD),
        _Step("Imbalance", imbalance_cost, style.IMBALANCE),
        _Step("Costs and<br>subsidy" if figures["subsidy"] else "Costs", costs_gap, style.COSTS),
        _Step("Gap", gap, style.TOTAL),
    ]
    note = (
        f"Perfect foresight would have earned {money(figures['ceiling'])}, without futures. The plants lose "
        "by output left unused or made at a loss, and storage by its timing. A negative part is a gain."
    )
    return _waterfall("Where the gap to the ceiling went", note, steps, run)


def monthly_volumes(view: BacktestView, run: RunView) -> Chart | None:
    """The energy that was sold as futures, sold day-ahead and delivered in each month."""
    months = view.rows(run, "monthly")["month"].tolist()
    diamond = {"color": style.OUTPUT, "size": 9, "symbol": "diamond", "line": {"color": "white", "width": 1}}
    looks: dict[str, Trace] = {
        "futures_mw": {"name": "Futures", "type": "bar", "marker": {"color": style.FUTURES}},
        "day_ahead_mw": {"name": "Day-ahead, net", "type": "bar", "marker": {"color": style.DAY_AHEAD}},
        "delivered_mw": {"name": "Delivered", "mode": "markers", "marker": diamond},
    }
    if not np.isnan(run.figures.get("further_payoff", np.nan)):
        looks["further_mw"] = {
            "name": "Further markets, net",
            "type": "bar",
            "marker": {"color": style.STORAGE},
        }
    ledger = view.ledger(run, *looks)
    traces = []
    for column, look in looks.items():
        if any(energy_mwh := numbers(ledger.monthly_mwh(column), 1)):
            traces.append({"x": months, "y": energy_mwh, **look})
    y_axis = axis("Energy (MWh)", hoverformat=",.0f")
    layout = axes(style.month_axis(months), y_axis, hovermode="x unified", showlegend=True)
    note = "A sale is positive."
    if ledger.rows["futures_mw"].any():
        note += " Physical futures are taken off the day-ahead bid; financial ones are not."
    return Chart("Volume by month", note, traces, layout) if traces else None


def _further_payoff(run: RunView) -> float:
    """What further markets added to the day-ahead price, or 0 for a run without any."""
    return float(np.nan_to_num(run.figures.get("further_payoff", 0.0)))


def _storage_label(run: RunView) -> str:
    """What to call all assets but the plants."""
    case = run.case
    has_others = case["reservoirs"] or len(case["assets"]) > len(case["plants"] + case["stores"])
    return "Other assets" if has_others else "Storage"


def _waterfall(title: str, note: str, steps: list[_Step], run: RunView) -> Chart | None:
    """Bars that each begin where the one before ends, without those that round to 0.

    The last step is the total, and stands on zero.
    """
    parts = [step for step in steps[:-1] if abs(step.amount) >= 0.5]
    if not parts:
        return None
    shown = [*parts, steps[-1]]
    amounts, colours = [step.amount for step in shown], [step.colour for step in shown]
    bars = {
        "type": "bar",
        "orientation": "h",
        "y": [f"{step.name}<br><b>{money(step.amount)}</b>" for step in shown],
        "x": numbers(amounts, 0),
        "base": numbers([sum(amounts[:n]) for n in range(len(parts))] + [0.0], 0),
        "marker": {"color": colours, "line": {"color": colours, "width": 1}},
        "hoverinfo": "skip",
    }
    x_axis = money_axis(f"Amount ({run.case['currency']})")
    layout = axes(x_axis, style.BAR_LABEL_AXIS, height=70 + 54 * len(shown), showlegend=False)
    return Chart(title, note, [bars], layout)
