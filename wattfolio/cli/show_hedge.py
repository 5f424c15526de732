"""Runs the command `hedge`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from backtest.study import Study
from backtest.study.fields import RiskLevel
from backtest.util.csv_escaping import one_line
from backtest.util.formatting import figure, money
from backtest.workflows.live.arguments import checked_month
from backtest.workflows.live.hedge import HEADER, hedge
from backtest.workflows.sweep.strategies import NamedStrategy
from wattfolio.cli.flags import csv_file
from wattfolio.cli.plugins import who_decides
from wattfolio.cli.text import plain_console, print_table, table_of


def hedge_and_show(
    study: Study,
    month: str,
    alpha: RiskLevel | None,
    decider: NamedStrategy,
    out: Path | None,
    arguments: Mapping[str, Any],
) -> None:
    """Saves a month's trades as CSV, and prints them and the profit's spread. `arguments` go to `hedge`."""
    file = csv_file(out, f"hedge-{checked_month(month):%Y-%m}.csv", HEADER)
    advice = hedge(study, month, alpha, strategy=decider.strategy, **arguments)
    advice.save(file)
    settings, console = study.settings, plain_console()
    currency = settings.market.currency
    console.print(f"{one_line(settings.name)}: the hedge for {advice.contract}", style="bold")
    who = who_decides(decider, "hedge", settings.hedge.method)
    console.print(f"{who} at alpha {advice.alpha:g}, decided as {advice.day} begins.")
    trades = table_of(
        "Product",
        "Trade",
        "MW",
        f"Quote\n{currency}/MWh",
        "Settled on",
        "MW sold\nbefore",
        "MW sold\nafter",
        "MW that the\nmethod wants",
    )
    for _, trade in advice.trades.iterrows():
        sale_mw, held_mw = trade["volume_mw"], trade["held_mw"]
        side = "sell" if sale_mw > 0 else "buy"
        quote_day = trade["quote_day"] if isinstance(trade["quote_day"], str) else "-"
        trades.add_row(
            trade["product"],
            side if abs(sale_mw) > 0 else "none",
            figure(abs(sale_mw)),
            figure(trade["price"]),
            quote_day,
            figure(held_mw - sale_mw),
            figure(held_mw),
            figure(trade["wanted_mw"]),
        )
    print_table(trades, console)
    if len(advice.profit):
        names = {
            "mean": "Mean",
            "std": "Standard deviation",
            "cvar": f"Mean of the worst {100 * settings.risk.tail_share:g} %",
        }
        profit = table_of(f"Profit in {currency}", "Before", "After")
        for name, row in advice.profit.iterrows():
            profit.add_row(names.get(str(name), f"{str(name)[1:]} % are below"), *map(money, row))
        print_table(profit, console)
    for note in advice.notes:
        console.print(f"Note: {note}")
    console.print(f"\nSaved to {file}", soft_wrap=True)
