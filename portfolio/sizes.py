"""A size that may be a range, and what an asset adds to the model that chooses it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple, Self

import pyomo.core as pyo
from pydantic import PrivateAttr, model_serializer, model_validator

from portfolio.settings import LARGEST, SettingError, Settings
from portfolio.solver.parameters import parameter


class Size(NamedTuple):
    """The range of a size, in its key's unit. One such unit is `rating` MW, or MWh if it `stores`."""

    least: float
    most: float
    stores: bool = False
    rating: float = 1.0


class Bound(NamedTuple):
    """A study key and its value, with the variables or constraints whose bounds are in proportion to it."""

    key: str
    value: float
    entries: Sequence[Any]
    sides: tuple[int, ...] = (1,)
    """1 for the upper bound, and −1 for the lower."""
    amounts: Sequence[Any] = ()
    """If they are not in proportion: how much each would grow with the key, times its value."""
    rate_at_zero: float = 1.0
    """How fast the bounds grow with a key of 0."""


@dataclass
class SizingTerms:
    """What an asset adds to one day of the sizing model. The lists have an expression for each step.

    Each of the `links` is an opening and a closing variable, which join the days into a ring. `totals` are
    constraints that hold for a year's sum. Of the `columns`, "fossil_mw", "spilled_mw" and "lost_mw" count
    against a renewable supply, and "cost_per_hour" takes the place of the asset's own cost.
    """

    sizes: dict[str, Any] = field(default_factory=dict)
    links: list[tuple[Any, Any]] = field(default_factory=list)
    totals: list[Any] = field(default_factory=list)
    columns: dict[str, Sequence[Any]] = field(default_factory=dict)
    curtailed_mw: Sequence[Any] = ()
    bounds: list[Bound] = field(default_factory=list)
    turns: list[Bound] = field(default_factory=list)
    """The bounds on rows by which two machines take turns within a step."""

    def limit(
        self, block: pyo.Block, key: str, value: float, size: Size | None, variables: Sequence[Any]
    ) -> Any:
        """Bounds some variables by a size, and returns it: `value` if it is fixed, or else its variable.

        Their upper bounds are those of the largest size, so each becomes x ≤ upper × size / largest size.
        """
        if size is None:
            self.bounds.append(Bound(key, value, variables))
            return value
        chosen = self.size(block, key, size)
        rows = pyo.ConstraintList()
        block.add_component(f"within {key}", rows)
        for variable in variables:
            rows.add(variable <= variable.upper / size.most * chosen)
            variable.setub(None)
        return chosen

    def size(self, block: pyo.Block, key: str, size: Size) -> Any:
        """Adds the variable that chooses a size within its range, and returns it."""
        self.sizes[key] = pyo.Var(bounds=(size.least, size.most))
        block.add_component(f"size {key}", self.sizes[key])
        return self.sizes[key]


Part = SizingTerms
"""Its name in the first release, by which a user's `sizing_part` may import it."""


def opening(block: pyo.Block) -> Any:
    """A quantity at a horizon's start: a parameter, or a variable in a `linked` day of a sizing."""
    return pyo.Var() if getattr(block, "linked", False) else parameter()


class Sizable(Settings):
    """Settings in which a key in `sizable` may be a range like [0, 50]. Its field holds the upper end."""

    sizable: ClassVar[tuple[str, ...]] = ()
    _ranges: dict[str, tuple[float, float]] = PrivateAttr(default_factory=dict)

    @property
    def sizes(self) -> dict[str, Size]:
        """The keys that are ranges."""
        return {key: _size(key, *ends) for key, ends in self._ranges.items()}

    @property
    def all_sizes(self) -> dict[str, Size]:
        """The `sizes`, and the sizable keys that are numbers other than 0."""
        fixed = {key: _size(key, value, value) for key in self.sizable if (value := getattr(self, key))}
        return fixed | self.sizes

    def keys_at(self, chosen: Mapping[str, float]) -> dict[str, Any]:
        """The keys to set for some `sizes`: those, and any that scale with them."""
        return dict(chosen)

    @model_validator(mode="wrap")
    @classmethod
    def _take_ranges(cls, table: Any, validated: Callable[[Any], Self]) -> Self:
        if not isinstance(table, Mapping):
            return validated(table)
        ranges = {
            key: _range(key, table[key]) for key in cls.sizable if isinstance(table.get(key), list | tuple)
        }
        settings = validated({**table, **{key: high for key, (_, high) in ranges.items()}})
        settings._ranges = {key: ends for key, ends in ranges.items() if ends[0] < ends[1]}
        settings.check_ranges()
        return settings

    def check_ranges(self) -> None:
        """Raise `SettingError` if the other keys do not suit the ranges."""

    @model_serializer(mode="wrap")
    def _show_ranges(self, dumped: Callable[[Self], dict[str, Any]]) -> dict[str, Any]:
        return dumped(self) | {key: list(ends) for key, ends in self._ranges.items()}


def _size(key: str, low: float, high: float) -> Size:
    return Size(low, high, stores=key.endswith(("_mwh", "_hm3")))


def end_of(key: str, size: Size | None) -> str:
    """The name, in messages, of a limit that a key sets at its largest size."""
    return key if size is None else f"{key}, upper end"


def _range(key: str, ends: Sequence[Any]) -> tuple[float, float]:
    if len(ends) != 2 or not all(type(end) in (int, float) for end in ends):
        raise SettingError(key, "must be a number, or a range with both its ends, like [0, 50].")
    if not ends[1] <= LARGEST:
        raise SettingError(key, "is unbounded. Give the range an upper end.")
    if not 0 <= ends[0] <= ends[1]:
        complaint = f"= {list(ends)} is an empty range, or begins below 0. Write it like [0, 50]."
        raise SettingError(key, complaint)
    return float(ends[0]), float(ends[1])
