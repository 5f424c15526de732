"""Groups of hours that share a price."""

from dataclasses import dataclass, field
from functools import cache
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from uncertainty.arrays import Floats, Ints, finite_array

HOURS_PER_DAY = 24


@dataclass(frozen=True)
class HourClusters:
    """The 24 hours of the day in groups of similar price, crossed with working and other days.

    Groups are numbered from the dearest down. Group g is cluster g on a working day, and
    cluster g + the number of groups on any other day. An hour is named by its start.

    Attributes
    ----------
    group_of_hour : tuple of int
        The group of each hour, from 0 to 23.
    centres : tuple of float
        Each group's mean price per MWh.
    hourly_price : tuple of float, default ()
        Each hour's mean price per MWh, on which the groups were fitted.

    Examples
    --------
    >>> import wattfolio
    >>> prices = [20] * 8 + [90] * 12 + [20] * 4
    >>> clusters = wattfolio.HourClusters.fit(prices, hour=range(24), groups=2)
    >>> clusters.centres
    (90.0, 20.0)
    >>> clusters.label(hour=[12, 3, 12, 3], working=[True, True, False, False]).tolist()
    [0, 1, 2, 3]
    """

    group_of_hour: tuple[int, ...]
    centres: tuple[float, ...]
    hourly_price: tuple[float, ...] = field(default=(), compare=False, repr=False)

    @classmethod
    def fit(
        cls, prices: ArrayLike, hour: ArrayLike, groups: int = 3, weights: ArrayLike | None = None
    ) -> "HourClusters":
        """The optimal k-means split of the hours of the day by their mean price.

        Parameters
        ----------
        prices : array-like
            The price per MWh of each interval.
        hour : array-like of int
            Each interval's hour of the day. All of 0 to 23 must occur.
        groups : int, default 3
            The number of groups, from 1 to 24.
        weights : array-like, optional
            Each interval's length. By default all are equally long.

        Returns
        -------
        HourClusters
            Hours with equal means stay together, so flat prices give fewer groups than were asked for.

        Raises
        ------
        ValueError
            If an hour has no price, a price is not finite, or `groups` is out of range.
        """
        if not 1 <= groups <= HOURS_PER_DAY:
            raise ValueError(f"groups must be from 1 to {HOURS_PER_DAY}, not {groups}")
        hours = np.asarray(hour, dtype=np.int64)
        if set(np.unique(hours).tolist()) != set(range(HOURS_PER_DAY)):
            raise ValueError("clusters need a price for each hour of the day, 0 to 23")
        means = _means_by_label(finite_array(prices, "prices", 1), hours, HOURS_PER_DAY, weights)
        levels, level_of_hour, counts = np.unique(-means.round(9), return_inverse=True, return_counts=True)
        group = _best_split(levels, counts, min(groups, len(levels)))[level_of_hour]
        centres = _means_by_label(means, group, int(group.max()) + 1, None)
        return cls(tuple(group.tolist()), tuple(centres.tolist()), tuple(means.tolist()))

    @property
    def count(self) -> int:
        """The number of clusters: twice the number of groups."""
        return 2 * len(self.centres)

    def label(self, hour: ArrayLike, working: ArrayLike) -> Ints:
        """The cluster of each interval.

        Parameters
        ----------
        hour : array-like of int
            Each interval's hour of the day, from 0 to 23.
        working : array-like of bool
            Whether its day is a working day.

        Returns
        -------
        ndarray of int
            The hour's group on a working day, and that plus the number of groups on any other.
        """
        group: Ints = np.array(self.group_of_hour, dtype=np.int64)[np.asarray(hour)]
        return np.where(working, group, group + len(self.centres))

    def block_means(
        self, prices: ArrayLike, cluster: ArrayLike, block: ArrayLike, weights: ArrayLike | None = None
    ) -> Floats:
        """Mean prices with a row per block (a week, numbered from 0) and a column per cluster.

        A cluster that has no interval in a block takes that block's mean.
        """
        values = finite_array(prices, "prices", 1)
        blocks = np.asarray(block, dtype=np.int64)
        rows = int(blocks.max()) + 1
        overall = _means_by_label(values, blocks, rows, weights)
        if np.isnan(overall).any():
            raise ValueError(f"block {int(np.isnan(overall).argmax())} has no price")
        cells = blocks * self.count + np.asarray(cluster, dtype=np.int64)
        means = _means_by_label(values, cells, rows * self.count, weights).reshape(rows, self.count)
        return np.where(np.isnan(means), overall[:, None], means)


def _means_by_label(values: Floats, labels: Ints, count: int, weights: ArrayLike | None) -> Floats:
    """The weighted mean of each label's values, and NaN for a label without any."""
    weight = np.ones(len(values)) if weights is None else finite_array(weights, "weights", 1)
    totals = np.bincount(labels, weight, count)
    means = np.full(count, np.nan)
    np.divide(np.bincount(labels, values * weight, count), totals, out=means, where=totals > 0)
    return means


def _best_split(levels: Floats, counts: Ints, groups: int) -> Ints:
    """The group of each sorted level that minimises the k-means objective.

    On a line the best groups are runs of neighbours, so dynamic programming finds the optimum
    that Lloyd's algorithm from random starts can miss.
    """
    centred = levels - levels.mean()
    size, total, squares = ([0.0, *np.cumsum(counts * centred**power).tolist()] for power in (0, 1, 2))

    def scatter(first: int, stop: int) -> float:
        run_total: float = total[stop] - total[first]
        return float(squares[stop] - squares[first] - run_total**2 / (size[stop] - size[first]))

    @cache
    def best(stop: int, runs: int) -> tuple[float, tuple[int, ...]]:
        """The least scatter of levels[:stop] in so many runs, and where those runs begin."""
        if runs == 1:
            return scatter(0, stop), (0,)
        heads = ((cut, best(cut, runs - 1)) for cut in range(runs - 1, stop))
        return min((cost + scatter(cut, stop), (*cuts, cut)) for cut, (cost, cuts) in heads)

    edges = (*best(len(levels), groups)[1], len(levels))
    return np.repeat(np.arange(groups, dtype=np.int64), [stop - first for first, stop in pairwise(edges)])
