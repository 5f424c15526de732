"""Costs that set in beyond a threshold of each scenario's own, as segments that the scenarios share."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from portfolio.solver.linear import Linear, ProgramBuilder
from uncertainty.arrays import Bools, Floats, Ints

_MAX_KINKS = 12
"""A decision's cost is exact at so many of its kinks, and interpolated between them."""
_NOISE = 1e-7
"""In the program's unit."""


class Hinges(NamedTuple):
    """cost(x) = Σ weight × max(x − kink, 0). Arrays are scenarios × intervals × hinges."""

    kink_mw: Floats
    weight: Floats

    @classmethod
    def single(cls, kink_mw: ArrayLike, weight: ArrayLike) -> "Hinges":
        """One hinge for each scenario and interval."""
        return cls(*(array[..., None] for array in np.broadcast_arrays(kink_mw, weight)))

    def at(self, power_mw: Floats) -> Floats:
        """The cost in each scenario and interval."""
        return np.asarray((self.weight * np.maximum(power_mw[..., None] - self.kink_mw, 0)).sum(axis=-1))


class Tranches(NamedTuple):
    """The cost of meeting all beyond `start_mw` from tranches of given size and price, cheapest first."""

    start_mw: Floats
    sizes_mw: list[Floats]
    prices: list[Floats]

    def hinges(self, min_price: float = -np.inf) -> Hinges:
        shape = self.start_mw.shape
        size_mw = np.stack([np.broadcast_to(mw, shape) for mw in self.sizes_mw], axis=-1)
        price = np.stack([np.broadcast_to(price, shape) for price in self.prices], axis=-1)
        order = price.argsort(axis=-1, kind="stable")
        size_mw, price = np.take_along_axis(size_mw, order, -1), np.take_along_axis(price, order, -1)
        before_mw = np.concatenate([self.start_mw[..., None], size_mw[..., :-1]], axis=-1)
        return Hinges(before_mw.cumsum(axis=-1), np.diff(price.clip(min_price), axis=-1, prepend=0))


class Decisions(NamedTuple):
    """A few powers for each interval, their range, and which of them `applies` in each scenario."""

    power_mw: Linear
    low_mw: Floats
    high_mw: Floats
    applies: Ints

    def negated(self) -> "Decisions":
        return Decisions(-self.power_mw, -self.high_mw, -self.low_mw, self.applies)

    def plus(self, other: "Decisions") -> "Decisions":
        """The sum of each pair of a decision of these and one of the `other`."""
        count = other.low_mw.shape[1]
        first, second = np.divmod(np.arange(self.low_mw.shape[1] * count), count)
        return Decisions(
            self.power_mw[:, first] + other.power_mw[:, second],
            self.low_mw[:, first] + other.low_mw[:, second],
            self.high_mw[:, first] + other.high_mw[:, second],
            self.applies * count + other.applies,
        )

    @property
    def cell(self) -> tuple[Ints, Ints]:
        """The index that takes an array of intervals × decisions to one of scenarios × intervals."""
        return np.arange(len(self.low_mw)), self.applies


def add_convexified(
    builder: ProgramBuilder, tranches: Tranches, decisions: Decisions, near_tail: Bools
) -> Linear:
    """Each scenario's cost of some tranches over the day.

    A tranche of negative price would make it concave, and counts by its chord over the decision's range.
    """
    exact, convex, cell = tranches.hinges(), tranches.hinges(min_price=0), decisions.cell
    cost = add_hinges(builder, convex, decisions, near_tail)
    low_mw, high_mw = decisions.low_mw[cell], decisions.high_mw[cell]
    at_low, at_high = (exact.at(power_mw) - convex.at(power_mw) for power_mw in (low_mw, high_mw))
    slope = ((at_high - at_low) / np.maximum(high_mw - low_mw, _NOISE * builder.unit)).round(7)
    return cost + ((decisions.power_mw[cell] - low_mw) * slope + at_low).sum()


