"""The report's first section: what came out, in a few sentences and figures."""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from backtest.report import text_tables
from backtest.report.view_model import BacktestView, ReportView, most_profitable
from backtest.util.formatting import figure, money, percent

_MAX_NAMED_GROUPS = 4


class Tile(NamedTuple):
    """A figure of the leading run, with its column in the summary."""

    column: str
    label: str
    value: str
    detail: str


def subtitle(view: ReportView) -> str:
    periods = dict.fromkeys(" to ".join(run.case["period"]) for run in view.runs)
    zones = " or ".join(dict.fromkeys(run.case["timezone"] for run in view.runs))
    if not view.result.has_money:
        return f"Data of {' or '.join(periods)}. Times are {zones}."
    return f"Delivery {' or '.join(periods)}. Money is in {view.currency}, and times are {zones}."


def sentences(view: BacktestView) -> Iterator[str]:
    """A backtest's headline in paragraphs: what the pick earned, how sure that is, and how others did."""
    yield _earnings(view)
    yield _how_sure(view)
    yield from filter(None, [" ".join(_other_runs(view)), _bad_months(view)])
    yield from filter(None, (in_greek(text_tables.hindsight(run.figures)) for run in view.lead.runs))


def tiles(view: BacktestView) -> Iterator[Tile]:
    """The key figures of a backtest's pick."""
    run = view.lead.pick
    figures, currency, months = run.figures, run.case["currency"], view.rows(run, "monthly")
    month, days = months[["month", "days"]].iloc[int(months["profit"].argmin())]
    worst = pd.Period(month, "M")
    covered = f", {days} of its days" if days < worst.days_in_month else ""
    yield Tile("profit", "Profit", money(figures["profit"]), f"{currency}, at {run.name()}")
    if len(months) > 1:
        detail = f"{currency}, {worst.strftime('%B %Y')}{covered}"
        yield Tile("worst_month_profit", "Worst month", money(figures["worst_month_profit"]), detail)
    if not math.isnan(figures["ceiling_share"]):
        detail = f"of {money(figures['ceiling'])} {currency}, without futures"
        yield Tile("ceiling_share", "Share of the ceiling", percent(figures["ceiling_share"]), detail)
    if not math.isnan(figures["sharpe"]):
        low, high = figures["sharpe_low"], figures["sharpe_high"]
        interval = f"{figure(low)} to {figure(high)} at {100 * run.bootstrap.confidence:g} % confidence"
        detail = "too few months for an interval" if math.isnan(low) else interval
        yield Tile("sharpe", "Sharpe ratio", figure(figures["sharpe"]), detail)


def benchmark(view: BacktestView) -> str:
    return in_greek(text_tables.benchmark_words(view.result.record))


def listed(*texts: str) -> str:
    """The texts that are not empty, with commas between them."""
    return ", ".join(filter(None, texts))


def in_greek(text: str) -> str:
    """A text for the terminal as the report has it: "alpha 0.3" becomes "α = 0.3"."""
    return re.sub(r"\balpha (?=\d|auto)", "α = ", text).replace("lowest alpha", "lowest α")


def _earnings(view: BacktestView) -> str:
    lead, run = view.lead, view.lead.pick
    figures, month_count = run.figures, len(view.rows(run, "monthly"))
    opening = f"With {lead.name}, the" if len(view.groups) > 1 else "The"
    if lead.has_winner:
        merit = "has the best Sharpe ratio" if lead.by_sharpe else "has the most profit"
        if lead.by_sharpe and any(rival.figures["sharpe"] > figures["sharpe"] for rival in lead.runs):
            merit += " of the fixed levels"
        text = f"{opening} run at {run.name(view.differing)} {merit}. It"
    elif len(lead.runs) > 1:
        text = f"{opening} runs do not differ in profit. Each"
    else:
        text = f"At {run.name()}, the portfolio"
    text += f" earned {money(figures['profit'])} {run.case['currency']}"
    if month_count > 1:
        text += f" in {month_count} months, and {money(figures['worst_month_profit'])} in the worst of them"
    if not math.isnan(figures["ceiling_share"]):
        hedge = figures["futures_payoff"] - figures["transaction_cost"]
        cause = "futures and contracts" if figures["contract_payoff"] else "futures"
        effect = "added" if hedge > 0 else "lost"
        if figures["transaction_cost"]:
            effect += " after their costs"
        text += f". Without the {money(abs(hedge))} that {cause} {effect}, that" if hedge else ". That"
        text += f" is {percent(figures['ceiling_share'])} of what perfect foresight would have earned"
        if money(abs(stock := figures["stock_value"])) != "0":
            text += f", counting water worth {money(abs(stock))} {'more' if stock > 0 else 'less'} at the end"
    return f"{text}."


def _how_sure(view: BacktestView) -> str:
    verdict = view.lead.verdict
    if not verdict and len(view.runs) == 1:
        return (
            "This is one run over one stretch of the past. A sweep would show how other risk levels compare."
        )
    if not verdict:
        return f"How sure that is cannot be said. {in_greek(text_tables.why_no_sharpe(view.result))}"
    meaning = (
        f"A Sharpe ratio is the mean monthly gain over the benchmark, here {benchmark(view)}, divided by "
        "that gain's standard deviation."
    )
    unsaid = verdict[1:] if view.lead.by_sharpe else verdict  # `_earnings` has named the winner
    return " ".join([*map(in_greek, unsaid), meaning])


def _other_runs(view: BacktestView) -> Iterator[str]:
    pick, top = view.lead.pick, most_profitable(view.runs)
    if money(top.figures["profit"]) != money(pick.figures["profit"]):
        yield f"The most profit, {money(top.figures['profit'])}, came with {top.name()}."
    if others := [group for group in view.groups if group is not view.lead]:
        profits = []
        for group in others[:_MAX_NAMED_GROUPS]:
            name = group.pick.name() if group.has_winner else group.name
            profits.append(f"{money(group.pick.figures['profit'])} with {name}")
        rest = "; and so on" if len(others) > _MAX_NAMED_GROUPS else ""
        yield f"Under the other settings, the best risk level earned {'; '.join(profits)}{rest}."


def _bad_months(view: BacktestView) -> str:
    """The range of the runs' CVaR of revenue against budget, or "" unless they differ in their hedge."""
    runs = [run for run in view.runs if not math.isnan(run.figures["over_budget_cvar"])]
    if len(runs) < 2 or not any(key.startswith("hedge") for key in view.result.record["vary"]):
        return ""
    worst, *_, mildest = sorted(runs, key=lambda run: run.figures["over_budget_cvar"])
    ends = (f"{percent(run.figures['over_budget_cvar'])} with {run.name()}" for run in (mildest, worst))
    return (
        "A hedge is for the bad months, and its profit mostly shows which way prices moved. In the worst "
        f"{text_tables.tail_words(view.result)} of months, revenue against budget ranged from "
        f"{' to '.join(ends)}."
    )
