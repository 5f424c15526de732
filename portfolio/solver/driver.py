"""Solves a program: the LP relaxation first, and by branching only where that breaks a rule."""

import math
from collections.abc import Callable
from typing import Literal, TypeVar

import numpy as np
from pydantic import Field

from portfolio.settings import Settings
from portfolio.solver.backend import Backend, Option, Stops
from portfolio.solver.gurobi import Gurobi
from portfolio.solver.highs import Highs
from portfolio.solver.per_unit import PerUnit
from portfolio.solver.program import Cuts, Program, Rows, Solution, SolverError, Watch
from uncertainty.arrays import Bools, Floats

_ZERO = 1e-9
_ROUGHLY_ZERO = 1e-6
"""Both are in a column's unit."""
_FREE_ROUNDS = 3
"""After so many rounds, the integers are held, and so is each curve's segment."""
_MIN_CURVE_GAP = 1e-4

_Guess = TypeVar("_Guess")


class SolverSettings(Settings):
    """Which solver to use, and when branching stops. `options` are the solver's own."""

    name: Literal["highs", "gurobi"] = "highs"
    gap: float = Field(default=1e-6, ge=0, lt=1)
    node_limit: int = Field(default=300, ge=1, lt=2**31)
    time_limit_s: float | None = Field(default=None, gt=0)
    options: dict[str, Option] = Field(default_factory=dict)


class Solver:
    """A live solver instance for one thread. A copy, or a pickle, starts an instance of its own."""

    def __init__(self, settings: SolverSettings | None = None) -> None:
        self.settings = settings = settings or SolverSettings()
        backend = Highs if settings.name == "highs" else Gurobi
        stops = Stops(settings.gap, settings.node_limit, settings.time_limit_s or math.inf)
        self._backend: Backend = PerUnit(backend(stops, settings.options))

    def __reduce__(self) -> tuple[type["Solver"], tuple[SolverSettings]]:
        return Solver, (self.settings,)

    def solve(self, program: Program) -> Solution:
        """The best solution that keeps every rule. Raises `SolverError` if there is none."""
        solution = self._solve_discrete(program)
        return self._on_curves(program, solution) if program.curves else solution

    def solve_in_rounds(
        self,
        program_at: Callable[[_Guess], Program],
        revised: Callable[[_Guess, Solution], _Guess | None],
        guess: _Guess,
    ) -> tuple[Solution, _Guess]:
        """Successive linear programming: each program is made at a guess that the last solution `revised`."""
        solution = branched = self.solve(program_at(guess))
        rounds = 1
        while (better := revised(guess, solution)) is not None:
            guess, rounds = better, rounds + 1
            if rounds <= _FREE_ROUNDS:
                solution = branched = self.solve(program_at(guess))
            else:
                solution = self.solve(_held(program_at(guess), solution.values))
        return solution._replace(open_gap=branched.open_gap, cause=branched.cause), guess

    def solve_with_cuts(self, program: Program, cuts: Cuts) -> Solution:
        """An LP with too many constraints to state. `cuts` adds those that a solution breaks."""
        return self._backend.solve_with_cuts(program, cuts)

    def relaxed(self, program: Program) -> Solution:
        """The LP's solution, with its duals."""
        return self._backend.solve(_relaxation(program), duals=True)

    def solve_large(self, program: Program, watch: Watch | None) -> Solution:
        """An LP of a whole year, with its duals."""
        return self._backend.solve_large(program, watch or (lambda _: None))

    def solve_nearby(self, program: Program, neighbour: Solution, watch: Watch | None) -> Solution:
        """A large LP that differs little from a solved one. Raises `SolverError` unless that is quick."""
        if neighbour.basis is None:
            raise SolverError("The solver's options leave no basis to start from.")
        return self._backend.solve_large(program, watch or (lambda _: None), neighbour.basis)

    def _solve_discrete(self, program: Program) -> Solution:
        """The best solution with whole integers and either-or rules kept, but not yet on its curves."""
        relaxed = self._backend.solve(_relaxation(program))
        if _keeps_rules(program, relaxed):
            return relaxed
        mixed = _with_switches(program)
        branched = self._backend.solve(mixed)
        # An integer may be off by the solver's tolerance, which would leak through its big-M rows.
        exact = self._backend.solve(_with_fixed_integers(mixed, branched.values))
        return branched._replace(values=exact.values[: len(program.gain)], objective=exact.objective)

    def _on_curves(self, program: Program, bound: Solution) -> Solution:
        """Enforces the SOS2 rules without branching, and reports the loss against the `bound` as a gap.

        A solution leaves a curve where waste pays. It is then held to the segment that it lies beside.
        """
        solution, rounds, held = bound, 0, _held(program, bound.values)
        while any(_off_curve(solution.values[curve.columns]).any() for curve in program.curves):
            upper, rounds = held.upper.copy(), rounds + 1
            for columns, positions in program.curves:
                weights = solution.values[columns]
                mean = weights @ positions / np.maximum(weights.sum(axis=1), _ZERO)
                right = positions.searchsorted(mean).clip(1, len(positions) - 1)[:, None]
                beside = np.abs(np.arange(len(positions)) - right + 0.5) > 1
                upper[columns[beside & (_off_curve(weights) | (rounds > _FREE_ROUNDS))[:, None]]] = 0
            held = held._replace(upper=upper)
            solution = self._backend.solve(held)
        gap = (bound.objective - solution.objective) / max(abs(solution.objective), program.unit)
        repaired = bound._replace(values=solution.values, objective=solution.objective)
        if gap <= program.gap_share * max(self.settings.gap, _MIN_CURVE_GAP):
            return repaired
        if bound.open_gap is not None:
            return repaired._replace(open_gap=bound.open_gap + gap)
        return repaired._replace(open_gap=gap, cause="the plan was moved onto its curves without branching")

    def solve_roughly(self, program: Program) -> Solution:
        """A good solution that keeps every either-or rule, for a program too large to branch on.

        Of each pair that the LP breaks, the smaller is fixed at zero, and the LP is solved again.
        """
        is_settled = np.zeros(len(program.either_or), dtype=np.bool_)

        def smaller_sides(values: Floats) -> Rows | None:
            pairs = program.per_unit(values)[program.either_or]
            is_broken = (pairs > _ROUGHLY_ZERO).all(axis=1) & ~is_settled
            if not is_broken.any():
                return None
            is_settled[is_broken] = True
            column = program.either_or[is_broken, pairs[is_broken].round(9).argmin(axis=1)].astype(np.int32)
            matrix = np.arange(len(column) + 1, dtype=np.int32), column, np.ones(len(column))
            return Rows(np.full(len(column), -np.inf), np.zeros(len(column)), matrix)

        return self.solve_with_cuts(_relaxation(program), smaller_sides)


