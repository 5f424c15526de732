"""What every kind of asset provides: its equations for planning, and its physics for delivery."""

import inspect
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, NamedTuple, Self

import pyomo.core as pyo
from numpy.typing import ArrayLike

from portfolio.hydro.water import LinearizationPoint, Setpoints, TerminalValue, Water
from portfolio.noise import tolerance_for
from portfolio.profiles import Varying
from portfolio.settings import LARGEST, SettingError, suggest
from portfolio.sizes import Sizable, SizingTerms
from uncertainty.arrays import Bools, Floats

TOLERANCE = 1e-6
"""How far, in MW or MWh, a plan for an asset of ordinary size may pass a limit."""

YEAR_HOURS = 8760

_NOTHING: Mapping[str, Floats] = {}


class State(NamedTuple):
    """Where an asset stands when a horizon begins. None means unknown, or without meaning for it.

    `drawn_mwh` is what a store has given since midnight.
    """

    planned_mw: float | None = None
    level_mwh: float | None = None
    water: Water | None = None
    drawn_mwh: float = 0.0
    delivered_mw: float | None = None


class Conditions(NamedTuple):
    """What an asset faces over a horizon: the intervals' lengths, its state, and the weather.

    `in_service` is the share of its power that no outage takes; `available_mw` allows for it already.
    `price` is given where it is known. `profiles` has the values of the asset's `varying` settings, and
    `new_day` marks the later midnights of a horizon of several days. The last three are for hydro: what its
    water is worth afterwards, where its heads are linearised, and the flows that it is to deliver with.
    """

    hours: Floats
    state: State
    available_mw: Floats | None = None
    in_service: Floats | None = None
    price: Floats | None = None
    profiles: Mapping[str, Floats] = _NOTHING
    new_day: Bools | None = None
    ending: TerminalValue | None = None
    around: LinearizationPoint | None = None
    setpoints: Setpoints | None = None


class Operation(NamedTuple):
    """Power into the grid in each interval, and a store's level at each interval's end.

    `details` are further columns, by part and quantity. `running_cost` is a cost that does not follow from
    the power, and a `breach` a limit that could not be kept.
    """

    power_mw: Floats
    level_mwh: Floats | None = None
    water: Water | None = None
    details: Mapping[str, Floats] = _NOTHING
    running_cost: Floats | float = 0.0
    breach: str | None = None


class Violation(NamedTuple):
    """The first interval in which a plan breaks a limit, and how."""

    interval: int
    complaint: str


_KINDS: dict[str, type["Asset"]] = {}


