"""The scale of a model: the unit in which its sizes are ordinary numbers for a solver."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyomo.core as pyo

from portfolio.settings import LARGEST
from uncertainty.arrays import Floats, Ints

_ORDINARY_SIZE = 256
"""The size of a model's only asset, in the model's unit."""
_ORDINARY_RATIO = 100
"""Where branching decides for an asset smaller than the largest by more than this, the gap narrows."""
_NEGLIGIBLE_SHARE = 1e-10
"""A size below this share of the largest has no say in the unit."""
_NOISE_SHARE = 1e-8
"""A bound below this share of the largest may be a 0 with noise."""


def declare_sizes(block: pyo.Block, sizes: Iterable[float]) -> None:
    """States how large a block's variables are, in MW or MWh. Without sizes, their bounds say it."""
    block.declared_sizes = tuple(sizes)


def declare_count(variable: pyo.Var) -> None:
    """Marks a continuous variable that stays the same when every size is multiplied: a share, or a count."""
    variable.is_declared_count = True


class Scale(NamedTuple):
    """The last fields of a `Program`."""

    unit: float
    counts: Ints
    gap_share: float


class Sizes:
    """What a model's variables say of its scale."""

    def __init__(self, variables: Sequence[Any], either_or: Ints) -> None:
        counts, unsized, sizes = [], [], set[float]()
        paired = set(either_or.ravel().tolist())
        self._smallest_branched = math.inf
        for column, variable in enumerate(variables):
            block_sizes = _declared_sizes(variable.parent_block())
            sizes.update(block_sizes)
            if variable.is_integer() or hasattr(variable.parent_component(), "is_declared_count"):
                counts.append(column)
            elif not block_sizes and _is_bounded(variable):
                unsized.append(column)
            if block_sizes and (variable.is_integer() or column in paired):
                self._smallest_branched = min(self._smallest_branched, max(block_sizes))
        self._counts, self._unsized = np.array(counts, dtype=np.int64), np.array(unsized, dtype=np.int64)
        self._sizes = sorted(sizes)
        self._declared = self._scale_of(self._sizes)

    def scale(self, lower: Floats, upper: Floats) -> Scale:
        """The scale of a program with these bounds, which stand in where no size is declared."""
        if not len(self._unsized):
            return self._declared
        bounds = np.abs(np.append(lower[self._unsized], upper[self._unsized]))
        bounds = np.sort(bounds[(bounds > 0) & (bounds < LARGEST)])
        if not len(bounds):
            return self._declared
        bounds = bounds[bounds >= _NOISE_SHARE * bounds[-1]]
        median, largest = float(bounds[(len(bounds) - 1) // 2]), float(bounds[-1])
        return self._scale_of([*self._sizes, median, largest])

    def _scale_of(self, sizes: Sequence[float]) -> Scale:
        if not sizes:
            return Scale(1.0, self._counts, 1.0)
        gap_share = min(_ORDINARY_RATIO * self._smallest_branched / max(sizes), 1.0)
        return Scale(unit_for(sizes), self._counts, gap_share)


def _declared_sizes(block: pyo.Block | None) -> tuple[float, ...]:
    """The sizes of the nearest block around a variable that has any."""
    while block is not None:
        if sizes := getattr(block, "declared_sizes", ()):
            return tuple(sizes)
        block = block.parent_block()
    return ()


def _is_bounded(variable: Any) -> bool:
    """Whether it has a bound other than a constant 0."""
    return any(
        bound is not None and not (isinstance(bound, int | float) and bound == 0)
        for bound in (variable.lower, variable.upper)
    )


def unit_for(sizes: Sequence[float]) -> float:
    """The unit in which the geometric mean of the smallest and the largest size is about an ordinary size.

    It is the smallest size times a power of two, so it grows in exact proportion with the sizes.
    """
    if not sizes:
        return 1.0
    largest = max(sizes)
    smallest = min(size for size in sizes if size >= _NEGLIGIBLE_SHARE * largest)
    # The offset keeps round ratios, like 2 or 4, away from the edge at which noise would decide.
    doublings = math.floor(math.log2(largest / smallest) / 2 + 0.3)
    return math.ldexp(smallest, doublings) / _ORDINARY_SIZE
