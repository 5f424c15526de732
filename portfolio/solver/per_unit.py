"""Hands each program to a solver in its own unit, since a solver's tolerances are absolute."""

from functools import partial
from typing import Any

import numpy as np

from portfolio.solver.backend import Backend
from portfolio.solver.program import Cuts, InfeasibleError, Program, Rows, Solution, Watch
from uncertainty.arrays import Floats

_MANTISSA_STEPS = 2**16 * 5**6 * 63
"""About 2³⁶. With these factors, most quotients of round sizes are on a step already."""
_MIN_EXPONENT = -4


class PerUnit:
    """A backend that gives another the same numbers, whatever factor every size is multiplied by.

    The numbers are rounded to 11 digits. Otherwise the last bits of that product would choose among equally
    good plans.
    """

    def __init__(self, backend: Backend) -> None:
        self._backend = backend

    def solve(self, program: Program, *, duals: bool = False) -> Solution:
        scaled = _Scaled(program)
        rounded = _rounded(scaled.program)
        solve = partial(self._backend.solve, duals=True) if duals else self._backend.solve
        try:
            solution = solve(rounded)
        except InfeasibleError:  # where limits leave no room at all, the rounding may be at fault
            return scaled.restored(solve(scaled.program), scaled.program)
        return scaled.restored(solution, rounded)

    def solve_with_cuts(self, program: Program, cuts: Cuts) -> Solution:
        """The cuts are on quantities, or else have bounds of zero."""
        scaled, unit, column_units = _Scaled(program), program.unit, program.column_units
        rounded, added = _rounded(scaled.program), list[Rows]()

        def scaled_cuts(values: Floats) -> Rows | None:
            rows = cuts(values * column_units)
            if rows is None:
                return None
            lower, upper = rows.lower / unit, rows.upper / unit
            added.append(Rows(lower, upper, rows.matrix))
            return Rows(_on_steps(lower), _on_steps(upper), rows.matrix)

        try:
            return scaled.restored(self._backend.solve_with_cuts(rounded, scaled_cuts), rounded)
        except InfeasibleError:  # as in `solve`. No cut is given twice, so those so far stay
            exact = scaled.program
            for rows in added:
                exact = exact.with_rows(*rows)
            return scaled.restored(self._backend.solve_with_cuts(exact, scaled_cuts), exact)

    def solve_large(self, program: Program, watch: Watch, basis: Any = None) -> Solution:
        scaled = _Scaled(program)
        return scaled.restored(self._backend.solve_large(scaled.program, watch, basis), scaled.program)


class _Scaled:
    """A program whose quantities and objective are divided by its unit. Counts stay as they are."""

    def __init__(self, program: Program) -> None:
        self._original, unit = program, program.unit
        self._column_units: Floats | float = unit
        self._row_units: Floats | float = unit
        gain, coefficient = program.gain, program.coefficient
        if len(program.counts):
            self._column_units = column_units = program.column_units
            self._row_units = row_units = program.row_units
            gain = gain * (column_units / unit)
            entry_units = np.repeat(row_units, np.diff(program.row_start))
            coefficient = coefficient * (column_units[program.column] / entry_units)
        self.program = program._replace(
            gain=gain,
            offset=program.offset / unit,
            lower=program.lower / self._column_units,
            upper=program.upper / self._column_units,
            row_lower=program.row_lower / self._row_units,
            row_upper=program.row_upper / self._row_units,
            coefficient=coefficient,
            unit=1.0,
        )

    def restored(self, solution: Solution, solved: Program) -> Solution:
        """The solution of `solved` in the original units. A value at a bound is exactly that bound."""
        original = self._original
        values = solution.values * self._column_units
        np.copyto(values, original.lower, where=solution.values == solved.lower)
        np.copyto(values, original.upper, where=(solution.values == solved.upper) & (solved.upper != 0))
        duals = None if solution.duals is None else solution.duals * (original.unit / self._row_units)
        return solution._replace(values=values, objective=solution.objective * original.unit, duals=duals)


def _rounded(program: Program) -> Program:
    """Rounds what depends on the sizes: the bounds, and with counts the gains and coefficients too."""
    columns, rows = len(program.lower), len(program.row_lower)
    limits = _on_steps(np.concatenate([program.lower, program.upper, program.row_lower, program.row_upper]))
    has_counts = len(program.counts) > 0
    return program._replace(
        gain=_on_steps(program.gain) if has_counts else program.gain,
        lower=limits[:columns],
        upper=limits[columns : 2 * columns],
        row_lower=limits[2 * columns : 2 * columns + rows],
        row_upper=limits[2 * columns + rows :],
        coefficient=_on_steps(program.coefficient) if has_counts else program.coefficient,
    )


def _on_steps(numbers: Floats) -> Floats:
    """Each number on the nearest step of its mantissa. Near 0 the steps stay at 1e-12, so noise becomes 0."""
    steps_per_one = np.ldexp(float(_MANTISSA_STEPS), -np.maximum(np.frexp(numbers)[1], _MIN_EXPONENT))
    return np.asarray(np.rint(numbers * steps_per_one) / steps_per_one)
