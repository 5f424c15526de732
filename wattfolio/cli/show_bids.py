"""Runs the command `bid`."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from backtest.study import Study
from backtest.study.fields import RiskLevel
from backtest.util.csv_escaping import one_line
from backtest.workflows.live.arguments import checked_day
from backtest.workflows.live.bid import HEADER, bid
from backtest.workflows.sweep.strategies import NamedStrategy
from wattfolio.cli.flags import csv_file
from wattfolio.cli.plugins import who_decides
from wattfolio.cli.text import plain_console, print_table, table_of


def bid_and_show(
    study: Study,
    day: str,
    alpha: RiskLevel | None,
    decider: NamedStrategy,
    out: Path | None,
    arguments: Mapping[str, Any],
) -> None:
    """Saves a day's orders as CSV, and prints a row for each product. `arguments` go to `bid`."""
    file = csv_file(out, f"bids-{checked_day(day)}.csv", HEADER)
    orders = bid(study, day, alpha, strategy=decider.strategy, **arguments)
    orders.save(file)
    settings, console = study.settings, plain_console()
    market, currency = settings.market, settings.market.currency
    console.print(f"{one_line(settings.name)}: bids for {orders.day}", style="bold")
    who = who_decides(decider, "bid", settings.bidding.method)
    console.print(f"{who} at alpha {orders.alpha:g}. Times are {market.auction_zone}.")
    table = table_of(
        "From", "Points", "MW sold at the\nlowest price", "MW at the\nhighest", f"Rises at\n{currency}/MWh"
    )
    for _, points in orders.curves.groupby("time"):
        start = market.calendar().local(int(points["time"].iloc[0].timestamp()))
        volumes_mw = points["volume_mw"]
        table.add_row(
            f"{start:%H:%M} again" if start.fold else f"{start:%H:%M}",
            str(len(points)),
            f"{volumes_mw.iloc[0]:z.2f}",
            f"{volumes_mw.iloc[-1]:z.2f}",
            ", ".join(f"{price:z.2f}" for price in points["price"][volumes_mw.diff() > 0]),
        )
    print_table(table, console)
    if not math.isnan(orders.expected_profit):
        console.print(f"Expected profit: {orders.expected_profit:z,.0f} {currency}.")
        console.print(f"In the worst 5 % of scenarios: {orders.tail_profit:z,.0f} {currency} on average.")
    for note in orders.notes:
        console.print(f"Note: {note}")
    console.print(f"\nSaved to {file}", soft_wrap=True)
