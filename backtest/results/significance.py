"""How sure the ranking of runs is: intervals for their figures and for their differences."""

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

_NONE = Estimate(math.nan)

Months = pd.DataFrame | Mapping[str, Any]
"""One run's monthly table, or its columns."""


def against_benchmark(monthly: Months, sampler: Bootstrap) -> dict[str, float]:
    profit, benchmark = _profits(monthly)
    sharpe = sharpe_ratio(profit, benchmark)
    estimate = _NONE if math.isnan(sharpe) else sampler.interval(bootstrap.sharpe, profit - benchmark)
    gain = sampler.interval(bootstrap.mean, profit - benchmark)
    return {
        **_columns("sharpe", estimate._replace(value=sharpe)),
        "sortino": sortino_ratio(profit, benchmark),
        **_columns("monthly_gain", gain._replace(value=float((profit - benchmark).mean()))),
    }


def sharpe_gap(best: Months | None, other: Months, sampler: Bootstrap) -> dict[str, float]:
    """How far the best run's Sharpe ratio is above another's."""
    return _columns(
        "sharpe_gap",
        _sharpe_difference(best, other, sampler) if best is not None and _same_days(best, other) else _NONE,
    )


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


def rivals(runs: int, levels: int) -> list[range]:
    """The rows of a summary that are ranked together: each combination's risk levels, or at one level all."""
    size = levels if levels > 1 else runs
    return [range(first, first + size) for first in range(0, runs, size)]


def best_row(runs: pd.DataFrame) -> Any:
    """The index of the fixed risk level with the best Sharpe ratio, or None if none has one."""
    is_fixed = runs["alpha"] != "auto"
    ratios = runs["sharpe"][is_fixed if is_fixed.any() else ~is_fixed].dropna()
    return ratios.idxmax() if len(ratios) else None


def verdict(runs: pd.DataFrame, keys: Sequence[str], confidence: float) -> Iterator[str]:
    """In plain words, whether the best of some rivals, which differ in `keys`, can be told from the rest."""
    if (best := best_row(runs)) is None:
        return
    own, ranked, level = runs.loc[best], runs.dropna(subset="sharpe"), f"At {100 * confidence:g} % confidence"
    if behind := own["sharpe"] < 0:
        but_auto = " but auto's" if runs["sharpe"].max() >= 0 else ""
        which = "Every" if len(runs) > 1 else "The"
        yield f"{which} Sharpe ratio{but_auto} is negative: the benchmark earned more."
        close = ranked[~(ranked["sharpe_high"] < 0)]
    else:
        among = " of the fixed levels" if runs["sharpe"].max() > own["sharpe"] else ""
        name = _names(runs.loc[[best]], keys)
        yield (
            f"The best Sharpe ratio{among} is that of {name}." if len(runs) > 1 else "It beat the benchmark."
        )
        close = ranked[~(ranked["sharpe_gap_low"] > 0)].drop(index=best)
    if math.isnan(own["sharpe_low"]):
        yield "The months are too few to say whether that is more than luck."
        return
    alike = [_names(close, keys)] if len(close) else []
    if not behind and own["sharpe_low"] <= 0:
        alike.append("the benchmark")
    if alike:
        yield f"{level} it cannot be told from {', nor from '.join(alike)}: its lead may be luck."
    else:
        others = "each of the others" if len(ranked) > 1 else "the benchmark"
        yield f"{level} it is ahead of {others} by more than luck."


def _names(runs: pd.DataFrame, keys: Sequence[str]) -> str:
    *others, last = ("/".join(map(label, row)) for row in runs[list(keys)].to_numpy().tolist())
    return f"{'/'.join(keys)} {', '.join(others)}{' or ' * bool(others)}{last}"


def _sharpe_difference(one: Months, other: Months, sampler: Bootstrap) -> Estimate:
    pairs = [_profits(run) for run in (one, other)]
    if any(math.isnan(sharpe_ratio(*pair)) for pair in pairs):
        return _NONE
    return sampler.interval(bootstrap.sharpe, *(profit - benchmark for profit, benchmark in pairs))


def _profits(monthly: Months) -> tuple[Floats, Floats]:
    return np.asarray(monthly["profit"]), np.asarray(monthly["benchmark_profit"])


def _same_days(one: Months, other: Months) -> bool:
    return all(list(one[column]) == list(other[column]) for column in ("month", "days"))


def _columns(name: str, estimate: Estimate) -> dict[str, float]:
    return {name: estimate.value, f"{name}_low": estimate.low, f"{name}_high": estimate.high}
