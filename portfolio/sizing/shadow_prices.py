"""Which limits bind, and what easing each of them gains.

A sizing's optimum is often degenerate. Its duals are then any slope between that of tightening a limit and
that of easing it, so they only bound the gain. The gain itself comes from solving the eased program.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from portfolio.sizes import Bound
from portfolio.solver.program import Program
from uncertainty.arrays import Bools, Floats, Ints

STEP_SHARE = 1e-4
"""A limit is eased by this share of its value."""
_NOISE = 1e-6
_SAME_SHARE = 1e-5
"""A gain so near to its dual bound, or to 0, is taken as that."""


class BindingLimit(NamedTuple):
    """A limit, the hours in a mean year in which it binds, and the gain per unit of easing it a little.

    Without `is_solved`, the gain is the dual value, which is only an upper bound.
    """

    key: str
    value: float
    hours: float
    gain_per_unit: float
    is_solved: bool


class BoundDuals(NamedTuple):
    """A bound over all years: its columns or rows, their duals, and how fast they move with the study key.

    `units` are those of the columns or rows, over that of the objective.
    """

    bound: Bound
    is_column: bool
    places: Ints
    duals: Floats
    units: Floats
    lower_rates: Floats
    upper_rates: Floats

    @property
    def binds(self) -> Bools:
        """For each column or row, whether its dual is above noise, on a side that the study key sets."""
        sides = np.sign(self.duals) * (np.abs(self.duals) * self.units > _NOISE)
        return np.isin(sides, self.bound.sides)

    @property
    def dual_gain(self) -> float:
        """Σ |dual| × rate where it binds: an upper bound on the gain per unit of the study key."""
        rates = np.where(self.duals > 0, self.upper_rates, self.lower_rates)
        return float(np.abs(self.duals[self.binds]) @ rates[self.binds])


SolvedGain = Callable[[list[BoundDuals]], float | None]
"""The gain per unit of easing one key's bounds, or None if that was not found."""


def binding_limits(
    all_duals: Iterable[BoundDuals], solved_gain: SolvedGain, step_hours: Floats, years: int
) -> Iterator[BindingLimit]:
    """Each study key whose bounds have a dual value, with the gain from easing it.

    A key may have several bounds. Only those with an entry for each step count toward its hours.
    """
    by_key = defaultdict[str, list[BoundDuals]](list)
    for entry in all_duals:
        by_key[entry.bound.key].append(entry)
    for key, group in by_key.items():
        dual_gain = sum(entry.dual_gain for entry in group)
        if not dual_gain:
            continue
        by_step = [entry.binds for entry in group if len(entry.places) == len(step_hours)]
        hours = float(np.any(by_step, axis=0) @ step_hours) / years if np.any(by_step) else np.nan
        gain = solved_gain(group)
        shown_gain = dual_gain if gain is None else _without_noise(gain, dual_gain)
        yield BindingLimit(key, group[0].bound.value, hours, shown_gain, gain is not None)


def eased(program: Program, group: Sequence[BoundDuals], step: float) -> Program:
    """The program with one key's bounds moved outward, as that step on the key moves them."""
    lower, upper = program.lower.copy(), program.upper.copy()
    row_lower, row_upper = program.row_lower.copy(), program.row_upper.copy()
    for entry in group:
        if -1 in entry.bound.sides:
            (lower if entry.is_column else row_lower)[entry.places] -= step * entry.lower_rates
        if 1 in entry.bound.sides:
            (upper if entry.is_column else row_upper)[entry.places] += step * entry.upper_rates
    return program._replace(lower=lower, upper=upper, row_lower=row_lower, row_upper=row_upper)


def _without_noise(gain: float, dual_gain: float) -> float:
    noise = _SAME_SHARE * abs(dual_gain)
    if abs(gain - dual_gain) <= noise:
        return dual_gain
    return gain if abs(gain) > noise else 0.0