def add_hinges(
    builder: ProgramBuilder,
    hinges: Hinges,
    decisions: Decisions,
    near_tail: Bools,
    exact_at_mw: Floats | None = None,
) -> Linear:
    """Each scenario's cost over the day, from hinges of no negative weight.

    The part of a decision beyond its first kink is cut into segments, at kinks of the scenarios `near_tail`:

        decision ≤ first kink + Σ segments,  cost = cost(first kink) + Σ slope × segments

    Each scenario's slopes rise from segment to segment, so the segments fill in order.
    """
    noise_mw, cell = _NOISE * builder.unit, decisions.cell
    points_mw = _points_mw(hinges, decisions, near_tail, noise_mw)
    if exact_at_mw is not None:
        further_mw = exact_at_mw[..., None].clip(points_mw[..., :1], points_mw[..., -1:])
        points_mw = np.sort(np.concatenate([points_mw, further_mw], axis=-1), axis=-1)
    first_cost = Linear.of(hinges.at(points_mw[..., 0][cell]).sum(axis=1))
    width_mw = np.diff(points_mw, axis=-1)
    is_segment = width_mw > noise_mw
    is_costly = is_segment.any(axis=-1)
    if not is_costly.any():
        return first_cost
    # The last segment has no end, or noise in the sum of the widths could cut off the decision's range.
    is_last = is_segment.cumsum(axis=-1) == is_segment.sum(axis=-1, keepdims=True)
    segments_mw = builder.variables(0, np.where(is_segment, np.where(is_last, np.inf, width_mw), 0))
    builder.require(
        (decisions.power_mw - segments_mw.sum())[is_costly].between(upper=points_mw[is_costly, 0])
    )

    end_mw, length_mw = points_mw[..., 1:][cell], np.maximum(width_mw, noise_mw)[cell]
    slope = np.zeros(end_mw.shape)
    for hinge in range(hinges.weight.shape[-1]):
        share_beyond = (end_mw - hinges.kink_mw[..., [hinge]]) / length_mw
        slope += hinges.weight[..., [hinge]] * share_beyond.clip(0, 1).round(7)
    return (segments_mw[cell] * slope).sum().sum() + first_cost


def _points_mw(hinges: Hinges, decisions: Decisions, near_tail: Bools, noise_mw: float) -> Floats:
    """For each decision, rising and within its range: its first kink, some more of even rank, and its end.

    The result is intervals × decisions × points. Kinks at 2, 3 and 9 in a range of 0 to 5 give 2, 3 and 5.
    """
    low_mw, high_mw = decisions.low_mw[..., None], decisions.high_mw[..., None]
    intervals, count = decisions.low_mw.shape
    is_met = decisions.applies.T[:, None] == np.arange(count)[:, None]
    kink_mw = np.where(hinges.weight > 0, hinges.kink_mw, np.inf).swapaxes(0, 1)[:, None]
    first_mw = np.where(is_met, kink_mw.min(axis=-1), np.inf).min(axis=-1, keepdims=True)
    kinks_mw = np.where(is_met[:, :, near_tail, None], kink_mw[:, :, near_tail], np.inf)
    kinks_mw = np.sort(kinks_mw.reshape(intervals, count, -1), axis=-1)
    below = (kinks_mw <= np.maximum(low_mw, first_mw) + noise_mw).sum(axis=-1, keepdims=True)
    inside = (kinks_mw < high_mw - noise_mw).sum(axis=-1, keepdims=True) - below
    picked = int(inside.max().clip(0, _MAX_KINKS))
    rank = below + (2 * np.arange(picked) + 1) * inside // max(2 * picked, 1)
    picked_mw = np.take_along_axis(kinks_mw, rank.clip(0, kinks_mw.shape[-1] - 1), axis=-1)
    points_mw = np.concatenate([first_mw, np.where(inside > 0, picked_mw, np.inf), high_mw], axis=-1)
    return np.asarray(points_mw.clip(low_mw, high_mw))
