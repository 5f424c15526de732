"""The gate of a futures tranche. Futures trade at their last quote, so the order is filled at once."""

import math
from types import MappingProxyType

import numpy as np

from backtest.engine.book import Deal, Trade
from backtest.engine.solving import solving
from backtest.engine.state import DeskState
from backtest.errors import join_reasons
from backtest.hedging.deliverable import deliverable_mw
from backtest.hedging.exposure import Exposure, FixedVolumes, product_hours
from backtest.hedging.monthly_history import expected_mw
from backtest.hedging.pricing import NoQuoteError, offers_peak, quote
from backtest.hedging.trade_sizing import Terms, size_trade
from backtest.inputs.market_data import MarketData
from backtest.inputs.timeline import TrancheSlot
from backtest.strategies import Hedger, Month
from backtest.strategies.base import BuiltInHedger
from backtest.strategies.registry import Strategies
from backtest.strategies.validation import checked_hedge
from backtest.timeseries.futures_quotes import Quote
from portfolio.markets.futures import Quotes, Volumes
from portfolio.markets.position import Futures, Product
from portfolio.noise import decimals_for, size_of
from uncertainty.arrays import Floats


class ForwardGate:
    """Asks the hedger what should stand sold, and books the trade that the study's terms make of it."""

    def __init__(self, data: MarketData) -> None:
        self._data, self._settings = data, data.settings
        self._assets = data.settings.assets_by_name
        self._quotes: dict[object, tuple[dict[Product, Quote], str | None]] = {}

    def preflight(self, moment_s: int, slot: TrancheSlot, strategies: Strategies) -> None:
        hedger = strategies.hedger
        quotes, _ = self.quotes(slot, with_peak=_trades_peak(hedger))
        if quotes:
            self._terms(slot, quotes, FixedVolumes(np.zeros(1), np.zeros(1), 0.0))
            if isinstance(hedger, BuiltInHedger):
                hedger.prepare_hedge(self._month(slot, 1.0, quotes, Volumes()), self._data.history(moment_s))

    def trade(self, moment_s: int, slot: TrancheSlot, state: DeskState) -> None:
        book, hedger, alpha = state.book, state.strategies.hedger, state.alpha(moment_s)
        if hedger is None:
            return
        quotes, skipped = self.quotes(slot, with_peak=_trades_peak(hedger))
        if not quotes:
            book.deals.append(Deal(slot, alpha, [], fallback=skipped))
            return
        fixed = book.fixed_volumes(slot)
        terms = self._terms(slot, quotes, fixed)
        held = fixed.volumes(terms.hours)
        month = self._month(slot, alpha, quotes, held)
        with solving(f"The hedge for {slot.contract} at alpha {alpha:g}"):
            hedge = checked_hedge(hedger.hedge(month, self._data.history(moment_s)), month)
        wanted = Volumes(float(hedge.base_mw), float(hedge.peak_mw))
        sale = size_trade(
            wanted, held, book.fixed_volumes(slot, with_futures=False).volumes(terms.hours), terms
        )
        trades, cost_per_mwh = [], self._settings.hedge.transaction_cost_per_mwh
        for product, sale_mw, held_mw, wanted_mw in zip(quotes, sale, held, wanted, strict=False):
            after_mw = round(held_mw + sale_mw, decimals_for(terms.size_mw, 9))
            trades.append(Trade(product, sale_mw, quotes[product], after_mw, wanted_mw))
            book.add_futures(
                slot.contract, Futures.traded(product, sale_mw, quotes[product].price, cost_per_mwh)
            )
        breach = None
        if any(terms.breaches_mw(np.array(sale))):
            breach = "no trade that the terms allow brings the hedge ratio within its limits"
        book.deals.append(
            Deal(slot, alpha, trades, hedge.planned_value, join_reasons(skipped, hedge.fallback, breach))
        )

    def quotes(self, slot: TrancheSlot, *, with_peak: bool) -> tuple[dict[Product, Quote], str | None]:
        """Each product's quote, base first, and what is skipped for the lack of one."""
        if (key := (slot.decision_s, slot.contract, with_peak)) not in self._quotes:
            self._quotes[key] = self._read_quotes(slot, with_peak)
        return self._quotes[key]

    def _read_quotes(self, slot: TrancheSlot, with_peak: bool) -> tuple[dict[Product, Quote], str | None]:
        history, settings = self._data.history(slot.decision_s), self._settings
        products: list[Product] = ["base"]
        if with_peak and offers_peak(history, settings):
            products.append("peak")
        quotes: dict[Product, Quote] = {}
        for product in products:
            try:
                quotes[product] = quote(slot.contract, product, history, settings)
            except NoQuoteError as error:
                if settings.hedge.quotes.if_missing == "error":
                    raise
                return quotes, f"{error.fault}, so {'peak' if quotes else 'the tranche'} is skipped"
        return quotes, None

    def _month(self, slot: TrancheSlot, alpha: float, quotes: dict[Product, Quote], held: Volumes) -> Month:
        assets, contract = MappingProxyType(self._assets), slot.contract
        return Month(contract.start, slot.intervals, alpha, assets, prices_of(quotes), contract.months, held)

    def _terms(self, slot: TrancheSlot, quotes: dict[Product, Quote], fixed: FixedVolumes) -> Terms:
        rules, hours = self._settings.hedge, product_hours(slot.intervals, self._data.calendar)
        terms = Terms(
            hours,
            slot.share,
            "peak" in quotes,
            rules.adjust,
            rules.lot_mw,
            size_mw=self._settings.fleet.smallest_size or rules.lot_mw or size_of(fixed.volumes(hours)),
            deliverable_mw=deliverable_mw(slot.intervals, self._settings) if rules.lot_mw else math.inf,
        )
        if rules.min_ratio is None and rules.max_ratio is None:
            return terms
        expected_mwh, sold_mwh = self.energies_mwh(slot, fixed)
        if rules.min_ratio is not None:
            terms = terms._replace(
                min_mwh=float((slot.share * rules.min_ratio * expected_mwh - sold_mwh).sum())
            )
        if rules.max_ratio is not None:
            terms = terms._replace(max_mwh=rules.max_ratio * expected_mwh - sold_mwh)
        return terms

    def energies_mwh(self, slot: TrancheSlot, fixed: FixedVolumes) -> tuple[Floats, Floats]:
        """Each month's expected output, and all that is sold ahead of it."""
        history = self._data.history(slot.decision_s)
        exposure = Exposure.of(slot.intervals, history, self._settings)
        output_mw = expected_mw(slot.contract.month_starts, history, self._settings, by_price=False)
        open_mwh, produced_mwh = ((output_mw * hours).sum(axis=0) for hours in exposure[:2])
        return open_mwh + produced_mwh, produced_mwh + fixed.base_mwh + fixed.peak_mwh


def prices_of(quotes: dict[Product, Quote]) -> Quotes:
    return Quotes(quotes["base"].price, quotes["peak"].price if "peak" in quotes else math.nan)


def _trades_peak(hedger: Hedger | None) -> bool:
    return not isinstance(hedger, BuiltInHedger) or hedger.trades_peak