def _relaxation(program: Program) -> Program:
    """The LP in which no column needs to be whole."""
    if not np.count_nonzero(program.integer):
        return program
    return program._replace(integer=np.zeros_like(program.integer))


def _with_fixed_integers(program: Program, values: Floats) -> Program:
    """The LP in which the integers are those of a solution."""
    lower = np.where(program.integer, values.round(), program.lower)
    upper = np.where(program.integer, values.round(), program.upper)
    return _relaxation(program)._replace(lower=lower, upper=upper)


def _held(program: Program, values: Floats) -> Program:
    """The LP in which the integers, and the side of each either-or rule, are those of a solution."""
    held, pairs = _with_fixed_integers(program, values), program.either_or
    held.upper[pairs[np.arange(len(pairs)), program.per_unit(values)[pairs].round(9).argmin(axis=1)]] = 0
    return held


def _off_curve(weights: Floats) -> Bools:
    """For each row of weights, whether two that are no neighbours are positive."""
    used = weights > _ROUGHLY_ZERO
    return np.asarray((np.maximum.accumulate(used, axis=1)[:, :-2] & used[:, 2:]).any(axis=1))


def _keeps_rules(program: Program, solution: Solution) -> bool:
    """Whether the integers are whole, and each either-or pair has a zero."""
    counts = solution.values[program.integer]
    if len(counts) and np.abs(counts - counts.round()).max() > _ZERO:
        return False
    pairs = program.per_unit(solution.values).take(program.either_or)
    return not np.count_nonzero(np.minimum(pairs[:, 0], pairs[:, 1]) > _ZERO)


def _with_switches(program: Program) -> Program:
    """Adds a binary s for each either-or pair (a, b): a ≤ a_max × s and b ≤ b_max × (1 − s)."""
    a, b = program.either_or.T
    pairs = len(a)
    switch = len(program.gain) + np.arange(pairs)
    zeros, ones = np.zeros(pairs), np.ones(pairs)
    columns = np.column_stack([a, switch, b, switch]).ravel().astype(np.int32)
    coefficients = np.column_stack([ones, -program.upper[a], ones, program.upper[b]]).ravel()
    matrix = 2 * np.arange(2 * pairs + 1, dtype=np.int32), columns, coefficients
    return program._replace(
        gain=np.append(program.gain, zeros),
        lower=np.append(program.lower, zeros),
        upper=np.append(program.upper, ones),
        integer=np.append(program.integer, np.ones(pairs, dtype=np.bool_)),
        counts=np.append(program.counts, switch),
    ).with_rows(np.full(2 * pairs, -np.inf), np.column_stack([zeros, program.upper[b]]).ravel(), matrix)
