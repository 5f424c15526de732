"""Finds out why a model has no solution: which limits conflict, and from which interval on."""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
import pyomo.core as pyo

from portfolio.solver.driver import Solver
from portfolio.solver.program import InfeasibleError, Program, SolverError

Side = Literal["lower", "upper", "both"]

_FAR = 1e7
"""How far a lifted limit moves, in its unit. An either-or rule needs it finite."""


class Limit(NamedTuple):
    """A study key, and by interval the variables or constraints whose bounds it sets."""

    key: str
    side: Side
    entries: Mapping[int, Any]


class ConflictError(InfeasibleError):
    """No plan keeps all the limits under these `keys` up to and with this `interval`."""

    def __init__(self, keys: Sequence[str], interval: int, *, by_steps: bool) -> None:
        super().__init__(keys, interval)
        self.keys, self.interval, self._by_steps = keys, interval, by_steps

    def at(self, moment: str) -> str:
        """The message, with the interval's start in words."""
        together = " together" if len(self.keys) > 1 else ""
        steps = ", with machines that are either on or off" if self._by_steps else ""
        return (
            f"no plan keeps these limits{together}{steps}: {', '.join(self.keys)}. "
            f"The first interval at fault begins at {moment}.\nEase one of them."
        )

    def __str__(self) -> str:
        return self.at(f"step {self.interval}")


def mark(block: pyo.Block, key: str, side: Side, entries: Mapping[int, Any]) -> None:
    """Declares a limit on a block, so that a conflict can name it."""
    block.limits = [*limits_on(block), Limit(key, side, entries)]


def limits_on(block: pyo.Block, prefix: str = "") -> list[Limit]:
    """The limits that are marked on a block, with a `prefix` before their keys."""
    return [limit._replace(key=prefix + limit.key) for limit in getattr(block, "limits", [])]


def conflict(
    model: pyo.ConcreteModel, program: Program, limits: Sequence[Limit], solver: Solver
) -> SolverError:
    """The error for a `program` that was compiled from `model`, and has no solution.

    Bisection finds the first interval. Then a deletion filter drops each key that the conflict does not need.
    """
    lifted = _lifter(model, program._replace(gain=0 * program.gain, curves=()), limits)
    solve: Callable[[Program], object] = solver.relaxed
    keys = {limit.key for limit in limits}
    steps = 1 + max((max(limit.entries) for limit in limits), default=0)

    def fails(kept: Iterable[str], last: int) -> bool:
        try:
            solve(lifted(set(kept), last))
        except SolverError as error:
            return isinstance(error, InfeasibleError)
        return False

    if by_steps := not fails(keys, steps):
        solve = solver.solve
    first = bisect_left(range(steps), True, key=lambda last: fails(keys, last))
    for key in sorted(keys):
        if fails(keys - {key}, first):
            keys.remove(key)
    if first == steps or not keys:
        curves = ", and stays on the machines' curves" if program.curves else ""
        return InfeasibleError(f"no plan keeps every limit{curves}.")
    return ConflictError(sorted(keys), first, by_steps=by_steps)


def _lifter(
    model: pyo.ConcreteModel, program: Program, limits: Sequence[Limit]
) -> Callable[[set[str], int], Program]:
    """A function that gives the program with only some keys' limits, up to an interval."""
    variables = model.component_data_objects(pyo.Var)
    constraints = model.component_data_objects(pyo.Constraint, active=True)
    place = {id(entry): n for n, entry in enumerate([*variables, *constraints])}
    places = [np.array([(t, place[id(entry)]) for t, entry in limit.entries.items()]).T for limit in limits]
    far = _FAR * np.append(program.column_units, program.row_units)

    def lifted(kept: set[str], last: int) -> Program:
        lower = np.append(program.lower, program.row_lower)
        upper = np.append(program.upper, program.row_upper)
        for limit, (step, where) in zip(limits, places, strict=True):
            free = where[(step > last) | (limit.key not in kept)]
            if limit.side != "upper":
                lower[free] -= far[free]
            if limit.side != "lower":
                upper[free] += far[free]
        n = len(program.gain)
        return program._replace(lower=lower[:n], upper=upper[:n], row_lower=lower[n:], row_upper=upper[n:])

    return lifted
