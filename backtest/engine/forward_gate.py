"""Takes one tranche's decision at its moment. A backtest and today's hedge both come through here."""

import math
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from backtest.engine.solving import solving
from backtest.errors import in_words
from backtest.hedging.deliverable import deliverable_mw
from backtest.hedging.exposure import Exposure
from backtest.hedging.monthly_history import expected_mw
from backtest.hedging.positions import Book, Holdings, product_hours
from backtest.hedging.pricing import NoQuoteError, offers_peak, quote
from backtest.hedging.trade_sizing import Terms, sized
from backtest.inputs.market_data import MarketData
from backtest.inputs.timeline import TrancheSlot
from backtest.strategies import Hedger, Month
from backtest.strategies.base import HedgeMethod
from backtest.strategies.validation import checked_hedge
from backtest.timeseries.futures_quotes import Quote
from portfolio.markets.futures import Futures, Product, Quotes, Volumes
from portfolio.noise import decimals_for, size_of
from uncertainty.arrays import Floats


class Trade(NamedTuple):
    """A sale, or with a negative volume a purchase.

    `held_mw` is what stands sold after it, and `wanted_mw` what the strategy wanted before any term.
    """

    product: Product
    volume_mw: float
    quote: Quote
    held_mw: float
    wanted_mw: float


class Deal(NamedTuple):
    """What a tranche did: a trade for each product on offer, even of nothing, and none if it was skipped."""

    slot: TrancheSlot
    alpha: float
    trades: list[Trade]
    planned_value: float | None = None
    fallback: str | None = None


class ForwardGate:
    """Hands a strategy what is known, and books what the study's terms make of its answer."""

    def __init__(self, market: MarketData) -> None:
        self._market, self._settings = market, market.settings
        self._assets = dict(sorted(market.settings.assets.items()))
        self._quotes: dict[object, tuple[dict[Product, Quote], str | None]] = {}

    def rehearse(self, slot: TrancheSlot, hedger: Hedger) -> None:
        """Reads all that a decision will read, so that bad input shows before any solve."""
        quotes, _ = self.quotes(slot, with_peak=_trades_peak(hedger))
        if quotes:
            self._terms(slot, quotes, Book(np.zeros(1), np.zeros(1), 0.0))
            if isinstance(hedger, HedgeMethod):
                hedger.prepare_hedge(
                    self.month(slot, 1.0, quotes, Volumes()), self._market.history(slot.decision_s)
                )

    def trade(self, slot: TrancheSlot, hedger: Hedger, alpha: float, holdings: Holdings) -> Deal:
        quotes, lacking = self.quotes(slot, with_peak=_trades_peak(hedger))
        if not quotes:
            return Deal(slot, alpha, [], fallback=lacking)
        book, fixed = (
            holdings.book(slot.contract, slot.intervals, with_futures=whole) for whole in (True, False)
        )
        terms = self._terms(slot, quotes, book)
        held, contracts = book.volumes(terms.hours), fixed.volumes(terms.hours)
        month = self.month(slot, alpha, quotes, held)
        with solving(f"The hedge for {slot.contract} at alpha {alpha:g}"):
            hedge = checked_hedge(hedger.hedge(month, self._market.history(slot.decision_s)), month)
        wanted = Volumes(float(hedge.base_mw), float(hedge.peak_mw))
        sale = sized(wanted, held, contracts, terms)
        decimals = decimals_for(terms.size_mw, 9)
        trades = [
            Trade(product, sale_mw, quotes[product], round(held_mw + sale_mw, decimals), wanted_mw)
            for product, sale_mw, held_mw, wanted_mw in zip(quotes, sale, held, wanted, strict=False)
        ]
        cost_per_mwh = self._settings.hedge.transaction_cost_per_mwh
        for trade in trades:
            holdings.add(
                slot.contract, Futures.traded(trade.product, trade.volume_mw, trade.quote.price, cost_per_mwh)
            )
        kept = not any(terms.breaches_mw(np.array(sale)))
        breach = None if kept else "no trade that the terms allow brings the hedge ratio within its limits"
        return Deal(slot, alpha, trades, hedge.planned_value, in_words(lacking, hedge.fallback, breach))

    def quotes(self, slot: TrancheSlot, *, with_peak: bool) -> tuple[dict[Product, Quote], str | None]:
        """Each product's quote, base first, and what is skipped for the lack of one."""
        if (key := (slot.decision_s, slot.contract, with_peak)) not in self._quotes:
            self._quotes[key] = self._read_quotes(slot, with_peak)
        return self._quotes[key]

    def _read_quotes(self, slot: TrancheSlot, with_peak: bool) -> tuple[dict[Product, Quote], str | None]:
        history, settings = self._market.history(slot.decision_s), self._settings
        products: list[Product] = (
            ["base", "peak"] if with_peak and offers_peak(history, settings) else ["base"]
        )
        quotes: dict[Product, Quote] = {}
        for product in products:
            try:
                quotes[product] = quote(slot.contract, product, history, settings)
            except NoQuoteError as error:
                if settings.hedge.quotes.if_missing == "error":
                    raise
                return quotes, f"{error.fault}, so {'peak' if quotes else 'the tranche'} is skipped"
        return quotes, None

    def month(self, slot: TrancheSlot, alpha: float, quotes: dict[Product, Quote], held: Volumes) -> Month:
        prices = Quotes(quotes["base"].price, quotes["peak"].price if "peak" in quotes else math.nan)
        assets = MappingProxyType(self._assets)
        return Month(slot.contract.start, slot.intervals, alpha, assets, prices, slot.contract.months, held)

    def _terms(self, slot: TrancheSlot, quotes: dict[Product, Quote], book: Book) -> Terms:
        rules, hours = self._settings.hedge, product_hours(slot.intervals, self._market.calendar)
        terms = Terms(
            hours,
            slot.share,
            "peak" in quotes,
            rules.adjust,
            rules.lot_mw,
            size_mw=self._settings.fleet.least_size or rules.lot_mw or size_of(book.volumes(hours)),
            deliverable_mw=deliverable_mw(slot.intervals, self._settings) if rules.lot_mw else math.inf,
        )
        if rules.min_ratio is None and rules.max_ratio is None:
            return terms
        expected_mwh, sold_mwh = self.energies_mwh(slot, book)
        if rules.min_ratio is not None:
            terms = terms._replace(
                least_mwh=float((slot.share * rules.min_ratio * expected_mwh - sold_mwh).sum())
            )
        if rules.max_ratio is not None:
            terms = terms._replace(most_mwh=rules.max_ratio * expected_mwh - sold_mwh)
        return terms

    def energies_mwh(self, slot: TrancheSlot, book: Book) -> tuple[Floats, Floats]:
        """Each month's expected output, and all that is sold ahead of it."""
        history = self._market.history(slot.decision_s)
        exposure = Exposure.of(slot.intervals, history, self._settings)
        output_mw = expected_mw(slot.contract.month_starts, history, self._settings, by_price=False)
        open_mwh, produced_mwh = ((output_mw * hours).sum(axis=0) for hours in exposure[:2])
        return open_mwh + produced_mwh, produced_mwh + book.base_mwh + book.peak_mwh


def _trades_peak(hedger: Hedger) -> bool:
    return not isinstance(hedger, HedgeMethod) or hedger.trades_peak
