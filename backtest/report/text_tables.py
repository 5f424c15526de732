"""A result's tables as rows of text, alike for the terminal and the report."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

from backtest.results.schedule import SUMMED
from backtest.results.significance import best_row
from backtest.util.formatting import figure, label, money, percent

if TYPE_CHECKING:
    from backtest.results import BaseResult, Result

SIZING_ENERGIES = ("load", "fossil", "curtailed", "spilled", "lost", "unserved")
_COLUMNS: dict[str, tuple[str, Callable[[Any], str]]] = {
    "profit": ("Profit", money),
    "profit_change": ("Change", money),
    "std": ("Monthly\nstd", money),
    "worst_month_profit": ("Worst\nmonth", money),
    "worst_days_profit": ("Worst 5 %\nof days", money),
    "imbalance_cost": ("Imbalance\ncost", money),
    "shortfall_cost": ("Shortfall\ncost", money),
    "futures_payoff": ("Futures\npayoff", money),
    "further_revenue": ("Further\nmarkets", money),
    "stock_value": ("Water\nleft", money),
    "ceiling": ("Ceiling", money),
    "ceiling_share": ("Share of\nceiling", percent),
    "sharpe": ("Sharpe", figure),
    "sharpe_interval": ("Its\ninterval", str),
    "downside_deviation": ("Downside\ndeviation", money),
    "var": ("Monthly\nVaR {tail}", money),
    "cvar": ("Monthly\nCVaR {tail}", money),
    "drawdown": ("Drawdown", money),
    "sortino": ("Sortino", figure),
    "capture_price": ("Capture\nprice", figure),
    "hedge_ratio": ("Hedge\nratio", percent),
    "revenue": ("Revenue", money),
    "budget_months": ("Months with\na budget", str),
    "budget": ("Budget", money),
    "over_budget": ("Over\nbudget", percent),
    "over_budget_std": ("Its monthly\nstd", percent),
    "over_budget_cvar": ("In the worst\n{tail} of months", percent),
    "mae": ("MAE", partial(figure, layout=",.2f")),
    "rmae": ("rMAE", partial(figure, layout=".3f")),
    "pinball": ("Pinball", partial(figure, layout=",.2f")),
    "coverage": ("Within\n10 to 90 %", percent),
    "rank": ("Rank", partial(figure, layout=".0f")),
    "p_value": ("p against\nthe best", lambda p: "< 0.001" if p < 0.001 else figure(p, ".3f")),
    "base_mw": ("Base\nMW", figure),
    "peak_mw": ("Peak\nMW", figure),
    "futures_revenue": ("Futures\nrevenue", money),
    "day_ahead_revenue": ("Day-ahead\nrevenue", money),
    "surplus_revenue": ("Surplus\nrevenue", money),
    "subsidy": ("Subsidy", money),
    "operating_cost": ("Operating\ncost", money),
    "fees": ("Fees", money),
    "transaction_cost": ("Transaction\ncost", money),
    "market_profit": ("Market\nprofit", money),
    "capital_cost": ("Capital\ncost", money),
    "profit_cvar": ("CVaR of\nthe years", money),
    "worst_year_profit": ("Worst\nyear", money),
    "renewable_share": ("Renewable\nshare", percent),
    **{
        f"{name}_gwh": (f"{name.capitalize()}\nGWh", partial(figure, layout=",.1f"))
        for name in ("objective", *SIZING_ENERGIES)
    },
    "reserve_revenue": ("Reserve\nrevenue", money),
    "generated_mwh": ("Generated\nMWh", money),
    "consumed_mwh": ("Consumed\nMWh", money),
    "constant_profit": ("At constant\nlevels", money),
    "gain_over_constant": ("Gain", money),
    "stock_change": ("Worth of the\nstock's change", money),
    **{name: (name.capitalize(), str) for name in ("month", "forecast", "unit", "stress")},
}
"""Each column's header, and the function that writes its cells."""


class Listing(NamedTuple):
    """A table as text. `rows` has each row's cells under its index in the table that it is made from.

    The row whose index is `marked` stands out: it is the best, or the total.
    """

    title: str
    columns: list[str]
    headers: list[str]
    rows: Mapping[Any, list[str]]
    marked: Any = None


