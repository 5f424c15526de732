"""Today's hedge: what to trade, and the profit that may follow."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count
from os import PathLike

import numpy as np
import pandas as pd

from backtest.clock import Calendar, add_days
from backtest.engine.book import Deal, PositionBook
from backtest.engine.desk import Desk
from backtest.engine.events import Gate
from backtest.engine.forward_gate import ForwardGate, prices_of
from backtest.engine.state import DeskState
from backtest.engine.walk_forward_alpha import live_alphas
from backtest.errors import InputError, TooEarlyError
from backtest.hedging.exposure import FixedVolumes
from backtest.hedging.month_scenarios import profit_scenarios
from backtest.ingest.datafiles.tidy import csv_path
from backtest.inputs.market_data import MarketData
from backtest.inputs.timeline import TrancheSlot, tranche_slots
from backtest.metrics import ratio
from backtest.parallel.threads import one_thread
from backtest.strategies import Bidder, Hedger
from backtest.study import Study, StudySettings
from backtest.study.fields import RiskLevel
from backtest.timeseries.futures_quotes import PRODUCTS
from backtest.util.files import written_whole
from backtest.workflows.live.arguments import checked_day, checked_month, checked_volumes
from backtest.workflows.live.notes import no_profit_note
from backtest.workflows.sweep.assumptions import unhedged_notes
from backtest.workflows.sweep.tables import trades_table
from portfolio.markets import FUTURES
from portfolio.markets.futures import Volumes
from portfolio.markets.position import Futures
from uncertainty.arrays import Floats
from uncertainty.risk import cvar

HEADER = "day,contract,product,volume_mw,"
"""How a file of trades begins."""

_SATURDAY = 5
_QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)


@dataclass(frozen=True, eq=False, repr=False)
class HedgeAdvice:
    """The futures to trade on one day, and the profit that may follow. `hedge` returns it.

    Attributes
    ----------
    day : datetime.date
        The trading day.
    contract : str
        The delivery period, like "2024-06".
    alpha : float
        The risk level of the hedge.
    trades : pandas.DataFrame
        A row for each product, with the `volume_mw` to sell and its `price` per MWh.
    profit : pandas.DataFrame
        The mean, standard deviation, CVaR and quantiles of each column of `scenarios`.
    scenarios : pandas.DataFrame
        The plants' profit over the contract's period, `before` and `after` the trades, with a row for each
        scenario. This and `profit` are empty if the history is too short for scenarios.
    notes : list of str
        What was assumed, and any fallback.

    Examples
    --------
    >>> import wattfolio
    >>> import pandas as pd
    >>> time = pd.date_range("2023-01-01", "2024-06-04", freq="h", tz="UTC")
    >>> table = {
    ...     "period": {"start": "2024-06-03", "end": "2024-06-03"},
    ...     "market": {"timezone": "UTC", "price": "price"},
    ...     "bidding": {"method": "forecast"},
    ...     "hedge": {"method": "volume", "prices": "past-quarter", "lead_months": 1},
    ...     "settlement": {"rule": "shortfall", "imbalance_price": "price"},
    ...     "assets": {"farm": {"kind": "wind", "capacity_mw": 10, "actual": "wind"}},
    ... }
    >>> study = wattfolio.Study(table, series=pd.DataFrame({"price": 50.0, "wind": 0.4}, index=time))
    >>> advice = wattfolio.hedge(study, "2024-06")
    >>> advice.contract, str(advice.day), list(advice.scenarios)
    ('2024-06', '2024-05-01', ['before', 'after'])
    >>> advice.save("trades.csv")
    """

    day: dt.date
    contract: str
    alpha: float
    trades: pd.DataFrame
    profit: pd.DataFrame
    scenarios: pd.DataFrame
    notes: list[str]

    def __repr__(self) -> str:
        return f"Hedge for {self.contract} on {self.day}\n{self.trades.to_string(index=False)}"

    def save(self, file: str | PathLike[str]) -> None:
        """Writes the trades as CSV, whole or not at all.

        Parameters
        ----------
        file : str or path
            Where to write them.
        """
        with written_whole(csv_path(file, HEADER)) as scratch:
            self.trades.to_csv(scratch, index=False, lineterminator="\n")


@one_thread()
def hedge(
    study: Study,
    month: str | dt.date,
    alpha: RiskLevel | None = None,
    *,
    today: str | dt.date | None = None,
    base_mw: float | None = None,
    peak_mw: float | None = None,
    strategy: Bidder | Hedger | None = None,
) -> HedgeAdvice:
    """The trades for a delivery month: those of the study's latest tranche that the data reaches.

    Parameters
    ----------
    study : Study
        The assets, the hedge's method and terms, and the data.
    month : str or datetime.date
        The delivery month, like "2024-06".
    alpha : float or "auto", optional
        The risk level. By default the study's.
    today : str or datetime.date, optional
        The day on which the tranche that is due is traded. By default the tranche's own.
    base_mw, peak_mw : float, optional
        The futures that stand sold. If only one is given, the other is 0. Without either, they are those
        that the earlier tranches would have sold.
    strategy : Bidder or Hedger, optional
        A strategy of your own, which takes over each stage that it has a method for.

    Returns
    -------
    HedgeAdvice
        The trades, and the profit before and after them.

    Raises
    ------
    InputError
        If an argument or the study is at fault, the study does not hedge, or the data is too short.

    Examples
    --------
    A farm of 10 MW that has always run at 40 % sells 4 MW, at the last quarter's mean price:

    >>> import wattfolio
    >>> import pandas as pd
    >>> time = pd.date_range("2023-01-01", "2024-06-04", freq="h", tz="UTC")
    >>> table = {
    ...     "period": {"start": "2024-06-03", "end": "2024-06-03"},
    ...     "market": {"timezone": "UTC", "price": "price"},
    ...     "bidding": {"method": "forecast"},
    ...     "hedge": {"method": "volume", "prices": "past-quarter", "lead_months": 1},
    ...     "settlement": {"rule": "shortfall", "imbalance_price": "price"},
    ...     "assets": {"farm": {"kind": "wind", "capacity_mw": 10, "actual": "wind"}},
    ... }
    >>> study = wattfolio.Study(table, series=pd.DataFrame({"price": 50.0, "wind": 0.4}, index=time))
    >>> trades = wattfolio.hedge(study, "2024-06").trades
    >>> trades[["product", "volume_mw", "price"]].round(6).to_numpy().tolist()
    [['base', 4.0, 50.0]]
    """
    start, held = checked_month(month), checked_volumes(base_mw, peak_mw)
    study = study.replace({} if alpha is None else {"alpha": alpha})
    study.settings.check_built()
    keys: dict[str, object] = {"period.start": start, "period.end": start}
    if (
        isinstance(strategy, Hedger) and "solver" in study.table
    ):  # it needs none, so one need not be installed
        keys["solver"] = None
    data = MarketData(study.replace(keys))
    settings, desk = data.settings, Desk(data, strategy)
    if not desk.strategies.hedges:
        raise InputError(f'{study.source} does not hedge. Set hedge.method to one that does, like "value".')
    book, notes = PositionBook(settings), list(data.remarks)
    *earlier, slot = _due_tranches(data, start, None if today is None else checked_day(today), notes)
    try:
        alphas = live_alphas(study, data, [due.decision_s for due in (*earlier, slot)], strategy)
        state = DeskState(desk.strategies.for_run(), alphas, book, lambda _: settings.initial_states)
        if held is not None:
            _enter(held, slot, desk.forward_gate, book, notes)
        elif earlier:
            notes.append("No futures are given: the earlier tranches count as traded.")
            for due in earlier:
                desk.step(Gate(due.decision_s, FUTURES, due), state)
        before = book.fixed_volumes(slot)
        desk.step(Gate(slot.decision_s, FUTURES, slot), state)
    except TooEarlyError as error:
        advice = f"There is too little history for {slot.contract}: {error.remedy}."
        raise InputError(f"{error}\n{advice}") from None
    notes += [f"Fallback: {deal.fallback}." for deal in book.deals if deal.fallback]
    deal = book.deals[-1]
    scenarios = _before_and_after(desk, deal, before, book.fixed_volumes(slot), notes)
    trades = trades_table([deal], data.calendar).to_pandas().drop(columns="chosen_alpha")
    if len(deal.trades) == 1 and (peak_mwh := before.peak_mwh.sum()):
        notes.append(
            f"Peak is not traded. The {peak_mwh:,.0f} MWh of it that stand sold count toward the hedge."
        )
    notes += _caveats(settings)
    tail_share = settings.risk.tail_share
    return HedgeAdvice(
        data.calendar.local(slot.decision_s).date(),
        str(slot.contract),
        deal.alpha,
        trades.assign(data="synthetic") if settings.synthetic else trades,
        pd.DataFrame({side: _statistics(scenarios[side].to_numpy(), tail_share) for side in scenarios}),
        scenarios,
        list(dict.fromkeys(notes)),
    )


def _due_tranches(
    data: MarketData, month: dt.date, today: dt.date | None, notes: list[str]
) -> Sequence[TrancheSlot]:
    """The tranches up to the one to trade now, which comes last."""
    calendar, slots = data.calendar, tranche_slots(data, month, month)
    if data.book and data.book.span:
        newest = data.book.span[1]
    else:
        newest = add_days(calendar.local(int(data.series[data.settings.market.price].edges_s[-1])).date(), -1)
    reach = today or _next_trading_day(newest, calendar)
    covering = [n for n, slot in enumerate(slots) if month in slot.contract.month_starts]
    last = max((n for n in covering if slots[n].decision_s <= calendar.moment_s(reach)), default=covering[0])
    slot, planned = slots[last], calendar.local(slots[last].decision_s).date()
    if today is None and planned > reach:
        raise InputError(
            f"The study first hedges {slot.contract} on {planned}, and its prices end with {newest}.\n"
            f"Add later ones, or decide earlier with --today {add_days(newest, 1)}."
        )
    if today is None:
        if planned <= newest < add_days(slot.contract.start, -1):
            notes.append(
                f"This is the decision of {planned}. For a later one, use --today {add_days(newest, 1)}."
            )
        return slots[: last + 1]
    if today > slot.contract.start:
        raise InputError(f"On {today}, the delivery of {slot.contract} has begun. Choose a later month.")
    now_s = calendar.moment_s(today)
    return [*(due for due in slots[:last] if due.decision_s <= now_s), slot._replace(decision_s=now_s)]


def _next_trading_day(day: dt.date, calendar: Calendar) -> dt.date:
    """The last day on which a decision has the quotes of `day` as its latest."""
    later = (add_days(day, n) for n in count(1))
    return next(date for date in later if date.weekday() < _SATURDAY and not calendar.is_holiday(date))


def _enter(held: Volumes, slot: TrancheSlot, gate: ForwardGate, book: PositionBook, notes: list[str]) -> None:
    """Enters the futures that the user says are sold, at today's quotes."""
    quotes, _ = gate.quotes(slot, with_peak=bool(held.peak_mw))
    for product, volume_mw in zip(PRODUCTS, held, strict=True):
        if volume_mw and product not in quotes:
            raise InputError(
                f"There is no {product} quote for {slot.contract} at which to value the given futures.\n"
                "Add one and keep hedge.peak on, or list them under [contracts] with their price."
            )
        if volume_mw:
            book.add_futures(slot.contract, Futures.traded(product, volume_mw, quotes[product].price))
            notes.append(
                "The futures that are given count at today's quote, without what they have gained or lost."
            )


