"""Whether a ranking of runs is significant: bootstrap intervals for their figures and differences."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from backtest.errors import InputError
from backtest.metrics import sharpe_ratio, sortino_ratio
from backtest.util.formatting import label
from uncertainty import bootstrap
from uncertainty.arrays import Floats
from uncertainty.bootstrap import Bootstrap, Estimate

_UNDEFINED = Estimate(math.nan)

Months = pd.DataFrame | Mapping[str, Any]
"""One run's monthly table, or its columns."""


def against_benchmark(monthly: Months, sampler: Bootstrap) -> dict[str, float]:
    """The summary's columns for the monthly gain, profit − benchmark: its mean, Sharpe and Sortino ratio."""
    profit, benchmark = _profits(monthly)
    sharpe = sharpe_ratio(profit, benchmark)
    estimate = _UNDEFINED if math.isnan(sharpe) else sampler.interval(bootstrap.sharpe, profit - benchmark)
    gain = sampler.interval(bootstrap.mean, profit - benchmark)
    return {
        **_columns("sharpe", estimate._replace(value=sharpe)),
        "sortino": sortino_ratio(profit, benchmark),
        **_columns("monthly_gain", gain._replace(value=float((profit - benchmark).mean()))),
    }


def sharpe_gap(best: Months | None, other: Months, sampler: Bootstrap) -> dict[str, float]:
    """How far the best run's Sharpe ratio is above another's. NaN unless they cover the same days."""
    if best is None or not _same_days(best, other):
        return _columns("sharpe_gap", _UNDEFINED)
    return _columns("sharpe_gap", _sharpe_difference(best, other, sampler))


def differences(one: Months, other: Months, sampler: Bootstrap) -> pd.DataFrame:
    """One run's figures less another's, from their monthly tables."""
    if not _same_days(one, other):
        raise InputError(
            "The two runs cover different days, so their months do not pair. Choose two that do."
        )
    profits = _profits(one)[0], _profits(other)[0]
    rows = {
        "monthly_profit": sampler.interval(bootstrap.mean, profits[0] - profits[1]),
        "std": sampler.interval(bootstrap.std, *profits),
        "sharpe": _sharpe_difference(one, other, sampler),
    }
    return pd.DataFrame(list(rows.values()), index=list(rows)).rename(columns={"value": "difference"})


def rivals(run_count: int, alpha_count: int) -> list[range]:
    """The groups of a summary's rows that are ranked together: the risk levels of each combination.

    With one risk level, all runs form one group. Six runs at three levels give rows 0 to 2 and 3 to 5.
    """
    size = alpha_count if alpha_count > 1 else run_count
    return [range(first, first + size) for first in range(0, run_count, size)]


def best_row(runs: pd.DataFrame) -> Any:
    """The index of the run with the best Sharpe ratio, or None. "auto" counts only if no level is fixed."""
    is_fixed = runs["alpha"] != "auto"
    ratios = runs["sharpe"][is_fixed if is_fixed.any() else ~is_fixed].dropna()
    return ratios.idxmax() if len(ratios) else None


def verdict(runs: pd.DataFrame, keys: Sequence[str], confidence: float) -> Iterator[str]:
    """In plain words, whether the best of some rivals, which differ in `keys`, can be told from the rest."""
    if (best := best_row(runs)) is None:
        return
    leader, ranked = runs.loc[best], runs.dropna(subset="sharpe")
    trails_benchmark = leader["sharpe"] < 0
    if trails_benchmark:
        but_auto = " but auto's" if runs["sharpe"].max() >= 0 else ""
        which = "Every" if len(runs) > 1 else "The"
        yield f"{which} Sharpe ratio{but_auto} is negative: the benchmark earned more."
        close = ranked[~(ranked["sharpe_high"] < 0)]
    else:
        among = " of the fixed levels" if runs["sharpe"].max() > leader["sharpe"] else ""
        name = names_of(runs.loc[[best]], keys)
        yield (
            f"The best Sharpe ratio{among} is that of {name}." if len(runs) > 1 else "It beat the benchmark."
        )
        close = ranked[~(ranked["sharpe_gap_low"] > 0)].drop(index=best)
    if math.isnan(leader["sharpe_low"]):
        yield "The months are too few to say whether that is more than luck."
        return
    alike = [names_of(close, keys)] if len(close) else []
    if not trails_benchmark and leader["sharpe_low"] <= 0:
        alike.append("the benchmark")
    at_confidence = f"At {100 * confidence:g} % confidence"
    if alike:
        yield f"{at_confidence} it cannot be told from {', nor from '.join(alike)}: its lead may be luck."
    else:
        others = "each of the others" if len(ranked) > 1 else "the benchmark"
        yield f"{at_confidence} it is ahead of {others} by more than luck."


def names_of(runs: pd.DataFrame, keys: Sequence[str]) -> str:
    """Runs by their values of `keys`, like "alpha 0.1, 0.3 or 0.5"."""
    *others, last = ["/".join(map(label, row)) for row in runs[list(keys)].to_numpy().tolist()]
    listed = f"{', '.join(others)} or {last}" if others else last
    return f"{'/'.join(keys)} {listed}"


def _sharpe_difference(one: Months, other: Months, sampler: Bootstrap) -> Estimate:
    pairs = [_profits(run) for run in (one, other)]
    if any(math.isnan(sharpe_ratio(*pair)) for pair in pairs):
        return _UNDEFINED
    return sampler.interval(bootstrap.sharpe, *(profit - benchmark for profit, benchmark in pairs))


def _profits(monthly: Months) -> tuple[Floats, Floats]:
    """The monthly profits of a run, and those of its benchmark."""
    return np.asarray(monthly["profit"]), np.asarray(monthly["benchmark_profit"])


def _same_days(one: Months, other: Months) -> bool:
    return all(list(one[column]) == list(other[column]) for column in ("month", "days"))


def _columns(name: str, estimate: Estimate) -> dict[str, float]:
    return {name: estimate.value, f"{name}_low": estimate.low, f"{name}_high": estimate.high}
