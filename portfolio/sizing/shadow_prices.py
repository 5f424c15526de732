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


class Binding(NamedTuple):
    """A limit, the hours in a mean year in which it binds, and the gain per unit of easing it a little.

    Without `is_solved`, the gain is the dual value, which is only an upper bound.
    """

    key: str
    value: float
    hours: float
    gain_per_unit: float
    is_solved: bool


class Tension(NamedTuple):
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
        sides = np.sign(self.duals) * (np.abs(self.duals) * self.units > _NOISE)
        return np.isin(sides, self.bound.sides)

    @property
    def dual_gain(self) -> float:
        rates = np.where(self.duals > 0, self.upper_rates, self.lower_rates)
        return float(np.abs(self.duals[self.binds]) @ rates[self.binds])


SolvedGain = Callable[[Sequence[Tension]], float | None]
"""The gain per unit of easing one key's bounds, or None if that was not found."""


def bindings(
    tensions: Iterable[Tension], solved_gain: SolvedGain, steps_h: Floats, years: int
) -> Iterator[Binding]:
    """A key may have several bounds. Only those with one for each step have hours."""
    by_key = defaultdict[str, list[Tension]](list)
    for tension in tensions:
        by_key[tension.bound.key].append(tension)
    for key, group in by_key.items():
        dual_gain = sum(tension.dual_gain for tension in group)
        if not dual_gain:
            continue
        by_step = [tension.binds for tension in group if len(tension.places) == len(steps_h)]
        hours = float(np.any(by_step, axis=0) @ steps_h) / years if np.any(by_step) else np.nan
        gain = solved_gain(group)
        shown_gain = dual_gain if gain is None else _without_noise(gain, dual_gain)
        yield Binding(key, group[0].bound.value, hours, shown_gain, gain is not None)


def eased(program: Program, tensions: Sequence[Tension], step: float) -> Program:
    """The program with one key's bounds moved outward, as that step on the key moves them."""
    lower, upper = program.lower.copy(), program.upper.copy()
    row_lower, row_upper = program.row_lower.copy(), program.row_upper.copy()
    for tension in tensions:
        if -1 in tension.bound.sides:
            (lower if tension.is_column else row_lower)[tension.places] -= step * tension.lower_rates
        if 1 in tension.bound.sides:
            (upper if tension.is_column else row_upper)[tension.places] += step * tension.upper_rates
    return program._replace(lower=lower, upper=upper, row_lower=row_lower, row_upper=row_upper)


def _without_noise(gain: float, dual_gain: float) -> float:
    noise = _SAME_SHARE * abs(dual_gain)
    if abs(gain - dual_gain) <= noise:
        return dual_gain
    return gain if abs(gain) > noise else 0.0
