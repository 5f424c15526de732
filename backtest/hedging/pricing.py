"""The price at which a future trades at a moment."""

import numpy as np

from backtest.clock import month_start
from backtest.errors import InputError
from backtest.study import StudySettings
from backtest.timeseries.futures_quotes import Contract, Quote
from backtest.timeseries.history import History
from portfolio.markets.position import Product


class NoQuoteError(InputError):
    """A quote is missing or stale."""

    def __init__(self, fault: str, way_out: str) -> None:
        super().__init__(f'{fault}.\n{way_out}, or set hedge.quotes.if_missing = "skip".')
        self.fault = fault


def quote(contract: Contract, product: Product, history: History, settings: StudySettings) -> Quote:
    """The last settlement price before the day of the decision. Without quotes, a past quarter's mean."""
    if history.book is None:
        factor = settings.hedge.peak_factor if product == "peak" else 1
        return Quote(_past_quarter_price(contract, history, settings) * factor)
    last, today, source = history.book.last(contract, product), history.today, history.book.source
    instead = "set hedge.peak = false" if product == "peak" else "hedge at another lead or tenor"
    if last is None or last.day is None:
        fault = f"{source} has no {product} quote for {contract} before the decision on {today}"
        raise NoQuoteError(fault, f"Add one, {instead}")
    if (age_days := (today - last.day).days) > settings.hedge.quotes.max_age_days:
        raise NoQuoteError(
            f"The last {product} quote for {contract} in {source} is from {last.day}, {age_days} days before "
            f"the decision on {today}",
            "Add a later one, raise hedge.quotes.max_age_days",
        )
    return last


def offers_peak(history: History, settings: StudySettings) -> bool:
    """Whether peak futures can be traded: the study allows it, and they have a price."""
    return settings.hedge.peak and (history.book is None or history.book.offers("peak"))


def _past_quarter_price(contract: Contract, history: History, settings: StudySettings) -> float:
    """The mean day-ahead price of the quarter before the previous one.

    With a lead of over three months that quarter may not be over, and the last one that is stands in.
    """
    calendar, stop = history.calendar, month_start(Contract.containing(contract.start, 3).start, -3)
    while calendar.moment_s(stop) > history.now_s:
        stop = month_start(stop, -3)
    start_s, end_s = np.array([[calendar.moment_s(month_start(stop, -3))], [calendar.moment_s(stop)]])
    return float(history.means(settings.market.price, start_s, end_s)[0])