class Asset(Sizable):
    """An asset's settings, its Pyomo block, and what it really delivers.

    Users subclass it, and a new member here would hide a field of theirs with that name. So what is worked
    out from an asset, like its `magnitudes`, is a function.
    """

    kind: str

    tradable: ClassVar[bool] = True

    @classmethod
    def __pydantic_init_subclass__(cls, **kwargs: Any) -> None:
        super().__pydantic_init_subclass__(**kwargs)
        kind = cls.model_fields["kind"].default
        if isinstance(kind, str) and "kind" in inspect.get_annotations(cls):
            if kind in _KINDS and is_built_in(_KINDS[kind]) and not is_built_in(cls):
                raise TypeError(f'{cls.__name__} has kind = "{kind}", which is built in. Name it otherwise.')
            _KINDS[kind] = cls

    @abstractmethod
    def build(self, block: pyo.Block, hours: Sequence[float]) -> None:
        """State the asset on `block`, which must get `power_mw[t]` and the horizon's `cost`.

        Whatever changes from solve to solve is a mutable parameter, which `parameters` sets.
        """

    @abstractmethod
    def parameters(self, conditions: Conditions) -> dict[str, ArrayLike]:
        """The value of each of the block's mutable parameters, by name."""

    @abstractmethod
    def violation(self, planned_mw: Floats, conditions: Conditions) -> Violation | None:
        """Where a plan first breaks one of the asset's limits, if it does."""

    @abstractmethod
    def deliver(self, planned_mw: Floats, conditions: Conditions) -> Operation:
        """What the asset does when it is asked for a plan under the actual conditions."""

    @abstractmethod
    def cost(self, operation: Operation, hours: Floats) -> Floats:
        """The cost in each interval. Many days are settled at once, so it depends on that interval alone."""

    @property
    def limits_mw(self) -> tuple[float, float]:
        """The least and the most power that it can ever feed in."""
        return -LARGEST, LARGEST

    def subsidy(self, operation: Operation, hours: Floats, price: Floats) -> Floats | float:
        """What an operation earns in each interval beside the price."""
        return 0.0

    @property
    def varying(self) -> dict[str, Varying]:
        """Its settings that change with the month, or name a series."""
        return {}

    @property
    def scaled_to(self) -> dict[str, tuple[str, float]]:
        """For each setting that is only a shape, the key that gives its yearly sum, and that sum."""
        return {}

    def for_sizing(self) -> "Asset":
        """The asset as the sizing model builds it."""
        return self.as_delivered()

    def sizing_part(self, block: pyo.Block, hours: Sequence[float]) -> SizingTerms:
        """Lets the block follow its `sizes`, and says how it joins the blocks before and after it."""
        raise SettingError("kind", f'= "{self.kind}" cannot be part of a sizing.')

    def hold(self, block: pyo.Block, band: pyo.Block) -> None:
        """Adds to `band.rules` what it takes to move by `kept_up_mw` for `up_hours`, and likewise down."""
        raise NotImplementedError(f"a {self.kind} holds no reserve")

    @property
    def holds_reserve(self) -> bool:
        return type(self).hold is not Asset.hold

    def loosen(self, block: pyo.Block) -> None:
        """Lift the block's closing level, if it has one, and give it `excess_mwh`: the distance above it."""

    def state_at(self, level_mwh: float) -> State:
        """The state at a real level. Raises `ValueError`, which reads on from the level, if there is none."""
        raise ValueError("is for an asset that stores nothing")

    def initial_state(self) -> State:
        """Where the asset stands when a run begins."""
        return State()

    @property
    def stores(self) -> bool:
        return self.initial_state().level_mwh is not None

    def as_delivered(self) -> Self:
        """The asset without any limit that binds its plans and not what it delivers."""
        return self

    def check_first_day(self, hours: float) -> None:
        """Raise `SettingError` if no plan for a first day of this length can meet the settings."""


def is_built_in(kind: type[Asset]) -> bool:
    return kind.__module__.startswith("portfolio.assets.")


def magnitudes(asset: Asset) -> list[float]:
    """An asset's smallest size in MW or MWh and its largest power, if known. Tolerances follow them."""
    powers_mw = [abs(limit_mw) for limit_mw in asset.limits_mw if 0 < abs(limit_mw) < LARGEST]
    sizes = [size.most * size.rating for size in asset.all_sizes.values() if size.rating]
    return [min(powers_mw + sizes), max(powers_mw)] if powers_mw else []


def first_outside(values: Floats, low: Floats | float, high: Floats | float, size: float = 1.0) -> int | None:
    """The index of the first value beyond its limits, by more than the tolerance for that size."""
    tolerance = tolerance_for(size, TOLERANCE)
    outside = (values < low - tolerance) | (values > high + tolerance)
    first = int(outside.argmax())
    return first if outside[first] else None


def parse_asset(table: object) -> Asset:
    """The asset that a table of settings describes, chosen by its `kind`."""
    if isinstance(table, Asset):
        return table.model_copy()  # each call reads its study anew, and so compiles a user's code anew
    if not isinstance(table, Mapping):
        raise ValueError("must be a table with a kind and that kind's settings")
    if "kind" not in table:
        raise SettingError("kind", f"is missing. Set it to one of: {', '.join(_KINDS)}.")
    kind = str(table["kind"])
    if kind not in _KINDS:
        raise SettingError("kind", f'= "{kind}" is no kind of asset. {suggest(kind, _KINDS)}')
    return _KINDS[kind].model_validate(table)
