"""One day's orders, from what is known at its gate."""

import datetime as dt
from collections.abc import Iterator, Mapping
from copy import copy
from dataclasses import dataclass
from os import PathLike

import numpy as np
import pandas as pd

from backtest.clock import month_start, utc_index
from backtest.engine.book import Page, PositionBook
from backtest.engine.delivery import Dispatcher
from backtest.engine.desk import Desk
from backtest.engine.settlement import Settlement
from backtest.engine.state import DeskState
from backtest.engine.walk_forward_alpha import live_alphas
from backtest.errors import InputError, TooEarlyError
from backtest.ingest.datafiles.tidy import csv_path, iso_utc
from backtest.inputs.actuals import Actuals
from backtest.inputs.conditions import AssetInputs
from backtest.inputs.market_data import MarketData
from backtest.inputs.outages import shares_in_service
from backtest.inputs.timeline import closure_s, coming_day, tranche_slots
from backtest.metrics import WORST_DAYS
from backtest.parallel.threads import one_thread
from backtest.strategies import Bidder, Hedger
from backtest.study import Study
from backtest.study.fields import RiskLevel
from backtest.timeseries.futures_quotes import Contract
from backtest.util.files import written_whole
from backtest.workflows.live.arguments import given_day, given_volumes
from backtest.workflows.live.opening import opening_states
from portfolio.markets import DAY_AHEAD
from portfolio.markets.futures import Volumes
from portfolio.markets.position import Futures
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
    date, held = given_day(day), given_volumes(base_mw, peak_mw)
    study = study.replace({} if alpha is None else {"alpha": alpha})
    study.settings.check_tradable()
    data = MarketData(study.replace({"period.start": date, "period.end": date}))
    settings, desk, notes = data.settings, Desk(data, strategy), list(data.remarks)
    if desk.strategies.foresight:
        raise InputError('bidding.method = "perfect" needs the future. Choose another to bid with.')
    coming = coming_day(data, date, step_minutes)
    if step_minutes is None and data.series[settings.market.price].edges_s[-1] < coming.intervals.edges_s[-1]:
        minutes = 60 * coming.intervals.hours[0]
        notes.append(
            f"Products are taken to last {minutes:g} minutes, as the last prices do. --step-minutes sets it."
        )
    states = opening_states(settings, levels_mwh or {}, volumes_hm3 or {}, powers_mw or {}, notes)
    book, gate_s = PositionBook(settings), closure_s(settings.market.gate_rule, date, data.calendar)
    if held is not None:
        book.add_futures(Contract(month_start(date)), Futures(*held))  # at a price of 0
    tranches = tranche_slots(data, date, date) if held is None else []
    events = [event for event in desk.events(tranches, [coming]) if event.moment_s <= gate_s]
    try:
        alphas = live_alphas(study, data, [event.moment_s for event in events], strategy)
        state = DeskState(desk.strategies.for_run(), alphas, book, lambda _: states)
        for event in events:
            desk.step(event, state)
    except TooEarlyError as error:
        raise InputError(f"{error}\nThere is too little history for {date}: {error.remedy}.") from None
    page = book.page(coming)
    notes += _futures_notes(book, date, held, hedges=desk.strategies.hedges)
    if page.plan.bids.fallback:
        notes.append(f"Fallback: {page.plan.bids.fallback}.")
    try:
        profit = _profits(desk, page, gate_s, futures_are_priced=held is None)
    except InputError as error:
        profit = np.array([np.nan])
        notes.append(f"The profit cannot be estimated. {str(error).splitlines()[0]}")
    if settings.synthetic:
        notes.append("The market is synthetic: these bids are for no real auction.")
    figures = float(profit.mean()), cvar(profit, WORST_DAYS)
    return Orders(date, page.plan.alpha, _curves(desk, page), *figures, list(dict.fromkeys(notes)))


def _futures_notes(book: PositionBook, date: dt.date, held: Volumes | None, *, hedges: bool) -> Iterator[str]:
    yield from (f"Fallback: {deal.fallback}." for deal in book.deals if deal.fallback)
    if held is not None and any(held):
        yield "The profit leaves out the futures' payoff, since their price is not known."
    if held is None and hedges:
        futures = book.futures(date)
        sold = f"{futures.base_mw:.4g} MW base and {futures.peak_mw:.4g} MW peak"
        yield f"No futures are given: the bids count on the {sold} that the study's hedge would have sold."


def _profits(desk: Desk, page: Page, gate_s: int, *, futures_are_priced: bool) -> Floats:
    """What the order earns in each scenario, when it is cleared, delivered and settled as in a backtest."""
    settings, (date, intervals, _) = desk.data.settings, page.day
    scenarios = desk.strategies.forecaster.scenarios(date, intervals, desk.data.history(gate_s))
    dispatcher = Dispatcher(desk.data, desk.day_ahead, desk.solver)
    settlement = Settlement(settings, desk.markets([DAY_AHEAD, *page.position.fills]))
    in_service = shares_in_service(settings, intervals.edges_s, planned_only=True)
    profiles = {name: conditions.profiles for name, conditions in page.plan.expected.items()}
    profits = []
    for row, price in enumerate(scenarios.price):
        output_mw = {
            name: plant.capacity_mw * scenarios.output[plant.actual][row]
            for name, plant in settings.plants.items()
        }
        assets = AssetInputs(intervals.hours, output_mw, profiles).under(in_service)
        imbalance_prices = scenarios.surplus_price[row], scenarios.shortfall_price[row]
        series = dict(zip(settings.settlement.prices, imbalance_prices, strict=True))
        actuals = Actuals(intervals.edges_s, np.arange(len(intervals) + 1), price, series, assets)
        cleared = copy(page)
        desk.fill(DAY_AHEAD, cleared, price)
        rows = settlement.ledger_rows(
            [dispatcher.deliver(cleared, actuals, page.plan.states)], intervals, actuals
        )
        unknown = 0 if futures_are_priced else (rows["futures_payoff"] - rows["contract_payoff"]).sum()
        profits.append(rows["profit"].sum() - unknown)
    return np.array(profits)


def _curves(desk: Desk, page: Page) -> pd.DataFrame:
    intervals = page.day.intervals
    interval, price, volume_mw = desk.day_ahead.points(page.orders[DAY_AHEAD], page.position)
    times = {"time": utc_index(intervals.start_s[interval]), "end": utc_index(intervals.end_s[interval])}
    labels = {"data": "synthetic"} if desk.data.settings.synthetic else {}
    return pd.DataFrame({**times, "price": price, "volume_mw": volume_mw, **labels})
