"""What the engine and the models ask of an asset. Each kind registers its own answers, in its own file.

They are no methods, since a new member of `Asset` would hide a field of that name in a user's subclass.
"""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, Concatenate, Generic, Literal, NamedTuple, ParamSpec, TypeVar

from portfolio.assets.base import Asset, Conditions, Operation, State
from portfolio.bid_curve import Curve
from uncertainty.arrays import Floats

if TYPE_CHECKING:
    from portfolio.assets.renewable import Renewable

HEDGE_BY_CONTRACT = "List what is traded ahead for it under [contracts]."

_Arguments = ParamSpec("_Arguments")
_Answer = TypeVar("_Answer")


class Question(Generic[_Arguments, _Answer]):
    """A function of an asset that each kind may answer in its own way, or else as its parent does.

    Unlike `functools.singledispatch` it keeps an answer on the class, so that it reaches a worker with it.
    """

    def __init__(self, default: Callable[Concatenate[Asset, _Arguments], _Answer]) -> None:
        self._attribute, self.__doc__ = f"_answer_to_{default.__name__}", default.__doc__
        setattr(Asset, self._attribute, default)

    def __call__(self, asset: Asset, *args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Answer:
        answer: _Answer = getattr(type(asset), self._attribute)(asset, *args, **kwargs)
        return answer

    def answer_for(
        self, kind: type[Asset]
    ) -> Callable[[Callable[Concatenate[Any, _Arguments], _Answer]], None]:
        """A decorator, which makes a function the answer of a kind and its subclasses."""
        return lambda answer: setattr(kind, self._attribute, answer)


class Traits(NamedTuple):
    """The facts about an asset that need no data."""

    technology: str | None = None
    """Its name in a sizing's tables, where that is not its kind."""
    is_diurnal: bool = False
    """Its output follows the sun, so the same hour of an earlier day forecasts it."""
    twins_share: Literal["always", "unless-opposed", "never"] = "unless-opposed"
    """When two such assets may both run at their mean plan. Opposed stores would gain their losses."""
    closing_mwh: float | None = None
    """The state of charge at which each planned day ends."""
    can_charge: bool = False
    is_plain_store: bool = False
    """It only gives back what it has charged, so a MWh in it is worth no more than the highest price."""
    balances_portfolio: bool = False
    """It follows the other assets' imbalance in real time."""
    burns_in: str | None = None
    """The asset that turns its stored gas back into power."""
    burns_gas: bool = False
    hedge_note: str | None = None
    """Follows 'The hedge leaves out "NAME".' in a result's assumptions."""


@Question
def traits(asset: Asset) -> Traits:
    """The asset's `Traits`."""
    return Traits()


@Question
def default_offer(asset: Asset, conditions: Conditions, fee_per_mwh: float) -> Curve | None:
    """Its offer at marginal cost plus the fee on a sale. None if its intervals must be planned together."""
    return None


@Question
def hedgeable_output(asset: Asset, name: str) -> "Renewable | None":
    """The output that a hedge may sell, as a plant with a capacity, a cost and a series of availability."""
    return None


@Question
def share_in_service(asset: Asset, whole: Floats, parts: Mapping[str, Floats]) -> Floats:
    """The share of its power that is left by the outages of the `whole` asset and of its `parts`."""
    return whole


@Question
def stock_value(asset: Asset, opening: Conditions, closing: Operation, price: Floats) -> float:
    """What the energy that it has stored over a period is worth, at the value that its settings give it."""
    return 0.0


@Question
def within_day(asset: Asset, state: State, operation: Operation, conditions: Conditions) -> State:
    """The `state` after an operation that stops before midnight, with what it has used of daily limits."""
    return state


@Question
def sizing_conditions(asset: Asset, conditions: Conditions, price: Floats) -> Conditions:
    """Its conditions on one day of a sizing, where the next day takes the place of any terminal value."""
    return conditions
