"""The trials of Benders' method, on one HiGHS instance that keeps its basis."""

import math
from collections.abc import Callable

import highspy
import numpy as np

from portfolio.solver.benders import Trial
from portfolio.solver.program import Program, SolverError
from uncertainty.arrays import Floats, Ints

Run = Callable[[], highspy.HighsStatus]
"""Runs an instance on the program that it has loaded."""

_DUAL, _PRIMAL = 1, 4
_ANSWERS = (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kObjectiveBound)


class HighsTrials:
    """A `WarmProgram` with these linking `columns`.

    The instance minimises the negative objective, since HiGHS stops at a cutoff only when it minimises.
    """

    def __init__(
        self, highs: highspy.Highs, columns: Ints, load: Callable[[Program], None], run: Run
    ) -> None:
        self._highs, self._columns, self._load, self._run = highs, columns.astype(np.int32), load, run

    def load(self, program: Program, statuses: highspy.HighsBasis | None = None) -> None:
        self._load(program._replace(gain=-program.gain, offset=-program.offset))
        self._highs.changeObjectiveSense(highspy.ObjSense.kMinimize)
        if statuses is not None:
            self._highs.setBasis(statuses)

    def solve_at(self, values: Floats, cutoff: float = -math.inf) -> Trial:
        self._bound(values, values)
        self._highs.setOptionValue("objective_bound", -cutoff)
        try:
            return self._solve(_DUAL)
        finally:
            self._highs.setOptionValue("objective_bound", math.inf)

    def solve_within(self, start: Floats, low: Floats, high: Floats) -> Trial:
        is_high = start >= high  # a column goes to its only finite bound, and then stays on that side
        self._bound(np.where(is_high, -np.inf, low), np.where(is_high, high, np.inf))
        self._bound(low, high)
        return self._solve(_PRIMAL)

    def _bound(self, low: Floats, high: Floats) -> None:
        self._highs.changeColsBounds(len(self._columns), self._columns, low, high)

    def _solve(self, strategy: int) -> Trial:
        highs = self._highs
        highs.setOptionValue("simplex_strategy", strategy)
        self._run()
        if (status := highs.getModelStatus()) not in _ANSWERS:
            raise SolverError(f"A trial has no optimum: {highs.modelStatusToString(status).lower()}.")
        found = highs.getSolution()
        values, duals = (np.array(numbers)[self._columns] for numbers in (found.col_value, found.col_dual))
        return Trial(values, -highs.getObjectiveValue(), -duals)
