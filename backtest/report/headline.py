"""The report's first section: what came out, in a few sentences and figures."""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from backtest.report import text_tables
from backtest.report.view_model import Reading, Runs, richest
from backtest.util.formatting import figure, money, percent

_MOST_NAMED = 4


class Tile(NamedTuple):
    """A figure of the leading run, with its column in the summary."""

    column: str
    label: str
    value: str
    detail: str


def subtitle(reading: Runs) -> str:
    periods = dict.fromkeys(" to ".join(run.case["period"]) for run in reading.runs)
    zones = " or ".join(dict.fromkeys(run.case["timezone"] for run in reading.runs))
    if not reading.result.has_money:
        return f"Data of {' or '.join(periods)}. Times are {zones}."
    return f"Delivery {' or '.join(periods)}. Money is in {reading.currency}, and times are {zones}."


def sentences(reading: Reading) -> Iterator[str]:
    yield _earnings(reading)
    yield _how_sure(reading)
    yield from filter(None, [" ".join(_other_runs(reading)), _bad_months(reading)])
    yield from filter(None, (in_greek(text_tables.hindsight(own.figures)) for own in reading.lead.runs))


def tiles(reading: Reading) -> Iterator[Tile]:
    run = reading.lead.pick
    figures, currency, months = run.figures, run.case["currency"], reading.rows(run, "monthly")
    month, days = months[["month", "days"]].iloc[int(months["profit"].argmin())]
    worst = pd.Period(month, "M")
    covered = f", {days} of its days" if days < worst.days_in_month else ""
    yield Tile("profit", "Profit", money(figures["profit"]), f"{currency}, at {run.name()}")
    if len(months) > 1:
        yield Tile(
            "worst_month_profit",
            "Worst month",
            money(figures["worst_month_profit"]),
            f"{currency}, {worst.strftime('%B %Y')}{covered}",
        )
    if not math.isnan(figures["ceiling_share"]):
        detail = f"of {money(figures['ceiling'])} {currency}, without futures"
        yield Tile("ceiling_share", "Share of the ceiling", percent(figures["ceiling_share"]), detail)
    if not math.isnan(figures["sharpe"]):
        interval = (
            f"{figure(figures['sharpe_low'])} to {figure(figures['sharpe_high'])} "
            f"at {100 * run.bootstrap.confidence:g} %"
        )
        detail = (
            "too few months for an interval"
            if math.isnan(figures["sharpe_low"])
            else f"{interval} confidence"
        )
        yield Tile("sharpe", "Sharpe ratio", figure(figures["sharpe"]), detail)


def benchmark(reading: Reading) -> str:
    return in_greek(text_tables.benchmark_words(reading.result.record))


def in_greek(text: str) -> str:
    """The terminal spells α out."""
    return re.sub(r"\balpha (?=\d|auto)", "α = ", text).replace("lowest alpha", "lowest α")


def _earnings(reading: Reading) -> str:
    lead, run = reading.lead, reading.lead.pick
    figures, months = run.figures, len(reading.rows(run, "monthly"))
    opening = f"With {lead.name}, the" if len(reading.groups) > 1 else "The"
    if lead.has_winner:
        merit = "has the best Sharpe ratio" if lead.by_sharpe else "has the most profit"
        if lead.by_sharpe and any(own.figures["sharpe"] > figures["sharpe"] for own in lead.runs):
            merit += " of the fixed levels"
        text = f"{opening} run at {run.name(reading.differing)} {merit}. It"
    elif len(lead.runs) > 1:
        text = f"{opening} runs do not differ in profit. Each"
    else:
        text = f"At {run.name()}, the portfolio"
    text += f" earned {money(figures['profit'])} {run.case['currency']}"
    if months > 1:
        text += f" in {months} months, and {money(figures['worst_month_profit'])} in the worst of them"
    if not math.isnan(figures["ceiling_share"]):
        hedge = figures["futures_payoff"] - figures["transaction_cost"]
        cause = "futures and contracts" if figures["contract_payoff"] else "futures"
        effect = ("added" if hedge > 0 else "lost") + " after their costs" * bool(figures["transaction_cost"])
        text += f". Without the {money(abs(hedge))} that {cause} {effect}, that" if hedge else ". That"
        text += f" is {percent(figures['ceiling_share'])} of what perfect foresight would have earned"
        if money(abs(stock := figures["stock_value"])) != "0":
            text += f", counting water worth {money(abs(stock))} {'more' if stock > 0 else 'less'} at the end"
    return f"{text}."


def _how_sure(reading: Reading) -> str:
    verdict = reading.lead.verdict
    if not verdict and len(reading.runs) == 1:
        return (
            "This is one run over one stretch of the past. A sweep would show how other risk levels compare."
        )
    if not verdict:
        return f"How sure that is cannot be said. {in_greek(text_tables.why_no_sharpe(reading.result))}"
    meaning = (
        f"A Sharpe ratio is the mean monthly gain over the benchmark, here {benchmark(reading)}, divided by "
        "that gain's standard deviation."
    )
    unsaid = verdict[1:] if reading.lead.by_sharpe else verdict
    return " ".join([*map(in_greek, unsaid), meaning])


def _other_runs(reading: Reading) -> Iterator[str]:
    pick, top = reading.lead.pick, richest(reading.runs)
    if money(top.figures["profit"]) != money(pick.figures["profit"]):
        yield f"The most profit, {money(top.figures['profit'])}, came with {top.name()}."
    if others := [group for group in reading.groups if group is not reading.lead]:
        listed = [
            f"{money(own.pick.figures['profit'])} with {own.pick.name() if own.has_winner else own.name}"
            for own in others[:_MOST_NAMED]
        ]
        rest = "; and so on" if len(others) > _MOST_NAMED else ""
        yield f"Under the other settings, the best risk level earned {'; '.join(listed)}{rest}."


def _bad_months(reading: Reading) -> str:
    """Nothing, unless the runs differ in their hedge."""
    tails = [own for own in reading.runs if not math.isnan(own.figures["over_budget_cvar"])]
    if len(tails) < 2 or not any(key.startswith("hedge") for key in reading.result.record["vary"]):
        return ""
    worst, *_, mildest = sorted(tails, key=lambda own: own.figures["over_budget_cvar"])
    told = (f"{percent(own.figures['over_budget_cvar'])} with {own.name()}" for own in (mildest, worst))
    return (
        "A hedge is for the bad months, and its profit mostly shows which way prices moved. In the worst "
        f"{text_tables.tail_words(reading.result)} of months, revenue against budget ranged from "
        f"{' to '.join(told)}."
    )
