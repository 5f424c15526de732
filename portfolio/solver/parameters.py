"""How values reach a compiled model's parameters: by their index, and never by their position.

An index that counts from 0 takes an array of exactly its shape. Any other index, such as one of names, takes
a mapping from each label to the values under it. So `Param(["wind", "solar"], range(24))` takes
`{"solar": array, "wind": array}` in any order, and refuses an array of 2 × 24.
"""

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pyomo.core as pyo
from numpy.typing import ArrayLike

from uncertainty.arrays import Floats

Key = tuple[Hashable, ...]


class ParameterError(ValueError):
    """Some values do not fit the parameter that they are given for."""


@dataclass(frozen=True)
class InDeclaredOrder:
    """Values that may also be a flat list, or an array over labels, in the order of the index's declaration.

    Only a user's own asset passes values so: the same class declares the index and lists the values.
    """

    values: ArrayLike


Values = ArrayLike | Mapping[Any, Any] | InDeclaredOrder


class ParameterIndex:
    """The index of one mutable parameter. `keys` are its entries, in the order in which `flat` gives them."""

    def __init__(self, name: str, keys: Sequence[Key]) -> None:
        self._name = name
        self._shape = tuple(len(set(axis)) for axis in zip(*keys, strict=True))
        self._under_label: dict[Hashable, ParameterIndex] = {}
        self.keys = list(keys)
        self._declared_at: Sequence[int] = range(len(keys))
        if math.prod(self._shape) == len(keys):
            counted: list[Key] = list(product(*map(range, self._shape)))
            place = {key: n for n, key in enumerate(keys)}
            if place.keys() == set(counted):
                self.keys, self._declared_at = counted, [place[key] for key in counted]
                return
        rests: dict[Hashable, list[Key]] = {}
        for label, *rest in keys:
            rests.setdefault(label, []).append(tuple(rest))
        self._under_label = {label: ParameterIndex(f"{name}[{label!r}]", rests[label]) for label in rests}

    @classmethod
    def of(cls, parameter: pyo.Param) -> "ParameterIndex":
        """The index of a Pyomo parameter. A scalar has the one key ()."""
        if not parameter.is_indexed():
            return cls(parameter.name, [()])
        return cls(parameter.name, [key if isinstance(key, tuple) else (key,) for key in parameter])

    def flat(self, values: Values) -> Floats:
        """The value of each of the `keys`."""
        if isinstance(values, InDeclaredOrder):
            return self._as_declared(self._numbers(values.values))
        if self._under_label:
            by_key = self._by_key(values)
            return np.array([by_key[key] for key in self.keys])
        if not self.keys and not (len(values) if isinstance(values, Mapping) else np.size(values)):
            return np.empty(0)
        array = self._numbers(values)
        if array.shape != self._shape or not self.keys:
            raise self._wrong_shape(array)
        return array.ravel()

    def _numbers(self, values: Values) -> Floats:
        try:
            return np.asarray(values, dtype=np.float64)
        except (TypeError, ValueError):
            raise ParameterError(f"parameter {self._name} takes {self._extent}, as numbers") from None

    def _by_key(self, values: Values) -> dict[Key, float]:
        if not isinstance(values, Mapping) or values.keys() != self._under_label.keys():
            raise ParameterError(
                f"parameter {self._name} takes a mapping with the keys {list(self._under_label)}"
            )
        return {
            (label, *key): value
            for label, index in self._under_label.items()
            for key, value in zip(index.keys, index.flat(values[label]).tolist(), strict=True)
        }

    def _as_declared(self, array: Floats) -> Floats:
        """Values in the order of declaration, put in the order of the `keys`."""
        lengths = array.squeeze().shape
        fits = len(lengths) <= 1 or lengths == tuple(length for length in self._shape if length != 1)
        if array.size != len(self.keys) or not fits:
            raise self._wrong_shape(array)
        return array.take(np.array(self._declared_at, dtype=np.int64))

    @property
    def _extent(self) -> str:
        if not self.keys:
            return "no values"
        return f"{' × '.join(map(str, self._shape))} values" if self._shape else "one value"

    def _wrong_shape(self, array: Floats) -> ParameterError:
        return ParameterError(f"parameter {self._name} takes {self._extent}, not the shape {array.shape}")


def parameter(*index: Iterable[Any]) -> pyo.Param:
    """A mutable parameter, whose values are set for each solve."""
    return pyo.Param(*index, mutable=True, initialize=0)


def add_parameters(block: pyo.Block, names: Iterable[str], *index: Iterable[Any]) -> None:
    """Declares mutable parameters over one index, or scalar ones without. Each solve sets their values."""
    for name in names:
        block.add_component(name, parameter(*index))
