"""One day's orders, from what is known at its gate."""

import datetime as dt
from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass
from os import PathLike

import numpy as np
import pandas as pd

from backtest.clock import month_start, utc_index
from backtest.engine.clearing import DayAheadOrder
from backtest.engine.day_ahead_gate import DayAheadGate
from backtest.engine.forward_gate import ForwardGate
from backtest.engine.settlement import settle
from backtest.engine.simulator import Alphas, alpha_at
from backtest.engine.walk_forward_alpha import live_alphas
from backtest.errors import InputError, TooEarlyError
from backtest.hedging.positions import ForwardPosition, Holdings
from backtest.ingest.datafiles.tidy import csv_path, iso_utc
from backtest.inputs.actuals import Actuals
from backtest.inputs.market_data import MarketData
from backtest.inputs.outages import shares_in_service
from backtest.inputs.timeline import DaySlot, TrancheSlot, day_slot, tranche_slots
from backtest.metrics import WORST_DAYS
from backtest.parallel.threads import one_thread
from backtest.strategies import Bidder, Hedger
from backtest.strategies.registry import Methods
from backtest.strategies.validation import check_strategy
from backtest.study import Study
from backtest.study.fields import RiskLevel
from backtest.timeseries.futures_quotes import Contract
from backtest.util.files import written_whole
from backtest.workflows.live.arguments import given_day, given_volumes
from backtest.workflows.live.opening import opening_states
from portfolio.assets import State
from portfolio.bid_curve import as_curve, total
from portfolio.markets.auction import denoised
from portfolio.markets.futures import Futures, Volumes
from uncertainty.arrays import Floats
from uncertainty.risk import cvar

HEADER = "time,end,price,volume_mw"
"""How a file of orders begins."""


@dataclass(frozen=True, eq=False, repr=False)
class Orders:
    """A day's `curves`, with a row for each point, and the profit that they may make.

    `tail_profit` is the mean of the worst 5 % of the scenarios. Both figures leave out the futures unless
    their price is known, and are NaN if the history is too short for scenarios.
    """

    day: dt.date
    alpha: float
    curves: pd.DataFrame
    expected_profit: float
    tail_profit: float
    notes: list[str]

    def __repr__(self) -> str:
        return f"Orders({self.day}, {len(self.curves)} points, expected profit {self.expected_profit:,.0f})"

    def save(self, file: str | PathLike[str]) -> None:
        """Writes the curves as CSV, whole or not at all."""
        times = {edge: iso_utc(pd.DatetimeIndex(self.curves[edge])) for edge in ("time", "end")}
        with written_whole(csv_path(file, HEADER)) as scratch:
            self.curves.assign(**times).to_csv(scratch, index=False, lineterminator="\n")


@one_thread()
def bid(
    study: Study,
    day: str | dt.date,
    alpha: RiskLevel | None = None,
    *,
    levels_mwh: Mapping[str, float] | None = None,
    volumes_hm3: Mapping[str, float] | None = None,
    powers_mw: Mapping[str, float] | None = None,
    base_mw: float | None = None,
    peak_mw: float | None = None,
    step_minutes: int | None = None,
    strategy: Bidder | Hedger | None = None,
) -> Orders:
    """The orders for a delivery day: those of a backtest that comes to it with the same state and futures.

    `levels_mwh` has each store's level as the day begins, by default its `start_mwh`, and `volumes_hm3`
    likewise each reservoir's, as "asset.reservoir". `powers_mw` has the power from which an asset with a ramp
    limit starts, and without it the first interval is free. `base_mw` and `peak_mw` are the open futures, by
    default those of the study's hedge. `step_minutes` is the length of the auction's products, by default
    that of the prices. The data may end at the gate.
    """
    date, given = given_day(day), given_volumes(base_mw, peak_mw)
    study = study.replace({} if alpha is None else {"alpha": alpha})
    study.settings.check_tradable()
    market = MarketData(study.replace({"period.start": date, "period.end": date}))
    settings, decider = market.settings, DayAheadGate(market)
    if settings.bidding.method == "perfect" and not isinstance(strategy, Bidder):
        raise InputError('bidding.method = "perfect" needs the future. Choose another to bid with.')
    if strategy is not None:
        check_strategy(strategy, settings)
    methods, own, notes = Methods(settings, decider.solver), deepcopy(strategy), list(market.remarks)
    slot = day_slot(market, date, step_minutes)
    if step_minutes is None and market.series[settings.market.price].edges_s[-1] < slot.intervals.edges_s[-1]:
        minutes = 60 * slot.intervals.hours[0]
        notes.append(
            f"Products are taken to last {minutes:g} minutes, as the last prices do. --step-minutes sets it."
        )
    states = opening_states(settings, levels_mwh or {}, volumes_hm3 or {}, powers_mw or {}, notes)
    try:
        hedger = own if isinstance(own, Hedger) else methods.hedger
        tranches = tranche_slots(market, date, date) if hedger and given is None else []
        alphas = live_alphas(
            study, market, [slot.decision_s, *(due.decision_s for due in tranches)], strategy
        )
        cover = _cover(market, date, hedger, tranches, alphas, given, notes)
        level = alpha_at(alphas, slot.decision_s)
        bids, position = decider.bid(
            slot, own if isinstance(own, Bidder) else methods.bidder(), level, cover, states
        )
    except TooEarlyError as error:
        raise InputError(f"{error}\nThere is too little history for {date}: {error.remedy}.") from None
    notes += [f"Fallback: {bids.fallback}."] if bids.fallback else []
    try:
        profit = _profits(decider, market, methods, slot, position, states, priced=given is None)
    except InputError as error:
        profit = np.array([np.nan])
        notes.append(f"The profit cannot be estimated. {str(error).splitlines()[0]}")
    if settings.synthetic:
        notes.append("The market is synthetic: these bids are for no real auction.")
    curves = _curves(market, position)
    return Orders(
        date, level, curves, float(profit.mean()), cvar(profit, WORST_DAYS), list(dict.fromkeys(notes))
    )


