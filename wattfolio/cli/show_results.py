"""A backtest, a schedule or a sizing as text for the terminal."""

import math
from typing import Any

import pandas as pd
from rich.console import Console

from backtest.report import sizing_tables, text_tables
from backtest.report.text_tables import Listing
from backtest.results import BaseResult, Result, Schedule, Sizing
from backtest.results.significance import rivals
from backtest.results.views import run_views
from backtest.util.csv_escaping import one_line
from backtest.util.formatting import label, money, percent
from wattfolio.cli.text import print_table, table_of

_MAX_SIDE_BY_SIDE = 6
"""Up to so many values of a single varied key, their profits are printed as columns of one table."""
_PROFIT_TERMS = {
    "futures_payoff": ("futures", 1),
    "day_ahead_value": ("output at day-ahead prices", 1),
    "further_payoff": ("further markets", 1),
    "imbalance_cost": ("imbalance", -1),
    "subsidy": ("subsidy", 1),
    "costs": ("costs", -1),
}
"""The summary's columns that add up to the profit, each with its name and its sign."""


def show_sweep(result: Result, console: Console) -> None:
    """A table of months for a single run, or of risk levels for each combination of varied keys."""
    _print_title(result, console)
    varied = list(result.record["vary"])
    if len(result.summary) == 1 and not varied:
        print_listing(text_tables.months(result), console)
        console.print(_one_run(result.summary.iloc[0]))
    else:
        _print_rankings(result, varied, console)
    for listing in (*text_tables.risks(result), *text_tables.forecasts(result)):
        print_listing(listing, console)
    for verdict in result.forecast_verdicts:
        console.print(one_line(verdict))
    _print_notes(result, console)


def show_schedule(result: Schedule, console: Console) -> None:
    _print_title(result, console)
    for listing in text_tables.plans(result):
        print_listing(listing, console)
    _print_notes(result, console)


def show_sizing(result: Sizing, console: Console) -> None:
    """The totals and sizes of every run, and the binding limits of the first."""
    _print_title(result, console)
    first_run = run_views(result.summary, result.record)[0]
    limits = sizing_tables.limits(result, first_run)
    for listing in (sizing_tables.totals(result), *sizing_tables.sizes(result), *limits):
        print_listing(listing, console)
    _print_notes(result, console)
    if files := ", ".join(result.record["studies"]):
        console.print(
            f"To see what a desk would keep of it, run wattfolio backtest on {files} in the run folder."
        )


def _print_title(result: BaseResult, console: Console) -> None:
    periods = {" to ".join(case["period"]) for case in result.record["cases"]}
    currencies = {case["currency"] for case in result.record["cases"]}
    period = periods.pop() if len(periods) == 1 else "as varied"
    currency = currencies.pop() if len(currencies) == 1 else "each run's currency"
    console.print(one_line(result.title), style="bold")
    console.print(f"Delivery {period}, money in {currency}" if result.has_money else f"Data of {period}")


def _print_notes(result: BaseResult, console: Console) -> None:
    for note in (*result.record["assumptions"], *text_tables.repairs(result.record)):
        console.print(f"Note: {note}")


def _print_rankings(result: Result, varied: list[str], console: Console) -> None:
    summary, alpha_count = result.summary, len(result.record["alphas"])
    shared, differing = (varied, ["alpha"]) if alpha_count > 1 else (["alpha"], varied)
    for rows, verdict in zip(rivals(len(summary), alpha_count), result.verdicts, strict=True):
        runs = summary.iloc[list(rows)]
        title = ", ".join(f"{key} = {label(runs[key].iloc[0])}" for key in shared)
        print_listing(text_tables.ranking(runs, differing)._replace(title=title), console, starred=True)
        if runs["ceiling"].nunique() == 1:
            console.print(f"Ceiling with perfect foresight: {money(runs['ceiling'].iloc[0])}.")
        for sentence in filter(None, [verdict, *(text_tables.hindsight(run) for _, run in runs.iterrows())]):
            console.print(sentence)
    if len(varied) == 1 and alpha_count > 1 and 1 < len(summary) // alpha_count <= _MAX_SIDE_BY_SIDE:
        headers = ["alpha", *map(label, summary[varied[0]].unique().tolist())]
        by_alpha = summary.groupby("alpha", sort=False)
        profits = {alpha: [label(alpha), *map(money, runs["profit"])] for alpha, runs in by_alpha}
        print_listing(Listing(f"Profit by {varied[0]}", headers, headers, profits), console)
    if summary["sharpe"].notna().any():
        benchmark = text_tables.benchmark_words(result.record)
        console.print(f"\n* The best Sharpe ratio: the mean monthly gain over {benchmark}, over its std.")
    else:
        console.print(f"\n{text_tables.why_no_sharpe(result)}")
    if summary["futures_payoff"].any():
        console.print("Profit includes the futures' payoff. The ceiling, and the share of it, do not.")


def _one_run(run: "pd.Series[Any]") -> str:
    """A single run's profit in words: what it is made of, and how it compares with the ceiling."""
    text = f"At alpha {label(run['alpha'])} the profit is {money(run['profit'])}"
    if not math.isnan(run["std"]):
        text += f", with a monthly std of {money(run['std'])}"
    terms = (
        f"{name} {money(sign * run[key])}"
        for key, (name, sign) in _PROFIT_TERMS.items()
        if run.get(key) or key not in ("subsidy", "further_payoff")
    )
    text += f".\nIt is made of: {', '.join(terms)}.\nCeiling with perfect foresight: {money(run['ceiling'])}."
    if not math.isnan(run["ceiling_share"]):
        text += f"\nWithout the futures' payoff, the run earned {percent(run['ceiling_share'])} of it."
    if money(run["stock_value"]) != "0":
        text += f"\nThat share counts the water left beyond the ceiling's, worth {money(run['stock_value'])}."
    return f"{text}\n{text_tables.hindsight(run)}".strip()


def print_listing(listing: Listing, console: Console, *, starred: bool = False) -> None:
    """Prints a table with its marked row in bold, and if `starred` in green with a star."""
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
