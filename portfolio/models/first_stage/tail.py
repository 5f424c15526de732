"""The CVaR of the scenarios' profits, with a row only for those near the edge of the tail."""

import numpy as np

from portfolio.solver.linear import Linear, ProgramBuilder
from portfolio.solver.program import Rows
from uncertainty.arrays import Bools, Floats
from uncertainty.risk import tail_size

_EDGE_SHARE = 0.1
"""So many of the scenarios on either side of the guessed edge have their rows from the start."""
_NOISE = 1e-6
"""In the program's unit."""


class Tail:
    """Maximises η − Σ max(η − profit, 0) / (αN), after Rockafellar and Uryasev.

    Each scenario is `guessed` to lie in the tail or outside it, which makes its term linear. One that turns
    out on the other side of η gets a row, by max(y, 0) = y + max(−y, 0). At α = 1 all lie inside.
    """

    def __init__(self, builder: ProgramBuilder, profit: Linear, alpha: float, guessed: Floats) -> None:
        count = len(guessed)
        size, self._noise = tail_size(alpha, count), _NOISE * builder.unit
        rank = (guessed / builder.unit).round(3).argsort(kind="stable").argsort()
        self._is_inside = rank < int(size)
        self._has_row = np.zeros(count, dtype=np.bool_)
        self._profit = profit
        builder.maximise(profit[self._is_inside] * (1 / size))
        self._is_mean = size == count
        if self._is_mean:
            return
        self._threshold = builder.variables(-np.inf, np.inf)
        self._wrong_side = builder.variables(0, np.full(count, np.inf))
        builder.maximise(self._threshold * (1 - int(size) / size) - self._wrong_side.sum() * (1 / size))
        builder.require(self._rows(np.abs(rank + 0.5 - int(size)) < max(_EDGE_SHARE * count, 1)))

    @property
    def counts(self) -> Bools:
        """The scenarios whose profit the program holds so far."""
        return self._is_inside | self._has_row

    def cuts(self, values: Floats) -> list[Rows]:
        """The rows of the scenarios that lie on the other side than was guessed."""
        if self._is_mean:
            return []
        above = self._profit.at(values) - self._threshold.at(values)
        is_wrong = (np.where(self._is_inside, above, -above) > self._noise) & ~self._has_row
        return [self._rows(is_wrong)] if is_wrong.any() else []

    def _rows(self, scenarios: Bools) -> Rows:
        self._has_row |= scenarios
        above = self._profit[scenarios] - self._threshold
        side = np.where(self._is_inside[scenarios], 1.0, -1.0)
        return (self._wrong_side[scenarios] - above * side).between(lower=0)
