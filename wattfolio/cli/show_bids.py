"""Runs the command `bid`."""

import math
from pathlib import Path

from backtest.study import Study
from backtest.study.fields import RiskLevel
from backtest.util.csv_escaping import one_line
from backtest.workflows.live.arguments import given_day
from backtest.workflows.live.bid import HEADER, bid
from wattfolio.cli.flags import csv_file
from wattfolio.cli.text import plain_console, print_table, table_of


def bid_and_show(
    study: Study,
    day: str,
    alpha: RiskLevel | None,
    levels_mwh: dict[str, float],
    volumes_hm3: dict[str, float],
    powers_mw: dict[str, float],
    futures_mw: dict[str, float],
    step_minutes: int | None,
    out: Path | None,
) -> None:
    file = csv_file(out, f"bids-{given_day(day)}.csv", HEADER)
    base_mw, peak_mw = futures_mw.get("base"), futures_mw.get("peak")
    orders = bid(
        study,
        day,
        alpha,
        levels_mwh=levels_mwh,
        volumes_hm3=volumes_hm3,
        powers_mw=powers_mw,
        base_mw=base_mw,
        peak_mw=peak_mw,
        step_minutes=step_minutes,
    )
    orders.save(file)
    settings, console = study.settings, plain_console()
    currency, level = settings.market.currency, orders.alpha
    console.print(f"{one_line(settings.name)}: bids for {orders.day}", style="bold")
    console.print(
        f"Method {settings.bidding.method} at alpha {level:g}. Times are {settings.market.auction_zone}."
    )
    table = table_of(
        "From", "Points", "MW sold at the\nlowest price", "MW at the\nhighest", f"Rises at\n{currency}/MWh"
    )
    for _, points in orders.curves.groupby("time"):
        rises = points["price"][points["volume_mw"].diff() > 0]
        volumes = (f"{points['volume_mw'].iloc[edge]:z.2f}" for edge in (0, -1))
        local = settings.market.calendar().local(int(points["time"].iloc[0].timestamp()))
        table.add_row(
            f"{local:%H:%M}{' again' * local.fold}",
            str(len(points)),
            *volumes,
            ", ".join(f"{price:z.2f}" for price in rises),
        )
    print_table(table, console)
    if not math.isnan(orders.expected_profit):
        console.print(f"Expected profit: {orders.expected_profit:z,.0f} {currency}.")
        console.print(f"In the worst 5 % of scenarios: {orders.tail_profit:z,.0f} {currency} on average.")
    for note in orders.notes:
        console.print(f"Note: {note}")
    console.print(f"\nSaved to {file}", soft_wrap=True)
