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
from backtest.hedging.month_scenarios import prospects
from backtest.ingest.datafiles.tidy import csv_path
from backtest.inputs.market_data import MarketData
from backtest.inputs.timeline import TrancheSlot, tranche_slots
from backtest.metrics import ratio
from backtest.parallel.threads import one_thread
from backtest.strategies import Bidder, Hedger
from backtest.study import Study
from backtest.study.fields import RiskLevel
from backtest.timeseries.futures_quotes import PRODUCTS
from backtest.util.files import written_whole
from backtest.workflows.live.arguments import given_day, given_month, given_volumes
from backtest.workflows.sweep.assumptions import unhedged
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
    """The `trades` for a `contract` on a `day`, with a row for each product.

    `scenarios` has the plants' profit over the contract's period, `before` and `after` the trades, and
    `profit` sums them up. Both are empty if the history is too short for scenarios.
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
        """Writes the trades as CSV, whole or not at all."""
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

    With `today`, the tranche that is due is traded on that day instead of its own. `base_mw` and `peak_mw`
    are the futures that stand sold, by default those that the earlier tranches would have sold.
    """
    start, given = given_month(month), given_volumes(base_mw, peak_mw)
    study = study.replace({} if alpha is None else {"alpha": alpha})
    study.settings.check_built()
    market = MarketData(study.replace({"period.start": start, "period.end": start}))
    settings, desk = market.settings, Desk(market, strategy)
    if not desk.strategies.hedges:
        raise InputError(f'{study.source} does not hedge. Set hedge.method to one that does, like "value".')
    gate, book, notes = desk.forward_gate, PositionBook(settings), list(market.remarks)
    *earlier, slot = _due(market, start, None if today is None else given_day(today), notes)
    try:
        alphas = live_alphas(study, market, [due.decision_s for due in (*earlier, slot)], strategy)
        state = DeskState(desk.strategies.for_run(), alphas, book, lambda _: settings.initial_states)
        if given is not None:
            _hold(given, slot, gate, book, notes)
        elif earlier:
            notes.append("No futures are given: the earlier tranches count as traded.")
            for due in earlier:
                desk.step(Gate(due.decision_s, FUTURES, due), state)
        before = book.fixed_volumes(slot)
        desk.step(Gate(slot.decision_s, FUTURES, slot), state)
    except TooEarlyError as error:
        raise InputError(
            f"{error}\nThere is too little history for {slot.contract}: {error.remedy}."
        ) from None
    notes += [f"Fallback: {deal.fallback}." for deal in book.deals if deal.fallback]
    deal = book.deals[-1]
    scenarios = _scenarios(market, gate, deal, (before, book.fixed_volumes(slot)), notes)
    trades = trades_table([deal], market.calendar).to_pandas().drop(columns="chosen_alpha")
    if len(deal.trades) == 1 and (peak_mwh := before.peak_mwh.sum()):
        notes.append(
            f"Peak is not traded. The {peak_mwh:,.0f} MWh of it that stand sold count toward the hedge."
        )
    notes += _caveats(market)
    return HedgeAdvice(
        market.calendar.local(slot.decision_s).date(),
        str(slot.contract),
        deal.alpha,
        trades.assign(data="synthetic") if settings.synthetic else trades,
        _summed_up(scenarios, settings.risk.tail_share),
        scenarios,
        list(dict.fromkeys(notes)),
    )


def _due(
    market: MarketData, month: dt.date, today: dt.date | None, notes: list[str]
) -> Sequence[TrancheSlot]:
    """The tranches up to the one to trade now, which comes last."""
    calendar, slots = market.calendar, tranche_slots(market, month, month)
    span = market.book.span if market.book else None
    newest = (
        span[1]
        if span
        else add_days(calendar.local(int(market.series[market.settings.market.price].edges_s[-1])).date(), -1)
    )
    reach = today or _next_trading_day(newest, calendar)
    own = [n for n, slot in enumerate(slots) if month in slot.contract.month_starts]
    last = max((n for n in own if slots[n].decision_s <= calendar.moment_s(reach)), default=own[0])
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
    return [*(own for own in slots[:last] if own.decision_s <= now_s), slot._replace(decision_s=now_s)]


def _next_trading_day(day: dt.date, calendar: Calendar) -> dt.date:
    """A decision up to that day has the quotes of this one as its last."""
    later = (add_days(day, n) for n in count(1))
    return next(own for own in later if own.weekday() < _SATURDAY and not calendar.is_holiday(own))


def _hold(given: Volumes, slot: TrancheSlot, gate: ForwardGate, book: PositionBook, notes: list[str]) -> None:
    quotes, _ = gate.quotes(slot, with_peak=bool(given.peak_mw))
    for product, volume_mw in zip(PRODUCTS, given, strict=True):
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


def _scenarios(
    market: MarketData,
    gate: ForwardGate,
    deal: Deal,
    books: tuple[FixedVolumes, FixedVolumes],
    notes: list[str],
) -> pd.DataFrame:
    """Those of the method `cvar`, whatever method has chosen the trades."""
    slot, profits = deal.slot, [np.empty(0)] * 2
    if deal.trades:
        quotes = prices_of({trade.product: trade.quote for trade in deal.trades})
        try:
            ahead = prospects(
                slot.contract, slot.intervals, quotes, market.history(slot.decision_s), market.settings
            )
            expected_mwh, sold_mwh = (float(mwh.sum()) for mwh in gate.energies_mwh(slot, books[1]))
        except InputError as error:
            notes.append(f"The profit cannot be estimated. {str(error).splitlines()[0]}")
        else:
            profits = [ahead.profit + book.payoff(ahead.base_price, ahead.peak_price) for book in books]
            share = ratio(sold_mwh, expected_mwh)
            notes += (
                [f"Then {100 * share:.0f} % of the usual output of {expected_mwh:,.0f} MWh stands sold."]
                if expected_mwh > 0
                else []
            )
            notes += [f"Fallback: {ahead.fallback}."] if ahead.fallback else []
    return pd.DataFrame({"before": profits[0], "after": profits[1]})


def _summed_up(scenarios: pd.DataFrame, tail_share: float) -> pd.DataFrame:
    def figures(profit: Floats) -> dict[str, float]:
        quantiles = {f"p{100 * level:g}": float(np.quantile(profit, level)) for level in _QUANTILES}
        return {"mean": profit.mean(), "std": profit.std(), "cvar": cvar(profit, tail_share), **quantiles}

    return pd.DataFrame(
        {side: figures(scenarios[side].to_numpy()) if len(scenarios) else {} for side in scenarios}
    )


def _caveats(market: MarketData) -> list[str]:
    settings = market.settings
    notes = ["The profit is the plants' at day-ahead prices, without imbalance, fees, curtailment or stores."]
    notes += unhedged(settings)
    if (view := settings.hedge.view_factor) != 1:
        notes.append(f"The scenarios follow a view: day-ahead prices at {view:g} times the quote.")
    if not settings.hedge.has_quotes:
        notes.append("The price is no quote: it is the mean day-ahead price of a past quarter.")
    if settings.synthetic:
        notes.append("The market is synthetic: these trades are for no real exchange.")
    return notes
