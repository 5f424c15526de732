"""Benders' cuts in a trust region, for an LP that is easy once a few of its columns are fixed.

Such columns are a sizing's sizes. Each is in a row of every step, so a basis that holds one makes every pivot
dense. With them fixed, pivots are sparse, and the LP's optimum is a concave function of their values whose
slopes are their reduced costs. The cuts only find where to start: the last solve is that of the whole LP.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from portfolio.solver.program import Linking, Program, Solution
from uncertainty.arrays import Floats

_LONGEST_STEP = 0.25
"""As a share of a column's range. A solve takes the longer, the further its columns have moved."""
_GAP, _HOPELESS = 1e-6, 0.02
"""The search ends where the cuts promise less than one share of the objective. A trial ends where it is
behind the best by the other."""
_MAX_TRIALS = 100

_Solve = Callable[[Program], Solution]


class Trial(NamedTuple):
    """An LP's optimum: the linking columns' `values`, the `objective`, and their reduced costs."""

    values: Floats
    objective: float
    slopes: Floats


class WarmProgram(Protocol):
    """An LP in a solver that goes on from its last basis."""

    def solve_at(self, values: Floats, cutoff: float = ...) -> Trial:
        """By the dual simplex method, with the linking columns fixed.

        It may stop once its objective, which only falls, is below the `cutoff`. Its duals still give a cut.
        """
        ...

    def solve_within(self, start: Floats, low: Floats, high: Floats) -> Trial:
        """By the primal simplex method. Each linking column is basic, or its `start` is one of its bounds."""
        ...


def solve_by_cuts(warm: WarmProgram, first: Trial, lower: Floats, upper: Floats, solve: _Solve) -> Trial:
    """The optimum between finite bounds, from a `first` trial with fixed columns. `solve` takes small LPs.

    A column outside the basis must lie on a bound. So each is first freed only on the side where it gains.
    """
    trial = warm.solve_at(_best_values(warm, first, lower, upper, solve))
    for _ in range(len(lower)):
        is_between = (trial.slopes != 0) & (lower < trial.values) & (trial.values < upper)
        if not is_between.any():
            break
        low = np.where(is_between & (trial.slopes > 0), trial.values, lower)
        high = np.where(is_between & (trial.slopes < 0), trial.values, upper)
        trial = warm.solve_within(trial.values, low, high)
    return warm.solve_within(trial.values, lower, upper)


def _best_values(warm: WarmProgram, first: Trial, lower: Floats, upper: Floats, solve: _Solve) -> Floats:
    """Values near the optimum. Each trial is the best by the cuts so far, within a radius of the best trial.

    A radius is halved where a step overshoots and gains nothing, and doubled where a full step falls short.
    """
    trials, best = [first], first
    radius = longest = _LONGEST_STEP * (upper - lower)
    while len(trials) < _MAX_TRIALS:
        low, high = np.maximum(best.values - radius, lower), np.minimum(best.values + radius, upper)
        promise = solve(_master(trials, best, low, high))
        magnitude = max(abs(best.objective), best.objective - first.objective)
        if promise.objective <= _GAP * magnitude:
            break
        shares = promise.values[:-1].clip(0, 1)
        trial = warm.solve_at((1 - shares) * low + shares * high, best.objective - _HOPELESS * magnitude)
        trials.append(trial)
        step = trial.values - best.values
        if trial.objective > best.objective:
            falls_short = (trial.slopes * step > 0) & np.isclose(np.abs(step), radius, atol=0)
            best, radius = trial, np.where(falls_short, np.minimum(2 * radius, longest), radius)
        else:
            radius = np.where(trial.slopes * step < 0, radius / 2, radius)
    return best.values


def _master(trials: Sequence[Trial], best: Trial, low: Floats, high: Floats) -> Program:
    """Maximises the gain θ over the `best` trial, at x = low + z × (high − low) with 0 ≤ z ≤ 1.

    Each trial gives a cut: best's objective + θ ≤ its objective + its slopes · (x − its values).
    """
    count, width = len(trials), len(low) + 1
    matrix = np.array([np.append(-trial.slopes * (high - low), 1) for trial in trials])
    gain_at_low = [trial.objective - best.objective + trial.slopes @ (low - trial.values) for trial in trials]
    return Program(
        gain=np.append(np.zeros(len(low)), 1),
        offset=0.0,
        lower=np.append(np.zeros(len(low)), -np.inf),
        upper=np.append(np.ones(len(low)), np.inf),
        row_lower=np.full(count, -np.inf),
        row_upper=np.array(gain_at_low),
        row_start=width * np.arange(count + 1, dtype=np.int32),
        column=np.tile(np.arange(width, dtype=np.int32), count),
        coefficient=matrix.ravel(),
        integer=np.zeros(width, dtype=np.bool_),
        either_or=np.empty((0, 2), dtype=np.int64),
    )


def without_linking_rows(program: Program, linking: Linking) -> Program:
    """The Lagrangian relaxation, in the same shape: the rows are free, and weigh in the objective."""
    weights, row_lower = np.zeros(len(program.row_lower)), program.row_lower.copy()
    weights[linking.rows], row_lower[linking.rows] = linking.row_weights, -np.inf
    added = np.bincount(program.column, weights[program.entry_rows] * program.coefficient, len(program.gain))
    return program._replace(gain=program.gain + added, row_lower=row_lower)
