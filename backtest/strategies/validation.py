"""Checks a user's strategy, and what it returns, before any of it is traded."""

import math
from dataclasses import replace
from difflib import get_close_matches
from inspect import getmembers
from numbers import Real
from typing import get_args

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from backtest.clock import Calendar, Intervals
from backtest.errors import InputError, StrategyError
from backtest.strategies.base import conditions_of
from backtest.strategies.protocol import Bids, Day, Hedge, Month, Running
from backtest.study import StudySettings
from portfolio.assets import Asset
from portfolio.assets.base import TOLERANCE
from portfolio.assets.renewable import plants_among
from portfolio.bid_curve import Curve, Offer
from portfolio.noise import size_of, tolerance_for
from uncertainty.arrays import Floats
from uncertainty.scoring import Forecast


def check_strategy(strategy: object, settings: StudySettings) -> list[str]:
    """The `stages_of` a strategy, if the study has what they need."""
    stages = stages_of(strategy)
    if "hedge" in stages and settings.hedge.prices is None:
        raise InputError("The strategy hedges, but the study has no futures prices. Set hedge.prices.")
    return stages


def stages_of(strategy: object) -> list[str]:
    """Which of "hedge" and "bid" a strategy takes over. A misspelt one would be left to the study."""
    if isinstance(strategy, type):
        raise StrategyError(f"The strategy is a class. Pass an instance: {strategy.__name__}().")
    stages = [stage for stage in ("hedge", "bid") if getattr(strategy, stage, None) is not None]
    methods = {name.lower(): name for name, _ in getmembers(type(strategy), callable) if name[0] != "_"}
    for stage in ("hedge", "bid"):
        if stage in stages and not callable(getattr(strategy, stage)):
            raise StrategyError(f'The strategy\'s "{stage}" is no method. Make it one, or rename it.')
        if stage not in stages and (similar := get_close_matches(stage, methods, 1, cutoff=0.8)):
            raise StrategyError(
                f'The strategy has a method "{methods[similar[0]]}", but none named "{stage}". '
                f'Rename it: to "{stage}", or with a leading underscore if it is no stage.'
            )
    if not stages:
        fault = "A strategy needs a method bid(day, history), or hedge(month, history), or both."
        if isinstance(strategy, list | tuple | set | dict):
            fault += ' Several go to a sweep, by name: strategy={"cautious": ..., "bold": ...}.'
        raise StrategyError(fault)
    return stages


def checked_hedge(hedge: object, month: Month) -> Hedge:
    """The hedge, if its volumes are numbers."""
    where = f"The strategy's hedge for {month.contract}"
    if not isinstance(hedge, Hedge):
        raise StrategyError(f"{where} is {type(hedge).__name__}. Return a backtest.Hedge.")
    for key, volume_mw in (("base_mw", hedge.base_mw), ("peak_mw", hedge.peak_mw)):
        if not isinstance(volume_mw, Real) or not math.isfinite(volume_mw):
            raise StrategyError(f"{where} has {key} = {volume_mw!r}. Return a finite number.")
    if math.isnan(month.quotes.peak_price) and hedge.peak_mw not in (0, month.held.peak_mw):
        raise StrategyError(
            f"{where} trades peak, which is not on offer. Check month.quotes.peak_price for NaN."
        )
    return hedge


def checked_bids(
    bids: object, day: Day, calendar: Calendar, *, is_built_in: bool
) -> tuple[Bids, dict[str, Offer]]:
    """The bids, and each asset's offer. A user's plan must suit its asset."""
    if is_built_in and isinstance(bids, Bids):
        return bids, {name: _our_offer(bids.power_mw[name], name, day) for name in day.assets}
    where = f"The strategy's plan for {day.date}"
    if not isinstance(bids, Bids):
        raise StrategyError(f"{where} is {type(bids).__name__}. Return a backtest.Bids.")
    if set(bids.power_mw) != set(day.assets):
        raise StrategyError(
            f"{where} covers {sorted(bids.power_mw)}, but the assets are {sorted(day.assets)}. "
            "Give each asset an entry, and 0 to one that stays idle."
        )
    offers: dict[str, Offer] = {}
    conditions = conditions_of(day, {})
    for name, asset in day.assets.items():
        offer, where_asset = bids.power_mw[name], f'{where} for "{name}"'
        if isinstance(offer, Curve):
            offers[name] = _curve(offer, asset.limits_mw, day.intervals, where_asset)
            continue
        offers[name] = plan_mw = _per_interval(offer, day.intervals, where_asset)
        if violation := asset.violation(plan_mw, conditions[name]):
            moment = calendar.describe(day.intervals.start_s[violation.interval])
            raise StrategyError(f'{where} asks too much of "{name}" at {moment}: {violation.complaint}.')
    return _with_checked_forecasts(bids, day, where), offers


