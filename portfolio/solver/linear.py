"""Arrays of linear expressions, and a program that is stated with them.

Pyomo states a model whose shape repeats. This is for one whose matrix changes with each day's data.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from portfolio.solver.program import Program, Rows
from uncertainty.arrays import Floats, Ints


@dataclass(frozen=True)
class Linear:
    """An array of expressions: constant + Σ coefficients × x[columns], summed over the last axis.

    It is indexed, added and multiplied by numbers as a NumPy array of the `constant`'s shape is.
    """

    constant: Floats
    columns: Ints
    coefficients: Floats

    __array_ufunc__ = None  # so that array × Linear comes here

    @classmethod
    def of(cls, numbers: "Linear | ArrayLike") -> "Linear":
        """Numbers as expressions without variables."""
        if isinstance(numbers, Linear):
            return numbers
        constant = np.asarray(numbers, dtype=np.float64)
        return cls(constant, np.empty((*constant.shape, 0), np.int64), np.empty((*constant.shape, 0)))

    def __getitem__(self, index: Any) -> "Linear":
        return Linear(self.constant[index], self.columns[index], self.coefficients[index])

    def __add__(self, other: "Linear | ArrayLike") -> "Linear":
        other = Linear.of(other)
        constant = self.constant + other.constant
        columns = _side_by_side(constant.shape, self.columns, other.columns)
        return Linear(constant, columns, _side_by_side(constant.shape, self.coefficients, other.coefficients))

    def __mul__(self, factor: ArrayLike) -> "Linear":
        factors = np.asarray(factor, dtype=np.float64)
        coefficients = self.coefficients * factors[..., None]
        return Linear(
            self.constant * factors, np.broadcast_to(self.columns, coefficients.shape), coefficients
        )

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> "Linear":
        return self * -1

    def __sub__(self, other: "Linear | ArrayLike") -> "Linear":
        return self + -Linear.of(other)

    def __rsub__(self, other: ArrayLike) -> "Linear":
        return -self + other

    def sum(self) -> "Linear":
        """The sums along the array's last axis."""
        *shape, length = self.constant.shape
        terms = *shape, length * self.columns.shape[-1]
        return Linear(
            self.constant.sum(axis=-1), self.columns.reshape(terms), self.coefficients.reshape(terms)
        )

    def at(self, values: Floats) -> Floats:
        """The expressions' values at a solution."""
        return np.asarray(
            self.constant + np.einsum("...k,...k->...", self.coefficients, values[self.columns])
        )

    def between(self, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf) -> Rows:
        """The constraints lower ≤ expression ≤ upper."""
        from scipy.sparse import csr_array  # slow to import, and other methods do without

        is_used = self.coefficients != 0
        row_start = np.append(0, is_used.sum(axis=-1).cumsum())
        shape = self.constant.size, self.columns.max(initial=0) + 1
        matrix = csr_array((self.coefficients[is_used], self.columns[is_used], row_start), shape=shape)
        matrix.sum_duplicates()
        entries = matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data
        lower, upper = (np.subtract(bound, self.constant).ravel() for bound in (lower, upper))
        return Rows(lower, upper, entries)


def _side_by_side(shape: tuple[int, ...], first: Any, second: Any) -> Any:
    """Two arrays of terms, broadcast to one shape of expressions and joined."""
    count = first.shape[-1]
    terms = np.empty((*shape, count + second.shape[-1]), first.dtype)
    terms[..., :count], terms[..., count:] = first, second
    return terms


def joined(blocks: Sequence[Rows]) -> Rows:
    """Several blocks of constraints as one."""
    starts, columns, coefficients = zip(*(block.matrix for block in blocks), strict=True)
    row_start = np.append(0, np.concatenate([np.diff(start) for start in starts]).cumsum()).astype(np.int32)
    return Rows(
        np.concatenate([block.lower for block in blocks]),
        np.concatenate([block.upper for block in blocks]),
        (row_start, np.concatenate(columns), np.concatenate(coefficients)),
    )


class ProgramBuilder:
    """Collects the variables, constraints and objective of an LP, whose sizes are ordinary in `unit`."""

    def __init__(self, unit: float) -> None:
        self.unit = unit
        self._lower, self._upper = [np.zeros(1)], [np.zeros(1)]  # column 0 stands for each constant zero
        self._rows = [Linear.of([0.0]).between()]
        self._gains: list[Linear] = []

    def variables(self, lower: ArrayLike, upper: ArrayLike) -> Linear:
        """A variable for each pair of bounds. One whose bounds are both zero takes no column."""
        lower, upper = np.broadcast_arrays(np.asarray(lower, np.float64), np.asarray(upper, np.float64))
        is_free = (lower != 0) | (upper != 0)
        columns = np.zeros(lower.shape, dtype=np.int64)
        columns[is_free] = sum(map(len, self._lower)) + np.arange(np.count_nonzero(is_free))
        self._lower.append(lower[is_free])
        self._upper.append(upper[is_free])
        return Linear(np.zeros(lower.shape), columns[..., None], 1.0 * is_free[..., None])

    def require(self, *rows: Rows) -> None:
        self._rows += rows

    def maximise(self, gain: Linear) -> None:
        """Adds the sum of some expressions to the objective."""
        self._gains.append(gain)

    def program(self) -> Program:
        lower, upper, rows = np.concatenate(self._lower), np.concatenate(self._upper), joined(self._rows)
        gain = np.zeros(len(lower))
        for term in self._gains:
            gain += np.bincount(term.columns.ravel(), term.coefficients.ravel(), len(gain))
        offset = sum(float(term.constant.sum()) for term in self._gains)
        continuous = np.zeros(len(gain), dtype=np.bool_), np.empty((0, 2), dtype=np.int64)
        return Program(
            gain, offset, lower, upper, rows.lower, rows.upper, *rows.matrix, *continuous, unit=self.unit
        )
