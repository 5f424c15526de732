"""What one run carries from event to event, and what a market's gate does with it."""

from collections.abc import Callable, Mapping
from typing import NamedTuple, Protocol, TypeVar

from backtest.engine.book import PositionBook
from backtest.inputs.timeline import DeliveryDay, TrancheSlot
from backtest.strategies.registry import Strategies
from portfolio.assets import State

Alphas = float | Mapping[int, float]
"""One risk level for a whole run, or one for each gate's moment."""

_Product = TypeVar("_Product", DeliveryDay, TrancheSlot, contravariant=True)


class DeskState(NamedTuple):
    """A run in progress. `opening_states` gives the assets' states after the days sold, as of a moment."""

    strategies: Strategies
    alphas: Alphas
    book: PositionBook
    opening_states: Callable[[int], Mapping[str, State]]

    def alpha(self, moment_s: int) -> float:
        return self.alphas[moment_s] if isinstance(self.alphas, Mapping) else self.alphas


class Trader(Protocol[_Product]):
    """Takes one market's gates. It hands out the history as of the gate, and nothing later."""

    def preflight(self, moment_s: int, product: _Product, strategies: Strategies) -> None:
        """Reads all that the gate will read, so that bad input shows before any solve."""

    def trade(self, moment_s: int, product: _Product, state: DeskState) -> None:
        """Decides on an order, and enters it in the book."""
