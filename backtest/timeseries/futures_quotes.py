"""Futures contracts, and their settlement prices day by day."""

import datetime as dt
from dataclasses import dataclass
from typing import Literal, NamedTuple, get_args

import numpy as np
import pandas as pd

from backtest.clock import month_start
from portfolio.markets.position import Product
from uncertainty.arrays import Floats, Ints

Tenor = Literal["month", "quarter", "year"]
MONTHS_OF: dict[Tenor, int] = {"month": 1, "quarter": 3, "year": 12}
PRODUCTS: tuple[Product, ...] = get_args(Product)

EPOCH = dt.date(1970, 1, 1)


class Contract(NamedTuple):
    """The delivery period of a future: a month, a quarter or a year of the calendar."""

    start: dt.date
    months: int = 1

    @classmethod
    def containing(cls, day: dt.date, months: int) -> "Contract":
        """The one of this length that delivers on a day."""
        return cls(month_start(day, -((day.month - 1) % months)), months)

    @property
    def stop(self) -> dt.date:
        """The first day after it."""
        return month_start(self.start, self.months)

    @property
    def month_starts(self) -> list[dt.date]:
        return [month_start(self.start, n) for n in range(self.months)]

    def code(self, product: Product) -> int:
        """One number for the contract and a product."""
        month = 12 * self.start.year + self.start.month - 1
        return 2 * (13 * month + self.months) + PRODUCTS.index(product)

    @classmethod
    def decode(cls, code: int) -> tuple["Contract", Product]:
        """The inverse of `code`."""
        month, months = divmod(code // 2, 13)
        return cls(dt.date(month // 12, month % 12 + 1, 1), months), PRODUCTS[code % 2]

    def __str__(self) -> str:
        year, quarter = self.start.year, self.start.month // 3 + 1
        return {1: f"{self.start:%Y-%m}", 3: f"{year}-Q{quarter}", 12: f"{year}"}[self.months]


class Quote(NamedTuple):
    """A settlement price and its trading day. A proxy, such as a past quarter's mean, has no day."""

    price: float
    day: dt.date | None = None


@dataclass(frozen=True, eq=False)
class QuoteBook:
    """A row for each settlement price, in the order of the trading days, which count from 1970."""

    source: str
    day: Ints
    code: Ints
    price: Floats

    def before(self, day: dt.date) -> "QuoteBook":
        """What is known as a day begins: a quote is known once its trading day is over."""
        count = self.day.searchsorted((day - EPOCH).days)
        return QuoteBook(self.source, self.day[:count], self.code[:count], self.price[:count])

    def last(self, contract: Contract, product: Product) -> Quote | None:
        """The latest quote of a contract, if there is any."""
        rows = np.flatnonzero(self.code == contract.code(product))
        return Quote(float(self.price[rows[-1]]), self._date(rows[-1])) if len(rows) else None

    def offers(self, product: Product) -> bool:
        """Whether any contract is quoted for this product."""
        return bool((self.code % 2 == PRODUCTS.index(product)).any())

    @property
    def span(self) -> tuple[dt.date, dt.date] | None:
        """The first and the last trading day."""
        return (self._date(0), self._date(-1)) if len(self.day) else None

    def frame(self) -> pd.DataFrame:
        """In the layout of a file with a row for each quote."""
        decoded = {code: Contract.decode(code) for code in set(self.code.tolist())}
        rows = [decoded[code] for code in self.code.tolist()]
        columns = {
            "trade_date": pd.to_datetime(self.day, unit="D"),
            "product": [product for _, product in rows],
            "delivery_start": pd.to_datetime([contract.start for contract, _ in rows]),
            "delivery_months": [contract.months for contract, _ in rows],
            "price": self.price.copy(),
        }
        return pd.DataFrame(columns)

    def _date(self, row: int) -> dt.date:
        return EPOCH + dt.timedelta(days=int(self.day[row]))
