"""What a reader of a result's figures should know, and could not tell from them."""

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np
import pandas as pd

from backtest.clock import add_days
from backtest.engine.backtest import Backtest
from backtest.forecasting.water_values.expected import has_end_values
from backtest.inputs.load_series import AS_ISSUED
from backtest.inputs.market_data import MarketData
from backtest.inputs.profiles import inflow_series
from backtest.study import StudySettings
from backtest.study.fields import RiskLevel
from backtest.timeseries.publication import AfterEnd, parse_publication
from backtest.workflows.record import SYNTHETIC_NOTE
from backtest.workflows.sweep.combination import Combination
from portfolio.assets.questions import traits

_LEVEL_NOISE_MWH = 0.005
_SHARE_NOISE = 0.0005


def backtest_assumptions(
    backtest: Backtest, risk_levels: Sequence[RiskLevel], strategy_name: str | None
) -> Iterator[str]:
    """Those that follow from one combination's study and data."""
    data, settings, strategies = backtest.data, backtest.settings, backtest.desk.strategies
    if settings.synthetic:
        yield SYNTHETIC_NOTE
    if stages := ", ".join(strategies.users_stages):
        strategy = f'The strategy "{strategy_name}"' if strategy_name else "A strategy of your own"
        yield f"{strategy} takes over from the study's methods for: {stages}."
    yield from _hedge_assumptions(backtest, strategies.hedges)
    if strategies.foresight:
        yield 'The method "perfect" knows each day in advance. No desk can earn this.'
    if settings.bidding.method not in ("robust", "perfect") and "bid" not in strategies.users_stages:
        yield from _forecast_assumptions(data)
    yield from _forecaster_assumptions(settings, is_used="bid" not in strategies.users_stages)
    yield from _settlement_assumptions(backtest)
    yield from _water_assumptions(settings, strategies.foresight)
    yield from _load_assumptions(data, strategies.foresight)
    if strategies.hedges:
        yield from unhedged_notes(settings)
    if further := ", ".join(settings.further_markets):
        yield f"The ceiling trades in the day-ahead market alone, without: {further}."
    if settings.market.holidays is None:
        yield "market.holidays is not set, so public holidays count as working days."
    period, auto = settings.period, settings.auto
    if len(backtest.timeline.months) > 1 and (period.start.day != 1 or add_days(period.end, 1).day != 1):
        yield "A month that the run covers only in part counts as a month in the figures of risk."
    yield from data.remarks
    if "auto" in risk_levels:
        yield (
            f"auto takes alpha {auto.start_alpha:g} until {auto.min_months} months are settled, and then "
            f"the best by {auto.by} of {', '.join(f'{alpha:g}' for alpha in sorted(auto.alphas))}."
        )


def sweep_assumptions(combinations: Sequence[Combination], summary: pd.DataFrame) -> Iterator[str]:
    """Those that show only once all combinations have run."""
    if ((summary["ceiling_share"] > 1 + _SHARE_NOISE) & (summary["imbalance_cost"] < 0)).any():
        yield (
            "A share of the ceiling passes 100 %: the ceiling has no imbalance, and here imbalance earned "
            "more than the day-ahead price. Do not count on that."
        )
    yield from _missed_levels(combinations)


def _hedge_assumptions(backtest: Backtest, hedges: bool) -> Iterator[str]:
    settings, rules = backtest.settings, backtest.settings.hedge
    if hedges and not rules.has_quotes:
        yield "Futures prices are not quotes: they are the mean day-ahead price of a past quarter."
        if any(tranche.lead_months > 3 for tranche in rules.schedule):
            yield "With a lead of over three months, that quarter is the last one complete at the decision."
    if hedges and (share := max(tranche.share for tranche in rules.schedule)) < 1:
        yield f"The tranches' shares do not add up, so they sell {100 * share:g} % of the hedge in all."
    if rules.view_factor != 1 and rules.method == "cvar":
        yield f"The hedge bets on a view: day-ahead prices at {rules.view_factor:g} times the quote."
    if settings.as_produced:
        yield "Pay-as-produced contracts change no bid: a plant still stops below its marginal cost."
    if lacking := {month: budget.lacking for month, budget in backtest.budgets.items() if budget.lacking}:
        yield f"Months without a budget: {len(lacking)}, as {min(lacking):%Y-%m}. {lacking[min(lacking)]}"


def _forecast_assumptions(data: MarketData) -> Iterator[str]:
    settings, method = data.settings, data.settings.bidding.method
    by_rule: dict[str, list[str]] = {}
    for name in dict.fromkeys(use.series for use in settings.uses() if use.is_forecast):
        by_rule.setdefault(data.published[name], []).append(f'"{name}"')
    for rule, names in by_rule.items():
        if rule != AS_ISSUED:
            listed = ", ".join(names)
            yield f'Taken as known at "{rule}": {listed:.200}. If they come later, that flatters the result.'
    for name in sorted({plant.actual for plant in settings.plants.values()}):
        source = settings.series[name]
        if name in settings.forecasters and not settings.forecasters[name].is_regressor:
            continue
        if not (source.forecast or (method == "scenario" and (source.quantiles or source.scenarios))):
            yield f'"{name}" names no published forecast, so it is forecast from its own past alone.'


