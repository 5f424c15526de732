"""What every kind of asset provides: its equations for planning, and its physics for delivery."""

import inspect
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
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
    """An asset's state at the start of a horizon. None means unknown, or without meaning for the asset.

    Attributes
    ----------
    planned_mw : float, optional
        The planned power of the interval before, from which a wind farm's plan ramps.
    level_mwh : float, optional
        A store's state of charge.
    water : Water, optional
        A hydro scheme's volumes, and the water in transit.
    drawn_mwh : float, default 0
        What a store has discharged since midnight, before losses. It counts toward `cycles_per_day`.
    delivered_mw : float, optional
        The delivered power of the interval before, from which a thermal plant ramps.

    Examples
    --------
    >>> import wattfolio
    >>> battery = wattfolio.Battery(power_mw=1, max_mwh=4, start_mwh=2)
    >>> battery.initial_state() == wattfolio.State(level_mwh=2)
    True
    """

    planned_mw: float | None = None
    level_mwh: float | None = None
    water: Water | None = None
    drawn_mwh: float = 0.0
    delivered_mw: float | None = None


class Conditions(NamedTuple):
    """An asset's inputs over a horizon: the intervals, its opening state, the weather and outages.

    Each array has an entry per interval.

    Attributes
    ----------
    hours : ndarray
        The intervals' lengths.
    state : State
        The state at the start.
    available_mw : ndarray, optional
        A renewable plant's available output, after outages.
    in_service : ndarray, optional
        The share of the asset's power that no outage takes. None means all of it.
    price : ndarray, optional
        The day-ahead price per MWh, where it is known.
    profiles : mapping of str to ndarray, default {}
        The values of the asset's `varying` settings.
    new_day : ndarray of bool, optional
        Marks the later midnights of a horizon of several days.
    ending : TerminalValue, optional
        For hydro: what its water is worth after the horizon.
    around : LinearizationPoint, optional
        For hydro: the plan at which its heads are linearised.
    setpoints : Setpoints, optional
        For hydro: the flows that it is to deliver with.

    Examples
    --------
    An outage takes half of a load in the second hour.

    >>> import wattfolio
    >>> import numpy as np
    >>> conditions = wattfolio.Conditions(np.ones(2), wattfolio.State(), in_service=np.array([1, 0.5]))
    >>> wattfolio.Load(load_mw=4).deliver(np.zeros(2), conditions).power_mw.tolist()
    [-4.0, -2.0]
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

    def derated_mw(self, power_mw: float) -> Floats:
        """What outages leave of a rated power in each interval."""
        return np.full(len(self.hours), power_mw) if self.in_service is None else power_mw * self.in_service


class Operation(NamedTuple):
    """What an asset really did over a horizon, as `Asset.deliver` returns it.

    Attributes
    ----------
    power_mw : ndarray
        The power into the grid in each interval. Consumption is negative.
    level_mwh : ndarray, optional
        A store's state of charge at each interval's end.
    water : Water, optional
        A hydro scheme's water at the horizon's end.
    details : mapping of str to ndarray, default {}
        Further columns, by part and quantity, like "upper.volume_hm3".
    running_cost : ndarray or float, default 0
        The cost in each interval that does not follow from the power.
    breach : str, optional
        A limit that could not be kept, in words.

    Examples
    --------
    >>> import wattfolio
    >>> import numpy as np
    >>> plant = wattfolio.Thermal(fuel="fossil", capacity_mw=10, cost_per_mwh=50)
    >>> plant.cost(wattfolio.Operation(np.array([10.0, 4.0])), hours=np.ones(2)).tolist()
    [500.0, 200.0]
    """

    power_mw: Floats
    level_mwh: Floats | None = None
    water: Water | None = None
    details: Mapping[str, Floats] = _NOTHING
    running_cost: Floats | float = 0.0
    breach: str | None = None


class Violation(NamedTuple):
    """The first breach of an asset's limits in a plan, as `Asset.violation` returns it.

    Attributes
    ----------
    interval : int
        The index of the interval, from 0.
    complaint : str
        What is wrong there, in words.

    Examples
    --------
    >>> import wattfolio
    >>> import numpy as np
    >>> conditions = wattfolio.Conditions(np.ones(2), wattfolio.State())
    >>> wattfolio.Solar(capacity_mw=3, actual="sun").violation(np.array([2.0, 5.0]), conditions)
    Violation(interval=1, complaint='5 MW is outside 0 to capacity_mw = 3')
    """

    interval: int
    complaint: str


_KINDS: dict[str, type["Asset"]] = {}


class Asset(Sizable):
    """The base of every kind of asset: its settings, its Pyomo block, and what it really delivers.

    A subclass's fields are its study keys. Defining one with a default `kind` registers it for the process.

    Parameters
    ----------
    kind : str
        The name by which a study chooses the class.

    Notes
    -----
    A new member here would hide a field of that name in a user's subclass. So what is worked out from an
    asset, like its `magnitudes`, is a function.

    Examples
    --------
    A heater that may draw up to `power_mw`, and whose heat is worth 30 per MWh.

    >>> import wattfolio
    >>> from typing import Literal
    >>> import numpy as np
    >>> import pyomo.environ as pyo
    >>> class ImmersionHeater(wattfolio.Asset):
    ...     kind: Literal["immersion-heater"] = "immersion-heater"
    ...     power_mw: float
    ...
    ...     def build(self, block, hours):
    ...         block.power_mw = pyo.Var(range(len(hours)), bounds=(-self.power_mw, 0))
    ...         block.cost = pyo.Expression(expr=30 * pyo.sum_product(hours, block.power_mw))
    ...
    ...     def parameters(self, conditions):
    ...         return {}
    ...
    ...     def violation(self, planned_mw, conditions):
    ...         beyond = np.flatnonzero((planned_mw > 1e-6) | (planned_mw < -self.power_mw - 1e-6))
    ...         return wattfolio.Violation(beyond[0], "is beyond its power") if len(beyond) else None
    ...
    ...     def deliver(self, planned_mw, conditions):
    ...         return wattfolio.Operation(planned_mw.clip(-self.power_mw, 0))
    ...
    ...     def cost(self, operation, hours):
    ...         return 30 * operation.power_mw * hours
    >>> heater, hours = ImmersionHeater(power_mw=2), np.ones(2)
    >>> operation = heater.deliver(np.array([-1.0, -5.0]), wattfolio.Conditions(hours, wattfolio.State()))
    >>> operation.power_mw.tolist(), heater.cost(operation, hours).tolist()
    ([-1.0, -2.0], [-30.0, -60.0])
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
        """States the asset's linear equations on a Pyomo block.

        Whatever changes from solve to solve is a mutable parameter, which `parameters` sets.

        Parameters
        ----------
        block : pyomo.core.Block
            An empty block. It must get `power_mw[t]`, the power into the grid, and the horizon's `cost`.
        hours : sequence of float
            The intervals' lengths.
        """

    @abstractmethod
    def parameters(self, conditions: Conditions) -> dict[str, ArrayLike]:
        """The values of the block's mutable parameters for one solve.

        Parameters
        ----------
        conditions : Conditions
            The conditions that the plan is made for.

        Returns
        -------
        dict
            By the parameter's name, an array in the order of its index, or a mapping by label.
        """

    @abstractmethod
    def violation(self, planned_mw: Floats, conditions: Conditions) -> Violation | None:
        """Checks a strategy's plan against the asset's limits.

        Parameters
        ----------
        planned_mw : ndarray
            The planned power into the grid in each interval.
        conditions : Conditions
            The conditions that the plan is made for.

        Returns
        -------
        Violation or None
            The first breach, if there is one.
        """

    @abstractmethod
    def deliver(self, planned_mw: Floats, conditions: Conditions) -> Operation:
        """Runs the asset as near to a plan as its physics allow.

        Parameters
        ----------
        planned_mw : ndarray
            The planned power into the grid in each interval.
        conditions : Conditions
            The actual conditions.

        Returns
        -------
        Operation
            The power that is delivered, and a store's state of charge.
        """

    @abstractmethod
    def cost(self, operation: Operation, hours: Floats) -> Floats:
        """The operating cost of what was delivered.

        Parameters
        ----------
        operation : Operation
            What the asset delivered.
        hours : ndarray
            The intervals' lengths.

        Returns
        -------
        ndarray
            The cost in each interval. Many days are settled at once, so it depends on that interval alone.
        """

    @property
    def limits_mw(self) -> tuple[float, float]:
        """The minimum and the maximum power that it can ever feed in."""
        return -LARGEST, LARGEST

    def subsidy(self, operation: Operation, hours: Floats, price: Floats) -> Floats | float:
        """What an operation earns beside the price.

        Parameters
        ----------
        operation : Operation
            What the asset delivered.
        hours : ndarray
            The intervals' lengths.
        price : ndarray
            The day-ahead price per MWh.

        Returns
        -------
        ndarray or float
            The subsidy in each interval, by default 0.
        """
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
        """Adds to `band.rules` the headroom for a reserve: `kept_up_mw` for `up_hours`, and likewise down."""
        raise NotImplementedError(f"a {self.kind} holds no reserve")

    @property
    def holds_reserve(self) -> bool:
        return type(self).hold is not Asset.hold

    def loosen(self, block: pyo.Block) -> None:
        """Frees the block's closing level, if it has one, and adds `excess_mwh`: the distance above it."""

    def state_at(self, level_mwh: float) -> State:
        """A store's state at a measured state of charge.

        Parameters
        ----------
        level_mwh : float
            The state of charge, as it is given to `bid`.

        Returns
        -------
        State

        Raises
        ------
        ValueError
            If there is no such state. The message reads on from the level, like "is outside 0 to 4 MWh".
        """
        raise ValueError("is for an asset that stores nothing")

    def initial_state(self) -> State:
        """The asset's state when a run begins.

        Returns
        -------
        State
            Empty by default. A store sets `level_mwh`.
        """
        return State()

    @property
    def stores(self) -> bool:
        """Whether it carries energy from one interval to the next."""
        return self.initial_state().level_mwh is not None

    def as_delivered(self) -> Self:
        """The asset without any limit that binds its plans and not what it delivers."""
        return self

    def check_first_day(self, hours: float) -> None:
        """Raise `SettingError` if no plan for a first day of this length can meet the settings."""


def is_built_in(kind: type) -> bool:
    """Whether a kind of asset or of market is Wattfolio's own, and not a user's."""
    return kind.__module__.startswith(("portfolio.assets.", "portfolio.markets."))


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