def _before_and_after(
    desk: Desk, deal: Deal, before: FixedVolumes, after: FixedVolumes, notes: list[str]
) -> pd.DataFrame:
    """The profit before and after a deal in the scenarios of the method `cvar`, whichever method chose it."""
    slot, unknown = deal.slot, pd.DataFrame({"before": np.empty(0), "after": np.empty(0)})
    if not deal.trades:
        return unknown
    quotes = prices_of({trade.product: trade.quote for trade in deal.trades})
    try:
        history = desk.data.history(slot.decision_s)
        scenarios = profit_scenarios(slot.contract, slot.intervals, quotes, history, desk.data.settings)
        expected_mwh, sold_mwh = (float(mwh.sum()) for mwh in desk.forward_gate.energies_mwh(slot, after))
    except InputError as error:
        notes.append(no_profit_note(error))
        return unknown
    if expected_mwh > 0:
        percent = 100 * ratio(sold_mwh, expected_mwh)
        notes.append(f"Then {percent:.0f} % of the usual output of {expected_mwh:,.0f} MWh stands sold.")
    if scenarios.fallback:
        notes.append(f"Fallback: {scenarios.fallback}.")
    profit, prices = scenarios.profit, (scenarios.base_price, scenarios.peak_price)
    return pd.DataFrame({"before": profit + before.payoff(*prices), "after": profit + after.payoff(*prices)})


def _statistics(profit: Floats, tail_share: float) -> dict[str, float]:
    if not len(profit):
        return {}
    quantiles = {f"p{100 * share:g}": float(np.quantile(profit, share)) for share in _QUANTILES}
    return {"mean": profit.mean(), "std": profit.std(), "cvar": cvar(profit, tail_share), **quantiles}


def _caveats(settings: StudySettings) -> list[str]:
    notes = ["The profit is the plants' at day-ahead prices, without imbalance, fees, curtailment or stores."]
    notes += unhedged_notes(settings)
    if (view := settings.hedge.view_factor) != 1:
        notes.append(f"The scenarios follow a view: day-ahead prices at {view:g} times the quote.")
    if not settings.hedge.has_quotes:
        notes.append("The price is no quote: it is the mean day-ahead price of a past quarter.")
    if settings.synthetic:
        notes.append("The market is synthetic: these trades are for no real exchange.")
    return notes
