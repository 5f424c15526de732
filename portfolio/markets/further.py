"""Markets that a study adds in tables like [KIND.NAME]. Defining a subclass with a `kind` registers it."""

import inspect
from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from portfolio.assets import Asset
from portfolio.bid_curve import Offer, as_curve
from portfolio.markets.base import Order, Outcome, Postings, SpotMarket
from portfolio.markets.columns import Column
from portfolio.markets.position import Fill, Position
from portfolio.settings import Settings
from uncertainty.arrays import Floats

MARKET_KINDS: dict[str, type["FurtherMarket"]] = {}


class GateView(NamedTuple):
    """What is known at a gate. `known` gives a series in each interval, with NaN where it is not yet out."""

    hours: Floats
    assets: Mapping[str, Asset]
    position: Position
    known: Callable[[str], Floats]


class FurtherMarket(SpotMarket, Settings):
    """An auction of the day-ahead market's products, in which assets offer changes of their plans.

    Its fields are its study keys, and `price` names the series at which it clears.
    """

    kind: str
    price: str

    @classmethod
    def __pydantic_init_subclass__(cls, **kwargs: Any) -> None:
        super().__pydantic_init_subclass__(**kwargs)
        if "kind" in inspect.get_annotations(cls):
            MARKET_KINDS[cls.model_fields["kind"].default] = cls

    @property
    def price_series(self) -> str:
        return self.price

    @abstractmethod
    def offers(self, view: GateView) -> Mapping[str, Offer]:
        """How much more each asset sells than it has so far. One that is left out sells no more."""

    def clear(self, name: str, order: Order, position: Position, price: Floats) -> Position:
        traded_mw, planned_mw, firm_mw = 0 * price, dict(position.planned_mw), dict(position.firm_mw)
        for asset, offer in order.offers.items():
            change_mw = as_curve(offer).at(price)
            planned_mw[asset] = planned_mw.get(asset, 0.0) + change_mw
            firm_mw[asset] = firm_mw.get(asset, 0.0) + change_mw
            traded_mw = traded_mw + change_mw
        fills = {**position.fills, name: Fill(traded_mw, price)}
        return position._replace(
            sold_mw=position.sold_mw + traded_mw, planned_mw=planned_mw, fills=fills, firm_mw=firm_mw
        )

    def columns(self, name: str) -> Sequence[Column]:
        return Column(f"{name}_mw", "last"), Column(f"{name}_revenue", profit_sign=1)

    def settle(self, name: str, position: Position, outcome: Outcome) -> Postings:
        traded_mw, price = position.fills[name]
        yield f"{name}_mw", traded_mw
        yield f"{name}_revenue", traded_mw * price * outcome.hours