def ranking(runs: pd.DataFrame, keys: Sequence[str]) -> Listing:
    """The profit and risk of some rows of a summary, which differ in `keys`. The best is marked."""
    intervals = [
        None if math.isnan(low) else f"{figure(low)} to {figure(high)}"
        for low, high in zip(runs["sharpe_low"], runs["sharpe_high"], strict=True)
    ]
    columns = ["profit", "std", "worst_month_profit", "worst_days_profit", imbalance_column(runs)]
    columns += [name for name in ("futures_payoff", "stock_value") if runs[name].any()]
    if runs["ceiling"].nunique() > 1:
        columns.append("ceiling")
    columns += ["ceiling_share", "sharpe", "sharpe_interval"]
    rows = runs.assign(sharpe_interval=pd.Series(intervals, runs.index))
    return listing_of("", rows, keys, columns)._replace(marked=best_row(runs))


def imbalance_column(runs: pd.DataFrame) -> str:
    """The column to show imbalance by. Where every surplus is curtailed, the shortfall cost says more."""
    return "imbalance_cost" if runs["surplus_mwh"].any() else "shortfall_cost"


def months(result: "Result") -> Listing:
    """The months of a single run, with their total."""
    parts = ["futures_revenue", "day_ahead_revenue", "surplus_revenue", "subsidy", "shortfall_cost"]
    parts += ["operating_cost", "fees", "transaction_cost"]
    if "further_revenue" in result.monthly:
        parts.insert(2, "further_revenue")
    columns = [name for name in ("base_mw", "peak_mw", *parts) if result.monthly[name].any()] + ["profit"]
    total = result.summary[[name for name in columns if name in result.summary]].assign(month="Total")
    rows = pd.concat([result.monthly[["month", *columns]], total], ignore_index=True)
    return listing_of("", rows, ["month"], columns)._replace(marked=len(rows) - 1)


def plans(result: "BaseResult") -> Iterator[Listing]:
    """A schedule's totals, and for a single one its months."""
    summary = result.summary.rename(columns={"stock_value": "stock_change"})
    columns = [name for name in SUMMED if name == "profit" or summary[name].any()]
    comparisons = ["constant_profit", "gain_over_constant"]
    if summary["stock_change"].round().any():
        comparisons.insert(0, "stock_change")
    yield listing_of("", summary, list(result.record["vary"]), columns + comparisons)
    if len(summary) == 1 and len(result.monthly) > 1:
        yield listing_of("By month", result.monthly, ["month"], columns)


def risks(result: "Result") -> Iterator[Listing]:
    """The table of risk figures, and those of the budget and the stress tests where a result has them."""
    summary, keys, tail = result.summary, list(result.record["vary"]), tail_words(result)
    if len(result.record["alphas"]) > 1:
        keys.append("alpha")
    columns = ["downside_deviation", "var", "cvar", "drawdown", "sortino", "capture_price", "hedge_ratio"]
    yield listing_of("Risk, as levels of profit", summary, keys, columns, tail)
    if summary["budget"].notna().any():
        first = "revenue" if summary["budget_months"].sum() == len(result.monthly) else "budget_months"
        columns = [first, "budget", "over_budget", "over_budget_std", "over_budget_cvar"]
        yield listing_of("Revenue against budget", summary, keys, columns, tail)
    if len(result.stress):
        columns = ["profit", "profit_change", "worst_month_profit", "futures_payoff", "imbalance_cost"]
        yield listing_of("Stress tests, with the hedge as it was", result.stress, [*keys, "stress"], columns)


def tail_words(result: "Result") -> str:
    """The tail of VaR and CVaR, like "5 %", or "tail" if the runs differ in it."""
    shares = {case["tail_share"] for case in result.record["cases"]}
    return f"{100 * shares.pop():g} %" if len(shares) == 1 else "tail"


