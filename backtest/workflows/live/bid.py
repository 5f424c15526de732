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
from backtest.workflows.live.arguments import checked_day, checked_volumes
from backtest.workflows.live.notes import no_profit_note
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
    """A day's orders for the day-ahead auction, and the profit that they may make. `bid` returns them.

    Both figures of profit leave out the futures unless their price is known, and are NaN if the history is
    too short for scenarios.

    Attributes
    ----------
    day : datetime.date
        The delivery day.
    alpha : float
        The risk level of the bids.
    curves : pandas.DataFrame
        A row for each point of each product's curve: `time` and `end` in UTC, `price` per MWh, and
        `volume_mw`, of which a sale is positive.
    expected_profit : float
        The day's mean profit over the scenarios.
    tail_profit : float
        The mean of the worst 5 % of the scenarios.
    notes : list of str
        What was assumed, and any fallback.

    Examples
    --------
    >>> import wattfolio
    >>> import pandas as pd
    >>> time = pd.date_range("2024-05-20", "2024-06-04", freq="h", tz="UTC")
    >>> table = {
    ...     "period": {"start": "2024-06-03", "end": "2024-06-03"},
    ...     "market": {"timezone": "UTC", "price": "price"},
    ...     "bidding": {"method": "forecast"},
    ...     "settlement": {"rule": "shortfall", "imbalance_price": "price"},
    ...     "assets": {"farm": {"kind": "wind", "capacity_mw": 10, "actual": "wind"}},
    ... }
    >>> study = wattfolio.Study(table, series=pd.DataFrame({"price": 50.0, "wind": 0.4}, index=time))
    >>> orders = wattfolio.bid(study, "2024-06-03")
    >>> list(orders.curves)
    ['time', 'end', 'price', 'volume_mw']
    >>> orders.save("bids.csv")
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
        """Writes the curves as CSV, whole or not at all.

        Parameters
        ----------
        file : str or path
            Where to write them.
        """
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

    Parameters
    ----------
    study : Study
        The assets, the methods and the data, which may end at gate closure.
    day : str or datetime.date
        The delivery day, like "2024-06-03".
    alpha : float or "auto", optional
        The risk level. By default the study's.
    levels_mwh : mapping of str to float, optional
        Each store's state of charge as the day begins. By default its `start_mwh`.
    volumes_hm3 : mapping of str to float, optional
        Each reservoir's volume as the day begins, by "asset.reservoir". By default its `start_hm3`.
    powers_mw : mapping of str to float, optional
        The power from which an asset with a ramp limit starts. Without it, the first interval is free.
    base_mw, peak_mw : float, optional
        The futures that stand sold. If only one is given, the other is 0. Without either, they are those
        that the study's hedge would have sold.
    step_minutes : int, optional
        The length of the auction's products. By default that of the prices.
    strategy : Bidder or Hedger, optional
        A strategy of your own, which takes over each stage that it has a method for.

    Returns
    -------
    Orders
        The bid curves, and the profit that they may make.

    Raises
    ------
    InputError
        If an argument or the study is at fault, the history is too short, or the method is "perfect".

    Examples
    --------
    A farm of 10 MW that has run at 40 % all week offers 4 MW:

    >>> import wattfolio
    >>> import pandas as pd
    >>> time = pd.date_range("2024-05-20", "2024-06-04", freq="h", tz="UTC")
    >>> table = {
    ...     "period": {"start": "2024-06-03", "end": "2024-06-03"},
    ...     "market": {"timezone": "UTC", "price": "price"},
    ...     "bidding": {"method": "forecast"},
    ...     "settlement": {"rule": "shortfall", "imbalance_price": "price"},
    ...     "assets": {"farm": {"kind": "wind", "capacity_mw": 10, "actual": "wind"}},
    ... }
    >>> study = wattfolio.Study(table, series=pd.DataFrame({"price": 50.0, "wind": 0.4}, index=time))
    >>> orders = wattfolio.bid(study, "2024-06-03")
    >>> float(orders.curves["volume_mw"].max().round(6))
    4.0
    """
    date, held = checked_day(day), checked_volumes(base_mw, peak_mw)
    study = study.replace({} if alpha is None else {"alpha": alpha})
    study.settings.check_tradable()
    data = MarketData(study.replace({"period.start": date, "period.end": date}))
    settings, desk, notes = data.settings, Desk(data, strategy), list(data.remarks)
    if desk.strategies.foresight:
        raise InputError('bidding.method = "perfect" needs the future. Choose another to bid with.')
    delivery_day = coming_day(data, date, step_minutes)
    prices_end_s = data.series[settings.market.price].edges_s[-1]
    if step_minutes is None and prices_end_s < delivery_day.intervals.edges_s[-1]:
        minutes = 60 * delivery_day.intervals.hours[0]
        notes.append(
            f"Products are taken to last {minutes:g} minutes, as the last prices do. --step-minutes sets it."
        )
    states = opening_states(settings, levels_mwh or {}, volumes_hm3 or {}, powers_mw or {}, notes)
    book, gate_s = PositionBook(settings), closure_s(settings.market.gate_rule, date, data.calendar)
    if held is not None:
        book.add_futures(Contract(month_start(date)), Futures(*held))  # at a price of 0
    tranches = tranche_slots(data, date, date) if held is None else []
    events = [event for event in desk.events(tranches, [delivery_day]) if event.moment_s <= gate_s]
    try:
        alphas = live_alphas(study, data, [event.moment_s for event in events], strategy)
        state = DeskState(desk.strategies.for_run(), alphas, book, lambda _: states)
        for event in events:
            desk.step(event, state)
    except TooEarlyError as error:
        raise InputError(f"{error}\nThere is too little history for {date}: {error.remedy}.") from None
    page = book.page(delivery_day)
    notes += _futures_notes(book, date, held, hedges=desk.strategies.hedges)
    notes += [f"The bids count on what {market} would have traded." for market in page.position.fills]
    if page.plan.bids.fallback:
        notes.append(f"Fallback: {page.plan.bids.fallback}.")
    try:
        profit = _profits(desk, page, gate_s, futures_are_priced=held is None)
    except InputError as error:
        profit = np.array([np.nan])
        notes.append(no_profit_note(error))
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
    scenarios = desk.strategies.scenario_generator.scenarios(date, intervals, desk.data.history(gate_s))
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
        delivered = dispatcher.deliver(cleared, actuals, page.plan.states)
        rows = settlement.ledger_rows([delivered], intervals, actuals)
        unpriced = 0 if futures_are_priced else (rows["futures_payoff"] - rows["contract_payoff"]).sum()
        profits.append(rows["profit"].sum() - unpriced)
    return np.array(profits)


def _curves(desk: Desk, page: Page) -> pd.DataFrame:
    intervals = page.day.intervals
    interval, price, volume_mw = desk.day_ahead.points(page.orders[DAY_AHEAD], page.position)
    time, end = utc_index(intervals.start_s[interval]), utc_index(intervals.end_s[interval])
    curves = pd.DataFrame({"time": time, "end": end, "price": price, "volume_mw": volume_mw})
    return curves.assign(data="synthetic") if desk.data.settings.synthetic else curves
