"""A result as text for the terminal."""

import math
from typing import Any

import pandas as pd
from rich.console import Console

from backtest.report import text_tables
from backtest.report.text_tables import Listing
from backtest.results import BaseResult, Result
from backtest.results.significance import rivals
from backtest.util.csv_escaping import one_line
from backtest.util.formatting import label, money, percent
from wattfolio.cli.text import print_table, table_of

_SIDE_BY_SIDE = 6
_SPLIT = {
    "futures_payoff": ("futures", 1),
    "day_ahead_value": ("output at day-ahead prices", 1),
    "imbalance_cost": ("imbalance", -1),
    "subsidy": ("subsidy", 1),
    "costs": ("costs", -1),
}


def show(result: Result, console: Console) -> None:
    """A table of months for a single run, or of risk levels for each combination of varied keys."""
    print_title(result, console)
    varied = list(result.record["vary"])
    if len(result.summary) == 1 and not varied:
        print_listing(text_tables.months(result), console)
        console.print(_one_run(result.summary.iloc[0]))
    else:
        _show_sweep(result, varied, console)
    for listing in (*text_tables.risks(result), *text_tables.forecasts(result)):
        print_listing(listing, console)
    print_notes(result, console)


def print_title(result: BaseResult, console: Console) -> None:
    periods = {" to ".join(case["period"]) for case in result.record["cases"]}
    currencies = {case["currency"] for case in result.record["cases"]}
    period = periods.pop() if len(periods) == 1 else "as varied"
    currency = currencies.pop() if len(currencies) == 1 else "each run's currency"
    console.print(one_line(result.title), style="bold")
    console.print(f"Delivery {period}, money in {currency}" if result.has_money else f"Data of {period}")


def print_notes(result: BaseResult, console: Console) -> None:
    for note in (*result.record["assumptions"], *text_tables.repairs(result.record)):
        console.print(f"Note: {note}")


def _show_sweep(result: Result, varied: list[str], console: Console) -> None:
    summary, levels = result.summary, len(result.record["alphas"])
    shared, differing = (varied, ["alpha"]) if levels > 1 else (["alpha"], varied)
    for rows, verdict in zip(rivals(len(summary), levels), result.verdicts, strict=True):
        runs = summary.iloc[list(rows)]
        title = ", ".join(f"{key} = {label(runs[key].iloc[0])}" for key in shared)
        print_listing(text_tables.ranking(runs, differing)._replace(title=title), console, starred=True)
        if runs["ceiling"].nunique() == 1:
            console.print(f"Ceiling with perfect foresight: {money(runs['ceiling'].iloc[0])}.")
        for sentence in filter(None, [verdict, *(text_tables.hindsight(run) for _, run in runs.iterrows())]):
            console.print(sentence)
    if len(varied) == 1 and levels > 1 and 1 < len(summary) // levels <= _SIDE_BY_SIDE:
        headers = ["alpha", *map(label, summary[varied[0]].unique().tolist())]
        profits = {
            a: [label(a), *map(money, runs["profit"])] for a, runs in summary.groupby("alpha", sort=False)
        }
        print_listing(Listing(f"Profit by {varied[0]}", headers, headers, profits), console)
    if summary["sharpe"].notna().any():
        benchmark = text_tables.benchmark_words(result.record)
        console.print(f"\n* The best Sharpe ratio: the mean monthly gain over {benchmark}, over its std.")
    else:
        console.print(f"\n{text_tables.why_no_sharpe(result)}")
    if summary["futures_payoff"].any():
        console.print("Profit includes the futures' payoff. The ceiling, and the share of it, do not.")


def _one_run(run: "pd.Series[Any]") -> str:
    text = f"At alpha {label(run['alpha'])} the profit is {money(run['profit'])}"
    if not math.isnan(run["std"]):
        text += f", with a monthly std of {money(run['std'])}"
    parts = (
        f"{name} {money(sign * run[key])}"
        for key, (name, sign) in _SPLIT.items()
        if run[key] or key != "subsidy"
    )
    text += f".\nIt is made of: {', '.join(parts)}.\nCeiling with perfect foresight: {money(run['ceiling'])}."
    if not math.isnan(run["ceiling_share"]):
        text += f"\nWithout the futures' payoff, the run earned {percent(run['ceiling_share'])} of it."
    if money(run["stock_value"]) != "0":
        text += f"\nThat share counts the water left beyond the ceiling's, worth {money(run['stock_value'])}."
    return f"{text}\n{text_tables.hindsight(run)}".strip()


def print_listing(listing: Listing, console: Console, *, starred: bool = False) -> None:
    if listing.title:
        console.print(f"\n{listing.title}", style="bold")
    table = table_of(*listing.headers)
    if starred:
        table.add_column(no_wrap=True)
    for index, row in listing.rows.items():
        cells = [one_line(cell) for cell in row]
        if index != listing.marked:
            table.add_row(*cells)
        elif starred:
            table.add_row(*cells, "*", style="bold green")
        else:
            table.add_row(*cells, style="bold")
    print_table(table, console)