def _cover(
    market: MarketData,
    date: dt.date,
    hedger: Hedger | None,
    tranches: Sequence[TrancheSlot],
    alphas: Alphas,
    given: Volumes | None,
    notes: list[str],
) -> ForwardPosition:
    """The study's contracts and the open futures. Futures that are given have the price 0."""
    holdings, trader = Holdings(market.settings), ForwardGate(market)
    if given is not None:
        holdings.add(Contract(month_start(date)), Futures(*given))
        if any(given):
            notes.append("The profit leaves out the futures' payoff, since their price is not known.")
    elif hedger is not None:
        deals = [trader.trade(slot, hedger, alpha_at(alphas, slot.decision_s), holdings) for slot in tranches]
        notes += [f"Fallback: {deal.fallback}." for deal in deals if deal.fallback]
        futures = holdings.futures(date)
        sold = f"{futures.base_mw:.4g} MW base and {futures.peak_mw:.4g} MW peak"
        notes.append(
            f"No futures are given: the bids count on the {sold} that the study's hedge would have sold."
        )
    return holdings.cover(date)


def _profits(
    decider: DayAheadGate,
    market: MarketData,
    methods: Methods,
    slot: DaySlot,
    position: DayAheadOrder,
    states: Mapping[str, State],
    *,
    priced: bool,
) -> Floats:
    """What the position earns in each scenario, settled as a real day is."""
    settings, edges_s = market.settings, slot.intervals.edges_s
    day = methods.forecaster.scenarios(slot.date, slot.intervals, market.history(slot.decision_s))
    in_service = shares_in_service(settings, edges_s, planned_only=True)
    profits = []
    for s, price in enumerate(day.price):
        available_mw = {
            name: p.capacity_mw * day.output[p.actual][s] * in_service.get(name, 1.0)
            for name, p in settings.plants.items()
        }
        prices = price, day.surplus_price[s], day.shortfall_price[s]
        actuals = Actuals(
            edges_s,
            slot.intervals.hours,
            np.arange(len(edges_s)),
            *prices,
            available_mw,
            in_service,
            {name: own.profiles for name, own in position.expected.items()},
        )
        delivery = decider.deliver(slot.date, position, actuals, states)
        columns = settle([delivery], slot.intervals, position.cover, actuals, settings)
        unknown = 0 if priced else (columns["futures_payoff"] - columns["contract_payoff"]).sum()
        profits.append(columns["profit"].sum() - unknown)
    return np.array(profits)


def _curves(market: MarketData, position: DayAheadOrder) -> pd.DataFrame:
    intervals, order = position.intervals, position.order
    if order is None:
        netted_mw = position.cover.physical.power_mw(intervals.peak)
        order = total([*map(as_curve, position.offers.values()), as_curve(-netted_mw)])
        order = denoised(order, market.settings.fleet)
    interval, price, volume_mw = market.settings.auction.points(order)
    times = {"time": utc_index(intervals.start_s[interval]), "end": utc_index(intervals.end_s[interval])}
    labels = {"data": "synthetic"} if market.settings.synthetic else {}
    return pd.DataFrame({**times, "price": price, "volume_mw": volume_mw, **labels})
