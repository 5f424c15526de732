"""Kernel ridge regression from a day's features to all of its hours, to which days can be added."""

from collections.abc import Sequence

import numpy as np

from uncertainty.arrays import Floats
from uncertainty.regression import Scaler, squared_distances

_LENGTH = 10.0
_PENALTY = 0.01

Blocks = Sequence[tuple[Floats, float]]
"""Features in blocks of one unit, with a row for each day. A block counts by its weight, not its width."""


class DayRegression:
    """The kernel is exp(−distance / 10). Days on which the target has a gap are left out.

    It keeps (K + penalty × I)⁻¹. Further days then need only a solve of their own size, with its Schur
    complement, and give what a fit on all days would with the same means and scales.
    """

    def __init__(self, blocks: Blocks, target: Floats) -> None:
        whole = ~np.isnan(target).any(axis=1)
        self._scalers = [Scaler.of(block[whole], jointly=True) for block, _ in blocks]
        self._points = self._points_of(blocks)[whole]
        self._mean = Scaler.of(target[whole]).mean
        self._inverse = np.linalg.inv(_kernel_among(self._points))
        self._target = target[whole] - self._mean

    def forecast(self, blocks: Blocks, target: Floats) -> Floats:
        """The last of some further days, with those before it added to the fit. `target` has their rows."""
        whole = ~np.isnan(target).any(axis=1)
        points = self._points_of(blocks)[np.append(whole, True)]
        cross = _kernel(squared_distances(points, self._points))
        mix = cross @ self._inverse
        expected, complement = self._mean + mix @ self._target, _kernel_among(points) - mix @ cross.T
        errors_mix = np.linalg.solve(complement[:-1, :-1], complement[:-1, -1])
        return np.asarray(expected[-1] + errors_mix @ (target[whole] - expected[:-1]))

    def _points_of(self, blocks: Blocks) -> Floats:
        norm = np.sqrt(sum(weight**2 for _, weight in blocks))
        scaled = zip(self._scalers, blocks, strict=True)
        return np.hstack(
            [scale(rows) * (weight / norm / np.sqrt(rows.shape[1])) for scale, (rows, weight) in scaled]
        )


def _kernel(squares: Floats) -> Floats:
    return np.asarray(np.exp(-np.sqrt(squares) / _LENGTH))


def _kernel_among(points: Floats) -> Floats:
    """The kernel between all pairs, with the penalty on its diagonal."""
    kernel = _kernel(squared_distances(points, points))
    np.fill_diagonal(kernel, 1 + _PENALTY)
    return kernel
