"""Costs that set in beyond a threshold of each scenario's own, as segments that the scenarios share."""

from typing import NamedTuple

import numpy as np

from portfolio.solver.linear import Linear, ProgramBuilder
from uncertainty.arrays import Floats, Ints

_MAX_KINKS = 10
"""A decision's cost is exact at so many of its kinks, and interpolated between them."""
_NOISE = 1e-7
"""In the program's unit."""


class Hinges(NamedTuple):
    """cost(x) = Σ weight × max(x − kink, 0), with arrays of scenarios × intervals × hinges, and weight ≥ 0."""

    kink_mw: Floats
    weight: Floats

    @classmethod
    def of_tranches(cls, start_mw: Floats, sizes_mw: list[Floats], prices: list[Floats]) -> "Hinges":
        """The cost of meeting all beyond `start_mw` from some tranches, the cheapest first."""
        size_mw, price = (
            np.stack(np.broadcast_arrays(start_mw, *rows)[1:], -1) for rows in (sizes_mw, prices)
        )
        order = price.argsort(axis=-1, kind="stable")
        size_mw, price = np.take_along_axis(size_mw, order, -1), np.take_along_axis(price, order, -1)
        before_mw = np.concatenate([start_mw[..., None], size_mw[..., :-1]], axis=-1)
        return cls(before_mw.cumsum(axis=-1), np.diff(price, axis=-1, prepend=0))

    def at(self, power_mw: Floats) -> Floats:
        """The cost in each scenario and interval."""
        return np.asarray((self.weight * np.maximum(power_mw[..., None] - self.kink_mw, 0)).sum(axis=-1))


def add_hinges(
    builder: ProgramBuilder,
    hinges: Hinges,
    decision_mw: Linear,
    applies: Ints,
    range_mw: tuple[Floats, Floats],
    exact_at_mw: Floats | None = None,
) -> Linear:
    """The cost in each scenario and interval, for an objective that charges for it.

    `decision_mw` has a few decisions for each interval, each within `range_mw`. `applies` says which of them
    a scenario meets. The part of a decision beyond its first kink is cut into segments at the kinks:

        decision ≤ first kink + Σ segments,  cost = cost(first kink) + Σ slope × segments

    Each scenario's slopes rise from segment to segment, so the segments fill in order.
    """
    intervals, decisions = decision_mw.constant.shape
    low_mw, high_mw = (np.broadcast_to(mw, (intervals, decisions))[..., None] for mw in range_mw)
    noise_mw = _NOISE * builder.unit
    points_mw = _some_kinks_mw(hinges, applies, low_mw + noise_mw, high_mw - noise_mw, decisions)
    first_mw = np.where(points_mw[..., :1] < low_mw + 2 * noise_mw, low_mw, points_mw[..., :1])
    further_mw = [points_mw[..., 1:], high_mw] + ([] if exact_at_mw is None else [exact_at_mw[..., None]])
    points_mw = np.concatenate([first_mw, *further_mw], axis=-1)
    points_mw = np.sort(np.minimum(np.maximum(points_mw, first_mw), high_mw), axis=-1)
    width_mw = np.diff(points_mw, axis=-1)
    width_mw[width_mw < noise_mw] = 0
    is_costly = width_mw.any(axis=-1)
    cell = np.arange(intervals), applies
    first_cost = Linear.of(hinges.at(points_mw[cell][..., 0]))
    if not is_costly.any():
        return first_cost
    # The last segment has no end, or noise in the sum of the widths could cut off the decision's range.
    is_last = (width_mw > 0) & (np.flip(np.flip(width_mw > 0, -1).cumsum(axis=-1), -1) == 1)
    segments_mw = builder.variables(0, np.where(is_last, np.inf, width_mw))
    builder.require((decision_mw - segments_mw.sum())[is_costly].between(upper=points_mw[is_costly, 0]))

    end_mw, met_width_mw = points_mw[cell][..., 1:], np.maximum(width_mw[cell], noise_mw)
    slope = np.zeros(end_mw.shape)
    for kink_mw, weight in zip(*(np.moveaxis(array, -1, 0) for array in hinges), strict=True):
        share_beyond = np.clip((end_mw - kink_mw[..., None]) / met_width_mw, 0, 1).round(7)
        slope += weight[..., None] * share_beyond
    return (segments_mw[cell] * slope).sum() + first_cost


def _some_kinks_mw(hinges: Hinges, applies: Ints, low_mw: Floats, high_mw: Floats, decisions: int) -> Floats:
    """For each decision its first kink, and up to `_MAX_KINKS` of even rank within its range. Else ∞."""
    is_met = (applies[..., None] == np.arange(decisions))[..., None] & (hinges.weight > 0)[:, :, None]
    kinks_mw = np.moveaxis(np.where(is_met, hinges.kink_mw[:, :, None], np.inf), 0, -1)
    kinks_mw = np.sort(kinks_mw.reshape(*kinks_mw.shape[:2], -1), axis=-1)
    first = (kinks_mw <= low_mw).sum(axis=-1, keepdims=True)
    count = np.maximum((kinks_mw < high_mw).sum(axis=-1, keepdims=True) - first, 0)
    picked = min(_MAX_KINKS, int(count.max()))
    rank = first + np.arange(picked) * (count - 1) // max(picked - 1, 1)
    inside_mw = np.take_along_axis(kinks_mw, rank.clip(0, kinks_mw.shape[-1] - 1), axis=-1)
    return np.concatenate([kinks_mw[..., :1], np.where(count > 0, inside_mw, np.inf)], axis=-1)
