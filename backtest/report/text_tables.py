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

_COLUMNS: dict[str, tuple[str, Callable[[Any], str]]] = {
    "profit": ("Profit", money),
    "profit_change": ("Change", money),
    "std": ("Monthly\nstd", money),
    "worst_month_profit": ("Worst\nmonth", money),
    "worst_days_profit": ("Worst 5 %\nof days", money),
    "imbalance_cost": ("Imbalance\ncost", money),
    "shortfall_cost": ("Shortfall\ncost", money),
    "futures_payoff": ("Futures\npayoff", money),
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
        for name in ("objective", "load", "fossil", "curtailed", "spilled", "lost", "unserved")
    },
    "reserve_revenue": ("Reserve\nrevenue", money),
    "generated_mwh": ("Generated\nMWh", money),
    "consumed_mwh": ("Consumed\nMWh", money),
    "constant_profit": ("At constant\nlevels", money),
    "gain_over_constant": ("Gain", money),
    "stock_change": ("Worth of the\nstock's change", money),
    **{name: (name.capitalize(), str) for name in ("month", "forecast", "unit", "stress")},
}


class Listing(NamedTuple):
    """`rows` has the cells under each row's index in its table. The `marked` one is the best."""

    title: str
    columns: list[str]
    headers: list[str]
    rows: Mapping[Any, list[str]]
    marked: Any = None


def ranking(runs: pd.DataFrame, keys: Sequence[str]) -> Listing:
    """Some rivals of a summary, which differ in `keys`."""
    intervals = [
        None if math.isnan(low) else f"{figure(low)} to {figure(high)}"
        for low, high in zip(runs["sharpe_low"], runs["sharpe_high"], strict=True)
    ]
    columns = ["profit", "std", "worst_month_profit", "worst_days_profit", imbalance_column(runs)]
    columns += [name for name in ("futures_payoff", "stock_value") if runs[name].any()]
    columns += ["ceiling"] * (runs["ceiling"].nunique() > 1)
    columns += ["ceiling_share", "sharpe", "sharpe_interval"]
    return listing_of(
        "", runs.assign(sharpe_interval=pd.Series(intervals, runs.index)), keys, columns
    )._replace(marked=best_row(runs))


def imbalance_column(runs: pd.DataFrame) -> str:
    """Where every surplus is curtailed, what a shortfall pays says more."""
    return "imbalance_cost" if runs["surplus_mwh"].any() else "shortfall_cost"


def months(result: "Result") -> Listing:
    """Those of a single run, with their total."""
    parts = ["futures_revenue", "day_ahead_revenue", "surplus_revenue", "subsidy", "shortfall_cost"]
    parts += ["operating_cost", "fees", "transaction_cost"]
    columns = [name for name in ("base_mw", "peak_mw", *parts) if result.monthly[name].any()] + ["profit"]
    total = result.summary[[name for name in columns if name in result.summary]].assign(month="Total")
    rows = pd.concat([result.monthly[["month", *columns]], total], ignore_index=True)
    return listing_of("", rows, ["month"], columns)._replace(marked=len(rows) - 1)


def plans(result: "BaseResult") -> Iterator[Listing]:
    """A schedule's totals, and for a single one its months."""
    summary, varied = (
        result.summary.rename(columns={"stock_value": "stock_change"}),
        list(result.record["vary"]),
    )
    columns = [name for name in SUMMED if name == "profit" or summary[name].any()]
    beside = ["stock_change"] * bool(summary["stock_change"].round().any()) + [
        "constant_profit",
        "gain_over_constant",
    ]
    yield listing_of("", summary, varied, columns + beside)
    if len(summary) == 1 and len(result.monthly) > 1:
        yield listing_of("By month", result.monthly, ["month"], columns)


def risks(result: "Result") -> Iterator[Listing]:
    summary, keys = result.summary, [*result.record["vary"], *["alpha"] * (len(result.record["alphas"]) > 1)]
    tail = tail_words(result)
    columns = ["downside_deviation", "var", "cvar", "drawdown", "sortino", "capture_price", "hedge_ratio"]
    yield listing_of("Risk, as levels of profit", summary, keys, columns, tail)
    if summary["budget"].notna().any():
        whole = summary["budget_months"].sum() == len(result.monthly)
        columns = [
            "revenue" if whole else "budget_months",
            "budget",
            "over_budget",
            "over_budget_std",
            "over_budget_cvar",
        ]
        yield listing_of("Revenue against budget", summary, keys, columns, tail)
    if len(result.stress):
        columns = ["profit", "profit_change", "worst_month_profit", "futures_payoff", "imbalance_cost"]
        yield listing_of("Stress tests, with the hedge as it was", result.stress, [*keys, "stress"], columns)


def tail_words(result: "Result") -> str:
    shares = {case["tail_share"] for case in result.record["cases"]}
    return f"{100 * shares.pop():g} %" if len(shares) == 1 else "tail"


def forecasts(result: "Result") -> Iterator[Listing]:
    """Runs that forecast alike share their rows."""
    rows, figures = result.forecasts, ["mae", "rmae", "pinball", "coverage"]
    if rows.empty:
        return
    varied = list(result.record["vary"])
    everywhere = len(rows) == len(result.summary) * rows["forecast"].nunique()
    for keys in [*[[]] * everywhere, varied, [*varied, "alpha"]]:
        shown = rows.drop_duplicates([*keys, "forecast", "unit", *figures])
        if not shown.duplicated([*keys, "forecast"]).any():
            break
    yield listing_of("Forecast quality", shown, [*keys, "forecast", "unit"], figures)


def hindsight(run: "pd.Series[Any]") -> str:
    """Nothing, but for a run at "auto"."""
    if run["alpha"] != "auto":
        return ""
    own, best = (
        money(profit) + ("" if math.isnan(sharpe) else f" at a Sharpe ratio of {figure(sharpe)}")
        for profit, sharpe in (run[["profit", "sharpe"]], run[["hindsight_profit", "hindsight_sharpe"]])
    )
    return (
        f"auto earned {own}. In hindsight the best of its candidates was alpha {run['hindsight_alpha']:g}, "
        f"with {best}."
    )


def benchmark_words(record: Mapping[str, Any]) -> str:
    named = ", ".join(f"{key} {label(value)}" for key, value in record["benchmark"].items())
    return named or "the lowest alpha" + " that auto may choose" * (record["alphas"] == ["auto"])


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
    for entry, key, what in (
        ("fallbacks", "day", "Days with"),
        ("hedge_fallbacks", "contract", "Hedges with"),
    ):
        if found := record[entry]:
            count, example = len({own[key] for own in found}), f"{found[0][key]}: {found[0]['reason']}"
            yield (
                f"{what} a fallback: {count:,}, as {'on' if key == 'day' else 'for'} "
                f"{example}. run.json lists them."
            )


def listing_of(
    title: str, rows: pd.DataFrame, keys: Sequence[str], columns: Sequence[str], tail: str = ""
) -> Listing:
    """A column that is empty throughout is left out."""
    shown = [*keys, *(name for name in columns if rows[name].notna().any())]
    forms = [_COLUMNS.get(name, (name, label)) for name in shown]
    cells = {
        index: [
            "-" if pd.isna(value) else write(value) for (_, write), value in zip(forms, values, strict=True)
        ]
        for index, values in zip(rows.index, rows[shown].astype(object).to_numpy().tolist(), strict=True)
    }
    return Listing(title, shown, [header.replace("{tail}", tail) for header, _ in forms], cells)
