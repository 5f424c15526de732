"""Charts of where one run's money and energy went."""

from typing import NamedTuple

from backtest.report import style
from backtest.report.style import Chart, Trace, axis, money_axis, numbers
from backtest.report.view_model import Reading
from backtest.results.views import RunView
from backtest.util.formatting import money


class _Step(NamedTuple):
    """A step of a bridge. One in the colour of totals stands on zero."""

    name: str
    amount: float
    colour: str


def profit_parts(reading: Reading, run: RunView) -> Chart | None:
    own = run.figures
    steps = [
        _Step("Plants' output", own["output_value"], style.OUTPUT),
        _Step(_stores(run), own["day_ahead_value"] - own["output_value"], style.STORAGE),
        _Step(
            "Futures" + " and<br>contracts" * bool(own["contract_payoff"]),
            own["futures_payoff"],
            style.FUTURES,
        ),
        _Step("Imbalance", -own["imbalance_cost"], style.IMBALANCE),
        _Step("Subsidy", own["subsidy"], style.SUBSIDY),
        _Step("Costs", -own["costs"], style.COSTS),
        _Step("Profit", own["profit"], style.TOTAL),
    ]
    note = (
        "What was delivered counts at the day-ahead price. Futures "
        "and imbalance count by what they added to that."
    )
    return _bridge("Where the profit came from", note, steps, run)


def ceiling_gap(reading: Reading, run: RunView) -> Chart | None:
    own = run.figures
    gap = own["ceiling"] - (
        own["profit"] - own["futures_payoff"] + own["transaction_cost"] + own["stock_value"]
    )
    plants = own["ceiling_output_value"] - own["output_value"]
    stores = own["ceiling_day_ahead_value"] - own["day_ahead_value"] - plants - own["stock_value"]
    steps = [
        _Step("Plants' output", plants, style.OUTPUT),
        _Step(_stores(run), stores, style.STORAGE),
        _Step("Imbalance", own["imbalance_cost"], style.IMBALANCE),
        _Step(
            "Costs and<br>subsidy" if own["subsidy"] else "Costs",
            gap - plants - stores - own["imbalance_cost"],
            style.COSTS,
        ),
        _Step("Gap", gap, style.TOTAL),
    ]
    note = (
        f"Perfect foresight would have earned {money(own['ceiling'])}, without futures. The plants lose by "
        "output left unused or made at a loss, and storage by its timing. A negative part is a gain."
    )
    return _bridge("Where the gap to the ceiling went", note, steps, run)


def monthly_volumes(reading: Reading, run: RunView) -> Chart | None:
    months = reading.rows(run, "monthly")["month"].tolist()
    parts: dict[str, Trace] = {
        "futures_mw": {"name": "Futures", "type": "bar", "marker": {"color": style.FUTURES}},
        "day_ahead_mw": {"name": "Day-ahead, net", "type": "bar", "marker": {"color": style.DAY_AHEAD}},
        "delivered_mw": {
            "name": "Delivered",
            "mode": "markers",
            "marker": {
                "color": style.OUTPUT,
                "size": 9,
                "symbol": "diamond",
                "line": {"color": "white", "width": 1},
            },
        },
    }
    ledger = reading.ledger(run, *parts)
    data = [
        {"x": months, "y": values, **look}
        for column, look in parts.items()
        if any(values := numbers(ledger.monthly_mwh(column), 1))
    ]
    layout = {
        "xaxis": style.month_axis(months),
        "yaxis": axis("Energy (MWh)", hoverformat=",.0f"),
        "hovermode": "x unified",
        "showlegend": True,
    }
    note = "A sale is positive."
    if ledger.rows["futures_mw"].any():
        note += " Physical futures are taken off the day-ahead bid; financial ones are not."
    return Chart("Volume by month", note, data, layout) if data else None


def _stores(run: RunView) -> str:
    case = run.case
    return (
        "Other assets"
        if case["reservoirs"] or len(case["assets"]) > len(case["plants"] + case["stores"])
        else "Storage"
    )


def _bridge(title: str, note: str, steps: list[_Step], run: RunView) -> Chart | None:
    *parts, total = steps
    shown = [*(step for step in parts if abs(step.amount) >= 0.5), total]
    if len(shown) == 1:
        return None
    bases = [0.0 if step is total else sum(own.amount for own in shown[:n]) for n, step in enumerate(shown)]
    trace = {
        "type": "bar",
        "orientation": "h",
        "y": [f"{step.name}<br><b>{money(step.amount)}</b>" for step in shown],
        "x": numbers((step.amount for step in shown), 0),
        "base": numbers(bases, 0),
        "marker": {
            "color": [step.colour for step in shown],
            "line": {"color": [step.colour for step in shown], "width": 1},
        },
        "hoverinfo": "skip",
    }
    layout = {
        "xaxis": money_axis(f"Amount ({run.case['currency']})"),
        "yaxis": {"type": "category", "autorange": "reversed", "ticklabelstandoff": 8},
        "height": 70 + 54 * len(shown),
        "showlegend": False,
    }
    return Chart(title, note, [trace], layout)
