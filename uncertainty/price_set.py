"""The CVaR uncertainty set of prices."""

import math
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from uncertainty.arrays import Floats, finite_array
from uncertainty.risk import tail_shares, tail_size

if TYPE_CHECKING:
    from scipy.spatial import ConvexHull

MAX_CORNERS = 200_000
"""The most candidate vertices that are enumerated; their number grows exponentially with N."""

_DIRECTIONS = 1440


class PriceSet:
    """The CVaR uncertainty set of prices: { Σ qᵢ λᵢ : Σ qᵢ = 1, 0 ≤ qᵢ ≤ 1/(Nα) }.

    The λᵢ are N observed price vectors. The worst revenue over the set is the CVaR of the revenue over the
    observations. For α ≤ 1/N the set is their convex hull. It shrinks as α grows, to their mean at 1.

    Parameters
    ----------
    observations : array-like or DataFrame
        Prices per MWh, with a row per observation and a column per cluster.
    alpha : float
        The risk level, in (0, 1].

    Raises
    ------
    ValueError
        If the observations are not a finite, non-empty table, or `alpha` is out of range.

    Examples
    --------
    At α = 0.5, a sale of 10 MWh in the first cluster earns the mean of its two worst prices, 55 and 60.

    >>> import wattfolio
    >>> prices = wattfolio.PriceSet([[60, 41], [72, 38], [55, 30], [81, 52]], alpha=0.5)
    >>> prices.worst_case([10, 0])
    575.0
    """

    def __init__(self, observations: ArrayLike, alpha: float) -> None:
        self.observations = finite_array(observations, "observations", 2)
        self.observations.flags.writeable = False
        self.alpha = alpha
        self._tail = max(tail_size(alpha, len(self.observations)), 1.0)
        self._labels = observations.columns if isinstance(observations, pd.DataFrame) else None

    def __repr__(self) -> str:
        rows, columns = self.observations.shape
        return f"PriceSet({rows} observations of {columns} prices, alpha={self.alpha})"

    @property
    def max_weight(self) -> float:
        """The cap on one observation's weight: min(1/(Nα), 1)."""
        return 1 / self._tail

    def worst_case(self, volumes: ArrayLike) -> float:
        """The lowest revenue over the set.

        Parameters
        ----------
        volumes : array-like or Series
            The MWh in each cluster. A sale is positive and a purchase negative. A Series is matched by label
            to observations that came in a DataFrame.

        Returns
        -------
        float
            The minimum of prices · volumes.

        Raises
        ------
        ValueError
            If the volumes are not finite, or do not match the clusters.
        """
        if self._labels is not None and isinstance(volumes, pd.Series):
            if set(volumes.index) != set(self._labels):
                raise ValueError(f"volumes must be labelled {list(self._labels)}, not {list(volumes.index)}")
            volumes = volumes.reindex(self._labels)
        volume = finite_array(volumes, "volumes", 1)
        if len(volume) != self.observations.shape[1]:
            raise ValueError(f"expected {self.observations.shape[1]} volumes, not {len(volume)}")
        return float(self._sorted_weights @ np.sort(self.observations @ volume))

    def vertices(self) -> Floats:
        """The set's extreme points. A flat set (a point, a line, a polygon) has them too.

        Returns
        -------
        ndarray
            Prices per MWh, with a row per vertex and a column per cluster.

        Raises
        ------
        ValueError
            If there are more than 200,000 candidates to enumerate.
        """
        corners = np.unique(self._corners(), axis=0)
        coordinates = _affine_coordinates(corners)
        rank = coordinates.shape[1]
        if rank == 0:
            return corners[:1]
        if rank == 1:
            return corners[[coordinates.argmin(), coordinates.argmax()]]
        if rank == len(self.observations) - 1:  # independent observations: no corner hides inside
            return corners
        return corners[_hull_of(coordinates).vertices]

    def hull(self) -> "ConvexHull":
        """The set as a convex hull. One of two or three columns can be drawn.

        Returns
        -------
        scipy.spatial.ConvexHull
            With its facets and volume.

        Raises
        ------
        ValueError
            If the set is flat or has one column, or there are more than 200,000 candidate vertices.
        """
        corners = np.unique(self._corners(), axis=0)
        rank, columns = _affine_coordinates(corners).shape[1], corners.shape[1]
        if rank < max(columns, 2):
            raise ValueError(f"the set spans {rank} of {columns} dimensions and has no hull: use vertices()")
        return _hull_of(corners)

    def outline(self) -> Floats:
        """For two columns, the vertices in order around the set, to draw it. Any number of rows will do.

        They are the worst cases in 1,440 directions, so one at a very flat angle may be missing.
        """
        if self.observations.shape[1] != 2:
            raise ValueError(f"an outline needs two columns, not {self.observations.shape[1]}")
        angle = (np.arange(_DIRECTIONS) + 0.5) * 2 * np.pi / _DIRECTIONS
        order = np.argsort(np.column_stack([np.cos(angle), np.sin(angle)]) @ self.observations.T, axis=1)
        points = (self._sorted_weights @ self.observations[order]).round(9)
        turns = (points != np.roll(points, 1, axis=0)).any(axis=1)
        return np.asarray(points[turns] if turns.any() else points[:1])

    @property
    def _sorted_weights(self) -> Floats:
        """The weights qᵢ of a worst case, from the worst observation to the best."""
        return tail_shares(self._tail, len(self.observations)) / self._tail

    def _corners(self) -> Floats:
        """The prices at each vertex of the weights: ⌊Nα⌋ weights at their cap, and one with the rest."""
        count = len(self.observations)
        full = math.floor(self._tail)
        rest = self._tail - full
        corners = math.comb(count, full) * (count - full if rest else 1)
        if corners > MAX_CORNERS:
            raise ValueError(
                f"{count} observations at alpha {self.alpha} give {corners:,} candidate vertices, and the "
                f"limit is {MAX_CORNERS:,}: use fewer observations, or worst_case(), which needs none"
            )
        weights = np.zeros((math.comb(count, full), count))
        np.put_along_axis(weights, np.array(list(combinations(range(count), full))), 1, axis=1)
        sums = weights @ self.observations
        if rest:
            row, extra = np.nonzero(weights == 0)
            sums = sums[row] + rest * self.observations[extra]
        return np.asarray(sums / self._tail)


def _affine_coordinates(points: Floats) -> Floats:
    """The points' coordinates in their affine hull, evenly spread along each axis as Qhull likes."""
    axes, spread, _ = np.linalg.svd(points - points.mean(axis=0), full_matrices=False)
    noise = 1e-11 * math.sqrt(len(points)) * float(np.abs(points).max())
    return np.asarray(axes[:, spread > noise])


def _hull_of(points: Floats) -> "ConvexHull":
    from scipy.spatial import ConvexHull  # slow to import, and the optimisation never needs it

    # Many corners share each facet. Q12 accepts the wide merged facets that this can give, and C-
    # merges those that differ by rounding alone, so that no point on a facet passes for a vertex.
    return ConvexHull(points, qhull_options=f"Qx Q12 C-{1e-11 * np.abs(points).max():.3g}")
