"""`alpha = "auto"`: each decision takes the risk level that has done best on the months settled by then."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from backtest.clock import add_days, month_start
from backtest.engine.backtest import Backtest
from backtest.engine.events import Gate
from backtest.engine.simulator import simulate
from backtest.engine.state import Alphas
from backtest.inputs.market_data import MarketData
from backtest.metrics import sharpe_ratio
from backtest.strategies import Bidder, Hedger
from backtest.study import Study, StudySettings
from portfolio.noise import decimals_for, size_of
from uncertainty.arrays import Floats
from uncertainty.risk import worst_months


def best_alpha(profits: Mapping[float, Floats], settings: StudySettings) -> float:
    """By their monthly profits. Of equals it is the lowest, which is also the Sharpe ratio's benchmark."""
    alphas = sorted(profits)
    if settings.auto.by == "sharpe":
        scores = np.nan_to_num([sharpe_ratio(profits[alpha], profits[alphas[0]]) for alpha in alphas])
    else:
        share = settings.risk.tail_share if settings.auto.by == "cvar" else 1.0
        scores = np.array([worst_months(profits[alpha], share).mean() for alpha in alphas])
    return alphas[int(scores.round(decimals_for(size_of(scores), 6)).argmax())]


def backtest_alphas(backtest: Backtest, profits: Mapping[float, Floats]) -> dict[int, float]:
    """The risk level at each decision's moment, given each candidate's monthly profits."""
    ends_s = [
        int(backtest.timeline.intervals.edges_s[rows.stop]) for rows in backtest.timeline.months.values()
    ]
    moments_s = (event.moment_s for event in backtest.events if isinstance(event, Gate))
    return _chosen(_settled(backtest.data, ends_s, moments_s), profits, backtest.settings)


def live_alphas(
    study: Study, data: MarketData, moments_s: Sequence[int], strategy: Bidder | Hedger | None
) -> Alphas:
    """The market's study's risk level. For "auto", the candidates are run from the start of `study` on."""
    settings = data.settings
    if settings.alpha != "auto":
        return settings.alpha
    stops = [month_start(study.settings.period.start, 1)]
    while data.calendar.moment_s(stops[-1]) <= max(moments_s):
        stops.append(month_start(stops[-1], 1))
    counts = _settled(data, [data.calendar.moment_s(stop) for stop in stops], moments_s)
    profits: dict[float, Floats] = {}
    if (most := max(counts.values())) >= settings.auto.min_months:
        backtest = Backtest(
            MarketData(study.replace({"period.end": add_days(stops[most - 1], -1)})), strategy
        )
        for alpha in settings.auto.alphas:
            profit = simulate(backtest, alpha).ledger["profit"]
            profits[alpha] = np.array([profit[rows].sum() for rows in backtest.timeline.months.values()])
    return _chosen(counts, profits, settings)


def _chosen(
    counts: Mapping[int, int], profits: Mapping[float, Floats], settings: StudySettings
) -> dict[int, float]:
    by_count = {
        count: best_alpha({alpha: profit[:count] for alpha, profit in profits.items()}, settings)
        for count in set(counts.values())
        if count >= settings.auto.min_months
    }
    return {moment_s: by_count.get(count, settings.auto.start_alpha) for moment_s, count in counts.items()}


def _settled(data: MarketData, ends_s: Sequence[int], moments_s: Iterable[int]) -> dict[int, int]:
    """At each moment, how many of the months that end at `ends_s` are settled."""
    counts, count = {}, 0
    for moment_s in sorted(moments_s):
        while (
            count < len(ends_s) and ends_s[count] <= moment_s and _is_settled(data, ends_s[count], moment_s)
        ):
            count += 1
        counts[moment_s] = count
    return counts


def _is_settled(data: MarketData, end_s: int, now_s: int) -> bool:
    """Whether each series' last value in a month is published. A filled gap's is once the gap has closed."""
    settings, history = data.settings, data.history(now_s)
    names = {
        settings.market.price,
        *settings.settlement.prices,
        *settings.measured,
        *(further.price for further in settings.further_markets.values()),
    }
    for name in names:
        series = data.series[name]
        after = series.edges_s[1:] >= end_s
        closing_s = series.edges_s[1:][after & ~series.missing if series.fill == "interpolate" else after]
        if history.known_until_s(name) < (closing_s[0] if len(closing_s) else end_s):
            return False
    return True