def _forecaster_assumptions(settings: StudySettings, *, is_used: bool) -> Iterator[str]:
    for series, (name, template, is_regressor) in settings.forecasters.items():
        subject, source = f'"{name}" ({type(template).__name__})', settings.series[series]
        if not is_used:
            yield f'Where a strategy of your own bids, the forecaster "{name}" of "{series}" is not asked.'
        elif is_regressor:
            days = source.days_between_fits
            yield f'{subject} forecasts "{series}", refitted every {"day" if days == 1 else f"{days} days"}.'
        else:
            yield (
                f'{subject} forecasts "{series}" from the history of each gate. If it has learnt from later '
                "data, that flatters the result."
            )
            if settings.stress:
                yield f'A stress test scales the history that "{name}" gets, but no data that it holds.'
    for series, source in settings.series.items():
        forecaster = settings.forecasters.get(series)
        if source.refit_days and not (forecaster and forecaster.is_regressor):
            yield f'series.{series}.refit_days is for regressors, and leaves "{source.forecaster}" as it is.'


def _water_assumptions(settings: StudySettings, foresight: bool) -> Iterator[str]:
    days = settings.water_values.horizon_days
    for name, hydro in settings.hydros.items():
        if days and not has_end_values(hydro) and not foresight:
            yield (
                f'The water of "{name}" is valued as if its reservoirs were to be at end_hm3 in {days} days.'
            )
        for series in inflow_series(hydro):
            if not (settings.series[series].forecast or foresight):
                yield f'"{series}" names no published forecast, so the last known day\'s mean is expected.'
        free = [reservoir for reservoir in hydro.reservoirs.values() if reservoir.end_hm3 == "free"]
        if any(reservoir.end_value_per_m3 is None for reservoir in free):
            yield (
                f'"{name}" has a free end without a value. The ceiling empties it, and water that a '
                "run keeps counts for nothing."
            )
    if settings.hydros:
        yield "With hydro the ceiling is near the best plan, and no strict bound: a share can pass 100 %."
    if settings.hydros and settings.stress:
        yield "A stress test's output_factor leaves inflows as they are."


def _load_assumptions(data: MarketData, foresight: bool) -> Iterator[str]:
    settings = data.settings
    for name, asset in settings.profiled.items():
        if name in settings.loads:
            yield f'"{name}" buys its energy, and what its customers pay is no part of the profit.'
        for series, _ in asset.varying.values():
            if not isinstance(series, str) or settings.series[series].forecast or foresight:
                continue
            if isinstance(parse_publication(data.published[series]), AfterEnd):
                yield f'"{series}" names no published forecast, so that of a week before is expected.'


def unhedged_notes(settings: StudySettings) -> Iterator[str]:
    """A line for each asset that the hedge leaves out, with its reason."""
    for name, asset in settings.assets.items():
        if note := traits(asset).hedge_note:
            yield f'The hedge leaves out "{name}". {note}'


def _settlement_assumptions(backtest: Backtest) -> Iterator[str]:
    settings = backtest.settings
    rules, plants = settings.settlement, settings.plants.values()
    if settings.market.price in rules.prices:
        yield "The day-ahead price stands in for the imbalance price."
    if (rules.rule, rules.cost_on) == ("shortfall", "delivered") and any(
        first.pool_rank < later.pool_rank and first.marginal_cost_per_mwh > later.marginal_cost_per_mwh
        for first, later in product(plants, plants)
    ):
        yield "Settlement delivers solar before wind, planned or not, and charges its higher cost."
    edges_s = backtest.actuals.edges_s
    for name in dict.fromkeys([*rules.prices, *(plant.actual for plant in plants)]):
        series_edges_s, _ = backtest.data.series[name].window(int(edges_s[0]), int(edges_s[-1]))
        if not np.array_equal(series_edges_s, edges_s):
            yield f'"{name}" has other steps than the settlement, and counts as its mean over each interval.'


def _missed_levels(combinations: Sequence[Combination]) -> Iterator[str]:
    """The batteries that end their days off their closing level: a freedom that the ceiling lacks."""
    missed: dict[str, list[dict[str, float]]] = {}
    for combination in combinations:
        for run in combination.runs.values():
            for name, gap_mwh in run.notes["missed_mwh"].items():
                missed.setdefault(name, []).append(gap_mwh)
    for name, gaps in missed.items():
        mean_mwh = sum(gap["sum"] for gap in gaps) / sum(gap["days"] for gap in gaps)
        last_mwh = max(gap["last"] for gap in gaps)
        if max(mean_mwh, last_mwh) >= _LEVEL_NOISE_MWH:
            yield (
                f'"{name}" ends a day {mean_mwh:.2f} MWh off its closing level on average, and the last day '
                f"up to {last_mwh:.2f}. The ceiling keeps to that level, and profit leaves out the stock."
            )
