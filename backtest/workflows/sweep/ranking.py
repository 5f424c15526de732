"""Joins the parts of all the runs of a sweep, and ranks the runs."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd
import pyarrow as pa

from backtest.metrics import sharpe_ratio
from backtest.parallel.checkpoints import Checkpoint, Finished, Spool
from backtest.results import significance
from backtest.results.lazy_table import Joined
from backtest.study.fields import RiskLevel
from backtest.workflows.sweep.benchmarks import RunKey
from backtest.workflows.sweep.combination import Combination
from backtest.workflows.sweep.kpis import Months
from uncertainty.arrays import Floats


def sweep_tables(
    combinations: Sequence[Combination],
    labels: Sequence[Mapping[str, Any]],
    is_synthetic: Sequence[bool],
    benchmarks: Mapping[RunKey, RunKey],
    spool: Spool,
) -> dict[str, Joined]:
    """`labels` has each combination's values of the varied keys."""
    runs, levels = [(combinations[number], level) for number, level in benchmarks], combinations[0].levels
    profits = {key: combinations[key[0]].monthly_profit(key[1]) for key in set(benchmarks.values())}
    against = [profits[key] for key in benchmarks.values()]
    ranked: list[Finished] = []
    for rows in significance.rivals(len(runs), len(levels)):
        ranked += map(spool.keep, _ranked(runs[rows.start : rows.stop], against[rows.start : rows.stop]))
    leading = [
        {"alpha": str(level) if "auto" in levels else level, **labels[number]} for number, level in benchmarks
    ]
    synthetic = [is_synthetic[number] for number, _ in benchmarks]
    parts = [combination.runs[level] for combination, level in runs]
    unranked = [combination.unranked[level] for combination, level in runs]
    ceilings = [combination.ceiling for combination, _ in runs]
    return {
        **{name: Joined(name, ranked, leading, synthetic) for name in ("summary", "monthly")},
        "stress": Joined("stress", unranked, leading, synthetic),
        **{name: Joined(name, parts, leading, synthetic) for name in ("bids", "forecasts", "trades")},
        "intervals": Joined("intervals", parts, leading, synthetic, beside=ceilings),
    }


def _ranked(
    rivals: Sequence[tuple[Combination, RiskLevel]], benchmark_profits: Sequence[Floats]
) -> Iterator[Checkpoint]:
    runs = [(*run, profit) for run, profit in zip(rivals, benchmark_profits, strict=True)]
    sharpes = [sharpe_ratio(combination.monthly_profit(level), profit) for combination, level, profit in runs]
    best = significance.best_row(pd.DataFrame({"alpha": [level for _, level in rivals], "sharpe": sharpes}))
    leader = None if best is None else _figures(*runs[best])[1]
    for combination, level, profit in runs:
        summary, monthly = _figures(combination, level, profit)
        summary |= significance.sharpe_gap(leader, monthly, combination.bootstrap)
        yield Checkpoint({"summary": pa.Table.from_pylist([summary]), "monthly": pa.table(monthly)}, {})


def _figures(
    combination: Combination, level: RiskLevel, benchmark_profit: Floats
) -> tuple[dict[str, Any], Months]:
    """A run's summary and its months, with what needs its benchmark."""
    notes = combination.unranked[level].notes
    figures, monthly = notes["summary"], notes["monthly"] | {"benchmark_profit": benchmark_profit.tolist()}
    first = {column: figures[column] for column in ("profit", "std")}
    summary = first | significance.against_benchmark(monthly, combination.bootstrap) | figures
    if level == "auto" and (best := combination.hindsight_alpha) is not None:
        profit = combination.monthly_profit(best)
        summary["hindsight_alpha"], summary["hindsight_profit"] = best, float(profit.sum())
        summary["hindsight_sharpe"] = sharpe_ratio(profit, benchmark_profit)
    return summary, monthly
