"""The CVaR of the scenarios' profits, with a row only for those near the edge of the tail."""

import numpy as np

from portfolio.solver.linear import Linear, ProgramBuilder
from portfolio.solver.program import Rows
from uncertainty.arrays import Bools, Floats
from uncertainty.risk import tail_size

_EDGE_SHARE = 0.1
"""So many of the scenarios on either side of the guessed edge have their rows from the start."""
_NEAR_SCENARIOS = 15
_NOISE = 1e-6
"""In the program's unit."""


class Tail:
    """Maximises η − Σ max(η − profit, 0) / (αN), after Rockafellar and Uryasev.

    Each scenario is guessed to lie in the tail or outside it, which makes its term linear. One that turns
    out on the other side of η gets a row, by max(y, 0) = y + max(−y, 0). At α = 1 all lie inside.
    """

    def __init__(self, builder: ProgramBuilder, alpha: float, guessed_profit: Floats) -> None:
        count = len(guessed_profit)
        self._builder, self._size = builder, tail_size(alpha, count)
        self._rank = (guessed_profit / builder.unit).round(3).argsort(kind="stable").argsort()
        self._is_inside = self._rank < int(self._size)
        self._has_row = np.zeros(count, dtype=np.bool_)
        self._is_mean = self._size == count
        unbounded = 0 if self._is_mean else np.inf
        self._threshold = builder.variables(-unbounded, unbounded)
        self._wrong_side = builder.variables(0, np.full(count, unbounded))

    @property
    def near(self) -> Bools:
        """The scenarios that may well end in the tail."""
        return self._rank < max(2 * self._size, _NEAR_SCENARIOS)

    @property
    def counted(self) -> Bools:
        """The scenarios whose profit the program holds so far."""
        return self._is_inside | self._has_row

    def maximise(self, profit: Linear) -> None:
        builder, size = self._builder, self._size
        builder.maximise(profit[self._is_inside] * (1 / size))
        if not self._is_mean:
            builder.maximise(self._threshold * (1 - int(size) / size) - self._wrong_side.sum() * (1 / size))
            is_at_edge = np.abs(self._rank + 0.5 - int(size)) < max(_EDGE_SHARE * len(self._rank), 1)
            builder.require(self._rows(profit, is_at_edge))

    def new_rows(self, profit: Linear, values: Floats) -> list[Rows]:
        """The rows of the scenarios that a solution has on the other side than was guessed, each once."""
        if self._is_mean:
            return []
        above = profit.at(values) - self._threshold.at(values)
        is_wrong = (np.where(self._is_inside, above, -above) > _NOISE * self._builder.unit) & ~self._has_row
        return [self._rows(profit, is_wrong)] if is_wrong.any() else []

    def _rows(self, profit: Linear, scenarios: Bools) -> Rows:
        self._has_row |= scenarios
        side = np.where(self._is_inside[scenarios], 1.0, -1.0)
        return (self._wrong_side[scenarios] - (profit[scenarios] - self._threshold) * side).between(lower=0)