def forecasts(result: "Result") -> Iterator[Listing]:
    """The table of forecast quality, if there are forecasts. Runs that forecast alike share their rows."""
    rows, figures = result.forecasts, ["mae", "rmae", "pinball", "coverage"]
    if rows.empty:
        return
    if "rank" in rows:
        rows, figures = rows.sort_values(["comparison", "rank"], kind="stable"), [*figures, "rank", "p_value"]
    varied = list(result.record["vary"])
    key_sets = [varied, [*varied, "alpha"]]
    if len(rows) == len(result.summary) * rows["forecast"].nunique():  # every run has every forecast
        key_sets.insert(0, [])
    for keys in key_sets:
        shown = rows.drop_duplicates([*keys, "forecast", "unit", *figures])
        if not shown.duplicated([*keys, "forecast"]).any():
            break
    yield listing_of("Forecast quality", shown, [*keys, "forecast", "unit"], figures)


def hindsight(run: "pd.Series[Any]") -> str:
    """How a run at alpha = "auto" did against the best of its candidates, or "" for any other run."""
    if run["alpha"] != "auto":
        return ""
    best = _outcome(run["hindsight_profit"], run["hindsight_sharpe"])
    return (
        f"auto earned {_outcome(run['profit'], run['sharpe'])}. In hindsight the best of its candidates was "
        f"alpha {run['hindsight_alpha']:g}, with {best}."
    )


def _outcome(profit: float, sharpe: float) -> str:
    return money(profit) if math.isnan(sharpe) else f"{money(profit)} at a Sharpe ratio of {figure(sharpe)}"


def benchmark_words(record: Mapping[str, Any]) -> str:
    """The benchmark of the Sharpe ratios, in words."""
    named = ", ".join(f"{key} {label(value)}" for key, value in record["benchmark"].items())
    default = "the lowest alpha that auto may choose" if record["alphas"] == ["auto"] else "the lowest alpha"
    return named or default


def why_no_sharpe(result: "Result") -> str:
    if result.monthly.groupby([*result.record["vary"], "alpha"]).size().max() < 2:
        return "A Sharpe ratio needs two months."
    if len(result.record["alphas"]) == 1 and not result.record["benchmark"]:
        return "A Sharpe ratio needs a benchmark: a lower risk level, or a run that --benchmark names."
    return (
        f"There is no Sharpe ratio for the benchmark, here {benchmark_words(result.record)}, "
        "nor for a run whose gain over it never varies."
    )


def repairs(record: Mapping[str, Any]) -> Iterator[str]:
    """What was filled in, and what fell back, in a sentence each."""
    filled: Counter[tuple[str, str]] = Counter()
    for gap in record["filled_gaps"]:
        filled[gap["series"], gap["fill"]] += gap["intervals"]
    for (series, fill), intervals in filled.items():
        yield f'Filled in "{series}" by "{fill}": {intervals:,} of its intervals. run.json lists the gaps.'
    for subject, fallbacks, key, preposition in (
        ("Days", record["fallbacks"], "day", "on"),
        ("Hedges", record["hedge_fallbacks"], "contract", "for"),
    ):
        if fallbacks:
            count = len({fallback[key] for fallback in fallbacks})
            example = f"{preposition} {fallbacks[0][key]}: {fallbacks[0]['reason']}"
            yield f"{subject} with a fallback: {count:,}, as {example}. run.json lists them."


def listing_of(
    title: str, rows: pd.DataFrame, keys: Sequence[str], columns: Sequence[str], tail: str = ""
) -> Listing:
    """The `keys` and `columns` of some rows as text, without any of the columns that is empty throughout.

    `tail` goes into the headers of VaR and CVaR.
    """
    shown = [*keys, *(name for name in columns if rows[name].notna().any())]
    forms = [_COLUMNS.get(name, (name, label)) for name in shown]
    cells = {
        index: [
            "-" if pd.isna(value) else write(value) for (_, write), value in zip(forms, values, strict=True)
        ]
        for index, values in zip(rows.index, rows[shown].astype(object).to_numpy().tolist(), strict=True)
    }
    return Listing(title, shown, [header.replace("{tail}", tail) for header, _ in forms], cells)
