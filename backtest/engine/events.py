"""The three things that happen in a run, and their order."""

from collections.abc import Iterable, Iterator
from typing import Generic, NamedTuple, TypeVar

from backtest.clock import Calendar
from backtest.inputs.timeline import DeliveryDay, TrancheSlot, closure_s
from portfolio.markets.base import GateRule

_Product = TypeVar("_Product", DeliveryDay, TrancheSlot)


class Gate(NamedTuple, Generic[_Product]):
    """A market closes, and takes the desk's order for a delivery day or a futures contract."""

    moment_s: int
    market: str
    product: _Product


class Publication(NamedTuple):
    """A market's prices for a day come out, and the order is filled."""

    moment_s: int
    market: str
    day: DeliveryDay


class Delivery(NamedTuple):
    """A day has ended: the assets have run, and it can be settled."""

    moment_s: int
    day: DeliveryDay


Event = Gate[DeliveryDay] | Gate[TrancheSlot] | Publication | Delivery

_RANK: dict[type, int] = {Delivery: 0, Publication: 1, Gate: 2}


def in_order(events: Iterable[Event]) -> list[Event]:
    """By their moments. Gates come last in a moment, so that they know all else, and keep their order."""
    return sorted(events, key=lambda event: (event.moment_s, _RANK[type(event)]))


def auction_events(
    market: str, rule: GateRule, days: Iterable[DeliveryDay], calendar: Calendar
) -> Iterator[Event]:
    """A spot market's gate and publication for each day."""
    for day in days:
        gate_s = closure_s(rule, day.date, calendar)
        yield Gate(gate_s, market, day)
        yield Publication(gate_s + 60 * rule.result_after_minutes, market, day)
