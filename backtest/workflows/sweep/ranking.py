"""Joins the tables of all the runs of a sweep, and ranks the runs by their Sharpe ratio."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd
import pyarrow as pa

from backtest.metrics import sharpe_ratio
from backtest.parallel.checkpoints import Checkpoint, Spool, TaskOutput
from backtest.results import significance
from backtest.results.lazy_table import Joined
from backtest.study.fields import RiskLevel
from backtest.workflows.sweep.benchmarks import RunKey
from backtest.workflows.sweep.combination import Combination
from backtest.workflows.sweep.forecast_ranking import forecast_ranks
from backtest.workflows.sweep.kpis import MonthlyColumns
from uncertainty.arrays import Floats


def sweep_tables(
    combinations: Sequence[Combination],
    labels: Sequence[Mapping[str, Any]],
    is_synthetic: Sequence[bool],
    benchmarks: Mapping[RunKey, RunKey],
    spool: Spool,
) -> dict[str, Joined]:
    """The tables of a result. `labels` has each combination's values of the varied keys."""
    risk_levels = combinations[0].runs
    runs = [(combinations[number], risk_level) for number, risk_level in benchmarks]
    profits = {key: combinations[key[0]].monthly_profit(key[1]) for key in set(benchmarks.values())}
    measured = [(*run, profits[key]) for run, key in zip(runs, benchmarks.values(), strict=True)]
    ranked: list[TaskOutput] = []
    for rows in significance.rivals(len(runs), len(risk_levels)):
        ranked += map(spool.keep, _ranked(measured[rows.start : rows.stop]))
    shown = {alpha: str(alpha) if "auto" in risk_levels else alpha for alpha in risk_levels}
    leading = [{"alpha": shown[risk_level], **labels[number]} for number, risk_level in benchmarks]
    synthetic = [is_synthetic[number] for number, _ in benchmarks]
    checkpoints = [combination.runs[risk_level] for combination, risk_level in runs]
    unranked = [combination.unranked[risk_level] for combination, risk_level in runs]
    ceilings = [combination.ceiling for combination, _ in runs]
    return {
        **{name: Joined(name, ranked, leading, synthetic) for name in ("summary", "monthly")},
        "stress": Joined("stress", unranked, leading, synthetic),
        **{name: Joined(name, checkpoints, leading, synthetic) for name in ("bids", "trades")},
        "forecasts": Joined("forecasts", checkpoints, leading, synthetic, forecast_ranks(checkpoints, spool)),
        "intervals": Joined("intervals", checkpoints, leading, synthetic, beside=ceilings),
    }


def _ranked(rivals: Sequence[tuple[Combination, RiskLevel, Floats]]) -> Iterator[Checkpoint]:
    """The tables "summary" and "monthly" of runs that compete, each given with its benchmark's profit."""
    sharpes = [
        (risk_level, sharpe_ratio(combination.monthly_profit(risk_level), benchmark_profit))
        for combination, risk_level, benchmark_profit in rivals
    ]
    best = significance.best_row(pd.DataFrame(sharpes, columns=["alpha", "sharpe"]))
    leader = None if best is None else _figures(*rivals[best])[1]
    for combination, risk_level, benchmark_profit in rivals:
        summary, monthly = _figures(combination, risk_level, benchmark_profit)
        summary |= significance.sharpe_gap(leader, monthly, combination.bootstrap)
        yield Checkpoint({"summary": pa.Table.from_pylist([summary]), "monthly": pa.table(monthly)}, {})


def _figures(
    combination: Combination, risk_level: RiskLevel, benchmark_profit: Floats
) -> tuple[dict[str, Any], MonthlyColumns]:
    """A run's summary and its months, with what needs its benchmark."""
    notes = combination.unranked[risk_level].notes
    figures, monthly = notes["summary"], notes["monthly"] | {"benchmark_profit": benchmark_profit.tolist()}
    first = {column: figures[column] for column in ("profit", "std")}
    summary = first | significance.against_benchmark(monthly, combination.bootstrap) | figures
    if risk_level == "auto" and (alpha := combination.hindsight_alpha) is not None:
        profit = combination.monthly_profit(alpha)
        summary["hindsight_alpha"], summary["hindsight_profit"] = alpha, float(profit.sum())
        summary["hindsight_sharpe"] = sharpe_ratio(profit, benchmark_profit)
    return summary, monthly