def checked_change(
    offer: ArrayLike | Curve, asset: Asset, planned_mw: Floats | float, intervals: Intervals, where: str
) -> Curve:
    """An offer to sell more than is planned, which must keep the asset within its power at any price."""
    if not isinstance(offer, Curve):
        offer = Curve.flat(_per_interval(offer, intervals, where))
    change = _curve(offer, (-math.inf, math.inf), intervals, where)
    total_mw = change.power_mw + np.reshape(planned_mw, (-1, 1))
    _curve(Curve(change.price, total_mw), asset.limits_mw, intervals, where)
    return change


def _our_offer(offer: ArrayLike | Curve, name: str, day: Day) -> Offer:
    """A built-in method's offer. Its plan is trusted."""
    if isinstance(offer, Curve):
        return _curve(
            offer, day.assets[name].limits_mw, day.intervals, f'The curve of "{name}" for {day.date}'
        )
    return np.asarray(offer)


def _with_checked_forecasts(bids: Bids, day: Day, where: str) -> Bids:
    def checked(forecast: object) -> Forecast:
        if not isinstance(forecast, Forecast):
            raise StrategyError(f"{where} has a forecast that is no uncertainty.Forecast.")
        within = f"A forecast in {where}"
        point, low, high = (
            None if row is None else _per_interval(row, day.intervals, within) for row in forecast
        )
        return Forecast(np.asarray(point), low, high)

    if bids.running not in get_args(Running):
        raise StrategyError(f"{where} has running = {bids.running!r}. Use one of {get_args(Running)}.")
    for name in bids.output_forecasts_mw:
        if name not in plants_among(day.assets):
            raise StrategyError(f'{where} has an output forecast for "{name}", which is no plant.')
    outputs_mw = {name: checked(forecast) for name, forecast in bids.output_forecasts_mw.items()}
    price = None if bids.price_forecast is None else checked(bids.price_forecast)
    return replace(bids, price_forecast=price, output_forecasts_mw=outputs_mw)


def _curve(curve: Curve, limits_mw: tuple[float, float], intervals: Intervals, where: str) -> Curve:
    """A checked curve with a row for each interval. One of a single row holds for all of them."""
    price, power_mw = (np.asarray(array, dtype=np.float64) for array in curve)
    if price.ndim != 2 or price.shape != power_mw.shape or len(price) not in (1, len(intervals)):
        raise StrategyError(
            f"{where} needs a row for each of the {len(intervals)} intervals. Use Curve.steps."
        )
    has_prices = np.isneginf(price[:, 0]).all() and np.isfinite(price[:, 1:]).all()
    if not (has_prices and np.isfinite(power_mw).all()):
        raise StrategyError(f"{where} has a missing or infinite value. Use Curve.steps.")
    tolerance_mw = tolerance_for(min(size_of(limits_mw), 1.0), TOLERANCE) + 1e-9 * size_of(power_mw)
    if (np.diff(price, axis=1) < 0).any() or (np.diff(power_mw, axis=1) < -tolerance_mw).any():
        raise StrategyError(
            f"{where} falls. A curve's prices must rise, and it never sells less at a higher one."
        )
    if power_mw.min() < limits_mw[0] - tolerance_mw or power_mw.max() > limits_mw[1] + tolerance_mw:
        raise StrategyError(f"{where} leaves the asset's range of {limits_mw[0]:g} to {limits_mw[1]:g} MW.")
    rows = np.arange(len(intervals)) % len(price)
    return Curve(price[rows], np.maximum.accumulate(power_mw[rows], axis=1))


def _per_interval(numbers: ArrayLike, intervals: Intervals, where: str) -> Floats:
    """A finite value for each interval, from one number, a sequence, or a Series on the day's times."""
    count = len(intervals)
    if isinstance(numbers, pd.Series):
        has_zone = isinstance(numbers.index, pd.DatetimeIndex) and numbers.index.tz is not None
        if not has_zone or list(numbers.index) != list(intervals.index):
            raise StrategyError(
                f"{where} is a Series on other times than the day's. Use day.intervals.index."
            )
    try:
        values = np.array(numbers, dtype=np.float64)
    except (TypeError, ValueError):
        raise StrategyError(f"{where} is not made of numbers.") from None
    if values.ndim == 0:
        values = np.full(count, values)
    if values.shape != (count,):
        raise StrategyError(f"{where} has the shape {values.shape}, but the day has {count} intervals.")
    if not np.isfinite(values).all():
        raise StrategyError(f"{where} has a missing or infinite value.")
    return values
