"""What every market provides: how an order clears there, and what a position earns."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from portfolio.assets import Operation
from portfolio.bid_curve import Curve, Offer
from portfolio.markets.columns import Column
from portfolio.markets.position import Position
from uncertainty.arrays import Bools, Floats

DAY_MINUTES = 24 * 60

Postings = Iterator[tuple[str, Floats]]
"""Columns of the ledger, each with an amount to add to it in every interval."""


class GateRule(NamedTuple):
    """When a market closes for a delivery day, by the local clock. (1, 720) is noon on the day before."""

    days_before: int
    minute: int
    result_after_minutes: int = 30

    @property
    def closure_minute(self) -> int:
        """Counted from the start of the delivery day."""
        return self.minute - DAY_MINUTES * self.days_before

    @property
    def result_minute(self) -> int:
        return self.closure_minute + self.result_after_minutes


class Order(NamedTuple):
    """What goes to a gate: each asset's offer, and the one curve that is sent, unless that is their sum."""

    offers: Mapping[str, Offer]
    curve: Curve | None = None


class Outcome(NamedTuple):
    """What happened in some settlement intervals.

    `price` is the day-ahead price, and `series` has the imbalance prices by their names in the study.
    `size_mw` is the size of the smallest asset, to which tolerances are relative, or 0 if none has one.
    """

    hours: Floats
    peak: Bools
    price: Floats
    series: Mapping[str, Floats]
    operations: Mapping[str, Operation]
    delivered_mw: Floats
    size_mw: float


class Market(ABC):
    """A source of income or cost. Each method is given the `name` that the market has in its study."""

    def columns(self, name: str) -> Sequence[Column]:
        """The columns that it adds to the standard ones."""
        return ()

    @abstractmethod
    def settle(self, name: str, position: Position, outcome: Outcome) -> Postings:
        """Its energy and money. Many days are settled at once, so no interval may depend on another."""


class SpotMarket(Market):
    """A market with a gate for each delivery day, where an order clears at the prices of a series."""

    @property
    @abstractmethod
    def gate(self) -> GateRule: ...

    @property
    @abstractmethod
    def price_series(self) -> str: ...

    @abstractmethod
    def clear(self, name: str, order: Order, position: Position, price: Floats) -> Position:
        """The position once the order has cleared at these prices."""
