"""A linear program as arrays, its solution, and the errors of a solve."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from uncertainty.arrays import Bools, Floats, Ints

Matrix = tuple[NDArray[np.int32], NDArray[np.int32], Floats]
"""A sparse matrix by rows (CSR): where each row starts, and each entry's column and coefficient."""
Watch = Callable[[int], None]
"""Is called again and again during a long solve, with the iterations so far."""


class Rows(NamedTuple):
    """The constraints lower ≤ matrix · x ≤ upper."""

    lower: Floats
    upper: Floats
    matrix: Matrix


Cuts = Callable[[Floats], Rows | None]
"""Gives further constraints that a solution's values break, or None if they break none."""


class SolverError(RuntimeError):
    """A solve ended without a plan."""


class InfeasibleError(SolverError):
    """No plan keeps every limit."""


class NodeLimitError(SolverError):
    """Branching has found neither a plan nor a proof that there is none."""


class SolverSetupError(SolverError):
    """The solver cannot run as it is set up: an option, its installation or its licence is at fault."""


class Weights(NamedTuple):
    """A row of `columns` for each use of one piecewise linear curve, whose points lie at `positions`."""

    columns: Ints
    positions: Floats


class Linking(NamedTuple):
    """What ties a large LP together. Without it, the simplex method solves the rest quickly.

    `columns` have finite bounds. `rows` have lower bounds only, and `row_weights` guess at what a unit less
    on those would add to the objective.
    """

    columns: Ints
    rows: Ints
    row_weights: Floats


class Program(NamedTuple):
    """Maximise gain · x + offset, with lower ≤ x ≤ upper and row_lower ≤ A x ≤ row_upper.

    A is stored by rows (CSR). Of the two columns in each row of `either_or`, at most one may be
    positive. Each of the `curves` has weights of which only two neighbours may be. A backend honours
    `integer` and ignores those two, which are the driver's job.

    The columns in `counts` have no physical unit. All others, and the objective, are ordinary numbers in
    multiples of `unit`. Branching goes on to `gap_share` of the usual gap, which would hide a small asset.
    A backend may use `linking` to find the same optimum sooner.
    """

    gain: Floats
    offset: float
    lower: Floats
    upper: Floats
    row_lower: Floats
    row_upper: Floats
    row_start: NDArray[np.int32]
    column: NDArray[np.int32]
    coefficient: Floats
    integer: Bools
    either_or: Ints
    curves: tuple[Weights, ...] = ()
    unit: float = 1.0
    counts: Ints = np.empty(0, dtype=np.int64)
    gap_share: float = 1.0
    linking: Linking | None = None

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and columns."""
        return len(self.row_lower), len(self.gain)

    @property
    def entry_rows(self) -> Ints:
        """The row of each `coefficient`."""
        return np.repeat(np.arange(len(self.row_lower)), np.diff(self.row_start))

    @property
    def column_units(self) -> Floats:
        """1 for a count, and `unit` for any other column."""
        units = np.full(len(self.gain), self.unit)
        units[self.counts] = 1
        return units

    @property
    def row_units(self) -> Floats:
        """A row of counts alone is measured by its largest coefficient, and any other by `unit`."""
        rows = self.entry_rows
        is_quantity = np.ones(len(self.gain), dtype=np.bool_)
        is_quantity[self.counts] = False
        units = np.zeros(len(self.row_lower))
        np.maximum.at(units, rows, np.abs(self.coefficient))
        units[rows[is_quantity[self.column]]] = self.unit
        units[units == 0] = self.unit
        return units

    def per_unit(self, values: Floats) -> Floats:
        """A solution's values in multiples of their columns' units, in which tolerances are stated."""
        return values / (self.column_units if len(self.counts) else self.unit)

    def with_rows(self, lower: Floats, upper: Floats, matrix: Matrix) -> "Program":
        """The program with further constraints, lower ≤ matrix · x ≤ upper."""
        row_start, column, coefficient = matrix
        return self._replace(
            row_lower=np.append(self.row_lower, lower),
            row_upper=np.append(self.row_upper, upper),
            row_start=np.append(self.row_start, self.row_start[-1] + row_start[1:]),
            column=np.append(self.column, column),
            coefficient=np.append(self.coefficient, coefficient),
        )


class Solution(NamedTuple):
    """The variables' values and the objective's.

    `open_gap` is None for a proven optimum. Otherwise it is the relative distance to the best bound, and
    `cause` says why it is open. `duals` has what a unit more on each row's limit would add, if asked for.
    A large solve also gives its `basis`, in the backend's own form.
    """

    values: Floats
    objective: float
    open_gap: float | None = None
    cause: str = "branching stopped at solver.node_limit"
    duals: Floats | None = None
    basis: Any = None

    @property
    def shortcoming(self) -> str | None:
        """The open gap and its cause, in words."""
        return None if self.open_gap is None else f"{self.cause}, with a gap of {100 * self.open_gap:.2g} %"
